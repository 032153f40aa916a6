package engine

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
)

// intent is what all of a window's events for one id come to.
type intent struct {
	id     string
	slot   uint32
	stored bool // the id had a record, in slot, when the window began

	live bool // it has one when the window ends
	// rewritten says that content is new.
	rewritten bool
	content   []byte
	inline    int32
	source    int32
	time      int64

	label label // given on its own
}

type folder struct {
	*Engine
	intents []intent
	byID    map[string]int
	horizon int64
	orphans int
}

// fold reduces a window to one intent per id, in the order of first mention.
// It adds the classes that it meets, and changes no record.
func (e *Engine) fold(window Window) []intent {
	n := len(window.Events) + len(window.Borrowed)
	f := folder{Engine: e, intents: make([]intent, 0, n), byID: make(map[string]int, n), horizon: window.Horizon}
	for i := range window.Events {
		f.take(&window.Events[i])
	}
	for _, event := range window.Borrowed {
		if err := e.newChecker().check(&event); err != nil {
			e.config.Notice(fmt.Sprintf("this shard cannot learn from another's record %.80q: it %v", event.ID, err))
			continue
		}
		// Its own shard decides when it expires.
		event.ID, event.Time, event.Source = borrowedMark+event.ID, 0, borrowedMark
		f.take(&event)
	}
	f.expire()
	if f.orphans > 0 {
		e.config.Notice(fmt.Sprintf("%d updates left out their text and belong to no live record; a new snapshot of the table would bring those records in", f.orphans))
	}
	for i := range f.intents {
		if in := &f.intents[i]; in.rewritten && in.stored && bytes.Equal(in.content, e.records.content(in.slot)) {
			in.rewritten = false
		}
	}
	return f.intents
}

// intent returns the intent for an id, which starts as leaving it alone.
func (f *folder) intent(id string) *intent {
	at, found := f.byID[id]
	if !found {
		in := intent{id: id, inline: none, label: f.labels.of(id)}
		if in.slot, in.stored = f.records.find(id); in.stored {
			r := &f.records.slots[in.slot]
			in.live, in.inline, in.source, in.time = true, r.inline, r.source, r.time
		}
		at, f.byID[id] = len(f.intents), len(f.intents)
		f.intents = append(f.intents, in)
	}
	return &f.intents[at]
}

func (f *folder) take(event *ingest.Event) {
	time, source := f.expiry.observe(event.Time, f.horizon), f.source(event.Source)
	if event.Op == ingest.Truncate {
		f.truncate(source)
		return
	}
	in := f.intent(event.ID)
	switch event.Op {
	case ingest.Delete:
		in.delete()
	case ingest.SetLabel:
		if in.label = (label{f.class(event.Label), source, time}); in.label.class == none {
			in.label = noLabel
		}
	case ingest.Amend:
		if !in.live {
			f.orphans++
			return
		}
		in.inline, in.time = f.class(event.Label), time
	default:
		f.shape = shapeOf(event)
		in.live, in.rewritten, in.content = true, true, contentOf(event)
		in.inline, in.source, in.time = f.class(event.Label), source, time
	}
}

func (in *intent) delete() {
	in.live, in.rewritten, in.content, in.inline, in.label = false, false, nil, none, noLabel
}

func (f *folder) truncate(source int32) {
	for slot := range f.records.all() {
		if f.records.slots[slot].source == source {
			f.intent(f.records.id(slot))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(f.labels.byID)) {
		if f.labels.byID[id].source == source {
			f.intent(id)
		}
	}
	for i := range f.intents {
		if in := &f.intents[i]; in.live && in.source == source {
			in.delete()
		} else if in.label.source == source {
			in.label = noLabel
		}
	}
}

// contentOf returns the stored form of an event's text, vector or edges.
func contentOf(event *ingest.Event) []byte {
	switch event.Op {
	case ingest.PutVector:
		return arrowbatch.Cast[byte](event.Vector)
	case ingest.PutEdges:
		return encodeEdges(event.Edges)
	}
	return arrowbatch.Bytes(event.Text)
}
