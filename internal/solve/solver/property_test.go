package solver_test

import (
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

func newSolver(t testing.TB, options solver.Options) *solver.Solver {
	t.Helper()
	s, err := solver.New(options, backend.Only{Backend: cpu.New(), Device: "cpu"})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func update(t testing.TB, s *solver.Solver, w solver.Batch) solver.Report {
	t.Helper()
	report, err := s.Update(w)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func distance(t testing.TB, s *solver.Solver, exact map[uint32][]float64) float64 {
	t.Helper()
	off, err := graphtest.Distance(s.Graph(), exact)
	if err != nil {
		t.Fatal(err)
	}
	return off
}

// eachStream runs a test on every shape, with no, some and only priors.
// DYNLP_TEST_SEEDS sets the number of seeds.
func eachStream(t *testing.T, size int, test func(*testing.T, graphtest.Shape, *graphtest.Stream)) {
	seeds, _ := strconv.Atoi(os.Getenv("DYNLP_TEST_SEEDS"))
	for seed := range uint64(max(seeds, 1)) {
		for _, shape := range graphtest.Shapes {
			for i, withPrior := range []float64{0, 0.1, 1} {
				t.Run(fmt.Sprintf("%s/priors=%v/seed=%d", shape, withPrior, seed), func(t *testing.T) {
					stream := graphtest.NewStream(shape, size, 3*seed+uint64(i))
					if shape == graphtest.Weak {
						stream.Size = min(size, 40)
					}
					stream.WithPrior, stream.Classes = withPrior, 2+(int(seed)+i+len(shape))%4
					test(t, shape, stream)
				})
			}
		}
	}
}

func TestSolversMatchADenseSolve(t *testing.T) {
	eachStream(t, 100, func(t *testing.T, shape graphtest.Shape, stream *graphtest.Stream) {
		cases := []struct {
			options solver.Options
			limit   float64
		}{
			{solver.Options{Method: solver.Auto, Tolerance: 0.05}, 0.05},
			{solver.Options{Method: solver.Auto}, 1e-3},
			{solver.Options{Method: solver.Auto, Tolerance: 1e-7}, 1e-7},
			{solver.Options{Method: solver.StLP}, 1e-7},
		}
		var solvers []*solver.Solver
		for _, c := range cases {
			solvers = append(solvers, newSolver(t, c.options))
		}
		for window := range 80 {
			w := stream.Next()
			exact := stream.Model.Exact()
			for i, s := range solvers {
				report := update(t, s, w)
				if off := distance(t, s, exact); off > report.Bound+1e-11 || report.Bound > cases[i].limit || report.Unfinished {
					t.Fatalf("window %d, %+v: error %g, bound %g, unfinished %v", window, cases[i].options, off, report.Bound, report.Unfinished)
				}
			}
		}
	})
}

func TestIterativeSolversMatchADenseSolveAtATightDelta(t *testing.T) {
	eachStream(t, 30, func(t *testing.T, shape graphtest.Shape, stream *graphtest.Stream) {
		if shape == graphtest.Weak {
			return // No step threshold can see across an edge of 1e-24.
		}
		dynlp := newSolver(t, solver.Options{Method: solver.DynLP, Delta: 1e-10})
		itlp := newSolver(t, solver.Options{Method: solver.ItLP, Delta: 1e-10})
		for window := range 25 {
			w := stream.Next()
			exact := stream.Model.Exact()
			for _, s := range []*solver.Solver{dynlp, itlp} {
				report := update(t, s, w)
				if off := distance(t, s, exact); off > 1e-6 || report.Bound >= 0 {
					t.Fatalf("window %d (dynlp: %v): error %g, bound %g", window, s == dynlp, off, report.Bound)
				}
			}
		}
	})
}

// One-vertex windows into a graph large enough that auto stays on its frontier.
func TestSmallErrorsDoNotPileUp(t *testing.T) {
	for _, withPrior := range []float64{0, 1} {
		stream := graphtest.NewStream(graphtest.Random, 300, 1)
		stream.Labelled, stream.WithPrior = 0.3, withPrior
		s := newSolver(t, solver.Options{Tolerance: 0.02})
		for range 10 {
			update(t, s, stream.Next())
		}
		vertices, edges := stream.Model.Vertices(), 0
		for i := range 4000 {
			// Each nudge is far too small to move a score on its own.
			u := vertices[i%7]
			w := solver.Batch{Classes: stream.Model.Classes}
			if row := s.Graph().Row(u); len(row) > 0 {
				w.Edges.Add(u, row[0].To, row[0].Weight*1.004)
				edges++
			}
			stream.Model.Apply(w)
			if report := update(t, s, w); i%500 == 499 {
				if off := distance(t, s, stream.Model.Exact()); off > report.Bound || report.Bound > 0.02 {
					t.Fatalf("after %d nudges: error %g, bound %g", edges, off, report.Bound)
				}
			}
		}
	}
}

func TestMovedListsEveryChange(t *testing.T) {
	for _, method := range []string{solver.Auto, solver.DynLP, solver.ItLP, solver.StLP, solver.StLPApprox} {
		stream := graphtest.NewStream(graphtest.Islands, 60, 2)
		stream.WithPrior = 0.1
		s := newSolver(t, solver.Options{Method: method})
		known := map[uint32][]float64{}
		for window := range 60 {
			w := stream.Next()
			report := update(t, s, w)
			for _, v := range w.Removed {
				delete(known, v)
			}
			g := s.Graph()
			for _, v := range report.Moved {
				if known[v] = slices.Clone(g.Score(v)[:g.Classes]); g.States[v] == graph.Absent {
					t.Fatalf("%s, window %d: absent vertex %d moved", method, window, v)
				}
			}
			for _, v := range stream.Model.Vertices() {
				padded := append(known[v], make([]float64, g.Classes-len(known[v]))...)
				if !slices.Equal(padded, g.Score(v)[:g.Classes]) {
					t.Fatalf("%s, window %d: vertex %d went from %v to %v unreported", method, window, v, padded, g.Score(v))
				}
			}
		}
	}
}

func sameOutcome(t *testing.T, a, b *solver.Solver, w solver.Batch) {
	t.Helper()
	first := update(t, a, w)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	second := update(t, b, w)
	if !slices.Equal(first.Moved, second.Moved) {
		t.Fatalf("%d vertices moved, and %d", len(first.Moved), len(second.Moved))
	}
	if first.Moved, second.Moved = nil, nil; !reflect.DeepEqual(first, second) {
		t.Fatalf("reports differ: %+v, %+v", first, second)
	}
	if !slices.Equal(a.Graph().Scores, b.Graph().Scores) || !slices.Equal(a.Graph().States, b.Graph().States) ||
		!reflect.DeepEqual(a.Graph().Sparse, b.Graph().Sparse) {
		t.Fatal("scores differ")
	}
}

func TestRestartsChangeNoBit(t *testing.T) {
	eachStream(t, 200, func(t *testing.T, shape graphtest.Shape, stream *graphtest.Stream) {
		options := solver.Options{Tolerance: 0.01}
		if shape == graphtest.Random && stream.WithPrior < 1 {
			options = solver.Options{Method: solver.DynLP, Delta: 1e-3}
		}
		stream.Labelled = 0.15
		steady, restarted, store := newSolver(t, options), newSolver(t, options), kv.Memory{}
		for window := range 40 {
			sameOutcome(t, steady, restarted, stream.Next())
			if restarted.Save(store.Put); window%3 == 0 {
				restarted = newSolver(t, options)
				if err := restarted.Load(store.Scan, stream.Model.AllEdges()); err != nil {
					t.Fatal(err)
				}
			}
		}
	})
}
