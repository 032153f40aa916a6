package engine

import (
	"cmp"
	"iter"
	"slices"

	"github.com/dynlp/dynlp/internal/model/review"
)

const (
	// The queue reads the scores of queuePool records, and weighs the most doubtful of them against the latest labels.
	queuePool       = 16384
	queueCandidates = 768
	queueLabels     = 1024
)

// Queue returns up to n unlabelled records whose labels would help most, best
// first. It works from no labels at all, and changes no later result.
func (e *Engine) Queue(n int) (queue []Record) {
	candidates := e.doubtful()
	var slots []uint32
	if a, isAnchored := e.model.(*anchored); isAnchored && a.basis != nil {
		slots = a.queue(candidates, n)
	} else {
		slots = e.queueByGraph(candidates, n)
	}
	for _, slot := range slots {
		queue = append(queue, e.inspect(slot))
	}
	return queue
}

// doubtful returns the most doubtful of a sample of the unlabelled records, each weighted by its doubt.
func (e *Engine) doubtful() (pool []link) {
	var scores []float32
	ready, visits := e.model.waiting() == "", 0
	for slot := range e.records.scattered() {
		if visits++; len(pool) == queuePool || len(pool) > 0 && visits > 8*queuePool {
			break
		}
		if r := &e.records.slots[slot]; r.given != none || r.borrowed {
			continue
		}
		if ready {
			scores = e.scores(scores, slot)
		}
		pool = append(pool, link{slot, float32(review.Doubt(scores))})
	}
	// Ties keep their scattered order, so that without labels the candidates span the whole stream.
	slices.SortStableFunc(pool, func(a, b link) int { return cmp.Compare(b.weight, a.weight) })
	return pool[:min(len(pool), queueCandidates)]
}

// labelled yields the slots that have a given label, from the last down.
func (r *records) labelled() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for slot := len(r.slots) - 1; slot >= 0; slot-- {
			if r.slots[slot].given != none && r.isLive(uint32(slot)) && !yield(uint32(slot)) {
				return
			}
		}
	}
}

func (a *anchored) queue(candidates []link, n int) (slots []uint32) {
	var labelled []link
	for slot := range a.engine.records.labelled() {
		if labelled = append(labelled, link{slot, 1}); len(labelled) == queueLabels {
			break
		}
	}
	for _, i := range review.Choose(a.points(candidates), a.points(labelled), n) {
		slots = append(slots, candidates[i].slot)
	}
	return slots
}

func (a *anchored) points(doubts []link) []review.Point {
	slots, points := make([]uint32, len(doubts)), make([]review.Point, len(doubts))
	for i, doubt := range doubts {
		slots[i] = doubt.slot
	}
	for i, record := range a.contents.records(slots) {
		points[i] = review.Point{Position: a.scorers[0].AppendPosition(nil, a.basis, record), Size: record.Size(), Doubt: float64(doubts[i].weight)}
	}
	return points
}

// queueByGraph serves where there is no basis. It prefers doubtful records with
// heavy edges, and puts off those beside a given label or an earlier choice.
func (e *Engine) queueByGraph(candidates []link, n int) (slots []uint32) {
	for i := range candidates {
		candidates[i].weight *= e.degree(candidates[i].slot)
	}
	var putOff []uint32
	for _, candidate := range heaviest(candidates, len(candidates)) {
		if len(slots) >= n {
			break
		}
		covered := slices.ContainsFunc(e.linksOf(candidate.slot), func(l link) bool {
			return e.records.given(l.slot) != none || slices.Contains(slots, l.slot)
		})
		if covered {
			putOff = append(putOff, candidate.slot)
		} else {
			slots = append(slots, candidate.slot)
		}
	}
	return append(slots, putOff[:max(0, min(len(putOff), n-len(slots)))]...)
}
