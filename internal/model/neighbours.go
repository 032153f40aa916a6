package model

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
)

const (
	// hubNeighbours bounds what is read of a hub's scores, and mostLinks what is listed of its edges.
	hubNeighbours = 256
	mostLinks     = 1024
)

// Link is a slot with a weight, such as the far end of an edge.
type Link struct {
	Slot   uint32
	Weight float32
}

// Links returns a record's edges, or for a hub its first ones.
func Links(data Data, slot uint32) (links []Link) {
	for other, weight := range data.Graph().Neighbours(slot) {
		if links = append(links, Link{other, weight}); len(links) == mostLinks {
			break
		}
	}
	return links
}

// Heaviest sorts links and returns the first n.
func Heaviest(links []Link, n int) []Link {
	slices.SortFunc(links, func(a, b Link) int { return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(a.Slot, b.Slot)) })
	return links[:min(n, len(links))]
}

// MeanScore returns the weighted mean of the graph's scores at the ends of links, or nil.
func MeanScore(data Data, links []Link) (mean []float32) {
	var scores []float32
	for _, l := range links {
		scores = data.Graph().Scores(scores[:0], l.Slot)
		mean = slotset.Extend(mean, len(scores))
		for class, score := range scores {
			mean[class] += float32(l.Weight * score)
		}
	}
	return toShares(mean, 0)
}

// aroundWithout returns the weighted mean score of a labelled record's
// neighbours, less the echo of its own label, or nil if that leaves nothing.
// The echo is the chance that a walk from it comes straight back.
func aroundWithout(data Data, slot uint32, pull float64) []float32 {
	var sum, scores []float32
	var echo float32
	read := 0
	for other, weight := range data.Graph().Neighbours(slot) {
		if read++; read > hubNeighbours {
			break
		}
		scores = data.Graph().Scores(scores[:0], other)
		sum = slotset.Extend(sum, len(scores))
		for class, score := range scores {
			sum[class] += float32(weight * score)
		}
		if data.Given(other) == None {
			total := degree(data, other)
			if len(data.Graph().Prior(scores[:0], other)) > 0 {
				total *= float32(1 + pull)
			}
			echo += float32(weight * min(1, weight/total))
		}
	}
	if len(sum) == 0 {
		return nil
	}
	own := data.Given(slot)
	whole := sum[own]
	sum[own] = max(0, whole-echo)
	return toShares(sum, 1e-4*whole)
}

// degree returns the weight of a record's edges, or for a hub of its first ones.
func degree(data Data, slot uint32) (degree float32) {
	read := 0
	for _, weight := range data.Graph().Neighbours(slot) {
		if read++; read > hubNeighbours {
			break
		}
		degree += weight
	}
	return degree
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
