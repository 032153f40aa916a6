package cpu

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/solve/backend"
)

// Jacobi implements [backend.Backend]. It alternates between two arrays of scores.
func (b *Backend) Jacobi(cold bool, delta float64, sweeps int) (backend.Progress, error) {
	g, width := b.g, b.g.Width
	b.allMoved = true
	b.cache.wipe()
	free := g.FreeVertices()
	if cold {
		for _, v := range free {
			for class := range g.Score(v) {
				g.Score(v)[class] = 1 / float64(width)
			}
		}
	}
	from, to := g.Scores, slices.Clone(g.Scores)
	var progress backend.Progress
	for !progress.Done && progress.Sweeps < sweeps {
		var moving atomic.Bool
		parallel.For(len(free), grain, func(lo, hi int) {
			moved := false
			for i, v := range free[lo:hi] {
				fetchAhead(g, from, free, lo+i)
				at := int(v) * width
				target(g, from, v, to[at:at+width])
				for i := at; !moved && i < at+width; i++ {
					moved = math.Abs(to[i]-from[i]) > delta
				}
			}
			if moved {
				moving.Store(true)
			}
		})
		from, to = to, from
		progress.Sweeps++
		progress.Done = !moving.Load()
	}
	copy(g.Scores, from)
	return progress, nil
}
