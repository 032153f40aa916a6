package engine

import (
	"cmp"
	"iter"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/sink"
)

// publication is the last that was said of a record.
type publication struct {
	// version is that of the last message or, before one is sent, of the record's arrival.
	version         uint64
	class, previous int32
	given, sent     bool
	// withheld marks a record that has scores, and no class since they are under --min-confidence.
	withheld bool
}

var unpublished = publication{class: none, previous: none}

// publish chooses the labels of slots anew, and appends those that changed.
func (e *Engine) publish(changes []sink.Change, lists ...[]uint32) []sink.Change {
	for _, slots := range lists {
		for _, slot := range slots {
			e.reconsidered.Add(slot)
		}
	}
	e.followThreshold()
	e.followClasses()
	defer e.reconsidered.Clear()
	slots := e.reconsidered.Sorted()
	decisions := make([]decision, len(slots))
	parallel.For(len(slots), 1024, func(lo, hi int) {
		var scores []float32
		for i := lo; i < hi; i++ {
			if decisions[i].class = none; e.records.IsLive(slots[i]) {
				decisions[i], scores = e.decide(slots[i], scores)
			}
		}
	})
	var changed []uint32
	var previous []int32
	for i, slot := range slots {
		r, d := &e.records.slots[slot], decisions[i]
		if d.set != nil && !r.remote {
			d.class = e.records.classes.sets.number(d.set)
		}
		last := r.published
		same := d.class == last.class && d.withheld == last.withheld && (r.given != none) == last.given
		if same && !e.records.classes.isRespelt(d.class) || r.remote {
			continue
		}
		next := publication{version: e.version, class: d.class, previous: last.class, given: r.given != none, sent: true, withheld: d.withheld}
		if e.records.classes.isRespelt(last.class) {
			next.previous = none
		}
		e.records.tally(slot, -1)
		e.records.edit(slot).published = next
		e.records.tally(slot, 1)
		changed, previous = append(changed, slot), append(previous, last.class)
	}
	changes = e.describeAll(changes, changed)
	for i, label := range previous {
		change := &changes[len(changes)-len(previous)+i]
		change.Previous, change.PreviousLabels = e.records.classes.spellWith(label, e.records.classes.publishedName)
	}
	e.threshold.adopt(e.config)
	e.records.releaseClasses()
	return changes
}

// republishDue reports whether a loaded state's labels are out of step with this run's settings.
func (e *Engine) republishDue() bool {
	classes := &e.records.classes
	return e.records.live > 0 && e.threshold.changed(e.config) || classes.unsettled || len(classes.misnamed()) > 0
}

// decide returns the label that a record should have now, and scratch for the next call.
func (e *Engine) decide(slot uint32, scratch []float32) (decision, []float32) {
	if e.multi != nil {
		return e.decideSet(slot, scratch)
	}
	r := &e.records.slots[slot]
	if r.given != none {
		return decision{class: r.given}, scratch
	}
	scores, last := e.scores(scratch, slot), r.published
	if last.given {
		last = unpublished
	}
	last.class = e.records.classes.successor(last.class)
	return e.choose(scores, last), scores
}

// scores returns a record's scores by class number, or none, in the space of scratch.
func (e *Engine) scores(scratch []float32, slot uint32) []float32 {
	return e.records.classes.mask(model.Scores(e.data(), e.model, scratch, slot))
}

func (r *records) tally(slot uint32, step int) {
	p := &r.slots[slot].published
	for class := range r.classes.sets.classes(p.class) {
		if p.given {
			r.counts[class].Given += step
		} else {
			r.counts[class].Inferred += step
		}
	}
}

// describe returns a record's published label with its present scores.
func (e *Engine) describe(slot uint32) sink.Change {
	change, _ := e.describeWith(nil, slot)
	return change
}

// describeWith is describe for many calls. It takes and returns scratch.
func (e *Engine) describeWith(scratch []float32, slot uint32) (sink.Change, []float32) {
	if e.multi != nil {
		return e.describeSet(scratch, slot)
	}
	p := e.records.slots[slot].published
	change := sink.Change{
		ID: e.records.id(slot), Label: e.records.classes.name(int(p.class)), Previous: e.records.classes.name(int(p.previous)),
		Source: sink.Inferred, Version: p.version,
	}
	if p.class == none && !p.withheld {
		return change, scratch
	}
	scores := e.scores(scratch, slot)
	e.setScores(&change, scores, p.class)
	if p.given {
		change.Source, change.Confidence = sink.Given, 1
	}
	return change, scores
}

// setScores copies scores by class number, which it may overwrite, into a change whose label is class.
// Without a label, the confidence is that of the likeliest class.
func (e *Engine) setScores(change *sink.Change, scores []float32, class int32) {
	if len(scores) == 0 {
		return
	}
	if class == none {
		class = int32(decide.Best(scores))
	}
	change.Confidence = scores[class]
	change.Classes, change.Scores = e.records.classes.shown, e.records.classes.compact(scores)
	if !KeepTop(change, e.config.Top) {
		change.Scores = slices.Clone(change.Scores)
	}
}

// KeepTop gives a change a new list of its n largest scores, and reports whether
// it had more. It keeps all if n is 0.
func KeepTop(change *sink.Change, n int) bool {
	names, scores := change.Classes, change.Scores
	if n == 0 || n >= len(scores) {
		return false
	}
	change.AllClasses, change.Classes, change.Scores = names, make([]string, n), make([]float32, n)
	for i, class := range largest(scores, n) {
		change.Classes[i], change.Scores[i] = names[class], scores[class]
	}
	return true
}

// largest returns the places of the n largest scores, largest first, and of equal ones the first.
func largest(scores []float32, n int) []int {
	kept := make([]int, 0, n+1)
	for place, score := range scores {
		at := len(kept)
		for at > 0 && scores[kept[at-1]] < score {
			at--
		}
		if at < n {
			kept = slices.Insert(kept, at, place)
			kept = kept[:min(n, len(kept))]
		}
	}
	return kept
}

func (e *Engine) describeAll(changes []sink.Change, slots []uint32) []sink.Change {
	first := len(changes)
	changes = slices.Grow(changes, len(slots))[:first+len(slots)]
	parallel.For(len(slots), 1024, func(lo, hi int) {
		var scratch []float32
		for i := lo; i < hi; i++ {
			changes[first+i], scratch = e.describeWith(scratch, slots[i])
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

// Classes returns the classes that a live record is given, in the order of the scores.
func (e *Engine) Classes() []Class {
	classes := e.records.classes.numbers
	counts := make([]Class, len(classes))
	for i, class := range classes {
		counts[i] = e.records.counts[class]
		counts[i].Name = e.records.classes.name(int(class))
	}
	return counts
}
