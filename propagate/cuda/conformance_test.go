package cuda

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

type opener func(testing.TB) backend.Backend

type candidate struct {
	name string
	open opener
}

// candidates are the back ends that must conform. A CUDA build adds the GPU.
var candidates = []candidate{{"cpu", func(testing.TB) backend.Backend { return cpu.New() }}}

func TestConformance(t *testing.T) {
	for _, part := range []struct {
		name string
		test func(*testing.T, opener)
	}{
		{"start", testStart}, {"relax", testRelax}, {"sweep", testSweep}, {"conjugate", testConjugate},
		{"empty", testEmpty}, {"growth", testGrowth}, {"streams", testStreams}, {"repeatable", testRepeatable},
	} {
		for _, c := range candidates {
			t.Run(part.name+"/"+c.name, func(t *testing.T) { part.test(t, c.open) })
		}
	}
}

// fixture describes a random graph in which every vertex has an anchor in reach.
type fixture struct {
	name              string
	vertices, classes int
	// hubs holds the least degrees of the first few vertices.
	hubs []int
	// chain links the vertices in random order, so that components take many rounds.
	chain bool
	// gap is a number of absent slots after the first vertex.
	gap    int
	priors bool
	scale  float32
}

var fixtures = []fixture{
	{name: "small", vertices: 5, classes: 2, scale: 1},
	// More hubs than the fake driver has blocks, on both sides of the length of one.
	{name: "hubs", vertices: 700, classes: 3, hubs: []int{699, 400, 257, 256, 200, 129, 128, 120, 33}, priors: true, scale: 1},
	{name: "chain", vertices: 2500, classes: 2, chain: true, scale: 1},
	{name: "classes", vertices: 150, classes: 37, hubs: []int{140}, priors: true, scale: 1},
	{name: "faint", vertices: 100, classes: 2, priors: true, scale: 1e-30},
	{name: "gap", vertices: 60, classes: 2, gap: manyTiles, priors: true, scale: 1},
}

// manyTiles is a number of vertices with more tiles than a block has threads.
const manyTiles = 135_000

func (f fixture) build(walks bool) *graph.Graph {
	random := rand.New(rand.NewPCG(uint64(f.vertices), 0))
	g := graph.New(0.7, walks)
	g.Widen(f.classes)
	g.Grow(f.vertices + f.gap + 1)
	slot := func(v int) uint32 { return uint32(v + min(v, 1)*f.gap) }
	var edges graph.Edges
	link := func(u, v int, weight float32) { edges.Add(slot(u), slot(v), weight*f.scale) }
	order := random.Perm(f.vertices)
	for i, v := range order {
		g.SetState(slot(v), graph.Free)
		switch {
		case f.chain && i >= 2:
			// Three in four of the chain's first half are cut, and none of its second.
			link(v, order[i-1], []float32{1, 0.2}[min(1, random.IntN(4)*(1-2*i/f.vertices))])
			link(v, order[random.IntN(2)], 0.1)
		case i > 0:
			link(v, order[random.IntN(i)], 0.1+random.Float32())
			link(v, order[random.IntN(i)], 0.1+random.Float32()/2)
		}
		if i < 2 || !f.chain && v >= len(f.hubs) && random.IntN(10) == 0 {
			g.Give(slot(v), i%f.classes)
		} else if share := random.Float32(); f.priors && i%3 == 0 {
			g.SetPrior(slot(v), []float32{share, 1 - share})
		}
	}
	for hub, degree := range f.hubs {
		for v := f.vertices - degree; v < f.vertices; v++ {
			link(hub, v, 0.1+random.Float32()/2)
		}
	}
	g.SetEdges(edges)
	if lone := slot(f.vertices); f.priors {
		g.SetState(lone, graph.Free)
		g.SetPrior(lone, []float32{0.25, 0.75})
	}
	return g
}

func run(t *testing.T, b backend.Backend, g *graph.Graph, change backend.Change, solve func(backend.Backend) error) []uint32 {
	t.Helper()
	moved, _, err := backend.Only{Backend: b}.Run(g, change, 0, solve)
	if err != nil {
		t.Fatal(err)
	}
	return moved
}

type operation func(b backend.Backend, free []uint32, scale float32) (backend.Progress, error)

