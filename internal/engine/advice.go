package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/prior"
	"github.com/dynlp/dynlp/sink"
)

// Like inspect.go, this file changes no later result.
const (
	mostWords = 8
	// mostSuspects is how many given labels are checked against their neighbours.
	mostSuspects = 2048
)

// Word is a word or word pair, and by how many logits it moves the prior toward a class.
type Word struct {
	Word, Class string
	Weight      float32
}

// Contradiction is a record whose given label the rest of the data speaks against.
type Contradiction struct {
	Record
	Suggested string
	Score     float32
}

// words returns what drives the prior of a text, strongest first.
func (e *Engine) words(text string) (words []Word) {
	a, isAnchored := e.model.(*anchored)
	if !isAnchored || a.prior == nil {
		return nil
	}
	all := a.prior.Words(text)
	for _, w := range all[:min(len(all), mostWords)] {
		words = append(words, Word{w.Text, e.classes.name(w.Class), w.Weight})
	}
	return words
}

// Classify returns the label that a text would get, without storing it.
func (e *Engine) Classify(text string) (Explanation, error) {
	x := Explanation{Record: Record{Change: sink.Change{Source: sink.Inferred, Version: e.version}}}
	switch e.shape.kind {
	case undecided:
		return x, nil
	case vectors, edges:
		return x, errors.New("only a stream of texts can classify a text, and this one's records have " + e.shape.kind.String())
	}
	links, err := e.nearest(text)
	if err != nil {
		return x, err
	}
	x.Degree, x.Neighbours, x.Words = len(links), e.neighbours(heaviest(links, mostNeighbours)), e.words(text)
	scores := e.meanScore(links)
	if a, isAnchored := e.model.(*anchored); isAnchored {
		scores = a.judge(a.classify(prior.Record{Terms: new(prior.Splitter).AppendTerms(nil, text)}), scores)
	}
	if len(scores) == 0 {
		return x, nil
	}
	if class := e.model.choose(scores, none); class != none {
		x.Label, x.Confidence = e.classes.name(class), scores[class]
		x.Classes, x.Scores = e.classes.list(), scores
	}
	return x, nil
}

func (e *Engine) nearest(text string) (links []link, err error) {
	query := arrowbatch.Texts{Slots: []uint32{0}}
	query.Bytes.Append([]byte(text)...)
	vector, err := e.embedder.Embed(query.Record())
	if err != nil {
		return nil, err
	}
	found, err := e.index.Nearest(vector)
	if err != nil {
		return nil, err
	}
	view, err := arrowbatch.ViewEdges(found)
	for i, slot := range view.Targets {
		links = append(links, link{slot, view.Weights[i]})
	}
	return links, err
}

// meanScore returns the weighted mean of the graph's scores at the ends of links, or nil.
func (e *Engine) meanScore(links []link) (mean []float32) {
	var scores []float32
	for _, l := range links {
		scores = e.graph.Scores(scores[:0], l.slot)
		mean = slotset.Extend(mean, len(scores))
		for class, score := range scores {
			mean[class] += float32(l.weight * score)
		}
	}
	return toShares(mean, 0)
}

// toShares scales weights to sum to 1, or returns nil if they sum to least or less.
func toShares(weights []float32, least float32) []float32 {
	var total float32
	for _, weight := range weights {
		total += weight
	}
	if total <= least {
		return nil
	}
	for i := range weights {
		weights[i] /= total
	}
	return weights
}

// Contradictions returns up to n records for which, without their given label,
// another class would be at least twice as likely. The clearest come first.
func (e *Engine) Contradictions(n int) (found []Contradiction) {
	a, isAnchored := e.model.(*anchored)
	if e.model.waiting() != "" {
		return nil
	}
	type verdict struct {
		slot  uint32
		class int
		score float32
	}
	var verdicts []verdict
	for _, suspect := range e.suspects() {
		scores := e.aroundWithout(suspect.slot, e.model.pull())
		if isAnchored {
			scores = a.judge(e.graph.Prior(nil, suspect.slot), scores)
		}
		if len(scores) == 0 {
			continue
		}
		if best := decide.Best(scores); scores[best] > 2*scores[e.records.given(suspect.slot)] {
			verdicts = append(verdicts, verdict{suspect.slot, best, scores[best]})
		}
	}
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return cmp.Compare(b.score, a.score) })
	for _, v := range verdicts[:max(0, min(n, len(verdicts)))] {
		found = append(found, Contradiction{e.inspect(v.slot), e.classes.name(v.class), v.score})
	}
	return found
}

// suspects returns the shard's own labelled records whose prior least supports their label.
func (e *Engine) suspects() (suspects []link) {
	var held []float32
	for slot := range e.records.labelled() {
		if e.records.slots[slot].borrowed {
			continue
		}
		against := float32(1)
		if held = e.graph.Prior(held[:0], slot); len(held) > 0 {
			against -= held[e.records.given(slot)]
		}
		if against > 0.1 {
			suspects = append(suspects, link{slot, against})
		}
		if len(suspects) == 16*mostSuspects {
			break
		}
	}
	return heaviest(suspects, mostSuspects)
}
