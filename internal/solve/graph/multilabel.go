package graph

import (
	"slices"

	"github.com/dynlp/dynlp/internal/solve/topk"
)

// Fix makes v a given vertex of a multi-label graph, with those scores padded
// with zeros. It reports whether that changed anything.
func (g *Graph) Fix(v uint32, scores []float32) (changed bool) {
	changed = g.States[v] != Given
	g.SetState(v, Given)
	if g.Sparse != nil {
		fixed := SparseScores{List: topk.Of(scores)}
		changed, g.Sparse.Scores[v] = changed || g.Sparse.Scores[v] != fixed, fixed
		return changed
	}
	stored := g.Score(v)
	for class, score := range scores {
		changed, stored[class] = changed || stored[class] != float64(score), float64(score)
	}
	rest := stored[len(scores):]
	changed = changed || slices.ContainsFunc(rest, func(score float64) bool { return score != 0 })
	clear(rest)
	return changed
}

// addGiven adds weight × the scores of a given vertex to sums.
func (g *Graph) addGiven(sums []float64, v uint32, weight float64) {
	if !g.MultiLabel {
		sums[g.Class(v)] += weight
		return
	}
	for class, score := range g.Score(v)[:g.Classes] {
		sums[class] += float64(weight * score)
	}
}
