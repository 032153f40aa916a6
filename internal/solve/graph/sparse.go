package graph

import (
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// Sparse holds the scores and priors of a graph that keeps only the likeliest
// classes of each vertex. The graph's Width is then 0, and no back end can work on it.
type Sparse struct {
	// Scores is zero for a vertex that is neither free nor given.
	Scores []SparseScores
	// Priors is zero for a vertex without a prior. Dropped is the most by which
	// a share differs from the one that was set, apart from rounding.
	Priors []topk.List
}

// SparseScores is what the solver keeps for one vertex.
type SparseScores struct {
	topk.List
	// Detour is the expected number of steps that a walk from the vertex takes
	// from vertices without a prior, before it ends at an anchor.
	Detour float32
}

// MakeSparse cuts each score and prior down to its likeliest classes.
func (g *Graph) MakeSparse() {
	sparse := &Sparse{Scores: make([]SparseScores, g.Len()), Priors: make([]topk.List, g.Len())}
	for v := range uint32(g.Len()) {
		sparse.Scores[v].List, sparse.Priors[v] = topk.Of(g.Score(v)[:g.Classes]), topk.Of(g.Prior(v))
	}
	g.Sparse, g.Width, g.Scores, g.Priors = sparse, 0, nil, nil
}

// MakeDense gives each vertex a value for every class again. What a prior had
// dropped is shared evenly among the classes that it left out.
func (g *Graph) MakeDense(walks bool) {
	sparse := g.Sparse
	if g.Sparse, g.Width = nil, g.Classes; walks {
		g.Width++
	}
	g.Scores, g.Priors = make([]float64, g.Len()*g.Width), make([]float32, g.Len()*g.Classes)
	for v := range uint32(g.Len()) {
		for _, e := range sparse.Scores[v].Kept() {
			g.Score(v)[e.Class()] = float64(e.Share())
		}
		if !g.HasPrior[v] {
			continue
		}
		kept, total := sparse.Priors[v].Kept(), 0
		for _, e := range kept {
			total += int(e.Value())
		}
		if g.MultiLabel {
			total = topk.One // What was dropped counts as 0.
		}
		prior, whole := g.Prior(v), float32(max(total, topk.One))
		for class := range prior {
			prior[class] = (1 - float32(total)/whole) / float32(g.Classes-len(kept))
		}
		for _, e := range kept {
			prior[e.Class()] = float32(e.Value()) / whole
		}
	}
}

// SetSparsePrior sets the prior of v in a sparse graph, and reports whether that changed anything.
func (g *Graph) SetSparsePrior(v uint32, prior topk.List) bool {
	changed := !g.HasPrior[v] || g.Sparse.Priors[v] != prior
	if !g.HasPrior[v] {
		g.priors++
	}
	g.HasPrior[v], g.Sparse.Priors[v] = true, prior
	return changed
}
