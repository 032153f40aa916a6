package cpu_test

import (
	"math"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
)

// The conformance suite in propagate/cuda also holds each single step to a reference.
func TestEachOperationReachesTheExactSolution(t *testing.T) {
	operations := map[string]func(b backend.Backend, free []uint32) (done bool, err error){
		"Relax": func(b backend.Backend, free []uint32) (bool, error) {
			progress, err := b.Relax(free, backend.Threshold{Score: 1e-10, Walk: 0.01}, backend.Limit{Sweeps: 1 << 20, Edges: math.MaxInt64})
			return progress.Done, err
		},
		"Jacobi": func(b backend.Backend, _ []uint32) (bool, error) {
			progress, err := b.Jacobi(true, 1e-10, 1<<20)
			return progress.Done, err
		},
		"Conjugate": func(b backend.Backend, _ []uint32) (bool, error) {
			goal := backend.Goal{Error: 1e-7, Walk: 0.01}
			residuals, err := b.Conjugate(goal, 1000)
			return goal.Met(residuals), err
		},
	}
	for _, shape := range []graphtest.Shape{graphtest.Random, graphtest.Hubs, graphtest.Islands} {
		for _, withPrior := range []float64{0, 0.5} {
			model := graphtest.Grown(shape, 100, withPrior)
			exact := model.Exact()
			for name, operation := range operations {
				g, done := model.Graph(name != "Jacobi"), false
				moved, _, err := backend.Only{Backend: cpu.New()}.Run(g, backend.Change{All: true}, 0, func(b backend.Backend) (err error) {
					done, err = operation(b, g.FreeVertices())
					return err
				})
				if err != nil || !done || len(moved) == 0 || len(moved) != g.FreeCount() {
					t.Fatalf("%s on %s: done %v, and %d of %d moved: %v", name, shape, done, len(moved), g.FreeCount(), err)
				}
				if off, err := graphtest.Distance(g, exact); err != nil || off > 1e-6 {
					t.Errorf("%s on %s with priors %v is off by %g: %v", name, shape, withPrior, off, err)
				}
			}
		}
	}
}
