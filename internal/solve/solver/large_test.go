package solver_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// builder grows a graph too large for a dense solve.
type builder struct {
	*rand.Rand
	window solver.Batch
	size   uint32
}

func newBuilder(classes int) *builder {
	return &builder{Rand: rand.New(rand.NewPCG(1, 2)), window: solver.Batch{Classes: classes}}
}

// add adds n vertices and returns the first.
func (b *builder) add(n uint32) uint32 {
	for range n {
		b.window.Added = append(b.window.Added, b.size)
		b.size++
	}
	return b.size - n
}

// addRandom links each new vertex to some earlier ones, and labels one in a hundred.
func (b *builder) addRandom(n uint32, links int, priors bool) *builder {
	for v := b.add(n); v < b.size; v++ {
		for range min(links, int(v)) {
			b.window.Edges.Add(v, b.Uint32N(v), 0.1+b.Float32())
		}
		if v%100 == 0 {
			b.window.Given = append(b.window.Given, solver.Given{Vertex: v, Class: int(v/100) % b.window.Classes})
		}
		if share := b.Float32(); priors {
			graphtest.AddPrior(&b.window.Priors, v, share, 1-share)
		}
	}
	return b
}

func (b *builder) addPath(n, from, to uint32) {
	for v := b.add(n); v < b.size; v++ {
		b.window.Edges.Add(from, v, 1)
		from = v
	}
	b.window.Edges.Add(from, to, 1)
}

func (b *builder) addClique(n uint32) (first uint32) {
	first = b.add(n)
	for u := first; u < b.size; u++ {
		for v := first; v < u; v++ {
			b.window.Edges.Add(u, v, 1)
		}
	}
	return first
}

func (b *builder) take() solver.Batch {
	w := b.window
	b.window = solver.Batch{Classes: w.Classes}
	return w
}

func scoresOf(s *solver.Solver) map[uint32][]float64 {
	g, scores := s.Graph(), map[uint32][]float64{}
	for v := range uint32(g.Len()) {
		if g.States[v] >= graph.Free {
			scores[v] = g.Score(v)[:g.Classes]
		}
	}
	return scores
}

// expectProven holds auto to stlp, which the property tests hold to a dense solve.
func expectProven(t *testing.T, options solver.Options, windows ...solver.Batch) {
	t.Helper()
	auto, exact := newSolver(t, options), newSolver(t, solver.Options{Method: solver.StLP})
	for i, w := range windows {
		report := update(t, auto, w)
		update(t, exact, w)
		if off := distance(t, auto, scoresOf(exact)); off > report.Bound || report.Bound > 1e-3 || report.Unfinished {
			t.Fatalf("window %d: error %g, bound %g, unfinished %v", i, off, report.Bound, report.Unfinished)
		}
	}
}

func TestLongPathIsALine(t *testing.T) {
	const n = 20_000
	b := newBuilder(2)
	b.add(2)
	b.addPath(n-1, 0, 1)
	b.window.Given = []solver.Given{{Vertex: 0, Class: 0}, {Vertex: 1, Class: 1}}
	line := map[uint32][]float64{0: {1, 0}, 1: {0, 1}}
	for i := uint32(1); i < n; i++ {
		line[i+1] = []float64{1 - float64(i)/n, float64(i) / n}
	}
	for _, method := range []string{solver.Auto, solver.StLP} {
		s := newSolver(t, solver.Options{Method: method})
		if report := update(t, s, b.window); distance(t, s, line) > min(report.Bound, 1e-6) || report.Bound > 1e-3 {
			t.Errorf("%s: error %g, bound %g", method, distance(t, s, line), report.Bound)
		}
	}
}

func TestStiffPartsOnACoreTooLargeToEliminate(t *testing.T) {
	b := newBuilder(3).addRandom(1500, 3, false)
	b.addPath(3000, 0, 101)
	withPath := b.take()
	for exponent := 3.0; exponent < 30; exponent++ {
		first, weight := b.addClique(2+b.Uint32N(6)), float32(math.Pow(10, -exponent))
		b.window.Edges.Add(first, b.Uint32N(first), weight)
		b.window.Edges.Add(first+1, 100*b.Uint32N(15), weight/3)
	}
	withTraps := b.take()
	expectProven(t, solver.Options{CoreLimit: 10}, withPath, withTraps, b.addRandom(1, 3, false).take())
}

func TestHubsAndCliques(t *testing.T) {
	b := newBuilder(2).addRandom(500, 2, false)
	for v := b.add(5000); v < b.size; v++ {
		b.window.Edges.Add(v, 1+v%2, 1)
	}
	// More than conjugate gradient has colours for.
	b.window.Edges.Add(b.addClique(80), 7, 1)
	expectProven(t, solver.Options{CoreLimit: 1}, b.take(), solver.Batch{Classes: 2, Removed: []uint32{1}})
}

func TestWorkCutShortIsCarriedOn(t *testing.T) {
	w := newBuilder(2).addRandom(1000, 3, false).take()
	notices := 0
	s := newSolver(t, solver.Options{StepLimit: 2, CoreLimit: 1, Notice: func(string) { notices++ }})
	exact := newSolver(t, solver.Options{Method: solver.StLP})
	update(t, exact, w)
	report, windows := update(t, s, w), 1
	for ; report.Unfinished; windows++ {
		if off := distance(t, s, scoresOf(exact)); off > report.Bound || report.Bound <= 1e-3 {
			t.Fatalf("unfinished with error %g and bound %g", off, report.Bound)
		}
		report = update(t, s, solver.Batch{Classes: 2})
	}
	if off := distance(t, s, scoresOf(exact)); windows < 3 || notices != 1 || off > report.Bound || report.Bound > 1e-3 {
		t.Errorf("after %d windows and %d notices: error %g, bound %g", windows, notices, off, report.Bound)
	}
}

