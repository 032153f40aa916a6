package graphtest

import "github.com/dynlp/dynlp/internal/solve/graph"

// Graph returns the model as a graph that is ready to solve: its free vertices score 0.
func (m *Model) Graph(walks bool) *graph.Graph {
	g, vertices := graph.New(m.Pull, walks), m.Vertices()
	g.Widen(m.Classes)
	for _, v := range vertices {
		g.Grow(int(v) + 1)
		g.SetState(v, graph.Unreached)
		g.SetPrior(v, m.Priors[v])
	}
	for _, v := range m.unknowns() {
		g.SetState(v, graph.Free)
	}
	for v, class := range m.Given {
		g.Give(v, class)
	}
	g.SetEdges(m.AllEdges())
	return g
}

// Grown returns the model of a stream after some windows.
func Grown(shape Shape, size int, withPrior float64) *Model {
	stream := NewStream(shape, size, 1)
	stream.Labelled, stream.WithPrior = 0.2, withPrior
	for window := 0; window < 10 || stream.Model.Classes < stream.Classes; window++ {
		stream.Next()
	}
	return stream.Model
}
