package graphtest

import (
	"math"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/solver"
)

func TestExactSolvesWhatCanBeSolvedByHand(t *testing.T) {
	// A path of five between two labels, a lone prior, a lone vertex, and a prior on a weak edge to a label.
	for _, weak := range []float32{1, 1e-20} {
		batch := solver.Batch{Classes: 2, Added: []uint32{0, 1, 2, 3, 4, 5, 6, 7}, Given: []solver.Given{{Vertex: 0}, {Vertex: 4, Class: 1}}}
		for v := range uint32(4) {
			batch.Edges.Add(v, v+1, 1)
		}
		batch.Edges.Add(0, 7, weak)
		AddPrior(&batch.Priors, 5, 0.75, 0.25)
		AddPrior(&batch.Priors, 7, 0, 1)
		m := NewModel()
		m.Pull = 3
		m.Apply(batch)
		exact := m.Exact()
		for v, want := range map[uint32]float64{0: 0, 1: 0.25, 2: 0.5, 3: 0.75, 4: 1, 5: 0.25, 7: 0.75} {
			if math.Abs(exact[v][1]-want)+math.Abs(exact[v][0]-(1-want)) > 1e-12 {
				t.Errorf("vertex %d scores %v, want %v for the second class", v, exact[v], want)
			}
		}
		if off, err := Distance(m.Graph(false), exact); exact[6] != nil || err != nil || math.Abs(off-0.75) > 1e-12 {
			t.Errorf("the lone vertex scores %v, and scores of 0 are %v off: %v", exact[6], off, err)
		}
	}
}
