package prior

import (
	"slices"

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

// sparseRidge regresses targets on the features themselves. It runs conjugate
// gradient on the dual problem, whose size is the number of rows.
func sparseRidge(rows sparse, features int, targets table, penalty float32) table {
	const steps = 8
	transposed := rows.transpose(features)
	weights := newTable(features, targets.width)
	dual, image := newTable(len(rows), targets.width), newTable(len(rows), targets.width)
	residual := table{targets.width, slices.Clone(targets.cells)}
	direction := table{targets.width, slices.Clone(targets.cells)}
	for step, size := 0, dot(residual.cells, residual.cells); step < steps && size > 1e-10; step++ {
		transposed.multiply(weights, direction)
		rows.multiply(image, weights)
		addScaled(image.cells, penalty, direction.cells)
		stride := size / dot(direction.cells, image.cells)
		addScaled(dual.cells, stride, direction.cells)
		addScaled(residual.cells, -stride, image.cells)
		before := size
		size = dot(residual.cells, residual.cells)
		for i, x := range residual.cells {
			direction.cells[i] = x + float32(size/before*direction.cells[i])
		}
	}
	transposed.multiply(weights, dual)
	return weights
}
