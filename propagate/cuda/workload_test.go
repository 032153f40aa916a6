package cuda

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// workload makes windows for graphs too large for graphtest.
type workload struct {
	classes, links int
	// One vertex in labelEvery has a label, and with priors all others have one.
	labelEvery int
	priors     bool

	random      *rand.Rand
	live, spare []uint32
}

func newWorkload(priors bool) *workload {
	return &workload{classes: 2, links: 5, labelEvery: 20, priors: priors, random: rand.New(rand.NewPCG(3, 4))}
}

// next removes and adds so many vertices.
func (l *workload) next(removed, added int) solver.Batch {
	w := solver.Batch{Classes: l.classes}
	for range removed {
		i, last := l.random.IntN(len(l.live)), len(l.live)-1
		w.Removed = append(w.Removed, l.live[i])
		l.live[i], l.live = l.live[last], l.live[:last]
	}
	for i := range added {
		v := uint32(len(l.live) + removed)
		if len(l.spare) > 0 {
			v, l.spare = l.spare[0], l.spare[1:]
		}
		var linked []uint32
		for range min(l.links, len(l.live)) {
			if u := l.live[l.random.IntN(len(l.live))]; !slices.Contains(linked, u) {
				linked = append(linked, u)
				w.Edges.Add(u, v, 0.1+l.random.Float32())
			}
		}
		if i%l.labelEvery == 0 {
			w.Given = append(w.Given, solver.Given{Vertex: v, Class: l.random.IntN(l.classes)})
		} else if share := l.random.Float32(); l.priors {
			graphtest.AddPrior(&w.Priors, v, share, 1-share)
		}
		w.Added, l.live = append(w.Added, v), append(l.live, v)
	}
	l.spare = append(l.spare, w.Removed...)
	return w
}

func newSolver(t testing.TB, options solver.Options, runner backend.Runner) *solver.Solver {
	t.Helper()
	s, err := solver.New(options, runner)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// update applies a window, and checks that every score that changed is reported.
func update(t testing.TB, s *solver.Solver, w solver.Batch) solver.Report {
	t.Helper()
	g := s.Graph()
	before, width := slices.Clone(g.Scores), g.Width
	report, err := s.Update(w)
	if err != nil {
		t.Fatal(err)
	}
	if g.Width == width {
		checkMoved(t, g, before, report.Moved)
	}
	return report
}

func checkMoved(t testing.TB, g *graph.Graph, before []float64, moved []uint32) {
	t.Helper()
	for at, old := range before {
		v := uint32(at / g.Width)
		if old == g.Scores[at] || g.States[v] != graph.Free {
			continue
		}
		if _, listed := slices.BinarySearch(moved, v); !listed {
			t.Fatalf("vertex %d moved, but is not listed", v)
		}
	}
}

// distance is the largest difference in the first columns of two graphs' scores.
func distance(a, b *graph.Graph, columns int) (largest float64) {
	for v := range uint32(a.Len()) {
		for c := range columns {
			largest = max(largest, math.Abs(a.Score(v)[c]-b.Score(v)[c]))
		}
	}
	return largest
}

func checkClose(t testing.TB, got, want *graph.Graph, tolerance float64) {
	t.Helper()
	if off := distance(got, want, want.Classes); !(off <= tolerance) {
		t.Fatalf("scores are off by %g, more than %g", off, tolerance)
	}
}