func TestWhatCannotBeProvenIsSaidOnce(t *testing.T) {
	// The whole graph hangs on its labels by 1e-20, and is too large to contract.
	b := newBuilder(2).addRandom(300, 4, false)
	first := b.add(2)
	b.window.Given = []solver.Given{{Vertex: first, Class: 0}, {Vertex: first + 1, Class: 1}}
	b.window.Edges.Add(first, 0, 1e-20)
	b.window.Edges.Add(first+1, 1, 3e-20)
	var notices []string
	s := newSolver(t, solver.Options{CoreLimit: 1, Notice: func(text string) { notices = append(notices, text) }})
	for _, w := range []solver.Batch{b.take(), {Classes: 2, Removed: []uint32{9}}} {
		report := update(t, s, w)
		for report.Unfinished {
			report = update(t, s, solver.Batch{Classes: 2})
		}
		if off := math.Abs(min(max(s.Graph().Score(5)[0], 0), 1) - 0.25); !(off <= report.Bound) || report.Bound <= 1e-3 {
			t.Errorf("error %g, bound %g", off, report.Bound)
		}
	}
	if len(notices) != 1 || !strings.Contains(notices[0], "proven only to") {
		t.Errorf("notices %q", notices)
	}
}

func TestSmallWindowsStayLocalUnderPriors(t *testing.T) {
	b := newBuilder(2).addRandom(8000, 7, true)
	s, exact := newSolver(t, solver.Options{}), newSolver(t, solver.Options{Tolerance: 1e-7})
	moved := 0
	for i := range 51 {
		w := b.take()
		report := update(t, s, w)
		if update(t, exact, w); i > 0 {
			moved += len(report.Moved)
		}
		b.addRandom(1, 7, true)
	}
	if off := distance(t, s, scoresOf(exact)); moved > 50*60 || off > 1e-3 {
		t.Errorf("50 windows of one vertex moved %d, to an error of %g", moved, off)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, c := range []struct {
		options solver.Options
		size    uint32
		priors  bool
	}{
		{solver.Options{}, 20_000, false},
		{solver.Options{}, 10_000, true},
		{solver.Options{Method: solver.DynLP, Delta: 1e-3}, 5000, false},
		{solver.Options{Method: solver.ItLP, Delta: 1e-3}, 5000, false},
		{solver.Options{Method: solver.StLP}, 2000, false},
		{solver.Options{Method: solver.StLPApprox}, 5000, false},
	} {
		b, many, one := newBuilder(3), newSolver(t, c.options), newSolver(t, c.options)
		for _, size := range []uint32{c.size, c.size / 10, 3} {
			sameOutcome(t, many, one, b.addRandom(size, 2, c.priors).take())
		}
	}
}

func TestStLPMatchesADenseSolveThroughBothStages(t *testing.T) {
	w, model := newBuilder(3).addRandom(500, 3, false).take(), graphtest.NewModel()
	model.Apply(w)
	s := newSolver(t, solver.Options{Method: solver.StLP})
	update(t, s, w)
	if off := distance(t, s, model.Exact()); off > 1e-12 {
		t.Errorf("error %g", off)
	}
}

func TestStLPRefusesWhatWillNotFit(t *testing.T) {
	s := newSolver(t, solver.Options{Method: solver.StLP, CoreLimit: 100})
	_, err := s.Update(newBuilder(2).addRandom(1000, 4, false).take())
	if err == nil || !strings.Contains(err.Error(), "the limit is 100 vertices") || !strings.Contains(err.Error(), "--solver auto") {
		t.Errorf("got %v, want the limit and the way forward", err)
	}
}

func TestStLPApproxLosesAccuracyAsGammaGrows(t *testing.T) {
	w, model := newBuilder(2).addRandom(300, 2, false).take(), graphtest.NewModel()
	model.Apply(w)
	exact, last := model.Exact(), 0.0
	for _, gamma := range []float64{0.001, 0.1, 10} {
		s := newSolver(t, solver.Options{Method: solver.StLPApprox, Gamma: gamma})
		update(t, s, w)
		off := distance(t, s, exact)
		if off <= last || last == 0 && off > 1e-3 {
			t.Errorf("γ = %v: error %g after %g", gamma, off, last)
		}
		last = off
	}
}

// A tail that grows by one vertex a window lengthens the walks, so that
// residuals which were small enough no longer are.
func TestBoundFollowsGrowingWalks(t *testing.T) {
	const tolerance = 0.05
	for _, priors := range []bool{false, true} {
		b := newBuilder(2).addRandom(400, 2, priors)
		s, exact := newSolver(t, solver.Options{Tolerance: tolerance}), newSolver(t, solver.Options{Method: solver.StLP})
		tip := uint32(399)
		for i := range 150 {
			w := b.take()
			report := update(t, s, w)
			update(t, exact, w)
			if off := distance(t, s, scoresOf(exact)); off > report.Bound || report.Bound > tolerance {
				t.Fatalf("window %d: error %g, bound %g", i, off, report.Bound)
			}
			if i%5 == 4 {
				b.window.Edges.Add(tip, 100*uint32(i%2), 0.002*float32(i%3))
			} else {
				b.window.Edges.Add(tip, b.add(1), 1)
				tip++
			}
		}
	}
}
