// Package graphtest makes streams of windows for tests, and solves them in a
// slow, obvious way that shares no code with the solvers.
package graphtest

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// Model is a graph in maps.
type Model struct {
	Classes int
	Pull    float64
	// Edges has an entry for each live vertex.
	Edges  map[uint32]map[uint32]float32
	Given  map[uint32]int
	Priors map[uint32][]float32
}

// NewModel returns an empty model with a pull of 1.
func NewModel() *Model {
	return &Model{Pull: 1, Edges: map[uint32]map[uint32]float32{}, Given: map[uint32]int{}, Priors: map[uint32][]float32{}}
}

// Apply makes the changes of a window.
func (m *Model) Apply(w solver.Batch) {
	m.Classes = w.Classes
	for _, v := range w.Removed {
		for u := range m.Edges[v] {
			delete(m.Edges[u], v)
		}
		delete(m.Edges, v)
		delete(m.Given, v)
		delete(m.Priors, v)
	}
	for _, v := range w.Added {
		m.Edges[v] = map[uint32]float32{}
	}
	for i, u := range w.Edges.Source {
		if v, weight := w.Edges.Target[i], w.Edges.Weight[i]; weight > 0 {
			m.Edges[u][v], m.Edges[v][u] = weight, weight
		} else {
			delete(m.Edges[u], v)
			delete(m.Edges[v], u)
		}
	}
	for _, given := range w.Given {
		if m.Given[given.Vertex] = given.Class; given.Class < 0 {
			delete(m.Given, given.Vertex)
		}
	}
	for i, v := range w.Priors.Vertices {
		from, to := w.Priors.Offsets[i], w.Priors.Offsets[i+1]
		switch shares := w.Priors.Values[from:to]; {
		case len(shares) == 0:
			delete(m.Priors, v)
		case w.Priors.Classes == nil:
			m.Priors[v] = shares
		default:
			m.Priors[v] = inFull(w.Priors.Classes[from:to], shares, w.Classes)
		}
	}
}

// inFull gives the classes that are not named an even share of the rest, unless that is only rounding.
func inFull(named []uint32, shares []float32, classes int) []float32 {
	rest := 1.0
	for _, share := range shares {
		rest -= float64(share)
	}
	prior := make([]float32, classes)
	for class := range prior {
		if i := slices.Index(named, uint32(class)); i >= 0 {
			prior[class] = shares[i]
		} else if rest > 1e-3 {
			prior[class] = float32(rest / float64(classes-len(named)))
		}
	}
	return prior
}

// Vertices lists the live vertices in rising order.
func (m *Model) Vertices() []uint32 { return slices.Sorted(maps.Keys(m.Edges)) }

// AllEdges lists each edge once, in no set order.
func (m *Model) AllEdges() (edges graph.Edges) {
	for u, row := range m.Edges {
		for v, weight := range row {
			if u < v {
				edges.Add(u, v, weight)
			}
		}
	}
	return edges
}

// AddPrior appends a prior to a batch.
func AddPrior(priors *solver.Priors, v uint32, shares ...float32) {
	if priors.Offsets == nil {
		priors.Offsets = []int32{0}
	}
	priors.Vertices, priors.Values = append(priors.Vertices, v), append(priors.Values, shares...)
	priors.Offsets = append(priors.Offsets, int32(len(priors.Values)))
}

// Distance returns the largest difference between the scores of g, cut to
// [0, 1], and exact ones. It fails if they differ in which vertices have scores.
func Distance(g *graph.Graph, exact map[uint32][]float64) (float64, error) {
	largest, scored := 0.0, 0
	for v := range uint32(g.Len()) {
		if g.States[v] < graph.Free {
			continue
		}
		if scored++; exact[v] == nil {
			return 0, fmt.Errorf("vertex %d has scores, but nothing is in its reach", v)
		}
		scores := slices.Clone(g.Score(v))
		if g.Sparse != nil {
			for _, score := range g.Sparse.Scores[v].AppendDense(nil, g.Classes) {
				scores = append(scores, float64(score))
			}
		}
		for class, want := range exact[v] {
			largest = max(largest, math.Abs(min(max(scores[class], 0), 1)-want))
		}
	}
	if scored != len(exact) || math.IsNaN(largest) {
		return 0, fmt.Errorf("%d vertices have scores, %v off; want %d", scored, largest, len(exact))
	}
	return largest, nil
}
