package solver

import (
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/starmesh"
)

const (
	// auto solves directly up to a dense stage of autoCore vertices, and tries
	// to where no more than worthEliminating are left without chains and traps.
	autoCore         = 1 << 11
	worthEliminating = 1 << 14
)

// solveStiff takes over where conjugate gradient was slow or stalled on
// rounding, as it is on long paths and behind very weak edges. Elimination
// minds neither. It reports whether the steps ran out.
func (s *Solver) solveStiff(work *job, steps int) (cutShort bool, err error) {
	contraction, left := starmesh.Contract(s.g, s.limits(autoCore).Entries), s.g.FreeCount()
	if contraction != nil {
		left = contraction.Core.FreeCount()
	}
	if left <= worthEliminating {
		if exact, tooLarge := s.eliminate(autoCore); tooLarge == nil {
			// The residuals may prove the scores too, and then small windows stay local.
			_, err := s.conjugateAlone(work, 0)
			s.bound = min(s.bound, exact)
			return false, err
		}
	}
	if contraction == nil {
		return s.conjugateAlone(work, steps)
	}
	return s.solveCore(work, contraction, steps)
}

func (s *Solver) conjugateAlone(work *job, steps int) (cutShort bool, err error) {
	iterations, spent := work.iterations, 0
	err = s.run(s.g.FreeCount(), func(b backend.Backend) (err error) {
		work.iterations = iterations
		spent, err = s.conjugate(b, work, steps)
		return err
	})
	return spent >= steps, err
}

// solveCore iterates on what a contraction left, with a proof of its own. The
// core lives for one window, so it stays on the CPU.
func (s *Solver) solveCore(work *job, c *starmesh.Contraction, steps int) (cutShort bool, err error) {
	var residuals backend.Residuals
	_, _, err = backend.Only{Backend: cpu.New()}.Run(c.Core, backend.Change{All: true}, 0, func(b backend.Backend) (err error) {
		// The other half of the tolerance is for the contraction's rounding.
		residuals, err = b.Conjugate(goalFor(s.options.Tolerance/2), steps)
		return err
	})
	if err != nil {
		return false, err
	}
	c.Expand(s.g)
	s.solvedOnHost()
	work.iterations += residuals.Steps
	residuals.Score += c.Drift
	core := proof{Degree: int64(c.Core.MaxDegree())}
	s.bound = min(core.adopt(residuals, s.options.Tolerance)+c.Rounding, 1)
	return residuals.Steps >= steps, nil
}
