//go:build cuda

package cuda

import (
	"math"

	"github.com/dynlp/dynlp/internal/solve/backend"
)

// Relax implements [backend.Backend].
func (b *gpu) Relax(frontier []uint32, threshold backend.Threshold, limit backend.Limit) (progress backend.Progress, err error) {
	err = b.do(func() {
		b.sendVertices()
		b.sendFrontier(frontier)
		// The kernels enforce the limit, and take one more sweep to empty the frontier.
		s := b.repeat(min(max(limit.Sweeps, 1), math.MaxInt-1)+1, func() {
			b.launch("relax_frontier", b.rowThreads(), threshold.Score, threshold.Walk)
			b.launch("count_movers", oneThread, limit.Sweeps, limit.Edges)
			b.launch("advance_frontier", b.rowThreads())
		})
		progress = backend.Progress{Sweeps: int(s.tally.steps), Done: s.tally.at_limit == 0, Peak: maximum(s.peak)}
	})
	return progress, err
}

// Jacobi implements [backend.Backend].
func (b *gpu) Jacobi(cold bool, delta float64, sweeps int) (progress backend.Progress, err error) {
	err = b.do(func() {
		b.listFree()
		if cold {
			b.launch("start_cold", b.g.FreeCount())
		}
		s := b.repeat(sweeps, func() {
			b.launch("sweep_rows", b.rowThreads())
			b.launch("commit_sweep", b.g.FreeCount())
			b.launch("count_sweep", oneThread, delta)
		})
		progress = backend.Progress{Sweeps: int(s.tally.steps), Done: s.tally.finished != 0}
	})
	return progress, err
}
