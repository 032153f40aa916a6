package solver

import (
	"cmp"
	"fmt"

	"github.com/dynlp/dynlp/internal/solve/backend"
)

const (
	// startSweeps settle the new vertices among their neighbours first, so that a
	// poor start value is not pushed into the old ones.
	startSweeps = 3
	// longestStart keeps the walks of a trapped cluster out of new vertices.
	longestStart = 1e4
	// Under shortWalk, priors make every sweep gain a good part of the error, and
	// the frontier is the best method for a change of any size.
	shortWalk = 12
	// Otherwise a change to more than one vertex in localShare is not local.
	localShare = 64
	// frontierSweeps ends a frontier that is small but slow, as on a path.
	frontierSweeps = 200

	// firstSteps of conjugate gradient are plenty unless the graph is stiff.
	firstSteps = 200
	// windowVisits is the work limit of one window, in edges visited.
	windowVisits = 2e9
	// The limit doubles with each window in a row that it cuts short, since a
	// restart costs conjugate gradient what it had learnt. After mostRetries the
	// solver stops asking for more windows.
	mostRetries = 10
)

// auto keeps every score within the tolerance of the exact solution, by the
// cheapest means that proves it: a frontier, conjugate gradient or elimination.
func (s *Solver) auto(work *job) error {
	before := s.proof
	steps := cmp.Or(s.options.StepLimit, max(windowVisits/(2*s.g.EdgeCount()+s.g.FreeCount()+1<<16), 2*firstSteps)) << before.Retries
	first, guess := min((steps+1)/2, firstSteps), s.g.FreeCount()
	if s.isLocal(work) {
		guess = len(work.affected)
	}
	var spent int
	err := s.run(guess, func(b backend.Backend) (err error) {
		s.proof, work.iterations = before, 0
		if len(work.fresh) > 0 {
			if err := b.Start(work.fresh, s.g.MeanWeight(), min(before.Ceiling/headroom, longestStart), startSweeps); err != nil {
				return err
			}
		}
		if s.isLocal(work) {
			if done, err := s.relax(b, work); done || err != nil {
				return err
			}
		}
		spent, err = s.conjugate(b, work, first)
		return err
	})
	cutShort := false
	if err == nil && !s.proof.Holds {
		cutShort, err = s.solveStiff(work, steps-spent)
	}
	if err != nil {
		s.proof.Holds = false
		return err
	}
	if s.proof.Retries = 0; cutShort && s.bound > s.options.Tolerance && before.Retries < mostRetries {
		s.proof.Retries = before.Retries + 1
	}
	if s.proof.Retries == 1 {
		s.options.Notice(fmt.Sprintf("the solver reached its work limit with the scores proven to within %.2g; it carries on in the next window", s.bound))
	}
	s.proof.count(s.g, s.moved.Len())
	s.warn(s.bound > s.options.Tolerance && s.proof.Retries == 0,
		"the scores are proven only to within %.2g, not %g: some records are tied to the labels by edges too weak to resolve. Leave out edges far weaker than their neighbours, or label those records",
		s.bound, s.options.Tolerance)
	return nil
}

func (s *Solver) wellAnchored() bool { return s.g.PriorCount() > 0 && s.proof.Ceiling <= shortWalk }

func (s *Solver) isLocal(work *job) bool {
	return s.proof.Holds && (s.wellAnchored() || len(work.affected)*localShare <= s.g.FreeCount())
}

// relax pushes on a frontier, with the threshold that the proof needs. It
// reports false if the change spread, and conjugate gradient is the better way.
func (s *Solver) relax(b backend.Backend, work *job) (done bool, err error) {
	p, frontier := &s.proof, work.affected
	limit := backend.Limit{Sweeps: frontierSweeps, Edges: int64(s.g.EdgeCount()) + 1}
	if s.wellAnchored() {
		limit.Edges *= 4 * shortWalk
	}
	for {
		threshold := allowance(s.options.Tolerance) / p.Ceiling
		progress, err := b.Relax(frontier, backend.Threshold{Score: threshold, Walk: walkSlack, Narrow: true}, limit)
		if work.iterations += progress.Sweeps; err != nil || !progress.Done {
			return false, err
		}
		if progress.Peak <= p.Ceiling {
			p.Level = max(p.Level, threshold)
			s.bound = p.bound(walkSlack)
			return s.bound <= s.options.Tolerance, nil
		}
		// Longer walks ask for smaller residuals everywhere.
		if p.Level, p.Ceiling = 0, headroom*progress.Peak; !s.wellAnchored() {
			return false, nil
		}
		frontier = s.g.FreeVertices()
	}
}

// conjugate solves over the whole graph, and returns the steps that it took.
func (s *Solver) conjugate(b backend.Backend, work *job, steps int) (int, error) {
	residuals, err := b.Conjugate(goalFor(s.options.Tolerance), steps)
	work.iterations += residuals.Steps
	s.bound = s.proof.adopt(residuals, s.options.Tolerance)
	return residuals.Steps, err
}
