package graphtest

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/solver"
)

// Shape says how a stream links new vertices to the others.
type Shape string

// The shapes.
const (
	Random    Shape = "random"
	Paths     Shape = "paths"
	Hubs      Shape = "hubs"
	Bipartite Shape = "bipartite"
	// Weak has clusters that hang together by weights from 1e-3 down to 1e-24.
	Weak Shape = "weak"
	// Islands has many small parts, most of them without a label.
	Islands Shape = "islands"
)

// Shapes lists them all.
var Shapes = []Shape{Random, Paths, Hubs, Bipartite, Weak, Islands}

// Stream makes random windows of every kind of change, of sizes from none to a
// third of the graph. It reuses slots and adds classes as it goes.
type Stream struct {
	// Model is the graph after the last window.
	Model *Model
	// Size is the number of vertices that the graph hovers around.
	Size int
	// Classes is the most classes.
	Classes int
	// Labelled and WithPrior are the shares of new vertices with a label and with a prior.
	Labelled, WithPrior float64

	shape  Shape
	random *rand.Rand
	spare  []uint32
	slots  uint32
	newest uint32
}

// NewStream returns a stream of up to three classes, with few labels and no priors.
func NewStream(shape Shape, size int, seed uint64) *Stream {
	return &Stream{Model: NewModel(), Size: size, Classes: 3, Labelled: 0.05, shape: shape, random: rand.New(rand.NewPCG(seed, 0))}
}

// Next returns a window, and applies it to the model.
func (s *Stream) Next() solver.Batch {
	w := solver.Batch{Classes: s.Model.Classes}
	if w.Classes < s.Classes && s.random.IntN(1+w.Classes*w.Classes/s.Classes*4) == 0 {
		w.Classes++
	}
	live := s.Model.Vertices()
	count := []int{0, 1, 1, 1, 2, 3, s.Size / 10, s.Size / 3}[s.random.IntN(8)]
	for range s.random.IntN(2*count*len(live)/s.Size + 1) {
		if len(live) > 0 {
			i := s.random.IntN(len(live))
			w.Removed, live = append(w.Removed, live[i]), slices.Delete(live, i, i+1)
		}
	}
	pairs := map[[2]uint32]bool{}
	link := func(u, v uint32, weight float32) {
		if pair := [2]uint32{min(u, v), max(u, v)}; u != v && !pairs[pair] {
			pairs[pair] = true
			w.Edges.Add(u, v, weight)
		}
	}
	if len(live) > 0 && count > 0 {
		s.edit(&w, live, link)
	}
	if len(live) < s.Size/2 {
		count = s.Size / 3
	}
	for range count {
		v := s.slot()
		w.Added, live = append(w.Added, v), append(live, v)
		s.attach(v, live, link)
		if s.newest = v; s.random.Float64() < s.Labelled {
			w.Given = append(w.Given, solver.Given{Vertex: v, Class: s.random.IntN(w.Classes)})
		}
		if s.random.Float64() < s.WithPrior {
			AddPrior(&w.Priors, v, s.prior(w.Classes)...)
		}
	}
	s.spare = append(s.spare, w.Removed...)
	s.Model.Apply(w)
	return w
}

func (s *Stream) slot() uint32 {
	if last := len(s.spare) - 1; last >= 0 {
		v := s.spare[last]
		s.spare = s.spare[:last]
		return v
	}
	s.slots++
	return s.slots - 1
}

// edit changes an old edge, label or prior.
func (s *Stream) edit(w *solver.Batch, live []uint32, link func(u, v uint32, weight float32)) {
	v := s.pick(live)
	switch s.random.IntN(5) {
	case 0, 1:
		if neighbours := slices.Sorted(maps.Keys(s.Model.Edges[v])); len(neighbours) > 0 {
			if u := s.pick(neighbours); slices.Contains(live, u) {
				link(u, v, s.Model.Edges[v][u]*float32(s.random.IntN(3))*0.6)
			}
		}
	case 2:
		w.Given = append(w.Given, solver.Given{Vertex: v, Class: s.random.IntN(w.Classes)})
	case 3:
		if given := slices.Sorted(maps.Keys(s.Model.Given)); len(given) > 0 {
			if v = s.pick(given); slices.Contains(live, v) {
				w.Given = append(w.Given, solver.Given{Vertex: v, Class: s.random.IntN(2)*s.random.IntN(w.Classes+1) - 1})
			}
		}
	case 4:
		if s.random.Float64() < s.WithPrior {
			AddPrior(&w.Priors, v, s.prior(w.Classes)...)
		} else {
			AddPrior(&w.Priors, v)
		}
	}
}

func (s *Stream) attach(v uint32, live []uint32, link func(u, v uint32, weight float32)) {
	weight := func() float32 { return 0.1 + s.random.Float32() }
	switch s.shape {
	case Paths:
		if slices.Contains(live, s.newest) {
			link(s.newest, v, 1)
		}
	case Hubs:
		link(s.pick(live[:min(2, len(live))]), v, weight())
		if s.random.IntN(4) == 0 {
			link(s.pick(live), v, weight())
		}
	case Islands:
		if s.random.IntN(4) > 0 {
			link(s.pick(live), v, weight())
		}
	case Weak:
		for _, u := range live {
			if u/4 == v/4 {
				link(u, v, weight())
			}
		}
		if s.random.IntN(2) == 0 {
			link(s.pick(live), v, float32(math.Pow(10, -3-21*s.random.Float64())))
		}
	default:
		for range 4 {
			if u := s.pick(live); s.shape != Bipartite || u%2 != v%2 {
				link(u, v, weight())
			}
		}
	}
}

func (s *Stream) pick(from []uint32) uint32 { return from[s.random.IntN(len(from))] }

// prior returns random shares, at times for fewer classes than there are.
func (s *Stream) prior(classes int) []float32 {
	shares := make([]float32, max(1, classes-s.random.IntN(8)/7))
	var total float32
	for class := range shares {
		shares[class] = 0.01 + s.random.Float32()
		total += shares[class]
	}
	for class := range shares {
		shares[class] /= total
	}
	return shares
}
