package cpu

import (
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// cachedValues is about the number of scores that stay in a core's own cache.
const cachedValues = 1 << 17

// fetchAhead is for step i of a loop that calls target on each of the vertices.
func fetchAhead(g *graph.Graph, scores []float64, vertices []uint32, i int) {
	switch {
	case len(scores) < cachedValues:
	case 2*len(vertices) > g.Len():
		prefetch.Indexed(g.RowAhead(vertices, i), scores, g.Width)
	default:
		prefetch.Indexed(g.FetchRows(vertices, i), scores, g.Width)
		if block := blockAhead(vertices, i); block != nil {
			prefetch.Indexed(block, scores, g.Width)
			prefetch.Indexed(block, g.HasPrior, 1)
			if g.Priors != nil {
				prefetch.Indexed(block, g.Priors, g.Classes)
			}
		}
	}
}

// blockAhead returns, at every so many steps of a loop, the next few vertices to come.
func blockAhead(vertices []uint32, i int) []uint32 {
	const size = 8
	if i%size != 0 || i+size >= len(vertices) {
		return nil
	}
	return vertices[i+size : min(i+2*size, len(vertices))]
}

// target writes T[v] under the given scores to out. It returns the gain: one
// over the weight of the edges and the prior of v together, or 0 without edges.
func target(g *graph.Graph, scores []float64, v uint32, out []float64) (gain float64) {
	degree := weightedSum(g.Row(v), scores, out)
	prior := g.Prior(v)
	share := 1.0
	if degree > 0 {
		if prior != nil {
			degree *= 1 + g.Pull
			share = g.Pull / (1 + g.Pull)
		}
		gain = 1 / degree
	}
	for column := range out {
		out[column] *= gain
	}
	for class, value := range prior {
		out[class] += float64(share * float64(value))
	}
	if g.Walks() {
		out[g.Classes]++
	}
	return gain
}

// weightedSum writes Σ weight·scores over a row to out and returns Σ weight.
// It keeps up to four columns in registers at a time.
func weightedSum(row []graph.Edge, scores, out []float64) (degree float64) {
	switch width := len(out); width {
	case 1:
		var a float64
		for _, e := range row {
			w := float64(e.Weight)
			a, degree = a+float64(w*scores[e.To]), degree+w
		}
		out[0] = a
	case 2:
		var a, b float64
		for _, e := range row {
			w, at := float64(e.Weight), 2*int(e.To)
			a, b, degree = a+float64(w*scores[at]), b+float64(w*scores[at+1]), degree+w
		}
		out[0], out[1] = a, b
	case 3:
		var a, b, c float64
		for _, e := range row {
			w, at := float64(e.Weight), 3*int(e.To)
			f := scores[at : at+3 : at+3]
			a, b, c, degree = a+float64(w*f[0]), b+float64(w*f[1]), c+float64(w*f[2]), degree+w
		}
		out[0], out[1], out[2] = a, b, c
	default:
		for next := 0; next < width; next += 4 {
			first := min(next, width-4)
			var a, b, c, d float64
			degree = 0
			for _, e := range row {
				w, at := float64(e.Weight), width*int(e.To)+first
				f := scores[at : at+4 : at+4]
				a, b, c, d = a+float64(w*f[0]), b+float64(w*f[1]), c+float64(w*f[2]), d+float64(w*f[3])
				degree += w
			}
			out[first], out[first+1], out[first+2], out[first+3] = a, b, c, d
		}
	}
	return degree
}

// residual is target, less the present scores of v.
func residual(g *graph.Graph, v uint32, out []float64) (gain float64) {
	gain = target(g, g.Scores, v, out)
	for column, score := range g.Score(v) {
		out[column] -= score
	}
	return gain
}
