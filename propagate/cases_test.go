package propagate_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/propagate"
)

type (
	window = propagate.Window
	labels = []propagate.Given
	link   struct {
		u, v   uint32
		weight float32
	}
)

func edgeBatch(links ...link) arrow.Record {
	b := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{
		{Name: "source", Type: arrow.PrimitiveTypes.Uint32},
		{Name: "target", Type: arrow.PrimitiveTypes.Uint32},
		{Name: "weight", Type: arrow.PrimitiveTypes.Float32},
	}, nil))
	for _, l := range links {
		b.Field(0).(*array.Uint32Builder).Append(l.u)
		b.Field(1).(*array.Uint32Builder).Append(l.v)
		b.Field(2).(*array.Float32Builder).Append(l.weight)
	}
	return b.NewRecord()
}

// priorBatch gives vertex i the prior lists[i]; nil is a null list.
func priorBatch(lists ...[]float32) arrow.Record {
	b := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{
		{Name: "vertex", Type: arrow.PrimitiveTypes.Uint32},
		{Name: "prior", Type: arrow.ListOf(arrow.PrimitiveTypes.Float32), Nullable: true},
	}, nil))
	for v, list := range lists {
		b.Field(0).(*array.Uint32Builder).Append(uint32(v))
		b.Field(1).(*array.ListBuilder).Append(list != nil)
		b.Field(1).(*array.ListBuilder).ValueBuilder().(*array.Float32Builder).AppendValues(list, nil)
	}
	return b.NewRecord()
}

func upTo(n uint32) (vertices []uint32) {
	for v := range n {
		vertices = append(vertices, v)
	}
	return vertices
}

// pathOfFive has class 0 at one end and class 1 at the other.
func pathOfFive() window {
	return window{
		Classes: 2, Added: upTo(5), Given: labels{{0, 0}, {4, 1}},
		Edges: edgeBatch(link{0, 1, 1}, link{1, 2, 1}, link{2, 3, 1}, link{3, 4, 1}),
	}
}

type fixture struct {
	*propagate.Graph
	t *testing.T
}

func open(t *testing.T, options propagate.Options) fixture {
	t.Helper()
	options.Device = "cpu"
	g, err := propagate.New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.Close() })
	return fixture{g, t}
}

func eachSolver(t *testing.T, test func(*testing.T, fixture)) {
	for _, name := range []string{"auto", "dynlp", "itlp", "stlp", "stlp-approx"} {
		t.Run(name, func(t *testing.T) {
			test(t, open(t, propagate.Options{Solver: name, Tolerance: 1e-6, Delta: 1e-8, Gamma: 1e-6}))
		})
	}
}

func (f fixture) update(w window) propagate.Report {
	f.t.Helper()
	report, err := f.Update(w)
	if err != nil {
		f.t.Fatal(err)
	}
	return report
}

func (f fixture) expect(v uint32, want ...float32) {
	f.t.Helper()
	near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }
	if got := f.Scores(nil, v); !slices.EqualFunc(got, want, near) {
		f.t.Errorf("vertex %d scores %v, want %v", v, got, want)
	}
}

func TestPathLosesItsEnds(t *testing.T) {
	eachSolver(t, func(t *testing.T, g fixture) {
		g.update(pathOfFive())
		g.expect(1, 0.75, 0.25)
		g.expect(2, 0.5, 0.5)
		g.expect(3, 0.25, 0.75)

		g.update(window{Classes: 2, Removed: []uint32{4}})
		g.expect(4)
		for v := range uint32(4) {
			g.expect(v, 1, 0)
		}

		report := g.update(window{Classes: 2, Removed: []uint32{0}})
		for v := range uint32(5) {
			g.expect(v)
		}
		if !slices.Equal(report.Moved, []uint32{1, 2, 3}) {
			t.Errorf("moved %v, want the three that lost their scores", report.Moved)
		}
	})
}

func TestNoScoresUntilALabelIsInReach(t *testing.T) {
	eachSolver(t, func(t *testing.T, g fixture) {
		report := g.update(window{Added: upTo(3), Edges: edgeBatch(link{0, 1, 1})})
		if g.expect(0); len(report.Moved) > 0 || report.Unfinished {
			t.Errorf("without labels: %+v", report)
		}
		g.update(window{Classes: 1, Given: labels{{2, 0}}})
		g.expect(0)
		g.update(window{Classes: 1, Edges: edgeBatch(link{1, 2, 0.5})})
		g.expect(0, 1)
		g.update(window{Classes: 2, Added: []uint32{3}, Edges: edgeBatch(link{1, 3, 1.5}), Given: labels{{3, 1}}})
		g.expect(0, 0.25, 0.75)
		g.expect(2, 1, 0)
	})
}

func TestLabelsChangeAndGo(t *testing.T) {
	eachSolver(t, func(t *testing.T, g fixture) {
		g.update(pathOfFive())
		g.update(window{Classes: 3, Given: labels{{4, 2}}})
		g.expect(3, 0.25, 0, 0.75)
		g.update(window{Classes: 3, Given: labels{{4, -1}}})
		g.expect(4, 1, 0, 0)
		g.update(window{Classes: 3, Given: labels{{0, -1}}})
		g.expect(0)
	})
}

func TestRepeatsMoveNothing(t *testing.T) {
	eachSolver(t, func(t *testing.T, g fixture) {
		w := pathOfFive()
		w.Priors = priorBatch(nil, []float32{0.5, 0.5})
		g.update(w)
		w.Added = nil
		for _, again := range []window{w, {Classes: 2}, {Classes: 2, Edges: edgeBatch(link{0, 2, 0}, link{0, 99, 0})}} {
			if report := g.update(again); len(report.Moved)+report.Affected+report.Iterations > 0 {
				t.Errorf("a window without news did work: %+v", report)
			}
		}
	})
}

