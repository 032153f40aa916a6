package cuda

import (
	"maps"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// reference is the text of package backend as slow, obvious code.
type reference struct {
	backend.Backend // Conjugate has no one right answer
	g               *graph.Graph
	peak            float64
}

func (r *reference) Sync(g *graph.Graph, _ backend.Change) error { r.g, r.peak = g, 0; return nil }
func (r *reference) Collect() ([]uint32, error)                  { return nil, nil }

func degree(g *graph.Graph, u uint32) (d float64) {
	for _, e := range g.Row(u) {
		d += float64(e.Weight)
	}
	return d
}

func target(g *graph.Graph, u uint32) []float64 {
	t, d := make([]float64, g.Width), degree(g, u)
	for c := range t {
		for _, e := range g.Row(u) {
			t[c] += float64(e.Weight) * g.Score(e.To)[c] / d
		}
		switch prior := g.Prior(u); {
		case prior == nil:
		case c == g.Classes:
			t[c] /= 1 + g.Pull
		case d == 0:
			t[c] = float64(prior[c])
		default:
			t[c] = (t[c] + g.Pull*float64(prior[c])) / (1 + g.Pull)
		}
	}
	if g.Walks() {
		t[g.Classes]++
	}
	return t
}

// residuals returns the maxima over some vertices.
func residuals(g *graph.Graph, vertices ...uint32) (r backend.Residuals) {
	for _, u := range vertices {
		for c, value := range target(g, u) {
			if off := math.Abs(value - g.Score(u)[c]); c < g.Classes {
				r.Score = max(r.Score, off)
			} else {
				r.Walk, r.Peak = max(r.Walk, off), max(r.Peak, g.Score(u)[c])
			}
		}
	}
	return r
}

func (r *reference) move(vertices []uint32) {
	targets := map[uint32][]float64{}
	for _, u := range vertices {
		targets[u] = target(r.g, u)
	}
	for u, t := range targets {
		copy(r.g.Score(u), t)
	}
}

func (r *reference) Start(fresh []uint32, tau float32, walk float64, smooth int) error {
	g, waiting := r.g, map[uint32]bool{}
	for _, u := range fresh {
		waiting[u] = true
	}
	for _, first := range fresh {
		if !waiting[first] {
			continue
		}
		delete(waiting, first)
		members, weights, total := []uint32{first}, make([]float64, g.Classes), 0.0
		add := func(class int, weight float64) { weights[class], total = weights[class]+weight, total+weight }
		for i := 0; i < len(members); i++ {
			u := members[i]
			for _, e := range g.Row(u) {
				if g.States[e.To] == graph.Given {
					add(slices.Index(g.Score(e.To), 1), float64(e.Weight))
				} else if waiting[e.To] && e.Weight > tau {
					delete(waiting, e.To)
					members = append(members, e.To)
				}
			}
			d := degree(g, u)
			if d == 0 {
				d = 1
			}
			for class, share := range g.Prior(u) {
				add(class, g.Pull*d*float64(share))
			}
		}
		for _, u := range members {
			for c := range g.Width {
				switch {
				case c == g.Classes:
					g.Score(u)[c] = walk
				case total == 0:
					g.Score(u)[c] = 1 / float64(g.Classes)
				default:
					g.Score(u)[c] = weights[c] / total
				}
			}
		}
	}
	for range smooth {
		r.move(fresh)
	}
	r.peak = max(r.peak, residuals(g, fresh...).Peak)
	return nil
}

func (r *reference) Relax(frontier []uint32, threshold backend.Threshold, limit backend.Limit) (p backend.Progress, _ error) {
	for edges := int64(0); p.Sweeps < limit.Sweeps && edges < limit.Edges; p.Sweeps++ {
		movers := slices.DeleteFunc(slices.Clone(frontier), func(u uint32) bool {
			off := residuals(r.g, u)
			return off.Score <= threshold.Score && off.Walk <= threshold.Walk
		})
		if p.Done = len(movers) == 0; p.Done {
			break
		}
		r.move(movers)
		r.peak = max(r.peak, residuals(r.g, movers...).Peak)
		next := map[uint32]bool{}
		for _, u := range movers {
			for _, e := range r.g.Row(u) {
				if edges++; r.g.States[e.To] == graph.Free {
					next[e.To] = true
				}
			}
		}
		frontier = slices.Collect(maps.Keys(next))
	}
	p.Peak = r.peak
	return p, nil
}

func (r *reference) Jacobi(cold bool, delta float64, sweeps int) (p backend.Progress, _ error) {
	free := r.g.FreeVertices()
	for _, u := range free {
		if cold {
			copy(r.g.Score(u), slices.Repeat([]float64{1 / float64(r.g.Classes)}, r.g.Classes))
		}
	}
	for ; !p.Done && p.Sweeps < sweeps; p.Sweeps++ {
		p.Done = residuals(r.g, free...).Score <= delta
		r.move(free)
	}
	return p, nil
}
