package solver_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/solver"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// manyClasses turns a stream's windows into ones with short priors over many
// classes, a number that passes topk.K on the way.
type manyClasses struct {
	*rand.Rand
	stream *graphtest.Stream
	model  *graphtest.Model
	// used is how many of the classes the priors name, and leaves how much of 1 they may leave out.
	used   int
	leaves float32
}

func newManyClasses(stream *graphtest.Stream, used int, leaves float32) *manyClasses {
	return &manyClasses{rand.New(rand.NewPCG(7, 0)), stream, graphtest.NewModel(), used, leaves}
}

func (m *manyClasses) next() solver.Batch {
	w := m.stream.Next()
	w.Classes = min(max(m.model.Classes+1, 5), 40)
	priors := solver.Priors{Classes: []uint32{}}
	for i, v := range w.Priors.Vertices {
		var shares []float32
		if w.Priors.Offsets[i] < w.Priors.Offsets[i+1] {
			named, rest := m.Perm(min(m.used, w.Classes-1)), 1-m.leaves*m.Float32()
			named = named[:1+m.IntN(min(len(named), 10))]
			for j, class := range named {
				share := rest
				if j < len(named)-1 {
					share *= m.Float32()
				}
				shares, rest = append(shares, share), rest-share
				priors.Classes = append(priors.Classes, uint32(class))
			}
		}
		graphtest.AddPrior(&priors, v, shares...)
	}
	w.Priors = priors
	m.model.Apply(w)
	return w
}

func eachAnchoredStream(t *testing.T, test func(t *testing.T, stream *graphtest.Stream)) {
	for i, shape := range graphtest.Shapes {
		for _, withPrior := range []float64{0.5, 1} {
			t.Run(fmt.Sprintf("%s/priors=%v", shape, withPrior), func(t *testing.T) {
				stream := graphtest.NewStream(shape, 80, uint64(i))
				if stream.WithPrior = withPrior; shape == graphtest.Weak {
					stream.Size = 16
				}
				test(t, stream)
			})
		}
	}
}

func TestSparseScoresStayWithinTheirBound(t *testing.T) {
	pulls := []float64{1, 4, 0.5, 1e6, 1}
	eachAnchoredStream(t, func(t *testing.T, stream *graphtest.Stream) {
		windows := newManyClasses(stream, 40, 0.3)
		pull := pulls[0]
		windows.model.Pull, pulls = pull, append(pulls[1:], pull)
		sparse, dense := newSolver(t, solver.Options{Sparse: true, Pull: pull}), newSolver(t, solver.Options{Pull: pull})
		var bounds []float64
		for window := range 50 {
			w := windows.next()
			exact := windows.model.Exact()
			report := update(t, sparse, w)
			if off := distance(t, sparse, exact); off > report.Bound {
				t.Fatalf("window %d: error %g, bound %g", window, off, report.Bound)
			}
			bounds = append(bounds, report.Bound)
			report = update(t, dense, w)
			if off := distance(t, dense, exact); off > report.Bound+1e-11 || report.Bound > 1e-3 {
				t.Fatalf("window %d, dense: error %g, bound %g", window, off, report.Bound)
			}
		}
		if slices.Sort(bounds); sparse.Graph().Sparse == nil || stream.WithPrior == 1 && bounds[len(bounds)/2] > 0.3 {
			t.Fatalf("the graph is dense, or its bounds say little: %.2g", bounds)
		}
	})
}

func TestSparseScoresMeetTheToleranceIfNothingIsDropped(t *testing.T) {
	stream := graphtest.NewStream(graphtest.Random, 100, 3)
	stream.WithPrior = 1
	windows, s := newManyClasses(stream, topk.K, 0), newSolver(t, solver.Options{Sparse: true})
	for window := range 60 {
		w := windows.next()
		report := update(t, s, w)
		if off := distance(t, s, windows.model.Exact()); off > report.Bound || report.Bound > 1e-3 {
			t.Fatalf("window %d: error %g, bound %g", window, off, report.Bound)
		}
	}
	if s.Graph().Sparse == nil {
		t.Fatal("the graph is dense")
	}
}

func TestSparseRestartsChangeNoBit(t *testing.T) {
	eachAnchoredStream(t, func(t *testing.T, stream *graphtest.Stream) {
		// The low limit cuts the larger windows short.
		for _, options := range []solver.Options{{Sparse: true}, {Sparse: true, StepLimit: 200}} {
			stream.Model = graphtest.NewModel()
			windows := newManyClasses(stream, 40, 0.3)
			steady, restarted, store := newSolver(t, options), newSolver(t, options), kv.Memory{}
			for window := range 40 {
				sameOutcome(t, steady, restarted, windows.next())
				if restarted.Save(store.Put); window%3 == 0 {
					restarted = reload(t, options, store, windows.model)
				}
			}
		}
	})
}

