package solver

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// search is the scratch space of updateReach.
type search struct {
	// safe holds the vertices known in this window to have a way to an anchor.
	safe, seen slotset.Set
	queue      []uint32
}

// updateReach makes the free vertices exactly those with an anchor, a given
// label or a prior, in their component. The others have no solution.
//
// A search from a suspect ends at the first anchor, or at a vertex that an
// earlier search found safe. So it stays near the change, and a window visits
// no vertex twice.
func (s *Solver) updateReach() {
	g := s.g
	s.search.safe.Clear()
	for _, v := range s.suspects.Sorted() {
		if g.States[v] == graph.Free && !s.isSafe(v) {
			s.findAnchor(v)
		}
	}
	reached := func(e graph.Edge) bool { return g.States[e.To] >= graph.Free }
	for _, v := range s.touched.Sorted() {
		if g.States[v] == graph.Unreached && (g.HasPrior[v] || slices.ContainsFunc(g.Row(v), reached)) {
			s.flood(v)
		}
	}
	for _, v := range s.fresh.Sorted() {
		s.touched.Add(v)
	}
}

func (s *Solver) isSafe(v uint32) bool {
	return s.search.safe.Has(v) || s.g.HasPrior[v] || s.g.States[v] == graph.Given
}

// findAnchor searches breadth first, and marks all that it saw as safe or as cut off.
func (s *Solver) findAnchor(from uint32) {
	search := &s.search
	search.seen.Clear()
	search.seen.Add(from)
	search.queue = append(search.queue[:0], from)
	for head := 0; head < len(search.queue); head++ {
		for _, e := range s.g.Row(search.queue[head]) {
			if s.isSafe(e.To) {
				for _, v := range search.queue {
					search.safe.Add(v)
				}
				return
			}
			if search.seen.Add(e.To) {
				search.queue = append(search.queue, e.To)
			}
		}
	}
	for _, v := range search.queue {
		if s.g.States[v] == graph.Free {
			s.g.SetState(v, graph.Unreached)
			s.stateChanged(v)
			s.moved.Add(v)
		}
	}
}

// flood frees from, and every unreached vertex that it leads to.
func (s *Solver) flood(from uint32) {
	queue := s.search.queue[:0]
	free := func(v uint32) {
		s.g.SetState(v, graph.Free)
		s.stateChanged(v)
		s.moved.Add(v)
		s.fresh.Add(v)
		queue = append(queue, v)
	}
	free(from)
	for head := 0; head < len(queue); head++ {
		for _, e := range s.g.Row(queue[head]) {
			if s.g.States[e.To] == graph.Unreached {
				free(e.To)
			}
		}
	}
	s.search.queue = queue
}
