package console

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

const maxLabelBytes = 256

type sentLabel struct {
	ID    string  `json:"id"`
	Label *string `json:"label"`
}

// label sends a label to the labels topic. It comes back through a window like any other.
func (c *Console) label(r *http.Request) (any, error) {
	id, label, err := readLabel(r)
	if err != nil {
		return nil, err
	}
	if !c.config.CanLabel {
		return nil, failure(http.StatusConflict, "there is no labels topic to send it to; start dynlp with --labels TOPIC")
	}
	before, err := c.vet(r.Context(), id, label)
	if err != nil {
		return nil, err
	}
	// The window may be observed before SendLabel returns.
	entry := c.activity.expect(id, label, before)
	if err := c.pipeline.SendLabel(r.Context(), id, label); err != nil {
		c.activity.forget(entry)
		return nil, err
	}
	return accepted{sentLabel{id, orNull(label)}}, nil
}

func readLabel(r *http.Request) (id, label string, err error) {
	const example = `{"id": "r1", "label": "positive"}`
	var request struct {
		ID    string          `json:"id"`
		Label json.RawMessage `json:"label"`
	}
	if err := readBody(r, &request, example); err != nil {
		return "", "", err
	}
	err = json.Unmarshal(request.Label, &label)
	label = strings.TrimSpace(label)
	if err != nil || request.ID == "" || label == "" && string(request.Label) != "null" {
		return "", "", failure(http.StatusBadRequest, "send an id and a label as strings, as in %s; a null label takes one back", example)
	}
	if len(label) > maxLabelBytes {
		return "", "", failure(http.StatusBadRequest, "a label may have at most %d bytes", maxLabelBytes)
	}
	return request.ID, label, nil
}

// vet refuses a label that the engine would reject, which on the topic could
// stop the stream. It returns the record as it stands, or nil if it is not here.
func (c *Console) vet(ctx context.Context, id, label string) (before *engine.Record, err error) {
	if len(activeShards(c.pipeline.Status())) == 0 {
		return nil, failure(http.StatusConflict, "this instance has no active shard to check the label against; send it to an active one")
	}
	// Labels that are still on their way may bring classes too.
	events := append(c.activity.underWay(), ingest.Event{Op: ingest.SetLabel, ID: id, Label: label})
	var rejected []engine.Rejection
	err = c.reader.each(ctx, func(e *engine.Engine) {
		rejected = append(rejected, e.Check(events)...)
		if found, ok := e.Inspect().Record(id); ok {
			before = &found
		}
	})
	for _, rejection := range rejected {
		if rejection.Index == len(events)-1 {
			return nil, failure(http.StatusConflict, "%v", rejection.Err)
		}
	}
	return before, err
}
