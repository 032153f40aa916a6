package engine

import (
	"cmp"
	"iter"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/sink"
)

// publication is the last that was said of a record.
type publication struct {
	// version is that of the last message or, before one is sent, of the record's arrival.
	version         uint64
	class, previous int32
	given, sent     bool
}

var unpublished = publication{class: none, previous: none}

// publish chooses the labels of slots anew, and appends those that changed.
func (e *Engine) publish(changes []sink.Change, lists ...[]uint32) []sink.Change {
	for _, slots := range lists {
		for _, slot := range slots {
			e.reconsidered.Add(slot)
		}
	}
	defer e.reconsidered.Clear()
	slots := e.reconsidered.Sorted()
	classes := make([]int32, len(slots))
	parallel.For(len(slots), 1024, func(lo, hi int) {
		var scores []float32
		for i := lo; i < hi; i++ {
			if classes[i] = none; e.records.IsLive(slots[i]) {
				classes[i], scores = e.choose(slots[i], scores)
			}
		}
	})
	var changed []uint32
	for i, slot := range slots {
		r := &e.records.slots[slot]
		if classes[i] == r.published.class && (r.given != none) == r.published.given || r.remote {
			continue
		}
		e.records.tally(slot, -1)
		e.records.edit(slot).published = publication{e.version, classes[i], r.published.class, r.given != none, true}
		e.records.tally(slot, 1)
		changed = append(changed, slot)
	}
	return e.describeAll(changes, changed)
}

// choose returns the class that a record should have now, and scratch for the next call.
func (e *Engine) choose(slot uint32, scratch []float32) (int32, []float32) {
	r := &e.records.slots[slot]
	if r.given != none {
		return r.given, scratch
	}
	scores := model.Scores(e.data(), e.model, scratch, slot)
	if len(scores) == 0 {
		return none, scores
	}
	held := int(r.published.class)
	if r.published.given {
		held = none
	}
	return int32(e.model.Choose(scores, held)), scores
}

func (r *records) tally(slot uint32, step int) {
	switch p := &r.slots[slot].published; {
	case p.given:
		r.counts[p.class].Given += step
	case p.class != none:
		r.counts[p.class].Inferred += step
	}
}

// describe returns a record's published label with its present scores.
func (e *Engine) describe(slot uint32) sink.Change {
	p := e.records.slots[slot].published
	change := sink.Change{
		ID: e.records.id(slot), Label: e.records.classes.name(int(p.class)), Previous: e.records.classes.name(int(p.previous)),
		Source: sink.Inferred, Version: p.version,
	}
	if p.class == none {
		return change
	}
	change.Classes, change.Scores = e.records.classes.list(), model.Scores(e.data(), e.model, make([]float32, 0, e.records.classes.len()), slot)
	if p.given {
		change.Source, change.Confidence = sink.Given, 1
	} else {
		change.Confidence = change.Scores[p.class]
	}
	return change
}

func (e *Engine) describeAll(changes []sink.Change, slots []uint32) []sink.Change {
	first := len(changes)
	changes = slices.Grow(changes, len(slots))[:first+len(slots)]
	parallel.For(len(slots), 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			changes[first+i] = e.describe(slots[i])
		}
	})
	return changes
}

// Lookup returns the published label of a live record, with its present scores.
func (e *Engine) Lookup(id string) (sink.Change, bool) {
	slot, live := e.records.find(id)
	if !live || e.records.slots[slot].remote {
		return sink.Change{}, false
	}
	return e.describe(slot), true
}

// Labels yields what Lookup gives for each live record, in input order.
func (e *Engine) Labels() iter.Seq[sink.Change] {
	return func(yield func(sink.Change) bool) {
		var changes []sink.Change
		for slots := range slices.Chunk(e.inInputOrder(), 1<<14) {
			changes = e.describeAll(changes[:0], slots)
			for _, change := range changes {
				if !yield(change) {
					return
				}
			}
		}
	}
}

// Edges yields each edge once, from the record that came first.
func (e *Engine) Edges() iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for _, slot := range e.inInputOrder() {
			id := e.records.id(slot)
			for other, weight := range e.graph.Neighbours(slot) {
				if r := &e.records.slots[other]; r.remote || r.arrival < e.records.slots[slot].arrival {
					continue
				}
				if !yield(Edge{id, e.records.id(other), weight}) {
					return
				}
			}
		}
	}
}

func (e *Engine) inInputOrder() []uint32 {
	slots := slices.DeleteFunc(slices.Collect(e.records.all()), func(slot uint32) bool { return e.records.slots[slot].remote })
	slices.SortFunc(slots, func(a, b uint32) int { return cmp.Compare(e.records.slots[a].arrival, e.records.slots[b].arrival) })
	return slots
}

// Classes returns the classes in the order in which they first appeared.
func (e *Engine) Classes() []Class {
	classes := slices.Clone(e.records.counts)
	for i := range classes {
		classes[i].Name = e.records.classes.name(i)
	}
	return classes
}
