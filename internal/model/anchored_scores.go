package model

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/prior"
	"github.com/dynlp/dynlp/propagate"
)

// opinion is what is known of one record before calibration. Either list may be empty.
type opinion struct {
	// own is its prior, and around the mean score of its neighbours.
	own, around decide.Shortlist
	typicality  float32
	arrival     uint64
}

// opinionOf reads an unlabelled record's opinion from the graph.
func (a *anchored) opinionOf(slot uint32) opinion {
	graph := a.data.Graph()
	o := opinion{own: shortlistOf(graph.TopPrior, slot), around: shortlistOf(graph.TopScores, slot), arrival: a.data.Arrival(slot)}
	if o.own.N > 0 {
		// The score is the mean of the two, since the pull is 1.
		for i, class := range o.around.Classes[:o.around.N] {
			if o.around.Scores[i] *= 2; o.own.Find(int(class)) >= 0 {
				o.around.Scores[i] = max(0, o.around.Scores[i]-o.own.Scores[o.own.Find(int(class))])
			}
		}
	}
	return o
}

// heldOut estimates the opinion of a labelled record as if it had no label.
func (a *anchored) heldOut(slot uint32) opinion {
	return opinion{own: shortlistOf(a.data.Graph().TopPrior, slot), around: positive(aroundWithout(a.data, slot, a.Pull())), arrival: a.data.Arrival(slot)}
}

var (
	shareBuffers = sync.Pool{New: func() any { return new([]propagate.Share) }}
	mixtures     = sync.Pool{New: func() any { return new(decide.Mixture) }}
)

func shortlistOf(top func([]propagate.Share, uint32) []propagate.Share, slot uint32) (list decide.Shortlist) {
	buffer := shareBuffers.Get().(*[]propagate.Share)
	defer shareBuffers.Put(buffer)
	*buffer = top((*buffer)[:0], slot)
	list.N = min(len(*buffer), decide.Listed)
	for i, share := range (*buffer)[:list.N] {
		list.Classes[i], list.Scores[i] = int32(share.Class), share.Value
	}
	return list
}

// positive returns the highest of scores by class that are above 0.
func positive(scores []float32) decide.Shortlist {
	list := decide.Top(scores)
	for list.N > 0 && list.Scores[list.N-1] <= 0 {
		list.N--
	}
	return list
}

// rawScores returns what the rule reads: the logarithms of a mix in which the neighbours have the share graph.
func (a *anchored) rawScores(o *opinion, graph float32) (list decide.Shortlist) {
	const floor = 0.01 // keeps a class that no neighbour has within reach
	switch {
	case o.own.N+o.around.N == 0:
		return list
	case o.own.N == 0:
		graph = 1
	case o.around.N == 0:
		graph = 0
	}
	mixed := func(class int) (p float32) {
		if at := o.own.Find(class); at >= 0 {
			p = (1 - graph) * o.own.Scores[at]
		}
		if at := o.around.Find(class); at >= 0 {
			p += float32(graph * o.around.Scores[at])
		}
		return p
	}
	if taught := a.schedule.taught; len(taught) <= decide.Listed {
		for _, class := range taught {
			list.Offer(int32(class), mixed(class))
		}
	} else {
		for _, class := range o.own.Classes[:o.own.N] {
			list.Offer(class, mixed(int(class)))
		}
		for _, class := range o.around.Classes[:o.around.N] {
			// The rule does not know a class that waits for its fit.
			if _, known := slices.BinarySearch(taught, int(class)); known && o.own.Find(int(class)) < 0 {
				list.Offer(class, mixed(int(class)))
			}
		}
	}
	for i, p := range list.Scores[:list.N] {
		list.Scores[i] = float32(math.Log(float64(p) + floor))
	}
	return list
}

// probabilities returns the calibrated ones, given that the record has a known
// class and that the shares are the usual ones. It needs a rule.
func (a *anchored) probabilities(o *opinion) decide.Shortlist {
	list := a.rawScores(o, a.calibration.graph)
	a.calibration.rule.Apply(&list)
	return list
}

