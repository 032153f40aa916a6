package propagate_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/propagate"
)

// ring is a multi-label problem: a ring with chords, some fixed vertices, and perhaps priors on the rest.
type ring struct {
	window
	links         []link
	fixed, priors arrowbatch.Dense
}

func newRing(n uint32, classes, used int, withPriors bool) (r ring) {
	random := rand.New(rand.NewPCG(1, 2))
	for v := range n {
		r.links = append(r.links, link{v, (v + 1) % n, 1 + random.Float32()})
		if v%3 == 0 {
			r.links = append(r.links, link{v, (v + 7) % n, 0.5})
		}
		values := make([]float32, classes)
		for class := range used {
			values[class] = random.Float32()
		}
		if v%5 == 0 {
			for class, value := range values {
				values[class] = float32(math.Round(float64(value)))
			}
			r.fixed.Slots = append(r.fixed.Slots, v)
			r.fixed.Vectors.Append(values...)
		} else if withPriors {
			r.priors.Slots = append(r.priors.Slots, v)
			r.priors.Vectors.Append(values...)
		}
	}
	r.window = window{Classes: classes, Added: upTo(n), Edges: edgeBatch(r.links...), Fixed: r.fixed.Priors(), Priors: r.priors.Priors()}
	return r
}

// alone solves one class as a graph of two, no and yes.
func (r ring) alone(t *testing.T, class int) fixture {
	w := window{Classes: 2, Added: r.Added, Edges: edgeBatch(r.links...)}
	for i, v := range r.fixed.Slots {
		w.Given = append(w.Given, propagate.Given{Vertex: v, Class: int(r.fixed.Vectors.At(i)[class])})
	}
	priors := arrowbatch.Dense{Slots: r.priors.Slots}
	for i := range r.priors.Slots {
		p := r.priors.Vectors.At(i)[class]
		priors.Vectors.Append(1-p, p)
	}
	w.Priors = priors.Priors()
	f := open(t, propagate.Options{Solver: "stlp"})
	f.update(w)
	return f
}

func TestMultiLabelEqualsOneGraphForEachClass(t *testing.T) {
	for _, c := range []struct {
		options       propagate.Options
		classes, used int
		within        float64
	}{
		{propagate.Options{}, 1, 1, 1e-3},
		{propagate.Options{}, 2, 2, 1e-3},
		{propagate.Options{}, 12, 12, 1e-3},
		{propagate.Options{Sparse: true}, 12, 5, 2e-3},
		{propagate.Options{Solver: "dynlp", Delta: 1e-6}, 3, 3, 1e-3},
		{propagate.Options{Solver: "itlp", Delta: 1e-6}, 3, 3, 1e-3},
		{propagate.Options{Solver: "stlp"}, 3, 3, 1e-5},
		{propagate.Options{Solver: "stlp-approx", Gamma: 0.001}, 3, 3, 1e-2},
	} {
		for _, withPriors := range []bool{false, true} {
			c.options.MultiLabel = true
			r, f, saved := newRing(60, c.classes, c.used, withPriors), open(t, c.options), kv.Memory{}
			f.update(r.window)
			f.Save(saved.Put)
			loaded, err := propagate.Load(c.options, saved.Scan, edgeBatch(r.links...))
			if err != nil {
				t.Fatal(err)
			}
			for class := range c.classes {
				alone := r.alone(t, class)
				for _, v := range r.Added {
					got, want := f.Scores(nil, v), alone.Scores(nil, v)[1]
					if math.Abs(float64(got[class]-want)) > c.within || !slices.Equal(got, loaded.Scores(nil, v)) {
						t.Fatalf("%+v: vertex %d has %v, and loaded %v; class %d should be %v", c.options, v, got, loaded.Scores(nil, v), class, want)
					}
				}
			}
		}
	}
}

func TestMultiLabelGrowsDenseForAVertexWithManyClasses(t *testing.T) {
	f, all := open(t, propagate.Options{MultiLabel: true, Sparse: true}), slices.Repeat([]float32{1}, 12)
	f.update(window{Classes: 12, Added: upTo(2), Edges: edgeBatch(link{0, 1, 1}), Priors: priorBatch(nil, []float32{0.5})})
	f.update(window{Classes: 12, Fixed: priorBatch(all)})
	f.expect(0, all...)
	f.expect(1, append([]float32{0.75}, slices.Repeat([]float32{0.5}, 11)...)...)

	f.update(window{Classes: 12, Fixed: priorBatch([]float32{})})
	if got := f.Scores(nil, 0); math.Abs(float64(got[0])-0.5) > 1e-3 || slices.Max(got[1:]) > 1e-3 {
		t.Errorf("without its labels the vertex scores %v, and not its neighbour's prior", got)
	}
}

func TestLabelsInTheWrongFormAreRefused(t *testing.T) {
	for want, c := range map[string]struct {
		multiLabel bool
		window
	}{
		"need Options.MultiLabel": {false, window{Fixed: priorBatch([]float32{1})}},
		"not in Given":            {true, window{Given: labels{{0, 0}}}},
		"1 or less":               {true, window{Fixed: priorBatch([]float32{2})}},
		"has 3 shares":            {true, window{Fixed: priorBatch([]float32{1, 1, 1})}},
		"not in the graph":        {true, window{Fixed: priorBatch(nil, []float32{1})}},
	} {
		c.Classes, c.Added = 2, upTo(1)
		if _, err := open(t, propagate.Options{MultiLabel: c.multiLabel}).Update(c.window); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
