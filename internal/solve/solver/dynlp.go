package solver

import (
	"math"

	"github.com/dynlp/dynlp/internal/solve/backend"
)

const (
	// finestDelta keeps the step threshold above rounding, where sweeps would never end.
	finestDelta = 1e-14
	// mostSweeps ends a Jacobi iteration that swings between the sides of a
	// bipartite part, which only a very weak anchor allows.
	mostSweeps = 1 << 20
)

// dynlp is Algorithm 2 of the paper, from step 2: each τ-component of the new
// vertices starts from its weight to the class supernodes, and a frontier is
// swept until no step is over δ. That bounds the last step, not the error.
func (s *Solver) dynlp(work *job) error {
	if s.options.NeutralStart {
		s.startNeutral(work)
	}
	var progress backend.Progress
	err := s.run(len(work.affected), func(b backend.Backend) (err error) {
		if len(work.fresh) > 0 {
			if err := b.Start(work.fresh, s.g.MeanWeight(), 0, 0); err != nil {
				return err
			}
		}
		progress, err = b.Relax(work.affected, backend.Threshold{Score: s.options.Delta},
			backend.Limit{Sweeps: mostSweeps, Edges: math.MaxInt64})
		return err
	})
	s.sweepsEnded(work, progress, err)
	return err
}

func (s *Solver) startNeutral(work *job) {
	for _, v := range work.fresh {
		for class := range s.g.Classes {
			s.g.Score(v)[class] = 1 / float64(s.g.Classes)
		}
	}
	work.fresh = nil
}

func (s *Solver) sweepsEnded(work *job, progress backend.Progress, err error) {
	work.iterations = progress.Sweeps
	s.warn(err == nil && !progress.Done,
		"%s stopped after %d sweeps with steps still over delta; --solver auto copes with such graphs", s.options.Method, progress.Sweeps)
}
