package cpu

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// denseShare is the part of all edges, as a divisor, from which it is cheaper
	// to visit every vertex in order than to follow the edges of those that moved.
	denseShare = 6
	// A cached residual drifts by rounding, so its vertex is looked at a little
	// early. Under finestCached that margin is itself near rounding, and every
	// neighbour is looked at.
	earlyLook    = 63.0 / 64
	finestCached = 1e-9
	// From this threshold up, and for values under longestNarrow, what a move to
	// a float32 rounds away is within the early look.
	finestNarrow  = 5e-5
	longestNarrow = 1024
)

// Relax implements [backend.Backend].
func (b *Backend) Relax(frontier []uint32, threshold backend.Threshold, limit backend.Limit) (backend.Progress, error) {
	g := b.g
	b.cache.use(g)
	limits := slices.Repeat([]float64{threshold.Score}, g.Width)
	if g.Walks() {
		limits[g.Classes] = threshold.Walk
	}
	triggers := make([]float64, g.Width)
	for column, value := range limits {
		triggers[column] = value * earlyLook
		if threshold.Score < finestCached {
			triggers[column] = -1
		}
	}

	b.narrow = threshold.Narrow && threshold.Score >= finestNarrow

	var everyone []uint32
	var work int64
	for sweeps := 0; ; {
		movers, edges := b.findMovers(frontier, limits)
		if len(movers) == 0 {
			return backend.Progress{Sweeps: sweeps, Done: true, Peak: b.peak}, nil
		}
		sweeps, work = sweeps+1, work+edges
		spent := sweeps >= limit.Sweeps || work >= limit.Edges
		if edges*denseShare > 2*int64(g.EdgeCount()) && len(movers) > grain {
			b.moveAll(movers)
			if everyone == nil {
				everyone = g.FreeVertices()
			}
			if frontier = everyone; spent {
				b.cache.wipe()
			}
		} else {
			frontier = b.moveAndPush(movers, triggers)
		}
		if spent {
			return backend.Progress{Sweeps: sweeps, Peak: b.peak}, nil
		}
	}
}

// findMovers computes the residuals of the frontier into the cache, and returns
// the vertices over the limits with the number of their edges. It writes no
// score, so the result does not depend on how the work is split.
func (b *Backend) findMovers(frontier []uint32, limits []float64) (movers []uint32, edges int64) {
	g := b.g
	b.movers = slotset.Extend(b.movers[:0], len(frontier))
	type found struct{ movers, edges int }
	counts := make([]found, grains(len(frontier), grain))
	parallel.For(len(frontier), grain, func(lo, hi int) {
		var count found
		for i, v := range frontier[lo:hi] {
			fetchAhead(g, g.Scores, frontier, lo+i)
			b.cache.fetch(blockAhead(frontier, lo+i))
			entry := b.cache.entry(v)
			entry[0] = residual(g, v, entry[1:])
			if exceeds(entry[1:], limits) {
				b.movers[lo+count.movers] = v
				count.movers++
				count.edges += g.Degree(v)
			}
		}
		counts[lo/grain] = count
	})
	movers = b.movers[:0]
	for i, count := range counts {
		movers = append(movers, b.movers[i*grain:][:count.movers]...)
		edges += int64(count.edges)
	}
	return movers, edges
}

func exceeds(residuals, limits []float64) bool {
	for column, limit := range limits {
		if math.Abs(residuals[column]) > limit {
			return true
		}
	}
	return false
}

// moveAll adds its residuals to each mover's scores. The neighbours' cached
// residuals are then out of date.
func (b *Backend) moveAll(movers []uint32) {
	g := b.g
	peaks := make([]float64, grains(len(movers), 4*grain))
	parallel.For(len(movers), 4*grain, func(lo, hi int) {
		peak := 0.0
		for _, v := range movers[lo:hi] {
			scores, steps := g.Score(v), b.cache.entry(v)[1:]
			for column, step := range steps {
				moved := scores[column] + step
				if b.narrow && moved < longestNarrow {
					moved = float64(float32(moved))
					steps[column] = moved - scores[column]
				}
				scores[column] = moved
			}
			if last := scores[len(scores)-1]; last > peak {
				peak = last
			}
		}
		peaks[lo/(4*grain)] = peak
	})
	if g.Walks() {
		b.peak = max(b.peak, slices.Max(peaks))
	}
	for _, v := range movers {
		b.moved.Add(v)
	}
}

// moveAndPush moves the movers, adds their steps to their neighbours' cached
// residuals, and returns the neighbours that may have to move next.
func (b *Backend) moveAndPush(movers []uint32, triggers []float64) []uint32 {
	g, width := b.g, b.g.Width
	b.moveAll(movers)
	b.steps = b.steps[:0]
	for _, v := range movers {
		residuals := b.cache.entry(v)[1:]
		b.steps = append(b.steps, residuals...)
		clear(residuals)
	}
	b.next.Clear()
	for i, v := range movers {
		prefetch.Indexed(g.FetchRows(movers, i), b.cache.values, b.cache.stride)
		if step := b.steps[i*width : (i+1)*width]; width == 3 {
			b.pushThree(g.Row(v), [3]float64(step), [3]float64(triggers))
		} else {
			b.push(g.Row(v), step, triggers)
		}
	}
	return b.next.Sorted()
}

func (b *Backend) push(row []graph.Edge, step, triggers []float64) {
	for _, e := range row {
		entry := b.cache.entry(e.To)
		if entry[0] == 0 {
			b.lookAt(e.To)
			continue
		}
		share, residuals := entry[0]*float64(e.Weight), entry[1:]
		for column, change := range step {
			residuals[column] += share * change
		}
		if exceeds(residuals, triggers) {
			b.next.Add(e.To)
		}
	}
}

// pushThree is push for two classes and the walk, where it is most of a small window's time.
func (b *Backend) pushThree(row []graph.Edge, step, triggers [3]float64) {
	values := b.cache.values
	for _, e := range row {
		entry := (*[4]float64)(values[4*int(e.To):])
		share := entry[0] * float64(e.Weight)
		x, y, z := entry[1]+share*step[0], entry[2]+share*step[1], entry[3]+share*step[2]
		entry[1], entry[2], entry[3] = x, y, z
		if entry[0] == 0 || math.Abs(x) > triggers[0] || math.Abs(y) > triggers[1] || math.Abs(z) > triggers[2] {
			b.lookAt(e.To)
		}
	}
}

func (b *Backend) lookAt(v uint32) {
	if b.g.States[v] == graph.Free {
		b.next.Add(v)
	}
}
