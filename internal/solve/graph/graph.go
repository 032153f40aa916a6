// Package graph holds the host's copy of the similarity graph: its edges, what
// is known about each vertex, and the scores.
//
// Each edge stands in the rows of both its ends, with one weight, and rows are
// sorted. So a sum over a row has the same bits however the graph came about.
package graph

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// State says what part a vertex plays in the linear system.
type State uint8

// The states.
const (
	// Absent is a slot without a vertex.
	Absent State = iota
	// Unreached is a vertex with no given label and no prior in its component.
	Unreached
	// Free is a vertex whose scores the solvers find.
	Free
	// Given is a vertex whose scores are fixed by its label.
	Given
)

// Graph is an undirected weighted graph. Its columns are indexed by vertex and
// hold no pointers.
type Graph struct {
	rows

	// Classes is the number of score columns.
	Classes int
	// Width is Classes, or one more where the last column holds walk lengths.
	Width int
	// Pull is the weight of a prior, as a multiple of its vertex's edge weights.
	Pull float64
	// MultiLabel says that each class is its own yes or no: scores and priors need not sum to 1.
	MultiLabel bool

	States   []State
	HasPrior []bool
	// Priors holds Classes values for each vertex, once any vertex has a prior.
	Priors []float32
	// Scores holds Width values for each vertex: zeros unless it is free or given.
	Scores []float64
	// Sparse stands in place of Priors and Scores, if it is not nil.
	Sparse *Sparse

	free, priors int
}

// New returns an empty graph, with or without a walk column.
func New(pull float64, walks bool) *Graph {
	g := &Graph{Pull: pull}
	if walks {
		g.Width = 1
	}
	return g
}

// Len returns the number of slots, absent ones included.
func (g *Graph) Len() int { return len(g.States) }

// FreeCount returns the number of free vertices.
func (g *Graph) FreeCount() int { return g.free }

// PriorCount returns the number of vertices with a prior.
func (g *Graph) PriorCount() int { return g.priors }

// Walks reports whether the last column holds walk lengths.
func (g *Graph) Walks() bool { return g.Width > g.Classes }

// State returns the state of any slot, also of one past Len.
func (g *Graph) State(v uint32) State {
	if int(v) >= len(g.States) {
		return Absent
	}
	return g.States[v]
}

// Score returns the Width values of v, not a copy.
func (g *Graph) Score(v uint32) []float64 {
	at := int(v) * g.Width
	return g.Scores[at : at+g.Width : at+g.Width]
}

// Prior returns the prior of v in a dense graph, not a copy, or nil.
func (g *Graph) Prior(v uint32) []float32 {
	if !g.HasPrior[v] {
		return nil
	}
	at := int(v) * g.Classes
	return g.Priors[at : at+g.Classes : at+g.Classes]
}

// FreeVertices lists the free vertices in rising order.
func (g *Graph) FreeVertices() []uint32 {
	free := make([]uint32, 0, g.free)
	for v, state := range g.States {
		if state == Free {
			free = append(free, uint32(v))
		}
	}
	return free
}

// Grow makes room for n slots.
func (g *Graph) Grow(n int) {
	if n <= g.Len() {
		return
	}
	g.spans = slotset.Extend(g.spans, n)
	g.pages = slotset.Extend(g.pages, (n+pageRows-1)/pageRows)
	g.States = slotset.Extend(g.States, n)
	g.HasPrior = slotset.Extend(g.HasPrior, n)
	g.Scores = slotset.Extend(g.Scores, n*g.Width)
	if g.Priors != nil {
		g.Priors = slotset.Extend(g.Priors, n*g.Classes)
	}
	if s := g.Sparse; s != nil {
		s.Scores, s.Priors = slotset.Extend(s.Scores, n), slotset.Extend(s.Priors, n)
	}
}

// Widen adds classes, which start at 0 in every score and prior.
func (g *Graph) Widen(classes int) {
	if classes <= g.Classes || g.Sparse != nil {
		g.Classes = max(g.Classes, classes)
		return
	}
	width := g.Width + classes - g.Classes
	scores := make([]float64, g.Len()*width)
	for v := range g.Len() {
		old := g.Score(uint32(v))
		copy(scores[v*width:], old[:g.Classes])
		copy(scores[v*width+classes:], old[g.Classes:])
	}
	if g.Priors != nil {
		priors := make([]float32, g.Len()*classes)
		for v := range g.Len() {
			copy(priors[v*classes:], g.Prior(uint32(v)))
		}
		g.Priors = priors
	}
	g.Classes, g.Width, g.Scores = classes, width, scores
}

// SetState changes the state of v, and clears its scores if it has none now.
func (g *Graph) SetState(v uint32, state State) {
	if g.States[v] == Free {
		g.free--
	}
	switch state {
	case Free:
		g.free++
	case Absent, Unreached:
		clear(g.Score(v))
		if g.Sparse != nil {
			g.Sparse.Scores[v] = SparseScores{}
		}
	}
	g.States[v] = state
}

// Give fixes the scores of v at one class.
func (g *Graph) Give(v uint32, class int) {
	g.SetState(v, Given)
	if g.Sparse != nil {
		g.Sparse.Scores[v] = SparseScores{}
		g.Sparse.Scores[v].Insert(topk.NewEntry(uint16(class), topk.One))
		return
	}
	clear(g.Score(v))
	g.Score(v)[class] = 1
}

// SetPrior sets the prior of v, padded with zeros, or takes it away if empty.
// It reports whether that changed anything. In a sparse graph it can only take away.
func (g *Graph) SetPrior(v uint32, prior []float32) bool {
	changed := g.HasPrior[v] != (len(prior) > 0)
	if g.HasPrior[v] {
		g.priors--
	}
	if g.HasPrior[v] = len(prior) > 0; !g.HasPrior[v] {
		if g.Sparse != nil {
			g.Sparse.Priors[v] = topk.List{}
		}
		return changed
	}
	g.priors++
	if g.Priors == nil {
		g.Priors = make([]float32, g.Len()*g.Classes)
	}
	stored := g.Prior(v)
	for class := range stored {
		var value float32
		if class < len(prior) {
			value = prior[class]
		}
		changed = changed || stored[class] != value
		stored[class] = value
	}
	return changed
}

// Anchors adds to sums, by class, the weight of v to each class supernode: its
// edges to given vertices and the pull of its prior. It returns the total of
// those weights, and that total together with the other edges.
func (g *Graph) Anchors(v uint32, sums []float64) (anchored, total float64) {
	for _, e := range g.Row(v) {
		weight := float64(e.Weight)
		total += weight
		if g.States[e.To] == Given {
			anchored += weight
			g.addGiven(sums, e.To, weight)
		}
	}
	if !g.HasPrior[v] {
		return anchored, total
	}
	pull := float64(g.Pull * total)
	if total == 0 {
		pull = g.Pull
	}
	for class, share := range g.Prior(v) {
		sums[class] += float64(pull * float64(share))
	}
	return anchored + pull, total + pull
}

// MaxDegree returns the most edges that a vertex has.
func (g *Graph) MaxDegree() (most int) {
	for _, s := range g.spans {
		most = max(most, int(s.length))
	}
	return most
}

// Class returns the label of a given vertex.
func (g *Graph) Class(v uint32) int {
	if g.Sparse != nil {
		return int(g.Sparse.Scores[v].Entries[0].Class())
	}
	return slices.Index(g.Score(v), 1)
}
