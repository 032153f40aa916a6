package cpu

import (
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// Start implements [backend.Backend].
func (b *Backend) Start(fresh []uint32, tau float32, walk float64, smooth int) error {
	g, width := b.g, b.g.Width
	roots := b.components(fresh, tau)
	values := make([]float64, len(fresh)*width)
	valuesOf := func(i int) []float64 { return values[i*width : (i+1)*width] }
	parallel.For(len(fresh), grain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			g.Anchors(fresh[i], valuesOf(i))
		}
	})
	for i, root := range roots {
		if int(root) != i {
			for class, weight := range valuesOf(i) {
				valuesOf(int(root))[class] += weight
			}
		}
	}
	for i, v := range fresh {
		startAt(g.Score(v)[:g.Classes], valuesOf(int(roots[i])))
		if g.Walks() {
			g.Score(v)[g.Classes] = walk
		}
		b.moved.Add(v)
		b.cache.forgetAround(g, v)
	}

	for range smooth {
		parallel.For(len(fresh), grain, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				fetchAhead(g, g.Scores, fresh, i)
				target(g, g.Scores, fresh[i], valuesOf(i))
			}
		})
		for i, v := range fresh {
			copy(g.Score(v), valuesOf(i))
		}
	}
	if g.Walks() {
		for _, v := range fresh {
			b.peak = max(b.peak, g.Score(v)[g.Classes])
		}
	}
	return nil
}

// startAt sets scores to the shares of the weights to the class supernodes.
func startAt(scores, weights []float64) {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	for class := range scores {
		scores[class] = 1 / float64(len(scores))
		if total > 0 {
			scores[class] = weights[class] / total
		}
	}
}

// components returns, for each fresh vertex, the place in fresh of the first
// member of its component. Union-find does on one core what Shiloach–Vishkin
// needs many for.
func (b *Backend) components(fresh []uint32, tau float32) []uint32 {
	parents := make([]uint32, len(fresh))
	find := func(i uint32) uint32 {
		for parents[i] != i {
			parents[i] = parents[parents[i]]
			i = parents[i]
		}
		return i
	}
	b.places = slotset.Extend(b.places, b.g.Len())
	for i, v := range fresh {
		parents[i], b.places[v] = uint32(i), uint32(i)
		for _, e := range b.g.Row(v) {
			if e.To > v {
				break
			}
			if j := b.places[e.To]; e.Weight > tau && int(j) < i && fresh[j] == e.To {
				x, y := find(uint32(i)), find(j)
				parents[max(x, y)] = min(x, y)
			}
		}
	}
	for i := range parents {
		parents[i] = parents[parents[i]]
	}
	return parents
}
