package graph

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRowsMatchAMatrix(t *testing.T) {
	const n = 60
	random := rand.New(rand.NewPCG(1, 1))
	g := New(1, false)
	g.Grow(n)
	var matrix [n][n]float32
	for round := range 500 {
		for v := range uint32(n) {
			g.SetState(v, Unreached)
		}
		gone := []uint32{random.Uint32N(n)}
		g.Remove(gone)
		for v := range n {
			matrix[v][gone[0]], matrix[gone[0]][v] = 0, 0
		}

		before := matrix
		var batch Edges
		for range random.IntN(120) {
			// Vertex 0 is a hub, with repeats of a pair in one batch.
			if u, v := random.Uint32N(n)*random.Uint32N(2), random.Uint32N(n); u != v {
				weight := float32(random.IntN(3)) * 0.3
				batch.Add(u, v, weight)
				matrix[u][v], matrix[v][u] = weight, weight
			}
		}
		changed, lostEdge := g.SetEdges(batch)

		sum, ends := 0.0, 0
		for u := range uint32(n) {
			var want []Edge
			lost := false
			for v, weight := range matrix[u] {
				if lost = lost || weight == 0 && before[u][v] > 0; weight > 0 {
					want, sum, ends = append(want, Edge{uint32(v), weight}), sum+float64(weight), ends+1
				}
			}
			if !slices.Equal(g.Row(u), want) || slices.Contains(changed, u) != (matrix[u] != before[u]) || slices.Contains(lostEdge, u) != lost {
				t.Fatalf("round %d, vertex %d: row %v, want %v; changed %v, lostEdge %v", round, u, g.Row(u), want, changed, lostEdge)
			}
		}
		if g.EdgeCount() != ends/2 || g.MeanWeight() != float32(sum/float64(max(ends, 1))) {
			t.Fatalf("round %d: %d edges of mean %v, want %d of sum %v", round, g.EdgeCount(), g.MeanWeight(), ends/2, sum/2)
		}
	}
	if cap(g.pages[0]) > 3*n*n {
		t.Errorf("the rows take %d entries", cap(g.pages[0]))
	}
}

func TestMeanWeightForgetsAHugeEdge(t *testing.T) {
	g := New(1, false)
	g.Grow(3)
	g.SetEdges(Edges{[]uint32{0, 1}, []uint32{1, 2}, []float32{1e-40, 1e38}})
	g.SetEdges(Edges{[]uint32{1}, []uint32{2}, []float32{0}})
	if mean := g.MeanWeight(); mean != 1e-40 {
		t.Errorf("mean %v", mean)
	}
}
