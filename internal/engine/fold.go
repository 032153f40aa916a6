package engine

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/model"
)

// update is what all of a window's events for one id come to.
type update struct {
	id     string
	slot   uint32
	stored bool // the id had a record, in slot, when the window began

	live bool // it has one when the window ends
	// rewritten says that content is new.
	rewritten bool
	content   []byte
	// revectored says that a text's vector is new, or if it is nil, gone.
	revectored bool
	vector     []byte
	inline     int32
	source     int32
	time       int64

	label label // given on its own
	// counted is the labels as the class table knows them.
	counted labelPair
}

type folder struct {
	*Engine
	updates []update
	byID    map[string]int
	horizon int64
	result  *Result
}

// fold reduces a window to one update per id, in the order of first mention.
// It brings the class table up to date, and changes no record.
func (e *Engine) fold(window Window, result *Result) []update {
	n := len(window.Events) + len(window.Remote)
	f := folder{Engine: e, updates: make([]update, 0, n), byID: make(map[string]int, n), horizon: window.Horizon, result: result}
	f.rename()
	for i := range window.Events {
		f.take(&window.Events[i])
	}
	for _, event := range window.Remote {
		if err := e.checkRemote(&event); err != nil {
			e.config.Notice(fmt.Sprintf("this shard cannot learn from another's record %.80q: it %v", event.ID, err))
			continue
		}
		// Its own shard decides when it expires.
		event.ID, event.Time, event.Source = remoteMark+event.ID, 0, remoteMark
		f.take(&event)
	}
	f.expire()
	f.recountAll()
	f.takeSeeds()
	e.records.classes.show()
	if orphans := result.Dropped.Orphans; orphans > 0 {
		e.config.Notice(fmt.Sprintf("%d updates left out their text or vector, and belong to no live record; a new snapshot of the table would bring those records in", orphans))
	}
	for i := range f.updates {
		if u := &f.updates[i]; u.rewritten && u.stored && e.records.holds(u.slot, u.content) {
			u.rewritten = false
		}
	}
	f.takeVectors(&window)
	return f.updates
}

// update returns the update for an id, which starts as leaving it alone.
func (f *folder) update(id string) *update {
	at, found := f.byID[id]
	if !found {
		u := update{id: id, inline: none, label: f.records.labels.of(id)}
		if u.slot, u.stored = f.records.find(id); u.stored {
			r := &f.records.slots[u.slot]
			u.live, u.inline, u.source, u.time = true, r.inline, r.source, r.time
		}
		u.counted = u.labels()
		at, f.byID[id] = len(f.updates), len(f.updates)
		f.updates = append(f.updates, u)
	}
	return &f.updates[at]
}

func (f *folder) take(event *ingest.Event) {
	time, source := f.observe(event.Time), f.records.source(event.Source)
	if event.Op == ingest.Truncate {
		f.truncate(source)
		f.recountAll()
		return
	}
	u := f.update(event.ID)
	defer f.recount(u)
	switch event.Op {
	case ingest.Delete:
		if u.live && event.Source != remoteMark {
			f.result.Dropped.Deleted++
		}
		u.delete()
	case ingest.SetLabel:
		if u.label != noLabel {
			time = f.renewed(u.label.time, time)
		}
		if u.label = (label{f.classOf(event, u), source, time}); u.label.class == none {
			u.label = noLabel
		}
	case ingest.Amend:
		if !u.live {
			f.result.Dropped.Orphans++
			return
		}
		u.inline, u.time = f.classOf(event, u), f.renewed(u.time, time)
	default:
		if u.live {
			time = f.renewed(u.time, time)
		}
		if f.setShape(f.config.shapeOf(event, f.records.shape)); f.records.shape.kind == model.Texts {
			f.takeText(event, u)
		} else {
			u.content = f.content.encode(event)
		}
		u.live, u.rewritten = true, true
		u.inline, u.source, u.time = f.classOf(event, u), source, time
	}
}

func (u *update) delete() {
	u.live, u.rewritten, u.content, u.inline, u.label = false, false, nil, none, noLabel
}

func (f *folder) truncate(source int32) {
	for slot := range f.records.all() {
		if f.records.slots[slot].source == source {
			f.update(f.records.id(slot))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(f.records.labels.byID)) {
		if f.records.labels.byID[id].source == source {
			f.update(id)
		}
	}
	for i := range f.updates {
		if u := &f.updates[i]; u.live && u.source == source {
			f.result.Dropped.Truncated++
			u.delete()
		} else if u.label.source == source {
			f.result.Dropped.Truncated++
			u.label = noLabel
		}
	}
}
