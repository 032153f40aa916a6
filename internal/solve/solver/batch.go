package solver

import (
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
)

// Batch is the changes of one window, applied in the order of its fields.
type Batch struct {
	Classes        int
	Removed, Added []uint32
	Edges          graph.Edges
	Given          []Given
	// Fixed stands in place of Given in a multi-label graph. An empty list takes a label back.
	Fixed, Priors Priors
}

// Given sets the label of a vertex; class -1 takes it back.
type Given struct {
	Vertex uint32
	Class  int
}

// apply edits the graph: step 1 of Algorithm 2. It leaves in touched the
// vertices whose equations changed, and in suspects those that may have lost
// their way to an anchor.
func (s *Solver) apply(w Batch, sparse bool) {
	g := s.g
	s.touched.Clear()
	s.suspects.Clear()
	s.moved.Clear()
	s.fresh.Clear()
	if sparse != (g.Sparse != nil) {
		s.changeForm(sparse)
	}
	if w.Classes > g.Classes {
		g.Widen(w.Classes)
		s.unsynced.all = true
	}

	left := g.Remove(w.Removed)
	s.rowsChanged(left, left)
	for _, v := range w.Removed {
		s.unsynced.rows.Add(v)
		s.stateChanged(v)
		s.store.priors.Mark(v)
	}
	if len(w.Added) > 0 {
		g.Grow(int(slices.Max(w.Added)) + 1)
	}
	for _, v := range w.Added {
		g.SetState(v, graph.Unreached)
		s.stateChanged(v)
	}
	s.rowsChanged(g.SetEdges(w.Edges))
	for _, given := range w.Given {
		s.give(given.Vertex, given.Class)
	}
	for i, v := range w.Fixed.Vertices {
		s.fix(v, w.Fixed.at(i))
	}
	for i, v := range w.Priors.Vertices {
		if !s.setPrior(v, w.Priors, i) {
			continue
		}
		s.touched.Add(v)
		s.unsynced.vertices.Add(v)
		s.store.priors.Mark(v)
		if !g.HasPrior[v] {
			s.suspects.Add(v)
		}
	}
}

func (s *Solver) rowsChanged(changed, lostEdge []uint32) {
	for _, v := range changed {
		s.touched.Add(v)
		s.unsynced.rows.Add(v)
		s.proof.Degree = max(s.proof.Degree, int64(s.g.Degree(v)))
	}
	for _, v := range lostEdge {
		s.suspects.Add(v)
	}
}

// stateChanged notes that the host set the state or the scores of v.
func (s *Solver) stateChanged(v uint32) {
	s.unsynced.vertices.Add(v)
	s.unsynced.scores.Add(v)
	s.store.scores.Mark(v)
}

func (s *Solver) give(v uint32, class int) {
	g := s.g
	was := -1
	if g.States[v] == graph.Given {
		was = g.Class(v)
	}
	switch {
	case class == was:
		return
	case class < 0:
		g.SetState(v, graph.Free)
		s.suspects.Add(v)
	default:
		g.Give(v, class)
	}
	s.givenChanged(v)
}

func (s *Solver) givenChanged(v uint32) {
	s.stateChanged(v)
	s.moved.Add(v)
	s.touched.Add(v)
	for _, e := range s.g.Row(v) {
		s.touched.Add(e.To)
	}
}
