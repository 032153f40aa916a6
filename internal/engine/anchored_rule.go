package engine

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	// ruleRecords is how many labelled records, and how many others, the rule is fitted to.
	ruleRecords = 4096
	// hubNeighbours bounds what is read of a hub.
	hubNeighbours = 256
)

// fitRule calibrates the graph's scores, or returns nil for lack of two classes.
func (a *anchored) fitRule() *decide.Rule {
	e := a.engine
	if len(a.schedule.taught) < 2 {
		return nil
	}
	a.warnOfUnknownShares()
	evidence := decide.Evidence{Classes: e.classes.len(), Shares: a.schedule.shares}
	perClass, open := make([]int, evidence.Classes), 0
	var scores []float32
	for slot := range e.records.scattered() {
		class := e.records.given(slot)
		switch {
		case class == none && open < ruleRecords:
			if scores = e.graph.Scores(scores[:0], slot); len(scores) > 0 {
				evidence.Open = append(evidence.Open, a.evidence(scores)...)
				open++
			}
		case class != none && (len(evidence.Given) < ruleRecords || perClass[class] == 0):
			held := a.heldOut(slot)
			if held == nil && perClass[class] > 0 {
				continue
			}
			if held == nil {
				held = e.graph.Scores(nil, slot)
			}
			evidence.Held, evidence.Given = append(evidence.Held, a.evidence(held)...), append(evidence.Given, class)
			perClass[class]++
		}
	}
	if len(evidence.Given) == 0 {
		return nil
	}
	return decide.Fit(evidence)
}

// evidence replaces the graph's scores by what the rule reads, and returns them.
func (a *anchored) evidence(scores []float32) []float32 {
	const floor = 0.01 // keeps the logarithm of a class that no neighbour has within reach
	for class, score := range scores {
		scores[class] = float32(math.Log(float64(score) + floor))
	}
	return scores
}

// heldOut estimates the scores that a record would have without its given label, or returns nil.
func (a *anchored) heldOut(slot uint32) []float32 {
	return a.blend(a.engine.graph.Prior(nil, slot), a.engine.aroundWithout(slot, a.pull()))
}

// aroundWithout returns the weighted mean score of a labelled record's
// neighbours, less the echo of its own label, or nil if that leaves nothing.
// The echo is the chance that a walk from it comes straight back.
func (e *Engine) aroundWithout(slot uint32, pull float64) []float32 {
	var sum, scores []float32
	var echo float32
	read := 0
	for other, weight := range e.graph.Neighbours(slot) {
		if read++; read > hubNeighbours {
			break
		}
		scores = e.graph.Scores(scores[:0], other)
		sum = slotset.Extend(sum, len(scores))
		for class, score := range scores {
			sum[class] += float32(weight * score)
		}
		if e.records.given(other) == none {
			anchorage := e.degree(other)
			if len(e.graph.Prior(scores[:0], other)) > 0 {
				anchorage *= float32(1 + pull)
			}
			echo += float32(weight * min(1, weight/anchorage))
		}
	}
	if len(sum) == 0 {
		return nil
	}
	own := e.records.given(slot)
	whole := sum[own]
	sum[own] = max(0, whole-echo)
	return toShares(sum, 1e-4*whole)
}

// degree returns the weight of a record's edges, or for a hub of its first ones.
func (e *Engine) degree(slot uint32) (degree float32) {
	read := 0
	for _, weight := range e.graph.Neighbours(slot) {
		if read++; read > hubNeighbours {
			break
		}
		degree += weight
	}
	return degree
}

func (a *anchored) warnOfUnknownShares() {
	if a.sharesWarned {
		return
	}
	a.sharesWarned = true
	for _, name := range slices.Sorted(maps.Keys(a.engine.config.Shares)) {
		if _, known := a.engine.classes.byKey[ClassKey(name)]; !known {
			a.engine.config.Notice(fmt.Sprintf("--shares names the class %q, which no given label has so far; its share applies once one has. The classes are %q",
				name, a.engine.classes.list()))
		}
	}
}