// publishable writes a record's scores by class into dst, which it returns.
func (a *anchored) publishable(dst []float32, o *opinion) []float32 {
	if o.own.N+o.around.N == 0 {
		return dst[:0]
	}
	var list decide.Shortlist
	clear(dst)
	if a.calibration.rule == nil {
		mixture := mixtures.Get().(*decide.Mixture)
		mixture.Add(&o.own, 1)
		mixture.Add(&o.around, 1)
		list = mixture.Take()
		mixtures.Put(mixture)
	} else {
		list = a.probabilities(o)
		if offsets := a.periods.at(o.arrival).offsets; offsets != nil {
			for i, class := range list.Classes[:list.N] {
				if int(class) < len(offsets) {
					list.Scores[i] *= float32(math.Exp(float64(offsets[class])))
				}
			}
		}
	}
	list.Normalise()
	// What speaks for no class is shared evenly, so that the scores sum to 1 and keep their order.
	// A trace of it is left out, or every message would spell a tiny score for each of many classes.
	const trace = 0.01
	novelty := max(0, a.calibration.novelty(o.typicality)-trace)
	if each := novelty / float32(len(a.schedule.taught)); list.N > 0 && novelty > 0 {
		for _, class := range a.schedule.taught {
			dst[class] = each
		}
	}
	for i, class := range list.Classes[:list.N] {
		dst[class] = min(1, dst[class]+float32((1-novelty)*list.Scores[i]))
	}
	return dst
}

func (a *anchored) Adjust(slot uint32, scores []float32) {
	o := a.opinionOf(slot)
	// A first label waits for its prior, or it would often flip a few windows later.
	if o.own.N == 0 && a.schedule.rescoring.ahead(slot) && a.data.Published(slot) == None {
		clear(scores)
		return
	}
	o.typicality = a.typicality.among(a.data, slot)
	a.publishable(scores, &o)
}

func (a *anchored) Choose(scores []float32, held int) int {
	if len(a.schedule.taught) < 2 || len(scores) == 0 {
		return None
	}
	// Modest probabilities lie close together, and would never pass the whole margin.
	class := decide.Choose(scores, held, decide.Margin*min(1, cmp.Or(a.calibration.sharpness, 1)))
	if scores[class] == 0 {
		return None
	}
	return class
}

func (a *anchored) Novelty(slot uint32) float32 {
	if a.prior != nil && shortlistOf(a.data.Graph().TopPrior, slot).N == 0 {
		return 1
	}
	return a.calibration.novelty(a.typicality.among(a.data, slot))
}

func (a *anchored) ScoreNew(slot uint32, around []float32) []float32 {
	return a.scoreRecord(a.contents.records([]uint32{slot})[0], around)
}

func (a *anchored) ScoreText(text string, vector, around []float32) []float32 {
	return a.scoreRecord(prior.Record{Text: text, Terms: new(prior.Splitter).AppendTerms(nil, text), Vector: vector}, around)
}

func (a *anchored) scoreRecord(record prior.Record, around []float32) []float32 {
	o := opinion{around: positive(around), arrival: math.MaxUint64}
	if a.prior != nil {
		p := a.scorers[0].Predict(a.prior, record)
		o.own, o.typicality = p.Shortlist, p.Typicality
	}
	return a.publishable(make([]float32, len(a.data.Classes())), &o)
}

func (a *anchored) ScoreHeldOut(slot uint32) []float32 {
	o := a.heldOut(slot)
	o.typicality = a.typicality.among(a.data, slot)
	return a.publishable(make([]float32, len(a.data.Classes())), &o)
}

func (a *anchored) Words(text string) (words []Word) {
	if a.prior == nil {
		return nil
	}
	for _, w := range a.prior.Words(text) {
		words = append(words, Word{w.Text, a.data.Classes()[w.Class], w.Weight})
	}
	return words
}