// matchReference runs operations in turn on each fixture, each as a window, on a back end and on the reference.
func matchReference(t *testing.T, open opener, fixtures []fixture, walks bool, operations ...operation) {
	b := open(t)
	for _, f := range fixtures {
		got, want := f.build(walks), f.build(walks)
		for i, op := range operations {
			var progress [2]backend.Progress
			solve := func(side int) func(backend.Backend) error {
				return func(b backend.Backend) (err error) {
					progress[side], err = op(b, want.FreeVertices(), f.scale)
					return err
				}
			}
			before := slices.Clone(got.Scores)
			checkMoved(t, got, before, run(t, b, got, backend.Change{All: i == 0}, solve(0)))
			run(t, &reference{}, want, backend.Change{}, solve(1))
			if off := distance(got, want, want.Width); !(off <= 1e-8) {
				t.Fatalf("%s, operation %d: scores are off by %g", f.name, i, off)
			}
			if p, q := progress[0], progress[1]; p.Sweeps != q.Sweeps || p.Done != q.Done || !(math.Abs(p.Peak-q.Peak) <= 1e-8) {
				t.Fatalf("%s, operation %d: got %+v, want %+v", f.name, i, p, q)
			}
		}
	}
}

var noLimit = backend.Limit{Sweeps: math.MaxInt, Edges: math.MaxInt64}

func start(from int, tau float32, smooth int) operation {
	return func(b backend.Backend, free []uint32, scale float32) (backend.Progress, error) {
		if err := b.Start(free[len(free)*from/100:], tau*scale, 3, smooth); err != nil {
			return backend.Progress{}, err
		}
		return b.Relax(nil, backend.Threshold{}, noLimit) // for the peak
	}
}

func testStart(t *testing.T, open opener) {
	matchReference(t, open, fixtures, true, start(0, 0.6, 0), start(50, 0.2, 2), start(0, 0, 0), start(0, 9, 1))
	matchReference(t, open, []fixture{{name: "large", vertices: manyTiles, classes: 2, scale: 1}}, false, start(0, 0.9, 0))
}

func testRelax(t *testing.T, open opener) {
	relax := func(share int, threshold float64, limit backend.Limit) operation {
		return func(b backend.Backend, free []uint32, _ float32) (backend.Progress, error) {
			return b.Relax(free[:max(len(free)*share/100, 1)], backend.Threshold{Score: threshold, Walk: 70 * threshold}, limit)
		}
	}
	matchReference(t, open, fixtures, true,
		relax(1, 1e-3, backend.Limit{Sweeps: 3, Edges: math.MaxInt64}),
		relax(100, 1e-3, backend.Limit{Sweeps: 20, Edges: 900}),
		relax(100, 0.0123, noLimit),
		relax(100, 0.0123, noLimit))
}

func testSweep(t *testing.T, open opener) {
	sweep := func(cold bool, delta float64, sweeps int) operation {
		return func(b backend.Backend, _ []uint32, _ float32) (backend.Progress, error) {
			return b.Jacobi(cold, delta, sweeps)
		}
	}
	matchReference(t, open, fixtures, false, sweep(true, 1e-9, 9), sweep(false, 1e-3, 1000), sweep(true, 1, 5))
}

func testConjugate(t *testing.T, open opener) {
	b, goal := open(t), backend.Goal{Error: 1e-6, Walk: 1e-3}
	for _, f := range fixtures {
		g := f.build(true)
		for i, steps := range []int{0, 1, 100} {
			var got backend.Residuals
			before := slices.Clone(g.Scores)
			checkMoved(t, g, before, run(t, b, g, backend.Change{All: i == 0}, func(b backend.Backend) (err error) {
				got, err = b.Conjugate(goal, steps)
				return err
			}))
			want := residuals(g, g.FreeVertices()...)
			if off := math.Abs(got.Score-want.Score) + math.Abs(got.Walk-want.Walk) + math.Abs(got.Peak-want.Peak); !(off < 1e-11) {
				t.Fatalf("%s: reported %+v, but the residuals are %+v", f.name, got, want)
			}
			if got.Steps > steps || steps == 0 && !slices.Equal(before, g.Scores) || steps == 100 && !goal.Met(want) {
				t.Fatalf("%s: %d steps were allowed, and gave %+v", f.name, steps, got)
			}
		}
	}
}

