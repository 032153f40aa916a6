package cpu

import (
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// cache keeps residuals between sweeps and windows. A move updates them with
// one addition per edge, which tells Relax the few neighbours worth a look.
//
// Whether a vertex moves is always decided on a residual computed afresh, so
// losing the cache changes no result, and it is never stored.
type cache struct {
	// values holds for each vertex its gain, then its residuals. The gain is how
	// much T changes per unit of weight × score; 0 marks an unknown entry.
	values []float64
	stride int
	used   bool
}

// fit drops what no longer suits the graph's shape.
func (c *cache) fit(g *graph.Graph) {
	if c.stride != g.Width+1 {
		*c = cache{stride: g.Width + 1}
	}
	if c.used {
		c.use(g)
	}
}

// use makes room for an entry per vertex. Solvers without a frontier never do.
func (c *cache) use(g *graph.Graph) {
	c.values, c.used = slotset.Extend(c.values, g.Len()*c.stride), true
}

func (c *cache) wipe() { c.values, c.used = c.values[:0], false }

func (c *cache) entry(v uint32) []float64 {
	at := int(v) * c.stride
	return c.values[at : at+c.stride : at+c.stride]
}

func (c *cache) fetch(vertices []uint32) { prefetch.Indexed(vertices, c.values, c.stride) }

func (c *cache) forget(v uint32) {
	if c.used {
		c.values[int(v)*c.stride] = 0
	}
}

// forgetAround drops every entry that depends on the scores of v.
func (c *cache) forgetAround(g *graph.Graph, v uint32) {
	if !c.used {
		return
	}
	c.forget(v)
	for _, e := range g.Row(v) {
		c.forget(e.To)
	}
}
