package solver

import "github.com/dynlp/dynlp/internal/solve/backend"

// itlp is the paper's iterative baseline, after Zhu, Ghahramani and Lafferty
// (2003). In each window all free vertices start from the neutral value, and
// all are swept until no step is over δ.
func (s *Solver) itlp(work *job) error {
	s.startNeutral(work)
	var progress backend.Progress
	err := s.run(s.g.FreeCount(), func(b backend.Backend) (err error) {
		progress, err = b.Jacobi(!s.options.WarmSweeps, s.options.Delta, mostSweeps)
		return err
	})
	s.sweepsEnded(work, progress, err)
	return err
}
