package propagate

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// Share is one class's part of a vertex's scores or of its prior.
type Share struct {
	Class int
	Value float32
}

// Scores appends the score of v for each class to dst, or nothing if v has none.
func (g *Graph) Scores(dst []float32, v uint32) []float32 {
	switch {
	case g.graph.State(v) < graph.Free:
		return dst
	case g.graph.Sparse != nil:
		return g.graph.Sparse.Scores[v].AppendDense(dst, g.graph.Classes)
	}
	for _, score := range g.graph.Score(v)[:g.graph.Classes] {
		dst = append(dst, min(max(float32(score), 0), 1))
	}
	return dst
}

// Prior appends the prior of v for each class to dst, or nothing if v has none.
func (g *Graph) Prior(dst []float32, v uint32) []float32 {
	switch {
	case g.graph.State(v) == graph.Absent || !g.graph.HasPrior[v]:
		return dst
	case g.graph.Sparse != nil:
		return g.graph.Sparse.Priors[v].AppendDense(dst, g.graph.Classes)
	}
	return append(dst, g.graph.Prior(v)...)
}

// TopScores appends those of [Graph.Scores] that are above 0, the largest first,
// and of equal ones the lowest class. Where [Options.Sparse] has taken effect
// they are at most 8, and may sum to less than 1.
func (g *Graph) TopScores(dst []Share, v uint32) []Share {
	switch {
	case g.graph.State(v) < graph.Free:
		return dst
	case g.graph.Sparse != nil:
		return appendKept(dst, &g.graph.Sparse.Scores[v].List)
	}
	return appendSorted(dst, g.graph.Score(v)[:g.graph.Classes])
}

// TopPrior is to [Graph.Prior] what TopScores is to Scores.
func (g *Graph) TopPrior(dst []Share, v uint32) []Share {
	switch {
	case g.graph.State(v) == graph.Absent:
		return dst
	case g.graph.Sparse != nil:
		return appendKept(dst, &g.graph.Sparse.Priors[v])
	}
	return appendSorted(dst, g.graph.Prior(v))
}

func appendKept(dst []Share, list *topk.List) []Share {
	for _, e := range list.Kept() {
		dst = append(dst, Share{int(e.Class()), e.Share()})
	}
	return dst
}

func appendSorted[T float32 | float64](dst []Share, values []T) []Share {
	first := len(dst)
	for class, value := range values {
		if float32(value) > 0 {
			dst = append(dst, Share{class, min(float32(value), 1)})
		}
	}
	slices.SortFunc(dst[first:], func(a, b Share) int { return cmp.Or(cmp.Compare(b.Value, a.Value), a.Class-b.Class) })
	return dst
}
