package model

import (
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/multilabel"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// SetData is [Data] for records with any number of labels. Its Given and
// Published say only whether a record has a set, by not being None.
type SetData interface {
	Data
	// GivenSet returns the classes given to a record, or nil if it is not labelled.
	GivenSet(slot uint32) []int32
	// GivenCount returns how many live records are given a class.
	GivenCount(class int) int
	// Overrules reports whether a record's given set, or its lack of one, differs from a published one.
	Overrules(slot uint32) bool
	// LabelledAt orders the labelled records by when they got their label.
	LabelledAt(slot uint32) uint64
}

// MultiLabel is either model for records with any number of labels: each class
// is its own yes or no. As the anchored model, it gives each record the
// probabilities of a logistic regression for each class, and calibrates what the
// graph makes of them. As the harmonic one, it has raw scores and cuts them at one half.
type MultiLabel struct {
	data     SetData
	harmonic bool
	// base lends its schedule, its sample and its features. Its own classifier is never fitted.
	base  *anchored
	prior *prior.SetModel
	rule  *multilabel.Rule

	// labelled mirrors which slots have a given set, so that a change can be counted.
	labelled []bool
	examples int
	// idle marks a window without events, whose moves come of the last fit and must not ask for another.
	idle   bool
	fixed  arrowbatch.Dense
	stored storedSets
}

// NewMultiLabel is [New] for records with any number of labels.
func NewMultiLabel(name string, data SetData, options Options) (*MultiLabel, error) {
	if _, err := New(name, data, options); err != nil {
		return nil, err
	}
	if name != Anchored && name != Harmonic {
		return nil, fmt.Errorf("the model %q does not support --multi-label", name)
	}
	return &MultiLabel{data: data, harmonic: name == Harmonic, base: newAnchored(byRarest{data}, options)}, nil
}

// byRarest shows each labelled record as one of its rarest class, so that a sample keeps some of every class.
type byRarest struct{ SetData }

func (d byRarest) Given(slot uint32) int {
	set := d.GivenSet(slot)
	if len(set) == 0 {
		return min(d.SetData.Given(slot), 0)
	}
	return int(slices.MinFunc(set, func(a, b int32) int { return d.GivenCount(int(a)) - d.GivenCount(int(b)) }))
}

// Pull implements [Learner].
func (m *MultiLabel) Pull() float64 { return m.base.Pull() }

// Forget implements [Learner].
func (m *MultiLabel) Forget(slots []uint32) { m.base.Forget(slots) }

// Refit implements [Learner].
func (m *MultiLabel) Refit() { m.base.Refit() }

// Busy implements [Learner].
func (m *MultiLabel) Busy() bool { return m.base.Busy() }

// Learn implements [Learner]. [MultiLabel.Fixed] has the rest of its result.
func (m *MultiLabel) Learn(delta *Delta) (priors arrowbatch.Sparse) {
	s := &m.base.schedule
	m.count(delta)
	m.base.quota, m.idle = scanQuota(delta), delta.Idle
	for _, slot := range delta.Relabelled {
		m.fix(slot, nil)
	}
	if relearn, refit := m.base.due(delta.Idle); refit {
		m.refit(&priors, relearn)
	}

	// A record with a given label keeps the prior made without it, which the rule is calibrated on.
	slots := slices.DeleteFunc(slices.Concat(delta.Relabelled, s.rescoring.next(m.data, m.base.quota)), func(slot uint32) bool {
		return m.data.Given(slot) != None && m.prior != nil
	})
	if m.prior != nil {
		slots = slices.Concat(slots, delta.Added, delta.Edited)
	}
	slices.Sort(slots)
	m.appendPriors(&priors, slices.DeleteFunc(slices.Compact(slots), func(slot uint32) bool { return slotset.Contains(priors.Slots, slot) }))
	return priors
}

// Fixed hands over the scores that the last Learn fixed for labelled records, or took back.
func (m *MultiLabel) Fixed() (fixed arrowbatch.Dense) {
	fixed, m.fixed = m.fixed, fixed
	return fixed
}

// count notes a window's changes in the schedule and in the labels by class.
func (m *MultiLabel) count(delta *Delta) {
	s := &m.base.schedule
	s.changed += len(delta.Removed) + len(delta.Added) + len(delta.Edited)
	if delta.NewEncoder {
		// That is more than any schedule lets pass without a new basis.
		s.changed += 4 * m.data.Len()
	}
	s.relabelled += len(delta.Relabelled)
	for _, slot := range delta.Removed {
		if m.mirror(slot) {
			s.relabelled++
		}
	}
	for _, slot := range delta.Relabelled {
		if m.mirror(slot); m.data.Overrules(slot) {
			s.corrections++
		}
	}
	for _, slot := range delta.Edited {
		if m.data.Given(slot) != None {
			s.relabelled++
		}
	}
	m.countLabels()
}

// mirror copies whether a slot is labelled, and reports whether that changed it.
func (m *MultiLabel) mirror(slot uint32) (changed bool) {
	m.labelled = slotset.Extend(m.labelled, int(slot)+1)
	switch is := m.data.Given(slot) != None; {
	case is == m.labelled[slot]:
		return false
	case is:
		m.examples++
	default:
		m.examples--
	}
	m.labelled[slot] = !m.labelled[slot]
	return true
}

func (m *MultiLabel) countLabels() {
	classes := len(m.data.Classes())
	m.base.labels = slotset.Extend(m.base.labels, max(1, classes))
	for class := range classes {
		m.base.labels[class] = m.data.GivenCount(class)
	}
}

// fix sets a record's scores to its label: 1 for a Yes, 0 for a No, and strictly
// between for a class that came after the label. Those are in unknown, which may be nil.
func (m *MultiLabel) fix(slot uint32, unknown []float32) {
	scores, set := m.fixed.Vectors.Values[len(m.fixed.Vectors.Values):], m.data.GivenSet(slot)
	if set != nil && len(m.data.Classes()) > 0 {
		scores = slotset.Extend(append(scores, unknown...), 1)
	}
	for _, class := range set {
		scores = slotset.Extend(scores, int(class)+1)
		scores[class] = 1
	}
	m.fixed.Slots = append(m.fixed.Slots, slot)
	m.fixed.Vectors.Append(scores...)
}

// appendPriors scores slots with the present prior. Without one it takes their priors away.
func (m *MultiLabel) appendPriors(priors *arrowbatch.Sparse, slots []uint32) {
	const grain = 64
	var space []float32
	for chunk := range slices.Chunk(slots, 16*grain) {
		rows := make([][]float32, len(chunk))
		if m.prior != nil {
			records, classes := m.base.contents.records(chunk), m.prior.Classes()
			space = slotset.Extend(space, len(chunk)*classes)
			parallel.ForWorkers(len(m.base.scorers), len(chunk), grain, func(worker, lo, hi int) {
				for i := lo; i < hi; i++ {
					rows[i] = m.base.scorers[worker].AppendProbabilities(space[i*classes:][:0], m.prior, records[i])
				}
			})
		}
		for i, slot := range chunk {
			appendPrior(priors, slot, rows[i])
		}
	}
}

// appendPrior names the classes whose probability is not 0, and the first in any case, since an empty list is no prior.
func appendPrior(priors *arrowbatch.Sparse, slot uint32, probabilities []float32) {
	for class, p := range probabilities {
		if p > 0 || class == 0 {
			priors.Terms.Values, priors.Weights.Values = append(priors.Terms.Values, uint32(class)), append(priors.Weights.Values, p)
		}
	}
	priors.Slots = append(priors.Slots, slot)
	priors.Terms.Append()
	priors.Weights.Append()
}

// Calibrate implements [Learner].
func (m *MultiLabel) Calibrate(moved []uint32) []uint32 {
	s := &m.base.schedule
	if !m.hasClassifier() && !m.idle {
		s.moved += len(moved)
	}
	if s.ruleDue && s.rescoring.left == 0 {
		if s.ruleDue = false; !m.harmonic {
			m.rule, m.stored.rule.changed = m.fitRule(), true
			s.rechoosing.start(m.data)
		}
	}
	return s.rechoosing.next(m.data, 4*(m.base.quota+len(moved)))
}

func (m *MultiLabel) hasClassifier() bool { return !m.harmonic && m.data.Kind() != Edges }
