package solver

import (
	"cmp"
	"fmt"

	"github.com/dynlp/dynlp/internal/solve/starmesh"
)

const (
	// stlpCore is the largest dense solve that stlp takes on: 1 GiB.
	stlpCore = 1 << 14
	// stlpFill is the most links that the sparse stage may add, at 16 bytes each.
	stlpFill = 1 << 23
)

// stlp is the paper's direct baseline: it solves the whole graph in each window.
func (s *Solver) stlp(work *job) error {
	bound, err := s.eliminate(stlpCore)
	if err != nil {
		return fmt.Errorf("stlp cannot hold %d unlabelled records: %w. Use --solver auto, or stlp-approx", s.g.FreeCount(), err)
	}
	s.bound, work.iterations = bound, 1
	return nil
}

// limits allows a dense stage of core vertices, and a sparse stage in proportion.
func (s *Solver) limits(core int) starmesh.Limits {
	core = cmp.Or(s.options.CoreLimit, core)
	return starmesh.Limits{Core: core, Entries: 8*s.g.EdgeCount() + min(core*core/8, stlpFill)}
}

// eliminate solves directly, with a dense stage of at most core vertices.
func (s *Solver) eliminate(core int) (bound float64, err error) {
	if bound, err = starmesh.Solve(s.g, s.limits(core)); err != nil {
		return 0, err
	}
	s.solvedOnHost()
	return bound + outputRounding, nil
}
