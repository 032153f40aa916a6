package console

import (
	"context"
	"net/http"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
)

const maxLabelBytes = 256

type sentLabel struct {
	ID string `json:"id"`
	givenLabel
}

type sentLabels struct {
	IDs []string `json:"ids"`
	givenLabel
}

// label sends a label to the labels topic. It comes back through a window like any other.
func (c *Console) label(r *http.Request) (any, error) {
	const example = `{"id": "r1", "label": "positive"}`
	var request struct {
		ID string `json:"id"`
		labelFields
	}
	if err := readBody(r, &request, example); err != nil {
		return nil, err
	}
	label, err := c.send(r.Context(), []string{request.ID}, request.labelFields, example)
	return accepted{sentLabel{request.ID, label}}, err
}

// labelMany gives one label to many records, such as those of a theme.
func (c *Console) labelMany(r *http.Request) (any, error) {
	const example = `{"ids": ["r1", "r2"], "label": "delivery"}`
	var request struct {
		IDs []string `json:"ids"`
		labelFields
	}
	if err := readBody(r, &request, example); err != nil {
		return nil, err
	}
	label, err := c.send(r.Context(), request.IDs, request.labelFields, example)
	return accepted{sentLabels{request.IDs, label}}, err
}

func (c *Console) send(ctx context.Context, ids []string, fields labelFields, example string) (label givenLabel, err error) {
	label, ok := fields.parse(c.config.MultiLabel)
	event := label.event("")
	switch {
	case !c.config.MultiLabel && fields.isList():
		return label, failure(http.StatusBadRequest, "send one label as a string, as in %s; a list needs --multi-label", example)
	case !ok && c.config.MultiLabel:
		return label, failure(http.StatusBadRequest, `send the label as a list of names, such as ["delivery", "price"]; an empty list is none of the classes, and null takes a label back`)
	case !ok || len(ids) == 0 || slices.Contains(ids, ""):
		return label, failure(http.StatusBadRequest, "send an id and a label as strings, as in %s; a null label takes one back", example)
	case slices.ContainsFunc(append([]string{event.Label}, event.Labels...), func(name string) bool { return len(name) > maxLabelBytes }):
		return label, failure(http.StatusBadRequest, "a label may have at most %d bytes", maxLabelBytes)
	case !c.config.CanLabel:
		return label, failure(http.StatusConflict, "there is no labels topic to send it to; start dynlp with --labels TOPIC")
	}
	before, err := c.vet(ctx, ids, label)
	if err != nil {
		return label, err
	}
	// The window may be observed before the label has been sent.
	entry := c.activity.expect(ids, label, before)
	if c.config.MultiLabel {
		err = c.pipeline.SendLabelSets(ctx, ids, event.Labels)
	} else {
		err = c.pipeline.SendLabels(ctx, ids, event.Label)
	}
	if err != nil {
		c.activity.forget(entry)
	}
	return label, err
}

// vet refuses a label that the engine would reject, which on the topic could stop
// the stream. It returns the first record as it stands, or nil if it is not here.
func (c *Console) vet(ctx context.Context, ids []string, label givenLabel) (before *engine.Record, err error) {
	if len(activeShards(c.pipeline.Status())) == 0 {
		return nil, failure(http.StatusConflict, "this instance has no active shard to check the label against; send it to an active one")
	}
	// Labels that are still on their way may bring classes too.
	events := c.activity.underWay()
	first := len(events)
	for _, id := range ids {
		events = append(events, label.event(id))
	}
	var rejected []engine.Rejection
	err = c.reader.each(ctx, func(e *engine.Engine) {
		rejected = append(rejected, e.Check(events)...)
		if found, ok := e.Inspect().Record(ids[0]); ok {
			before = &found
		}
	})
	for _, rejection := range rejected {
		if rejection.Index >= first {
			return nil, failure(http.StatusConflict, "%v", rejection.Err)
		}
	}
	return before, err
}
