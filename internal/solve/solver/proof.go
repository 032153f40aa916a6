package solver

import (
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// walkSlack is the residual that a walk length may keep.
	walkSlack = 1.0 / 16
	// headroom lets walks grow a little before every vertex must be looked at again.
	headroom = 1.1
	// roundingShare is the part of the tolerance that is kept for rounding in residuals.
	roundingShare = 1.0 / 32
	// outputRounding is the most that a score loses on becoming a float32.
	outputRounding  = 0x1p-25
	finestTolerance = 1e-7
	// rescanAfter is the number of moves per vertex after which the maxima, which
	// small windows only ever raise, are taken afresh.
	rescanAfter = 16
)

// proof is what auto knows about the error of the scores.
//
// With P the transition probabilities among the free vertices, the error is
// (I−P)⁻¹ times the residuals, and (I−P)⁻¹ has no negative entry. Walks h with
// residuals within η satisfy (I−P)h ≥ 1−η, so (I−P)⁻¹·1 ≤ h/(1−η). Hence
//
//	error ≤ largest residual × longest walk / (1−η).
//
// The fields are exported for the store's encoding.
type proof struct {
	// Holds says that no score residual is over Level, no walk residual is over
	// walkSlack, and no walk is over Ceiling.
	Holds          bool
	Level, Ceiling float64
	// Degree is at least the largest number of edges of a vertex.
	Degree int64
	// Moves counts the moves since the maxima were last taken.
	Moves int64
	// Retries counts the windows in a row that the work limit cut short.
	Retries int64
}

// newProof is the proof of an empty graph. It expects the walks of a graph in
// which every vertex has a prior.
func newProof(pull float64) proof { return proof{Holds: true, Ceiling: headroom * (1 + pull) / pull} }

// allowance is the largest product of residual and ceiling that keeps the bound within tolerance.
func allowance(tolerance float64) float64 {
	return (tolerance - outputRounding) * (1 - walkSlack) * (1 - roundingShare)
}

func goalFor(tolerance float64) backend.Goal {
	return backend.Goal{Error: allowance(tolerance) / headroom, Walk: walkSlack}
}

// bound returns the proven error limit, if no walk residual is over slack.
// Scores are cut to [0, 1] on their way out, so 1 always holds.
func (p *proof) bound(slack float64) float64 {
	// A residual is a quotient of two sums with a term per edge, of values near 1
	// or, for walks, up to the ceiling.
	rounding := float64(p.Degree+8) * 0x1p-52
	margin := 1 - slack - float64(rounding*p.Ceiling)
	if !(margin > 0) {
		return 1
	}
	return min((p.Level+rounding)*p.Ceiling/margin+outputRounding, 1)
}

// adopt takes residuals measured over the whole graph, and returns the bound that they prove.
func (p *proof) adopt(r backend.Residuals, tolerance float64) float64 {
	p.Level, p.Ceiling, p.Moves = r.Score, headroom*max(r.Peak, 1), 0
	bound := p.bound(max(r.Walk, walkSlack))
	p.Holds = r.Walk <= walkSlack && bound <= tolerance
	return bound
}

// count notes some moves, and now and then lowers the maxima to what they are.
func (p *proof) count(g *graph.Graph, moves int) {
	if p.Moves += int64(moves); p.Moves > rescanAfter*int64(g.FreeCount()) {
		p.rescan(g)
	}
}

func (p *proof) rescan(g *graph.Graph) {
	peak := 1.0
	for v, state := range g.States {
		if state == graph.Free {
			peak = max(peak, g.Score(uint32(v))[g.Classes])
		}
	}
	p.Ceiling, p.Degree, p.Moves = min(p.Ceiling, headroom*peak), int64(g.MaxDegree()), 0
}
