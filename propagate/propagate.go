// Package propagate spreads class labels over a weighted graph that changes.
//
// A vertex with a given label scores 1 for its class. Every other vertex u has
// one score per class:
//
//	F[u] = (Σ w(u,v)·F[v] + a[u]) / (Σ w(u,v) + |a[u]|)
//
// where a[u] is the pull of u's prior, if it has one. A vertex with no given
// label and no prior in its component has no scores.
//
// With many classes, [Options.Sparse] keeps only the likeliest few of each
// vertex, so that time and memory do not grow with the number of classes.
//
// On the CPU, scores depend on the windows alone: they have the same bits for
// any number of threads, and after Save and Load.
package propagate

import (
	"errors"
	"fmt"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/solve/device"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// Options holds the settings of a graph. A zero value stands for the default.
type Options struct {
	// Solver is "auto" (the default), which proves its error, or one of the
	// methods of the DynLP paper: "dynlp", "itlp", "stlp" and "stlp-approx".
	Solver string
	// Device is "auto" (the default), "cpu" or "cuda".
	Device string
	// Tolerance is the most by which auto lets a score differ from the exact
	// solution: 1e-3 by default, and no finer than 1e-7.
	Tolerance float64
	// Delta is the step under which dynlp and itlp stop: 1e-4 by default.
	Delta float64
	// Gamma makes the inverse of stlp-approx sparser as it grows: 1 by default.
	Gamma float64
	// Pull is the weight of a prior, as a multiple of the sum of its vertex's
	// edge weights: 1 by default.
	Pull float64
	// Sparse is for graphs in which nearly every vertex has a prior. From the
	// first window with a prior and more than 8 classes, each vertex keeps only
	// its 8 largest scores and prior shares, to 16 bits, and the CPU does the
	// work. [Report.Bound] includes what is dropped, and so may be over the
	// tolerance. Sparse has no effect with a solver other than auto, a tolerance
	// under the default, or the device "cuda".
	Sparse bool
	// MultiLabel makes each class its own yes or no, for the life of the graph.
	// A prior then holds a probability for each class, with 0 for those that it
	// leaves out, and labels are given in [Window.Fixed]. Sparse has no effect
	// once a vertex has been given more than 6 classes.
	MultiLabel bool
	// Notice takes what an operator should know, such as the device chosen.
	Notice func(message string)
}

// Window is one batch of changes, applied in the order of its fields. Update
// keeps none of it. Vertices are small numbers: memory follows the largest.
type Window struct {
	// Classes is the number of classes so far. It never falls.
	Classes int
	// Removed vertices go with their edges, labels and priors.
	Removed, Added []uint32
	// Edges has the columns source (uint32), target (uint32) and weight
	// (float32), or is nil. A row sets the weight of an undirected edge, and
	// weight 0 removes the edge if it is there.
	Edges arrow.Record
	Given []Given
	// Fixed stands in place of Given under [Options.MultiLabel]. It has the two
	// columns of Priors, or is nil. A list fixes the scores of its vertex, such as
	// at 1 for its classes and 0 for the rest. An empty list takes that back.
	Fixed arrow.Record
	// Priors has the columns vertex (uint32) and prior (list of float32), or is
	// nil. A prior holds class shares that sum to 1, and may leave out trailing
	// zeros. An empty or null list takes the prior away. A vertex with a prior
	// and no edges scores its prior.
	//
	// With a third column, classes (list of uint32), each share is that of the
	// class at the same place. The shares may then sum to less than 1: the
	// classes that are not named share the rest evenly.
	Priors arrow.Record
}

// Given sets the label of a vertex. Class -1 takes it back.
type Given struct {
	Vertex uint32
	Class  int
}

// Report is what one window did.
type Report struct {
	// Moved lists in rising order the vertices whose scores may have changed,
	// also to or from none. It leaves out the removed ones, and is valid until
	// the next Update.
	Moved []uint32
	// Affected counts the vertices whose equations the window changed.
	Affected int
	// Iterations counts sweeps and conjugate gradient steps.
	Iterations int
	// Bound is the proven limit on the error of any score. It is negative for
	// dynlp, itlp and stlp-approx, which have none.
	Bound float64
	// Unfinished says that the work limit cut auto short. The next Update, which
	// may be empty, carries on.
	Unfinished bool
	// Device is where the solver last ran: "cpu" or "cuda".
	Device string
}

// Graph holds vertices, edges and scores. Between calls to Update, Save and
// Close, any number of goroutines may read it.
type Graph struct {
	solver *solver.Solver
	graph  *graph.Graph
}

// New returns an empty graph.
func New(options Options) (*Graph, error) {
	settings := solver.Options{
		Method: options.Solver, Notice: options.Notice,
		Tolerance: options.Tolerance, Delta: options.Delta, Gamma: options.Gamma, Pull: options.Pull,
		Sparse: options.Sparse && options.Device != device.CUDA, MultiLabel: options.MultiLabel,
	}
	if err := settings.Complete(); err != nil {
		return nil, err
	}
	runner, err := device.Open(options.Device, settings.Notice)
	if err != nil {
		return nil, err
	}
	s, err := solver.New(settings, runner)
	if err != nil {
		return nil, errors.Join(err, runner.Close())
	}
	return &Graph{solver: s, graph: s.Graph()}, nil
}

// Load returns the graph that Save wrote. scan visits the stored records under
// a prefix in key order. edges holds all edges, in the form of [Window.Edges]
// and in any order. Under changed options the next Update solves the whole graph.
func Load(options Options, scan func(prefix []byte, visit func(key, value []byte) error) error, edges arrow.Record) (*Graph, error) {
	columns, err := edgeColumns(edges)
	if err != nil {
		return nil, err
	}
	g, err := New(options)
	if err != nil {
		return nil, err
	}
	if err := g.solver.Load(scan, columns); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

// Follow brings a graph that was loaded, and has had no Update, to what [Load] would now
// give. It keeps a standby in step with another graph, and solves nothing.
//
// changes is like the scan of Load, but visits only the keys that whole calls of Save have
// written since, with nil for a deleted one. edges holds those that changed meanwhile; the
// edges of a vertex that is gone may be left out. After an error the graph is of no further use.
func (g *Graph) Follow(changes func(prefix []byte, visit func(key, value []byte) error) error, edges arrow.Record) error {
	columns, err := edgeColumns(edges)
	if err != nil {
		return err
	}
	return g.solver.Follow(changes, columns)
}

// Update applies a window and brings the scores up to date. A window that is
// not valid returns an error and changes nothing.
func (g *Graph) Update(w Window) (Report, error) {
	edges, err := edgeColumns(w.Edges)
	if err != nil {
		return Report{}, err
	}
	priors, err := priorColumns(w.Priors)
	if err != nil {
		return Report{}, err
	}
	fixed, err := priorColumns(w.Fixed)
	if err != nil {
		return Report{}, fmt.Errorf("fixed scores have the form of priors, and %w", err)
	}
	given := make([]solver.Given, len(w.Given))
	for i, label := range w.Given {
		given[i] = solver.Given(label)
	}
	report, err := g.solver.Update(solver.Batch{
		Classes: w.Classes, Removed: w.Removed, Added: w.Added, Edges: edges, Given: given, Fixed: fixed, Priors: priors,
	})
	return Report(report), err
}

// Neighbours yields the neighbours of v in rising order, with their edge weights.
func (g *Graph) Neighbours(v uint32) iter.Seq2[uint32, float32] {
	return func(yield func(uint32, float32) bool) {
		if g.graph.State(v) == graph.Absent {
			return
		}
		for _, e := range g.graph.Row(v) {
			if !yield(e.To, e.Weight) {
				return
			}
		}
	}
}

// Save writes what changed since the last Save as records whose keys start
// with "g/"; a nil value deletes a key, and put must copy what it keeps. The
// edges are left out, since whoever made them has them already.
func (g *Graph) Save(put func(key, value []byte)) { g.solver.Save(put) }

// Close releases the device.
func (g *Graph) Close() error { return g.solver.Close() }
