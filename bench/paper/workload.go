package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// The paper's mix of events in a batch. The rest are unlabelled insertions.
const labelledShare, deletedShare = 0.01, 0.09

// workload is a run of windows that every method gets alike.
type workload struct {
	name    string
	windows []solver.Batch
	// timedFrom is the first window that counts; those before it build the graph.
	timedFrom int
	// truth and texts hold the true class and the text of each vertex of a real graph.
	// The class is -1 for one that is given or deleted by the end.
	truth []int
	texts []string
	// exact caches the reference scores after each timed window.
	exact [][]float64
}

// randomGraph deals out an Erdős–Rényi graph in batches with these numbers of
// events. A vertex arrives with its edges to the live ones, so the graph reaches
// the mean degree with the last batch. The first batch deletes nothing. Weights
// are uniform from 0.1 to 1, and labels are coin tosses.
func randomGraph(degree float64, batches ...int) *workload {
	random := rand.New(rand.NewPCG(1, uint64(degree)))
	deletions := func(batch int) int { return min(batch, 1) * int(deletedShare*float64(batches[batch])) }
	final := 0
	for batch, events := range batches {
		final += events - 2*deletions(batch)
	}
	load := &workload{name: fmt.Sprintf("random, degree %g", degree)}
	var live []uint32
	var next uint32
	for batch, events := range batches {
		w := solver.Batch{Classes: 2}
		for range deletions(batch) {
			i := random.IntN(len(live))
			w.Removed, live[i] = append(w.Removed, live[i]), live[len(live)-1]
			live = live[:len(live)-1]
		}
		for range events - deletions(batch) {
			// Gaps between the neighbours are geometric, so each pair is an edge with one probability.
			gap := func() int { return int(random.ExpFloat64() * float64(final) / degree) }
			for i := gap(); i < len(live); i += 1 + gap() {
				w.Edges.Add(next, live[i], 0.1+0.9*random.Float32())
			}
			w.Added, live = append(w.Added, next), append(live, next)
			next++
		}
		for _, v := range w.Added[:int(labelledShare*float64(events))] {
			w.Given = append(w.Given, solver.Given{Vertex: v, Class: random.IntN(2)})
		}
		load.windows = append(load.windows, w)
	}
	return load
}

// from returns the same windows, timed from a later one.
func (w *workload) from(window int) *workload {
	later := *w
	later.timedFrom, later.exact = window, nil
	return &later
}

// oneBatch returns the final graph as a single window.
func (w *workload) oneBatch() *workload {
	s := newSolver(solver.Options{Method: solver.DynLP, Delta: 1})
	for _, window := range w.windows {
		must(s.Update(window))
	}
	g := s.Graph()
	whole := solver.Batch{Classes: g.Classes, Edges: edgesOf(g)}
	for v := range uint32(g.Len()) {
		if g.States[v] == graph.Absent {
			continue
		}
		if whole.Added = append(whole.Added, v); g.States[v] == graph.Given {
			whole.Given = append(whole.Given, solver.Given{Vertex: v, Class: g.Class(v)})
		}
	}
	return &workload{name: w.name, windows: []solver.Batch{whole}, truth: w.truth, texts: w.texts}
}

func edgesOf(g *graph.Graph) (edges graph.Edges) {
	for v := range uint32(g.Len()) {
		for _, e := range g.Row(v) {
			if e.To < v {
				edges.Add(v, e.To, e.Weight)
			}
		}
	}
	return edges
}

func tenBatches(events int) []int { return slices.Repeat([]int{events / 10}, 10) }
