package main

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// tuned runs the last window of w with each method at about the largest δ that
// keeps its true error within target, from the exact scores of the window
// before. No user could start or stop so luckily, so this favours the methods.
func (w *workload) tuned(target float64, methods ...method) (rows []row) {
	w.solveExactly()
	last := len(w.windows) - 1
	before, state := newSolver(solver.Options{Tolerance: 1e-7}), kv.Memory{}
	for _, window := range w.windows[:last] {
		must(before.Update(window))
	}
	before.Save(state.Put)
	edges := edgesOf(before.Graph())
	for _, m := range methods {
		rows = append(rows, search(target, func(delta float64) row {
			s := newSolver(m.at(delta).options)
			check(s.Load(state.Scan, edges))
			return w.step(s, m.at(delta), last)
		}))
	}
	return rows
}

// search takes the error to be about in proportion to δ.
func search(target float64, run func(delta float64) row) (best row) {
	tooSmall, tooLarge, delta := 0.0, math.Inf(1), target/200
	for try := 0; try < 5 || tooSmall == 0; try++ {
		r := run(delta)
		if r.Error > target {
			tooLarge = delta
		} else if best, tooSmall = r, delta; r.Error > 0.85*target {
			break
		}
		if delta *= 0.95 * target / r.Error; delta <= tooSmall || delta >= tooLarge {
			delta = math.Sqrt(tooSmall * tooLarge)
		}
	}
	return best
}
