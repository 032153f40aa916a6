// Package cpu is the back end that runs on the host's cores, in place on the
// host's scores. Its results have the same bits for any number of threads.
//
// Products are written as float64(a*b) where they feed a sum: the conversion
// forbids a fused multiply-add, which only some processors would use.
package cpu

import (
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// grain is the number of vertices that one goroutine takes at a time.
const grain = 1024

// idleWindows is how long the memory for conjugate gradient outlives its use.
const idleWindows = 4

// Backend implements [backend.Backend]. No method of it fails.
type Backend struct {
	g     *graph.Graph
	cache cache
	moved slotset.Set
	// allMoved stands for every free vertex in moved.
	allMoved bool
	peak     float64
	narrow   bool // moves end on float32 values

	places []uint32 // by vertex: its place in the list at hand; stale elsewhere
	next   slotset.Set
	movers []uint32
	steps  []float64
	// single is kept between solves, until idle windows in a row have not used it.
	single system[float32]
	idle   int
}

// New returns a back end that has seen no graph yet.
func New() *Backend { return &Backend{} }

// Sync implements [backend.Backend].
func (b *Backend) Sync(g *graph.Graph, change backend.Change) error {
	b.g, b.allMoved, b.peak = g, false, 0
	b.moved.Clear()
	if b.idle++; b.idle == idleWindows {
		b.single = system[float32]{}
	}
	if change.All {
		b.cache.wipe()
	}
	b.cache.fit(g)
	for i, v := range change.Rows {
		b.cache.fetch(blockAhead(change.Rows, i))
		b.cache.forget(v)
	}
	priorOnly := change.PriorOnly
	for _, v := range change.Vertices {
		if len(priorOnly) > 0 && priorOnly[0] == v {
			priorOnly = priorOnly[1:]
			b.cache.forget(v)
		} else {
			b.cache.forgetAround(g, v)
		}
	}
	return nil
}

// Collect implements [backend.Backend].
func (b *Backend) Collect() ([]uint32, error) {
	if b.allMoved {
		return b.g.FreeVertices(), nil
	}
	return b.moved.Sorted(), nil
}

// Close implements [backend.Backend].
func (b *Backend) Close() error { return nil }

func grains(n, size int) int { return (n + size - 1) / size }
