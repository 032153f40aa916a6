package solver

import (
	"cmp"
	"fmt"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// sparsePasses is the work limit of one window, in moves of every vertex.
// With priors everywhere, a few are enough.
const sparsePasses = 64

// wantsSparse reports whether the graph should be sparse after w. Without
// priors, classes reach too far for short lists to bound anything.
func (s *Solver) wantsSparse(w Batch) bool {
	o := &s.options
	return o.Sparse && o.Method == Auto && o.Tolerance >= defaultTolerance && w.Classes > topk.K && !s.crowded &&
		(s.g.Sparse != nil || s.g.PriorCount() > 0 || len(w.Priors.Values) > 0)
}

// changeForm makes the graph sparse or dense, and leaves all of it to be solved and stored again.
func (s *Solver) changeForm(sparse bool) {
	g := s.g
	if sparse {
		g.MakeSparse()
	} else {
		g.MakeDense(s.options.Method == Auto)
	}
	if !sparse && s.relaxer != nil {
		s.relaxer, s.runner = nil, backend.Only{Backend: cpu.New()}
	}
	for v := range uint32(g.Len()) {
		s.store.scores.Mark(v)
		s.store.priors.Mark(v)
		if g.States[v] == graph.Free {
			s.moved.Add(v)
		}
	}
	s.stale, s.proof.Holds, s.unsynced.all = true, false, true
}

// solveSparse is auto for a sparse graph. Its proof is the same, with two
// changes. The residual of a vertex includes the largest score and prior share
// that it dropped, so the bound is no longer held to the tolerance. And a walk
// is taken as that of a graph with priors everywhere, plus the vertex's detour.
func (s *Solver) solveSparse(work *job) {
	g, p := s.g, &s.proof
	if s.relaxer == nil {
		// The back ends have no more to do, and a failure to free them harms no score.
		_ = s.Close()
		s.relaxer, s.runner, s.device = newSparseRelaxer(g, &s.moved), nil, "cpu"
	}
	s.unsynced.reset(true)
	walk := (1 + g.Pull) / g.Pull
	s.relaxer.threshold = max(int64(allowance(s.options.Tolerance)/walk*topk.One)-1, finestThreshold)
	limit := cmp.Or(s.options.StepLimit, sparsePasses*(2*g.EdgeCount()+g.FreeCount()+1<<14))
	sweeps, done := s.relaxer.relax(work.fresh, work.affected, limit<<p.Retries)
	work.iterations = sweeps

	changed := [][]uint32{work.affected, s.moved.Sorted()}
	if p.Moves += int64(len(work.affected) + s.moved.Len()); s.stale || p.Moves > int64(g.FreeCount()) {
		p.Level, p.Ceiling, p.Moves, changed = 0, 0, 0, [][]uint32{g.FreeVertices()}
	}
	for _, vertices := range changed {
		for _, v := range vertices {
			if g.States[v] == graph.Free {
				p.Level = max(p.Level, s.relaxer.residualLimit(v))
				p.Ceiling = max(p.Ceiling, walk+float64(g.Sparse.Scores[v].Detour))
			}
		}
	}
	if s.bound = p.bound(walkSlack); !done || p.Ceiling >= longestDetour {
		s.bound = 1
	}

	if s.stale = !done; done || p.Retries == mostRetries {
		p.Retries = 0
	} else if p.Retries++; p.Retries == 1 {
		s.options.Notice(fmt.Sprintf("the solver reached its work limit after %d sweeps; it carries on in the next window", sweeps))
	}
}
