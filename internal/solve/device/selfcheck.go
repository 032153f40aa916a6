package device

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// checkVertices is enough for a hub that takes a whole block of threads.
	checkVertices = 160
	checkClasses  = 2
	// checkTolerance allows for sums in another order, and for two ways to one goal.
	checkTolerance = 1e-6
)

// checks hold each operation once.
var checks = []struct {
	name  string
	walks bool
	solve func(b backend.Backend, free []uint32) error
}{
	{"start values", true, func(b backend.Backend, free []uint32) error { return b.Start(free, 0.8, 2, 1) }},
	{"frontier sweeps", true, func(b backend.Backend, free []uint32) error {
		_, err := b.Relax(free[:len(free)/4], backend.Threshold{}, backend.Limit{Sweeps: 4, Edges: math.MaxInt64})
		return err
	}},
	{"full sweeps", false, func(b backend.Backend, _ []uint32) error {
		_, err := b.Jacobi(true, 0, 4)
		return err
	}},
	{"conjugate gradient", true, func(b backend.Backend, _ []uint32) error {
		_, err := b.Conjugate(backend.Goal{Error: checkTolerance / 8, Walk: checkTolerance / 64}, 64)
		return err
	}},
}

// selfCheck runs each operation on gpu and on the CPU, and compares the scores.
func selfCheck(gpu backend.Backend) error {
	for _, check := range checks {
		var scores [2][]float64
		for i, b := range []backend.Backend{gpu, cpu.New()} {
			g := checkGraph(check.walks)
			solve := func(b backend.Backend) error { return check.solve(b, g.FreeVertices()) }
			if _, _, err := (backend.Only{Backend: b}).Run(g, backend.Change{All: true}, 0, solve); err != nil {
				return fmt.Errorf("%s: %w", check.name, err)
			}
			scores[i] = g.Scores
		}
		for i, got := range scores[0] {
			if want := scores[1][i]; !(math.Abs(got-want) <= checkTolerance) {
				return fmt.Errorf("%s gave a score of %.7g where the CPU has %.7g", check.name, got, want)
			}
		}
	}
	return nil
}

// checkGraph has a hub, random edges, given labels and priors.
func checkGraph(walks bool) *graph.Graph {
	random := rand.New(rand.NewPCG(1, 2))
	g := graph.New(1, walks)
	g.Widen(checkClasses)
	g.Grow(checkVertices)
	var edges graph.Edges
	link := func(u, v uint32, weight float32) {
		edges.Source, edges.Target, edges.Weight = append(edges.Source, u), append(edges.Target, v), append(edges.Weight, weight)
	}
	for v := range uint32(checkVertices) {
		g.SetState(v, graph.Free)
		if v%8 == 7 {
			g.Give(v, random.IntN(checkClasses))
		} else if share := random.Float32(); v%2 == 0 {
			g.SetPrior(v, []float32{share, 1 - share})
		}
		if v > 0 {
			link(0, v, 0.5)
			link(random.Uint32N(v), v, 0.1+random.Float32())
		}
	}
	g.SetEdges(edges)
	return g
}
