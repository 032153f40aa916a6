package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

// This file keeps the class table in step with the windows and the store.

const mergedKey = "e/merged"

func (u *update) labels() labelPair { return labelPair{u.inline, u.label.class, u.live} }

// recount tells the class table what has changed in an update. Counting event by
// event makes a class's spelling the same wherever the windows are cut.
func (f *folder) recount(u *update) {
	if now := u.labels(); now != u.counted {
		u.counted.count(&f.records.classes, -1)
		now.count(&f.records.classes, 1)
		u.counted = now
	}
}

// classOf returns the class of an event's label, once the label that it replaces has gone.
func (f *folder) classOf(event *ingest.Event, u *update) int32 {
	if event.Op == ingest.SetLabel {
		u.label.class = none
	} else {
		u.inline = none
	}
	f.recount(u)
	return f.records.labelOf(event)
}

// withoutScores returns those of some classes for which no record has a score beyond the
// solver's error, or an inferred record a prior. A new class refits the model, which costs far more.
func (e *Engine) withoutScores(classes []int32) []int32 {
	negligible := float32(2 * e.config.Tolerance)
	var values []float32
	dropScored := func() {
		classes = slices.DeleteFunc(classes, func(class int32) bool { return len(values) > 0 && values[class] > negligible })
	}
	for slot := range e.records.all() {
		if len(classes) == 0 {
			break
		}
		if e.records.Given(slot) == none {
			values = e.graph.Scores(values[:0], slot)
			dropScored()
			values = e.graph.Prior(values[:0], slot)
			dropScored()
		}
	}
	return classes
}

// followClasses has the labels chosen again whose class has gone or has a new spelling.
func (e *Engine) followClasses() {
	t := &e.records.classes
	if !t.unsettled {
		return
	}
	for slot := range e.records.all() {
		if label := e.records.slots[slot].published.class; t.isHidden(label) || t.isRespelt(label) {
			e.reconsidered.Add(slot)
		}
	}
}

// isRespelt reports whether a class of a label has a new spelling in this window.
func (t *classTable) isRespelt(label int32) bool {
	return len(t.former) > 0 && t.sets.any(label, func(class int32) bool { return t.publishedName(class) != t.name(int(class)) })
}

// isHidden reports whether a class of a label is not shown.
func (t *classTable) isHidden(label int32) bool {
	return t.sets.any(label, func(class int32) bool { return !t.isShown(class) })
}

// broadcastSpellings tells the other shards, and any that start later, of the new spellings.
func (e *Engine) broadcastSpellings(result *Result) {
	if !e.config.Broadcast || len(e.records.classes.former) == 0 {
		return
	}
	for slot := range e.records.all() {
		if class := e.records.Given(slot); class != none && e.broadcasts(slot) && e.records.classes.isRespelt(int32(class)) {
			result.Broadcast = append(result.Broadcast, e.broadcastEvent(slot, class))
		}
	}
}

// releaseClasses comes after the window's messages, which are the last to name a class that has gone.
func (r *records) releaseClasses() {
	if r.classes.unsettled {
		for slot := range r.all() {
			if r.classes.isHidden(r.slots[slot].published.previous) {
				r.edit(slot).published.previous = none
			}
		}
	}
	r.classes.release()
}

// saveMerges writes the one thing about the classes that neither the header nor the labels tell.
func (r *records) saveMerges(put kv.Put) {
	var value []byte
	for class, e := range r.classes.entries {
		if e.mergedInto != none {
			value = kv.AppendVarints(value, int64(class), int64(e.mergedInto))
		}
	}
	if value != nil || r.mergesStored {
		put([]byte(mergedKey), value)
	}
	r.mergesStored = value != nil
}

// loadClasses counts the loaded labels. An older state may hold classes that have
// none left, which the next window then removes.
func (e *Engine) loadClasses(scan kv.Scan) error {
	r, t := &e.records, &e.records.classes
	for _, own := range r.labels.byID {
		labelPair{none, own.class, false}.count(t, 1)
	}
	for slot := range r.all() {
		if record := &r.slots[slot]; record.given != none {
			own := r.labels.of(r.id(slot)).class
			labelPair{none, own, false}.count(t, -1)
			labelPair{record.inline, own, true}.count(t, 1)
		}
	}
	t.show()
	for slot := range r.all() {
		p := &r.slots[slot].published
		t.unsettled = t.unsettled || t.isHidden(p.class) || t.isHidden(p.previous)
	}
	for class, name := range t.spellings {
		t.unsettled = t.unsettled || name != "" && t.entries[class].use.labels == 0
	}
	return scan([]byte(mergedKey), func(_, value []byte) error {
		r.mergesStored = true
		for in := kv.NewReader(value); in.Len() > 0; {
			class, into := int32(in.Varint()), int32(in.Varint())
			if err := errors.Join(in.Err(), e.checkClasses(class, into)); err != nil || class == none {
				return fmt.Errorf("%w: its merged classes", kv.ErrDamaged)
			}
			t.entries[class].mergedInto = into
		}
		return nil
	})
}
