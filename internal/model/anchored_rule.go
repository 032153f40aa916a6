package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	// ruleRecords is how many labelled records, and how many others, the rule is fitted to.
	ruleRecords = 4096
)

// fitRule calibrates the graph's scores, or returns nil for lack of two classes.
func (a *anchored) fitRule() *decide.Rule {
	e := a.data
	if len(a.schedule.taught) < 2 {
		return nil
	}
	a.warnOfUnknownShares()
	evidence := decide.Evidence{Classes: len(e.Classes()), Shares: a.schedule.shares}
	perClass, open := make([]int, evidence.Classes), 0
	var scores []float32
	for slot := range scattered(e) {
		class := e.Given(slot)
		switch {
		case class == None && open < ruleRecords:
			if scores = e.Graph().Scores(scores[:0], slot); len(scores) > 0 {
				evidence.Open = append(evidence.Open, a.evidence(scores)...)
				open++
			}
		case class != None && (len(evidence.Given) < ruleRecords || perClass[class] == 0):
			held := a.heldOut(slot)
			if held == nil && perClass[class] > 0 {
				continue
			}
			if held == nil {
				held = e.Graph().Scores(nil, slot)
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
	return a.blend(a.data.Graph().Prior(nil, slot), aroundWithout(a.data, slot, a.Pull()))
}

func (a *anchored) warnOfUnknownShares() {
	if a.sharesWarned {
		return
	}
	a.sharesWarned = true
	for _, name := range slices.Sorted(maps.Keys(a.options.Shares)) {
		if _, known := a.data.FindClass(name); !known {
			a.options.Notice(fmt.Sprintf("--shares names the class %q, which no given label has so far; its share applies once one has. The classes are %q",
				name, a.data.Classes()))
		}
	}
}
