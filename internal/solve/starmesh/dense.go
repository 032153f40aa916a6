package starmesh

import (
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// panel is the number of vertices taken out per pass over the matrix.
const panel = 32

// triangle holds for each vertex its weights to the later ones, then its load.
type triangle struct {
	rows   [][]float64
	pivots []float64
}

// solveDense takes out all vertices of a network in order, and scores them in reverse.
func solveDense(g *graph.Graph, n *network) {
	size := len(n.vertices)
	t := triangle{rows: make([][]float64, size), pivots: make([]float64, size)}
	for i := range size {
		t.rows[i] = append(make([]float64, size-i-1, size-i-1+n.stride), n.load(i)...)
		for _, l := range n.row(i) {
			if j := int(l.to); j > i {
				t.rows[i][j-i-1] = l.weight
			}
		}
	}

	for first := 0; first < size; first += panel {
		last := min(first+panel, size)
		for i := first; i < last; i++ {
			t.absorb(i, first, i)
			for _, weight := range t.rows[i][:size-i] {
				t.pivots[i] += weight
			}
		}
		parallel.For(size-last, panel, func(lo, hi int) {
			for i := last + lo; i < last+hi; i++ {
				t.absorb(i, first, last)
			}
		})
	}

	for i := size - 1; i >= 0; i-- {
		scores, later := g.Score(n.vertices[i]), size-i-1
		copy(scores, t.rows[i][later+1:])
		for j, weight := range t.rows[i][:later] {
			addScaled(scores, weight, g.Score(n.vertices[i+1+j]))
		}
		divide(scores, t.pivots[i])
	}
}

// absorb adds to row i the meshes of the vertices from first to before last.
// It takes four at a time, so that the row is read and written less often.
func (t *triangle) absorb(i, first, last int) {
	row := t.rows[i]
	mesh := func(k int) (share float64, weights []float64) {
		return t.rows[k][i-k-1] / t.pivots[k], t.rows[k][i-k:][:len(row)]
	}
	k := first
	for ; k+4 <= last; k += 4 {
		a, as := mesh(k)
		b, bs := mesh(k + 1)
		c, cs := mesh(k + 2)
		d, ds := mesh(k + 3)
		if a+b+c+d == 0 {
			continue
		}
		for j := range row {
			row[j] += (float64(a*as[j]) + float64(b*bs[j])) + (float64(c*cs[j]) + float64(d*ds[j]))
		}
	}
	for ; k < last; k++ {
		share, weights := mesh(k)
		addScaled(row, share, weights)
	}
}
