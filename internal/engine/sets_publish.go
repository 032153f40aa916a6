package engine

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/sink"
)

// This file chooses and describes the labels under --multi-label.

// decideSet is decide for a set of classes.
func (e *Engine) decideSet(slot uint32, scratch []float32) (decision, []float32) {
	r, sets := &e.records.slots[slot], e.records.classes.sets
	last, d := r.published, decision{class: none, set: sets.list(r.given)}
	if r.given == none {
		if last.given {
			last = unpublished
		}
		scratch = e.scores(scratch, slot)
		d = e.chooseSet(scratch, last)
	}
	if sameClasses(d.set, sets.list(last.class)) {
		d.class, d.set = last.class, nil
	}
	return d, scratch
}

// chooseSet is choose for a set of classes. It leaves the set without a number.
func (e *Engine) chooseSet(scores []float32, last publication) decision {
	t := &e.records.classes
	var held []int32
	if last.class != none {
		held = make([]int32, 0, len(t.sets.list(last.class)))
		for _, class := range t.sets.list(last.class) {
			held = withClass(held, t.successor(class))
		}
	}
	set, least := e.likelyClasses(scores, held), float32(e.config.MinConfidence)
	if set == nil || least == 0 {
		return decision{class: none, set: set}
	}
	lost := last.withheld && last.previous != none && !e.threshold.changed(e.config)
	if sameClasses(set, held) && leastSure(scores, set) < least {
		set, lost = e.likelyClasses(scores, nil), true
	}
	if lost {
		least = clearOf(e.config.MinConfidence)
	}
	if leastSure(scores, set) < least {
		return decision{class: none, withheld: true}
	}
	return decision{class: none, set: set}
}

// likelyClasses returns the model's choice in order of score, or nil without evidence.
func (e *Engine) likelyClasses(scores []float32, held []int32) []int32 {
	return byScore(e.multi.ChooseSet(scores, held), scores)
}

func byScore(classes []int32, scores []float32) []int32 {
	slices.SortStableFunc(classes, func(a, b int32) int { return cmp.Compare(scores[b], scores[a]) })
	return classes
}

// leastSure returns the probability of the least sure yes or no.
func leastSure(scores []float32, set []int32) float32 {
	least := float32(1)
	for _, class := range set {
		least = min(least, scores[class])
	}
	for class, score := range scores {
		if 1-score < least && !slices.Contains(set, int32(class)) {
			least = 1 - score
		}
	}
	return least
}

// describeSet is describeWith for a set of classes.
func (e *Engine) describeSet(scratch []float32, slot uint32) (sink.Change, []float32) {
	t, p := &e.records.classes, e.records.slots[slot].published
	change := sink.Change{ID: e.records.id(slot), MultiLabel: true, Source: sink.Inferred, Version: p.version}
	_, change.PreviousLabels = t.spell(p.previous)
	if p.class == none && !p.withheld {
		return change, scratch
	}
	scores, set := e.scores(scratch, slot), t.sets.list(p.class)
	if p.given {
		// The graph keeps a probability for a class that came after the label.
		scores = append(scores, make([]float32, t.len()-len(scores))...)
		for _, class := range set {
			scores[class] = 1
		}
	}
	if e.setLabels(&change, scores, set); p.given {
		change.Source, change.Confidence = sink.Given, 1
	}
	return change, scores
}

// setLabels copies a set, which is nil if it is withheld, and scores by class number, which it may overwrite, into a change.
func (e *Engine) setLabels(change *sink.Change, scores []float32, set []int32) {
	if set != nil {
		if set = slices.Clone(set); len(scores) > 0 {
			byScore(set, scores)
		}
		change.Labels = e.records.classes.namesOf(set)
	}
	if len(scores) == 0 {
		return
	}
	if set == nil {
		set = e.likelyClasses(scores, nil)
	}
	confidence := leastSure(scores, set)
	e.setScores(change, scores, none)
	change.Confidence = confidence
}

// maskEach is mask for scores that do not sum to 1. A merged class says yes if either part does.
func (t *classTable) maskEach(scores []float32) []float32 {
	for _, class := range t.hidden {
		if successor := t.successor(class); successor != none {
			scores[successor] = max(scores[successor], scores[class])
		}
		scores[class] = 0
	}
	return scores
}
