package solver

import (
	"fmt"
	"math"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// priorSlack is how far from 1 the shares of a prior may sum.
const priorSlack = 1e-3

// checker tests a window before any of it is applied.
type checker struct {
	g                     *graph.Graph
	removed, added, named slotset.Set
}

func (c *checker) window(g *graph.Graph, w Batch) error {
	c.g = g
	c.removed.Clear()
	c.added.Clear()
	if w.Classes < g.Classes {
		return fmt.Errorf("the window has %d classes, but the graph has %d already: classes only grow", w.Classes, g.Classes)
	}
	for _, v := range w.Removed {
		if !c.live(v) {
			return fmt.Errorf("vertex %d cannot be removed: it is not in the graph", v)
		}
		c.removed.Add(v)
	}
	for _, v := range w.Added {
		if c.live(v) {
			return fmt.Errorf("vertex %d cannot be added: it is in the graph already", v)
		}
		c.added.Add(v)
	}
	if err := c.edges(w.Edges); err != nil {
		return err
	}
	if err := c.labels(w); err != nil {
		return err
	}
	for _, given := range w.Given {
		if !c.live(given.Vertex) {
			return fmt.Errorf("vertex %d cannot take a label: it is not in the graph", given.Vertex)
		}
		if given.Class < -1 || given.Class >= w.Classes {
			return fmt.Errorf("vertex %d is given class %d, but the window has %d classes", given.Vertex, given.Class, w.Classes)
		}
	}
	for i, v := range w.Priors.Vertices {
		if !c.live(v) {
			return fmt.Errorf("vertex %d cannot take a prior: it is not in the graph", v)
		}
		if err := c.prior(w.Priors.at(i), w.Priors.classesAt(i), w.Classes); err != nil {
			return fmt.Errorf("the prior of vertex %d %w", v, err)
		}
	}
	return nil
}

func (c *checker) live(v uint32) bool {
	return c.added.Has(v) || c.g.State(v) != graph.Absent && !c.removed.Has(v)
}

func (c *checker) edges(edges graph.Edges) error {
	for i, u := range edges.Source {
		switch v, weight := edges.Target[i], edges.Weight[i]; {
		case !(weight >= 0 && weight <= math.MaxFloat32):
			return fmt.Errorf("edge %d–%d has weight %v: it must be finite, and 0 or more", u, v, weight)
		case weight == 0:
		case u == v:
			return fmt.Errorf("edge %d–%d joins a vertex to itself: leave it out", u, v)
		case !c.live(u) || !c.live(v):
			return fmt.Errorf("edge %d–%d has an end that is not in the graph: add the vertex first", u, v)
		}
	}
	return nil
}

// prior checks the shares of the named classes or, if named is nil, of the first ones.
func (c *checker) prior(prior []float32, named []uint32, classes int) error {
	c.named.Clear()
	for _, class := range named {
		if int64(class) >= int64(classes) {
			return fmt.Errorf("names class %d, but the window has %d classes", class, classes)
		}
		if !c.named.Add(class) {
			return fmt.Errorf("names class %d twice", class)
		}
	}
	if len(prior) > classes {
		return fmt.Errorf("has %d shares, but the window has %d classes", len(prior), classes)
	}
	total := 0.0
	for _, share := range prior {
		if !(share >= 0) {
			return fmt.Errorf("has the share %v: each must be 0 or more", share)
		}
		total += float64(share)
	}
	if c.g.MultiLabel {
		return checkProbabilities(prior)
	}
	if named != nil && len(named) < classes && total < 1 {
		return nil
	}
	if len(prior) > 0 && math.Abs(total-1) > priorSlack {
		return fmt.Errorf("sums to %v: it must sum to 1", total)
	}
	return nil
}
