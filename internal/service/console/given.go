package console

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

// givenLabel is a label that a person gives: one class, or under --multi-label a list. Null takes a label back.
type givenLabel struct {
	Label  *string   `json:"label"`
	Labels *[]string `json:"labels,omitempty"`
}

func (l givenLabel) event(id string) ingest.Event {
	event := ingest.Event{Op: ingest.SetLabel, ID: id}
	if l.Label != nil {
		event.Label = *l.Label
	}
	if l.Labels != nil {
		event.Labels = *l.Labels
	}
	return event
}

func (l givenLabel) takesBack() bool { return l.Label == nil && l.event("").Labels == nil }

func (l givenLabel) equals(published sink.Change) bool {
	event := l.event("")
	return engine.ClassKey(event.Label) == engine.ClassKey(published.Label) && engine.SetKey(event.Labels) == engine.SetKey(published.Labels)
}

// labelFields is the label in a request. A list may stand in either field.
type labelFields struct {
	Label  json.RawMessage `json:"label"`
	Labels json.RawMessage `json:"labels"`
}

func (f labelFields) isList() bool { return f.Labels != nil || bytes.HasPrefix(f.Label, []byte{'['}) }

func (f labelFields) parse(multiLabel bool) (label givenLabel, ok bool) {
	value := f.Label
	if f.Labels != nil {
		if value != nil && string(value) != "null" {
			return label, false
		}
		value = f.Labels
	}
	var names []string
	if !bytes.HasPrefix(value, []byte{'['}) && string(value) != "null" {
		value = slices.Concat([]byte{'['}, value, []byte{']'})
	}
	if json.Unmarshal(value, &names) != nil || f.Label == nil && f.Labels == nil {
		return label, false
	}
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
	}
	if label.Labels = listIf(multiLabel, names); !multiLabel && len(names) > 0 {
		label.Label = &names[0]
	}
	return label, !slices.Contains(names, "")
}
