package model

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// noEvidence stands in the first of a record's adjusted scores while it must wait for a label.
const noEvidence = -1

// Adjust implements [Decider].
func (m *MultiLabel) Adjust(slot uint32, scores []float32) {
	// A first label waits for its prior, or it would often change a few windows later.
	if m.base.schedule.rescoring.ahead(slot) && m.data.Published(slot) == None && len(m.data.Graph().Prior(nil, slot)) == 0 {
		scores[0] = noEvidence
		return
	}
	m.rule.Apply(scores)
}

// Choose implements [Decider]. There is no one class to choose: see [MultiLabel.ChooseSet].
func (m *MultiLabel) Choose([]float32, int) int { return None }

// ChooseSet returns the classes for adjusted scores, or nil without evidence. held is the set published so far, or nil.
func (m *MultiLabel) ChooseSet(scores []float32, held []int32) []int32 {
	if len(scores) == 0 || m.Waiting() != "" {
		return nil
	}
	return m.rule.Choose(scores, held)
}

// Cut returns the probability from which a class is a label.
func (m *MultiLabel) Cut(class int) float32 { return m.rule.Cut(class) }

// Waiting implements [Decider].
func (m *MultiLabel) Waiting() string {
	taught := m.base.schedule.taught
	switch {
	case len(taught) == 0:
		return "no record has been given a class yet; labels follow once one record has a class that another lacks"
	case !m.harmonic && !slices.ContainsFunc(taught, func(class int) bool { return m.base.labels[class] < m.examples }):
		return "every given label names the same classes so far; labels follow once one record has a class that another lacks"
	}
	return ""
}

// around returns the weighted mean score of a labelled record's neighbours, less
// the echo of its own label, or nil if that leaves nothing. See [aroundWithout].
func (m *MultiLabel) around(slot uint32) (mean []float32) {
	var scores []float32
	var total, echo float32
	graph, read := m.data.Graph(), 0
	for other, weight := range graph.Neighbours(slot) {
		if read++; read > hubNeighbours {
			break
		}
		if scores = graph.Scores(scores[:0], other); len(scores) == 0 || !m.data.IsLive(other) {
			continue
		}
		mean, total = slotset.Extend(mean, len(scores)), total+weight
		for class, score := range scores {
			mean[class] += float32(weight * score)
		}
		if m.data.Given(other) == None {
			whole := degree(m.data, other)
			if m.prior != nil {
				whole *= float32(1 + m.Pull())
			}
			echo += float32(weight * min(1, weight/whole))
		}
	}
	if total-echo <= 1e-4*total {
		return nil
	}
	for class, own := range graph.Scores(scores[:0], slot) {
		mean[class] = min(max((mean[class]-float32(echo*own))/(total-echo), 0), 1)
	}
	return mean
}

// Around returns the weighted mean of the graph's scores at the ends of links, or nil.
func (m *MultiLabel) Around(links []Link) (mean []float32) {
	var scores []float32
	var total float32
	for _, l := range links {
		if scores = m.data.Graph().Scores(scores[:0], l.Slot); len(scores) > 0 && l.Weight > 0 {
			mean, total = slotset.Extend(mean, len(scores)), total+l.Weight
		}
		for class, score := range scores[:min(len(scores), len(mean))] {
			mean[class] += float32(l.Weight * score)
		}
	}
	for class := range mean {
		mean[class] = min(mean[class]/total, 1)
	}
	return mean
}

// blend returns the scores that the solver would give a prior among neighbours of a mean score. Either may be empty.
func (m *MultiLabel) blend(own, around []float32) []float32 {
	if len(own)+len(around) == 0 {
		return nil
	}
	weight := float32(m.Pull() / (1 + m.Pull()))
	if len(own) == 0 {
		weight = 0
	} else if len(around) == 0 {
		weight = 1
	}
	scores := make([]float32, len(m.data.Classes()))
	for class, p := range own {
		scores[class] = weight * p
	}
	for class, p := range around {
		scores[class] = min(1, scores[class]+float32((1-weight)*p))
	}
	return scores
}

func (m *MultiLabel) judge(own, around []float32) []float32 {
	scores := m.blend(own, around)
	if len(scores) > 0 {
		m.rule.Apply(scores)
	}
	return scores
}

func (m *MultiLabel) scoreRecord(record func() prior.Record, around []float32) []float32 {
	if m.prior == nil {
		return m.judge(nil, around)
	}
	return m.judge(m.base.scorers[0].AppendProbabilities(nil, m.prior, record()), around)
}

// ScoreNew implements [Explainer].
func (m *MultiLabel) ScoreNew(slot uint32, around []float32) []float32 {
	return m.scoreRecord(func() prior.Record { return m.base.contents.records([]uint32{slot})[0] }, around)
}

// ScoreText implements [Explainer].
func (m *MultiLabel) ScoreText(text string, vector, around []float32) []float32 {
	return m.scoreRecord(func() prior.Record {
		return prior.Record{Text: text, Terms: new(prior.Splitter).AppendTerms(nil, text), Vector: vector}
	}, around)
}

// ScoreHeldOut implements [Explainer].
func (m *MultiLabel) ScoreHeldOut(slot uint32) []float32 {
	return m.judge(m.data.Graph().Prior(nil, slot), m.around(slot))
}

// Words implements [Explainer].
func (m *MultiLabel) Words(text string) (words []Word) {
	if m.prior == nil {
		return nil
	}
	for _, w := range m.prior.Words(text) {
		words = append(words, Word{w.Text, m.data.Classes()[w.Class], w.Weight})
	}
	return words
}

// Queue implements [Explainer].
func (m *MultiLabel) Queue(n int) []uint32 { return m.base.queue(doubtful(m.data, m, m.rule.Doubt), n) }

// Novelty implements [Explainer]: the chance that every class says no.
func (m *MultiLabel) Novelty(slot uint32) float32 {
	chance := float32(1)
	for _, p := range Scores(m.data, m, nil, slot) {
		chance *= 1 - p
	}
	return chance
}

// Periods implements [Explainer]. Classes that are each a yes or no have no one mix to follow.
func (m *MultiLabel) Periods() []Period { return nil }
