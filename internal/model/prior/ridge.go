package prior

import (
	"gonum.org/v1/gonum/mat"
)

// ridge regresses targets on the latent positions of the labelled records.
type ridge struct {
	positions table
	solved    table     // positions·(positionsᵀ·positions + penalty)⁻¹
	leverage  []float32 // how much of its own target is in each record's fit
}

func newRidge(positions table, penalty float64) *ridge {
	gram := positions.cross(positions)
	for j := range positions.width {
		gram.Set(j, j, gram.At(j, j)+penalty)
	}
	var inverse mat.Dense
	_ = inverse.Inverse(gram) // The penalty keeps it far from singular.
	r := &ridge{positions: positions, solved: positions.times(tableOf(&inverse))}
	for i := range positions.rows() {
		r.leverage = append(r.leverage, dot(positions.row(i), r.solved.row(i)))
	}
	return r
}

// fit returns the coefficients, and each record's miss under a fit to all the others.
func (r *ridge) fit(targets table) (coefficients, misses table) {
	coefficients = tableOf(r.solved.cross(targets))
	misses = r.positions.times(coefficients)
	for i, leverage := range r.leverage {
		miss := misses.row(i)
		for c, target := range targets.row(i) {
			miss[c] = (target - miss[c]) / (1 - leverage)
		}
	}
	return coefficients, misses
}