func reload(t *testing.T, options solver.Options, store kv.Memory, model *graphtest.Model) *solver.Solver {
	t.Helper()
	s := newSolver(t, options)
	if err := s.Load(store.Scan, model.AllEdges()); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSparseMovedListsEveryChange(t *testing.T) {
	stream := graphtest.NewStream(graphtest.Random, 80, 4)
	stream.WithPrior = 0.9
	windows, s := newManyClasses(stream, 40, 0.3), newSolver(t, solver.Options{Sparse: true})
	known := map[uint32]topk.List{}
	for window := range 60 {
		w := windows.next()
		report, g := update(t, s, w), s.Graph()
		if g.Sparse == nil {
			continue
		}
		for _, v := range slices.Concat(w.Removed, report.Moved) {
			known[v] = g.Sparse.Scores[v].List
		}
		for _, v := range windows.model.Vertices() {
			if _, given := windows.model.Given[v]; !given && known[v] != g.Sparse.Scores[v].List {
				t.Fatalf("window %d: vertex %d changed unreported", window, v)
			}
		}
	}
}

func TestFewClassesStayDenseToTheByte(t *testing.T) {
	stream := graphtest.NewStream(graphtest.Random, 100, 5)
	stream.WithPrior, stream.Classes = 1, topk.K
	plain, allowed := newSolver(t, solver.Options{}), newSolver(t, solver.Options{Sparse: true})
	plainStore, allowedStore := kv.Memory{}, kv.Memory{}
	for stream.Model.Classes < topk.K {
		sameOutcome(t, plain, allowed, stream.Next())
		plain.Save(plainStore.Put)
		allowed.Save(allowedStore.Put)
	}
	if !reflect.DeepEqual(plainStore, allowedStore) || plainStore["g/h"][0] != 1 {
		t.Fatal("the stores differ, or are not of format 1")
	}
}

func TestAStoreMovesBetweenDenseAndSparse(t *testing.T) {
	stream := graphtest.NewStream(graphtest.Random, 80, 6)
	stream.WithPrior = 1
	windows, store := newManyClasses(stream, 40, 0.3), kv.Memory{}
	for _, options := range []solver.Options{{}, {Sparse: true}, {Sparse: true, Tolerance: 1e-5}, {Sparse: true}, {Sparse: true, Method: solver.StLP}} {
		s := reload(t, options, store, windows.model)
		for window := range 12 {
			w := windows.next()
			report, g := update(t, s, w), s.Graph()
			if want := reflect.DeepEqual(options, solver.Options{Sparse: true}); (g.Sparse != nil) != want {
				t.Fatalf("%+v: sparse is %v", options, !want)
			}
			// A dense graph goes on from what the sparse one had kept of the priors.
			for v := range maps.Keys(windows.model.Priors) {
				if g.Sparse == nil {
					windows.model.Priors[v] = slices.Clone(g.Prior(v))
				}
			}
			if off := distance(t, s, windows.model.Exact()); off > report.Bound+1e-7 {
				t.Fatalf("%+v, window %d: error %g, bound %g", options, window, off, report.Bound)
			}
			s.Save(store.Put)
			s = reload(t, options, store, windows.model)
		}
	}
}

// BenchmarkClasses streams 50,000 vertices in windows of 1,000. Four links in
// five stay within a class, and each prior names its 8 likeliest.
func BenchmarkClasses(b *testing.B) {
	const vertices = 50_000
	for _, classes := range []int{2, 77, 1000} {
		windows := clusteredWindows(vertices, classes)
		b.Run(fmt.Sprint(classes), func(b *testing.B) {
			for b.Loop() {
				s, written, bound := newSolver(b, solver.Options{Sparse: true}), 0, 0.0
				store := kv.Memory{}
				for _, w := range windows {
					bound = update(b, s, w).Bound
					s.Save(func(key, value []byte) { written += len(value); store.Put(key, value) })
				}
				stored := 0
				for _, value := range store {
					stored += len(value)
				}
				b.ReportMetric(float64(written)/vertices, "written-B/vertex")
				b.ReportMetric(float64(stored)/vertices, "stored-B/vertex")
				b.ReportMetric(bound, "bound")
			}
		})
	}
}

func clusteredWindows(vertices, classes int) (windows []solver.Batch) {
	random := rand.New(rand.NewPCG(1, 0))
	near := func(class int) int { return (class + random.IntN(16)) % classes }
	for first := 0; first < vertices; first += 1000 {
		w := solver.Batch{Classes: classes}
		for v := first; v < first+1000; v++ {
			w.Added = append(w.Added, uint32(v))
			for range 7 {
				class := v % classes
				if random.IntN(5) == 0 {
					class = near(class)
				}
				if u := random.IntN(v/classes+1)*classes + class; u < v {
					w.Edges.Add(uint32(u), uint32(v), 0.1+random.Float32())
				}
			}
			if random.IntN(100) == 0 {
				w.Given = append(w.Given, solver.Given{Vertex: uint32(v), Class: v % classes})
			}
			var shares []float32
			named, rest := []uint32{uint32(v % classes)}, float32(1)
			for len(named) < min(classes, topk.K) {
				if class := uint32(near(v)); !slices.Contains(named, class) {
					named = append(named, class)
				}
			}
			for range named {
				shares = append(shares, rest*float32(math.Sqrt(random.Float64())))
				rest -= shares[len(shares)-1]
			}
			shares[0] += rest
			graphtest.AddPrior(&w.Priors, uint32(v), shares...)
			w.Priors.Classes = append(w.Priors.Classes, named...)
		}
		windows = append(windows, w)
	}
	return windows
}
