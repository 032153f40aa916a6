package model

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/multilabel"
	"github.com/dynlp/dynlp/internal/model/prior"
)

const (
	// setRuleRecords is how many labelled records, and how many others, the rule is fitted to.
	setRuleRecords = 4096
	// leastUnknown keeps the score of an unknown answer apart from a No and a Yes.
	leastUnknown = 0.002
)

// refit makes a new prior, in a new basis if asked. It appends the held-out priors of the labelled records.
func (m *MultiLabel) refit(priors *arrowbatch.Sparse, relearn bool) {
	a, s, taught := m.base, &m.base.schedule, m.base.taught()
	if len(s.taught) == 0 {
		// The graph could not hold an empty set while it had no class.
		for slot := range Labelled(m.data) {
			m.fix(slot, nil)
		}
	}
	// The other classes keep their rule, so a new class unsettles no label.
	for _, class := range s.taught {
		if a.labels[class] == 0 && m.rule != nil {
			m.rule.Forget(class)
			m.stored.rule.changed = true
		}
	}
	newClasses := !slices.Equal(taught, s.taught)
	if newClasses {
		s.rechoosing.start(m.data)
	}
	s.fitted(int(m.data.Version()), taught, []int{m.examples}, a.shares())
	if !m.hasClassifier() {
		s.learnt(m.data.Len(), true)
		if m.excuseByGraph(); newClasses {
			// The graph has yet to spread the new class, so one more fit must follow.
			s.corrections++
		}
		return
	}

	slots, records, whole := a.sample()
	var sample *prior.Sample
	if relearn {
		sample = prior.Learn(records)
		a.basis, m.stored.basis.changed = sample.Basis(), true
		s.learnt(m.data.Len(), whole)
	} else {
		sample = a.basis.Place(records)
	}
	var rows []int
	var examples []uint32
	for row, slot := range slots {
		if m.data.Given(slot) != None && sample.HasEvidence(row) {
			rows, examples = append(rows, row), append(examples, slot)
		}
	}
	answers, dates := m.answersOf(examples)
	had := m.prior != nil
	if m.prior = nil; tellsApart(answers) {
		var held multilabel.Scores
		m.prior, held = sample.FitSets(rows, answers, dates)
		m.fixUnknown(examples, answers, held)
		probabilities := make([]float32, answers.Classes)
		for i, slot := range examples {
			for class := range probabilities {
				probabilities[class] = held[class][i]
			}
			appendPrior(priors, slot, probabilities)
		}
	}
	if had || m.prior != nil {
		m.stored.prior.changed = true
		s.rescoring.start(m.data)
	}
}

// answersOf returns what the labels of some records say, and when they said it.
func (m *MultiLabel) answersOf(examples []uint32) (answers multilabel.Answers, dates []uint64) {
	answers = multilabel.NewAnswers(len(examples), len(m.data.Classes()))
	for i, slot := range examples {
		dates = append(dates, m.data.LabelledAt(slot))
		for _, class := range m.data.GivenSet(slot) {
			answers.Of(int(class))[i] = multilabel.Yes
		}
	}
	return answers, dates
}

// tellsApart reports whether some class has both answers.
func tellsApart(answers multilabel.Answers) bool {
	for class := range answers.Classes {
		if yes, no := answers.Count(class); yes > 0 && no > 0 {
			return true
		}
	}
	return false
}

// fixUnknown fixes the scores of examples anew, with the held-out probability where an answer is unknown.
func (m *MultiLabel) fixUnknown(examples []uint32, answers multilabel.Answers, held multilabel.Scores) {
	var unknown []float32
	for i, slot := range examples {
		unknown = unknown[:0]
		for class := range answers.Classes {
			if answers.Of(class)[i] == multilabel.Unknown {
				unknown = slotset.Extend(unknown, class+1)
				unknown[class] = min(max(held[class][i], leastUnknown), 1-leastUnknown)
			}
		}
		m.fix(slot, unknown)
	}
}

// excuseByGraph finds the unknown answers where there is no classifier, from the neighbours' scores.
func (m *MultiLabel) excuseByGraph() {
	examples := m.someLabelled()
	answers, dates := m.answersOf(examples)
	held := answers.NewScores()
	for i, slot := range examples {
		for class, score := range m.around(slot) {
			held[class][i] = score
		}
	}
	answers.ExcuseEarlier(dates, held)
	m.fixUnknown(examples, answers, held)
}

// someLabelled returns an even sample of the labelled records, and a few of each class in any case.
func (m *MultiLabel) someLabelled() (slots []uint32) {
	const leastPerClass = 4
	perClass := make([]int, len(m.base.labels))
	for slot := range scattered(m.data) {
		if class := m.base.data.Given(slot); class != None && (len(slots) < setRuleRecords || perClass[class] < leastPerClass) {
			slots = append(slots, slot)
			perClass[class]++
		}
	}
	return slots
}

// fitRule calibrates the graph's scores, and chooses the cuts.
func (m *MultiLabel) fitRule() *multilabel.Rule {
	if m.Waiting() != "" {
		return nil
	}
	m.base.warnOfUnknownShares()
	evidence, graph := multilabel.Evidence{Shares: m.base.schedule.shares}, m.data.Graph()
	examples := slices.DeleteFunc(m.someLabelled(), func(slot uint32) bool {
		held := m.blend(graph.Prior(nil, slot), m.around(slot))
		if held != nil {
			evidence.AddHeld(held)
		}
		return held == nil
	})
	evidence.Answers, _ = m.answersOf(examples)
	var scores []float32
	for i, slot := range examples {
		scores = graph.Scores(scores[:0], slot)
		for class, score := range scores {
			if answer := &evidence.Answers.Of(class)[i]; score > 0 && *answer == multilabel.No {
				*answer = multilabel.Unknown
			}
		}
	}
	open := 0
	for slot := range scattered(m.data) {
		if scores = graph.Scores(scores[:0], slot); len(scores) > 0 && m.data.Given(slot) == None {
			if evidence.AddOpen(scores); open == setRuleRecords {
				break
			}
			open++
		}
	}
	return multilabel.Fit(&evidence)
}
