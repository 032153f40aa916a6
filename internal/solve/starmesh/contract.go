package starmesh

import (
	"container/heap"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// A vertex is trapped if each of its ways to an anchor has an edge this many
	// times lighter than its own heaviest.
	trapRatio = 1e3
	// longChain is the number of rounds from which chains and trees count as long;
	// each round about halves them.
	longChain = 6
	// contractWork ends the contraction of a trapped part that is too large for it.
	contractWork = 5e8
)

// Contraction is a graph without the parts that make iteration slow and its
// error impossible to prove: long chains and trees, and clusters that hang on
// very weak edges. Their scores are means of the others', so no error grows in Expand.
type Contraction struct {
	// Core has the vertices that are left, with their present scores, and then
	// one given vertex for each class.
	Core *graph.Graph
	// Drift is the most that a residual in Core differs from the exact
	// contraction's, since its weights are float32. Rounding is the error that
	// the contraction itself adds.
	Drift, Rounding float64

	left *reduction
}

// Contract returns nil if g, which has walks, has no such parts.
func Contract(g *graph.Graph, entries int) *Contraction {
	trapped := findTrapped(g)
	r := &reduction{net: newNetwork(g)}
	r.run(entries, func(n *network) []bool {
		if r.operations > contractWork {
			return nil
		}
		return n.independent(func(i uint32) bool { return len(n.row(int(i))) <= 2 || trapped[n.vertices[i]] })
	})
	if len(r.stars) < longChain && !slices.Contains(trapped, true) {
		return nil
	}
	c := &Contraction{left: r, Rounding: roundingError(r.operations)}
	if !c.buildCore(g) {
		return nil
	}
	return c
}

// buildCore reports false if the weights are out of a float32's range.
func (c *Contraction) buildCore(g *graph.Graph) bool {
	n := c.left.net
	size := len(n.vertices)
	core := graph.New(g.Pull, true)
	core.Widen(g.Classes)
	if core.MultiLabel = g.MultiLabel; g.MultiLabel {
		core.Grow(2 * size)
	} else {
		core.Grow(size + g.Classes)
		for class := range g.Classes {
			core.Give(uint32(size+class), class)
		}
	}
	var edges graph.Edges
	for i, v := range n.vertices {
		pivot, unassigned := n.pivot(i), n.load(i)[0]
		if pivot < 1e-30 || pivot > 1e30 {
			return false
		}
		for _, l := range n.row(i) {
			if int(l.to) > i {
				edges.Add(uint32(i), l.to, float32(l.weight))
			}
		}
		core.SetState(uint32(i), graph.Free)
		for class, weight := range n.load(i)[1:][:g.Classes] {
			core.Score(uint32(i))[class] = min(max(g.Score(v)[class], 0), 1)
			if !g.MultiLabel {
				edges.Add(uint32(i), uint32(size+class), float32(weight))
				unassigned -= weight
			}
		}
		// Weights to the classes do not add up to the anchors' here, so each vertex has an anchor of its own.
		if anchor := uint32(size + i); g.MultiLabel && unassigned > 0 {
			core.SetState(anchor, graph.Given)
			for class, weight := range n.load(i)[1:][:g.Classes] {
				core.Score(anchor)[class] = weight / unassigned
			}
			edges.Add(uint32(i), anchor, float32(unassigned))
			unassigned = 0
		}
		// A walk near a trap says little about the walk without it.
		if walk := g.Score(v)[g.Classes]; walk > 0 && walk < 1e6 {
			core.Score(uint32(i))[g.Classes] = walk
		}
		c.Drift = max(c.Drift, 0x1.1p-23+2*math.Abs(unassigned)/pivot)
	}
	core.SetEdges(edges)
	c.Core = core
	return true
}

// Expand gives g the scores of Core, and from them those of the parts taken out.
func (c *Contraction) Expand(g *graph.Graph) {
	for i, v := range c.left.net.vertices {
		copy(g.Score(v), c.Core.Score(uint32(i)))
	}
	c.left.substitute(g)
}

// findTrapped finds the widest way from each vertex to an anchor, as Dijkstra
// finds the shortest.
func findTrapped(g *graph.Graph) []bool {
	widths := make([]float32, g.Len())
	var queue widest
	for v, state := range g.States {
		if state == graph.Given || g.HasPrior[v] {
			widths[v] = math.MaxFloat32
			queue = append(queue, graph.Edge{To: uint32(v), Weight: widths[v]})
		}
	}
	trapped := make([]bool, g.Len())
	for len(queue) > 0 {
		way := heap.Pop(&queue).(graph.Edge)
		if way.Weight < widths[way.To] {
			continue
		}
		for _, e := range g.Row(way.To) {
			if e.Weight/trapRatio > way.Weight {
				trapped[way.To] = true
			}
			if width := min(way.Weight, e.Weight); width > widths[e.To] {
				widths[e.To] = width
				heap.Push(&queue, graph.Edge{To: e.To, Weight: width})
			}
		}
	}
	return trapped
}

// widest is a heap of vertices by the lightest edge on their way.
type widest []graph.Edge

func (h widest) Len() int           { return len(h) }
func (h widest) Less(i, j int) bool { return h[i].Weight > h[j].Weight }
func (h widest) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *widest) Push(way any)      { *h = append(*h, way.(graph.Edge)) }

func (h *widest) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
