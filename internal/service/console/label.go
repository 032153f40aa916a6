package console

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

const maxLabelBytes = 256

type sentLabel struct {
	ID    string  `json:"id"`
	Label *string `json:"label"`
}

type sentLabels struct {
	IDs   []string `json:"ids"`
	Label *string  `json:"label"`
}

// label sends a label to the labels topic. It comes back through a window like any other.
func (c *Console) label(r *http.Request) (any, error) {
	const example = `{"id": "r1", "label": "positive"}`
	var request struct {
		ID    string          `json:"id"`
		Label json.RawMessage `json:"label"`
	}
	if err := readBody(r, &request, example); err != nil {
		return nil, err
	}
	label, err := c.send(r.Context(), []string{request.ID}, request.Label, example)
	return accepted{sentLabel{request.ID, orNull(label)}}, err
}

// labelMany gives one label to many records, such as those of a theme.
func (c *Console) labelMany(r *http.Request) (any, error) {
	const example = `{"ids": ["r1", "r2"], "label": "delivery"}`
	var request struct {
		IDs   []string        `json:"ids"`
		Label json.RawMessage `json:"label"`
	}
	if err := readBody(r, &request, example); err != nil {
		return nil, err
	}
	label, err := c.send(r.Context(), request.IDs, request.Label, example)
	return accepted{sentLabels{request.IDs, orNull(label)}}, err
}

func (c *Console) send(ctx context.Context, ids []string, given json.RawMessage, example string) (label string, err error) {
	err = json.Unmarshal(given, &label)
	label = strings.TrimSpace(label)
	switch {
	case err != nil || len(ids) == 0 || slices.Contains(ids, "") || label == "" && string(given) != "null":
		return "", failure(http.StatusBadRequest, "send an id and a label as strings, as in %s; a null label takes one back", example)
	case len(label) > maxLabelBytes:
		return "", failure(http.StatusBadRequest, "a label may have at most %d bytes", maxLabelBytes)
	case !c.config.CanLabel:
		return "", failure(http.StatusConflict, "there is no labels topic to send it to; start dynlp with --labels TOPIC")
	}
	before, err := c.vet(ctx, ids, label)
	if err != nil {
		return "", err
	}
	// The window may be observed before SendLabels returns.
	entry := c.activity.expect(ids, label, before)
	if err := c.pipeline.SendLabels(ctx, ids, label); err != nil {
		c.activity.forget(entry)
		return "", err
	}
	return label, nil
}

// vet refuses a label that the engine would reject, which on the topic could stop
// the stream. It returns the first record as it stands, or nil if it is not here.
func (c *Console) vet(ctx context.Context, ids []string, label string) (before *engine.Record, err error) {
	if len(activeShards(c.pipeline.Status())) == 0 {
		return nil, failure(http.StatusConflict, "this instance has no active shard to check the label against; send it to an active one")
	}
	// Labels that are still on their way may bring classes too.
	events := c.activity.underWay()
	first := len(events)
	for _, id := range ids {
		events = append(events, ingest.Event{Op: ingest.SetLabel, ID: id, Label: label})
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
