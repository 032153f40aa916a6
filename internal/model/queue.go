package model

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/model/review"
)

const (
	// The queue reads the scores of queuePool records, and weighs the most doubtful of them against the latest labels.
	queuePool       = 16384
	queueCandidates = 768
	queueLabels     = 1024
)

// doubtful returns the most doubtful of a sample of the unlabelled records, each weighted by its doubt.
func doubtful(data Data, decider Decider, doubt func(scores []float32) float64) (pool []Link) {
	var scores []float32
	ready, visits := decider.Waiting() == "", 0
	for slot := range scattered(data) {
		if visits++; len(pool) == queuePool || len(pool) > 0 && visits > 8*queuePool {
			break
		}
		if data.Given(slot) != None || data.IsRemote(slot) {
			continue
		}
		if ready {
			scores = Scores(data, decider, scores, slot)
		}
		pool = append(pool, Link{slot, float32(doubt(scores))})
	}
	// Ties keep their scattered order, so that without labels the candidates span the whole stream.
	slices.SortStableFunc(pool, func(a, b Link) int { return cmp.Compare(b.Weight, a.Weight) })
	return pool[:min(len(pool), queueCandidates)]
}

func (h harmonic) Queue(n int) []uint32 {
	return queueByGraph(h.data, doubtful(h.data, h, review.Doubt), n)
}

func (a *anchored) Queue(n int) []uint32 { return a.queue(doubtful(a.data, a, review.Doubt), n) }

func (a *anchored) queue(candidates []Link, n int) (slots []uint32) {
	if a.basis == nil {
		return queueByGraph(a.data, candidates, n)
	}
	var labelled []Link
	for slot := range Labelled(a.data) {
		if labelled = append(labelled, Link{slot, 1}); len(labelled) == queueLabels {
			break
		}
	}
	for _, i := range review.Choose(a.points(candidates), a.points(labelled), n) {
		slots = append(slots, candidates[i].Slot)
	}
	return slots
}

func (a *anchored) points(doubts []Link) []review.Point {
	slots, points := make([]uint32, len(doubts)), make([]review.Point, len(doubts))
	for i, doubt := range doubts {
		slots[i] = doubt.Slot
	}
	for i, record := range a.contents.records(slots) {
		points[i] = review.Point{Position: a.scorers[0].AppendPosition(nil, a.basis, record), Size: record.Size(), Doubt: float64(doubts[i].Weight)}
	}
	return points
}

// queueByGraph serves where there is no basis. It prefers doubtful records with
// heavy edges, and puts off those beside a given label or an earlier choice.
func queueByGraph(data Data, candidates []Link, n int) (slots []uint32) {
	for i := range candidates {
		candidates[i].Weight *= degree(data, candidates[i].Slot)
	}
	var putOff []uint32
	for _, candidate := range Heaviest(candidates, len(candidates)) {
		if len(slots) >= n {
			break
		}
		covered := slices.ContainsFunc(Links(data, candidate.Slot), func(l Link) bool {
			return data.Given(l.Slot) != None || slices.Contains(slots, l.Slot)
		})
		if covered {
			putOff = append(putOff, candidate.Slot)
		} else {
			slots = append(slots, candidate.Slot)
		}
	}
	return append(slots, putOff[:max(0, min(len(putOff), n-len(slots)))]...)
}
