//go:build cuda

package cuda

import "github.com/dynlp/dynlp/internal/solve/backend"

// mostRounds limits the restarts of conjugate gradient, whose own residuals
// drift from the true ones by rounding.
const mostRounds = 3

// Conjugate implements [backend.Backend].
func (b *gpu) Conjugate(goal backend.Goal, steps int) (residuals backend.Residuals, err error) {
	err = b.do(func() {
		// Only this method needs these, so the others do not pay for them.
		b.reserve(&b.resident.residual, b.cellsSize())
		b.reserve(&b.resident.direction, b.cellsSize())
		b.publishLayout()
		residuals = b.measure()
		for round := 0; round < mostRounds && !goal.Met(residuals) && residuals.Steps < steps; round++ {
			taken := residuals.Steps + b.descend(goal, steps-residuals.Steps)
			residuals = b.measure()
			residuals.Steps = taken
		}
	})
	return residuals, err
}

// measure computes the residuals from the scores, and leaves them on the device.
func (b *gpu) measure() backend.Residuals {
	b.listFree()
	b.launch("find_residuals", b.rowThreads())
	b.launch("measure_residuals", b.g.FreeCount())
	t := b.readStatus().tally
	return backend.Residuals{Score: maximum(t.score), Walk: maximum(t.walk), Peak: maximum(t.longest)}
}

// descend takes steps from the residuals that measure left, and returns how many.
func (b *gpu) descend(goal backend.Goal, limit int) int {
	slots, free, width := b.g.Len(), b.g.FreeCount(), b.g.Width
	at := b.scratch(sizeOf[float64](2*width*tiles(slots)), sizeOf[column](width), sizeOf[float64](1))
	partials, columns, anchors := at[0], at[1], at[2]
	byTile, byColumn := tiles(slots)*blockSize, width*blockSize

	b.zero(b.resident.direction.at, sizeOf[float64](slots*width))
	b.launch("weigh_anchors", b.rowThreads())
	b.launch("sum_anchors", byTile, partials, slots)
	b.launch("total_anchors", blockSize, partials, slots, anchors)
	s := b.repeat(limit, func() {
		b.launch("count_step", oneThread, goal.Error, goal.Walk)
		b.launch("sum_residuals", byTile, partials, slots)
		b.launch("find_beta", byColumn, partials, slots, anchors, columns)
		b.launch("turn_direction", free, columns)
		b.launch("multiply_direction", b.rowThreads())
		b.launch("sum_curvature", byTile, partials, slots)
		b.launch("find_alpha", byColumn, partials, slots, columns)
		b.launch("take_step", free, columns)
		b.launch("measure_residuals", free)
	})
	return int(s.tally.steps)
}