func testEmpty(t *testing.T, open opener) {
	b := open(t)
	allGiven := graph.New(1, true)
	allGiven.Widen(2)
	allGiven.Grow(3)
	allGiven.Give(1, 0)
	for _, g := range []*graph.Graph{graph.New(1, true), allGiven, fixtures[1].build(true)} {
		before := slices.Clone(g.Scores)
		for _, change := range []backend.Change{{All: true}, {}} {
			moved := run(t, b, g, change, func(backend.Backend) error { return nil })
			moved = append(moved, run(t, b, g, backend.Change{}, func(b backend.Backend) error {
				if err := b.Start(nil, 0.5, 1, 2); err != nil {
					return err
				}
				if progress, err := b.Relax(nil, backend.Threshold{}, noLimit); err != nil || progress != (backend.Progress{Done: true}) {
					return fmt.Errorf("an empty frontier gave %+v, %w", progress, err)
				}
				_, err := b.Conjugate(backend.Goal{}, 0)
				return err
			})...)
			if len(moved) > 0 || !slices.Equal(before, g.Scores) {
				t.Fatalf("an empty window moved %v", moved)
			}
		}
	}
}

// testGrowth doubles the graph with each window, then empties and refills it.
func testGrowth(t *testing.T, open opener) {
	s := newSolver(t, solver.Options{}, backend.Only{Backend: open(t)})
	load := newWorkload(true)
	for _, size := range [][2]int{{0, 3}, {0, 10}, {1, 40}, {5, 150}, {0, 0}, {20, 600}, {50, 1500}, {2227, 0}, {0, 900}, {100, 100}} {
		update(t, s, load.next(size[0], size[1]))
		g := s.Graph()
		if r := residuals(g, g.FreeVertices()...); !(r.Score*r.Peak <= 1e-3 && r.Walk < 0.1) {
			t.Fatalf("after removing %d and adding %d, the residuals are %+v", size[0], size[1], r)
		}
	}
}

// testStreams checks each solver, with and without priors, against a dense solve.
func testStreams(t *testing.T, open opener) {
	b := open(t)
	for _, c := range []struct {
		options solver.Options
		shapes  []graphtest.Shape
	}{
		{solver.Options{Method: solver.Auto, Tolerance: 1e-4}, graphtest.Shapes},
		{solver.Options{Method: solver.DynLP, Delta: 1e-7}, []graphtest.Shape{graphtest.Random}},
		{solver.Options{Method: solver.ItLP, Delta: 1e-7}, []graphtest.Shape{graphtest.Random}},
	} {
		for _, shape := range c.shapes {
			for seed, withPrior := range []float64{0, 0.9} {
				stream := graphtest.NewStream(shape, 30, uint64(seed))
				stream.Labelled, stream.WithPrior = 0.2, withPrior
				s := newSolver(t, c.options, backend.Only{Backend: b})
				for window := range 25 {
					w := stream.Next()
					update(t, s, w)
					if off, err := graphtest.Distance(s.Graph(), stream.Model.Exact()); err != nil || off > 1e-4 {
						t.Fatalf("%s on %s, priors %v, window %d: off by %g, %v", c.options.Method, shape, withPrior, window, off, err)
					}
				}
			}
		}
	}
}

// restarting is a runner whose back end forgets the graph between windows, as over a restart.
type restarting struct{ backend.Only }

func (a restarting) Run(g *graph.Graph, _ backend.Change, work int, solve func(backend.Backend) error) ([]uint32, string, error) {
	return a.Only.Run(g, backend.Change{All: true}, work, solve)
}

// testRepeatable wants the same bits whatever the order of the threads and the layout of memory.
func testRepeatable(t *testing.T, open opener) {
	for _, priors := range []bool{false, true} {
		kept := newSolver(t, solver.Options{}, backend.Only{Backend: open(t)})
		restarted := newSolver(t, solver.Options{}, restarting{backend.Only{Backend: open(t)}})
		load := newWorkload(priors)
		for _, size := range [][2]int{{0, 1100}, {1, 1}, {40, 40}, {0, 2}} {
			w := load.next(size[0], size[1])
			update(t, kept, w)
			update(t, restarted, w)
			checkClose(t, kept.Graph(), restarted.Graph(), 0)
		}
	}
}