func TestPriors(t *testing.T) {
	eachSolver(t, func(t *testing.T, g fixture) {
		// Vertex 0 stands alone, and 1 is torn between its prior and the label on 2.
		g.update(window{
			Classes: 2, Added: upTo(3), Edges: edgeBatch(link{1, 2, 7}), Given: labels{{2, 1}},
			Priors: priorBatch([]float32{0.2, 0.8}, []float32{1}),
		})
		g.expect(0, 0.2, 0.8)
		g.expect(1, 0.5, 0.5)
		if prior := g.Prior(nil, 1); !slices.Equal(prior, []float32{1, 0}) {
			t.Errorf("prior %v, want it padded", prior)
		}
		g.update(window{Classes: 2, Priors: priorBatch(nil, []float32{})})
		g.expect(0)
		g.expect(1, 0, 1)
	})
	g := open(t, propagate.Options{Pull: 3, Tolerance: 1e-6})
	g.update(window{Classes: 2, Added: upTo(2), Edges: edgeBatch(link{0, 1, 7}), Given: labels{{1, 1}}, Priors: priorBatch([]float32{1})})
	g.expect(0, 0.75, 0.25)
}

func TestSlicedBatches(t *testing.T) {
	g := open(t, propagate.Options{Tolerance: 1e-6})
	g.update(window{
		Classes: 2, Added: upTo(3),
		Edges:  edgeBatch(link{0, 1, 1}, link{1, 2, 1}, link{0, 2, 1}).NewSlice(1, 2),
		Priors: priorBatch([]float32{1, 0}, []float32{0.4, 0.6}, []float32{0, 1}).NewSlice(1, 2),
	})
	g.expect(0)
	g.expect(2, 0.4, 0.6)
}

func TestBadWindowsChangeNothing(t *testing.T) {
	nan := float32(math.NaN())
	for want, w := range map[string]window{
		"classes only grow":     {Classes: 1},
		"cannot be removed":     {Classes: 2, Removed: []uint32{9}},
		"in the graph already":  {Classes: 2, Added: []uint32{1}},
		"has weight -1":         {Classes: 2, Edges: edgeBatch(link{0, 2, -1})},
		"has weight NaN":        {Classes: 2, Edges: edgeBatch(link{0, 2, nan})},
		"to itself":             {Classes: 2, Edges: edgeBatch(link{1, 1, 1})},
		"add the vertex first":  {Classes: 2, Edges: edgeBatch(link{1, 4, 1})},
		"cannot take a label":   {Classes: 2, Given: labels{{4, 0}}},
		"is given class 2":      {Classes: 2, Given: labels{{1, 2}}},
		"must sum to 1":         {Classes: 2, Priors: priorBatch([]float32{0.5, 0.4})},
		"has the share NaN":     {Classes: 2, Priors: priorBatch([]float32{nan, 1})},
		"has 3 shares":          {Classes: 2, Priors: priorBatch([]float32{0, 0, 1})},
		"edges need the column": {Classes: 2, Edges: priorBatch(nil)},
		"priors need the colum": {Classes: 2, Priors: edgeBatch(link{0, 1, 1})},
	} {
		g := open(t, propagate.Options{Tolerance: 1e-6})
		g.update(pathOfFive())
		w.Removed = append(w.Removed, 4)
		if _, err := g.Update(w); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
		g.expect(4, 0, 1)
	}
}

func TestBadOptions(t *testing.T) {
	for want, options := range map[string]propagate.Options{
		"stlp-approx":  {Solver: "cg"},
		"cpu":          {Device: "tpu"},
		"tolerance is": {Tolerance: -1},
		"delta is":     {Delta: math.NaN()},
		"gamma is":     {Gamma: math.Inf(1)},
	} {
		if _, err := propagate.New(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestLoad(t *testing.T) {
	coarse, store, path := open(t, propagate.Options{Solver: "dynlp", Delta: 0.3}), kv.Memory{}, pathOfFive()
	coarse.update(path)
	coarse.Save(store.Put)
	coarse.Save(func(key, _ []byte) { t.Errorf("saved %q again", key) })

	loaded, err := propagate.Load(propagate.Options{Device: "cpu", Tolerance: 1e-6}, store.Scan, path.Edges)
	if err != nil {
		t.Fatal(err)
	}
	g := fixture{loaded, t}
	g.expect(1, coarse.Scores(nil, 1)...)
	if report := g.update(window{Classes: 2}); report.Bound < 0 || report.Bound > 1e-6 {
		t.Errorf("bound %v after a change of solver", report.Bound)
	}
	g.expect(1, 0.75, 0.25)
	var neighbours []uint32
	for v := range g.Neighbours(2) {
		neighbours = append(neighbours, v)
	}
	if !slices.Equal(neighbours, []uint32{1, 3}) {
		t.Errorf("neighbours %v", neighbours)
	}

	if _, err := propagate.Load(propagate.Options{Device: "cpu"}, store.Scan, edgeBatch(link{0, 9, 1})); !errors.Is(err, kv.ErrDamaged) {
		t.Errorf("an edge to no vertex: %v", err)
	}
	for key, value := range store {
		store[key] = value[:len(value)-1]
		if _, err := propagate.Load(propagate.Options{Device: "cpu"}, store.Scan, path.Edges); !errors.Is(err, kv.ErrDamaged) {
			t.Errorf("%q cut short: %v", key, err)
		}
		store[key] = value
	}
	store["g/h"][0] = 3
	if _, err := propagate.Load(propagate.Options{Device: "cpu"}, store.Scan, path.Edges); err == nil || !strings.Contains(err.Error(), "format 3") {
		t.Errorf("a later format: %v", err)
	}
}
