package graph

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// Edge is one end's view of an edge.
type Edge struct {
	To     uint32
	Weight float32
}

// Edges is a batch of undirected edges, by column.
type Edges struct {
	Source, Target []uint32
	Weight         []float32
}

// Add appends an edge.
func (e *Edges) Add(u, v uint32, weight float32) {
	e.Source, e.Target, e.Weight = append(e.Source, u), append(e.Target, v), append(e.Weight, weight)
}

// rows keeps each row sorted by neighbour, so that a sum over it has the same
// bits however the row came about.
type rows struct {
	spans []span
	pages [][]Edge
	total weightSum

	pending []uint32 // by vertex; zero between calls
	edited  slotset.Set
}

// rowGrain is the number of rows that one goroutine edits at a time.
const rowGrain = 2048

// fetchBlock is the number of a batch's edges whose ends are fetched at a time.
const fetchBlock = 16

// Row returns the edges of v by rising neighbour, valid until the next edit.
func (r *rows) Row(v uint32) []Edge {
	s := r.spans[v]
	return r.pages[v/pageRows][s.start : s.start+s.length]
}

// Lookahead is how many vertices ahead a loop asks for what it will read.
const Lookahead = 6

// FetchRows is for step i of a loop over scattered vertices. It fetches the row
// that will be needed 2·Lookahead steps on, and returns the one needed after
// Lookahead steps, so that the caller can fetch what its edges lead to.
func (r *rows) FetchRows(vertices []uint32, i int) []Edge {
	if at := i + 3*Lookahead; i%Lookahead == 0 && at < len(vertices) {
		prefetch.Indexed(vertices[at:min(at+Lookahead, len(vertices))], r.spans, 1)
	}
	if at := i + 2*Lookahead; at < len(vertices) {
		prefetch.Head(r.Row(vertices[at]))
	}
	return r.RowAhead(vertices, i)
}

// RowAhead is FetchRows for a loop over most vertices, whose rows come in order.
func (r *rows) RowAhead(vertices []uint32, i int) []Edge {
	if i+Lookahead >= len(vertices) {
		return nil
	}
	return r.Row(vertices[i+Lookahead])
}

// Degree returns the number of edges of v.
func (r *rows) Degree(v uint32) int { return int(r.spans[v].length) }

// EdgeCount returns the number of undirected edges.
func (r *rows) EdgeCount() int { return r.total.count / 2 }

// MeanWeight returns the mean edge weight, the paper's τ.
func (r *rows) MeanWeight() float32 { return r.total.mean() }

// Remove takes vertices out with their edges and priors, and returns the
// neighbours that they leave behind, valid until the next edit.
func (g *Graph) Remove(vertices []uint32) []uint32 {
	for _, v := range vertices {
		g.SetState(v, Absent)
		g.SetPrior(v, nil)
	}
	g.edited.Clear()
	for _, v := range vertices {
		for _, e := range g.Row(v) {
			g.total.add(e.Weight, -1)
			if g.States[e.To] != Absent {
				g.total.add(e.Weight, -1)
				g.edited.Add(e.To)
			}
		}
		g.spans[v].length = 0
	}
	left := g.edited.Sorted()
	parallel.For(len(left), rowGrain, func(lo, hi int) {
		for i, v := range left[lo:hi] {
			prefetch.Indexed(g.FetchRows(left, lo+i), g.States, 1)
			kept := slices.DeleteFunc(g.Row(v), func(e Edge) bool { return g.States[e.To] == Absent })
			g.spans[v].length = uint32(len(kept))
		}
	})
	return left
}

// SetEdges sets the weights of edges; 0 removes one, and the last entry for a
// pair wins. It returns the vertices whose rows changed, and those of them
// that lost a neighbour.
func (r *rows) SetEdges(batch Edges) (changed, lostEdge []uint32) {
	vertices, ends, edits := r.group(batch)
	editsOf := func(i int) []Edge { return edits[ends[i]:ends[i+1]] }
	for i, v := range vertices {
		if at := i + 2*fetchBlock; i%fetchBlock == 0 && at <= len(vertices) {
			prefetch.Indexed(vertices[at-fetchBlock:at], r.spans, 1)
		}
		need := r.spans[v].length
		for _, e := range editsOf(i) {
			if e.Weight > 0 {
				need++
			}
		}
		r.pending[v] = need
	}
	r.reserve(vertices)

	outcomes := make([]outcome, len(vertices))
	var totalLock sync.Mutex
	parallel.For(len(vertices), rowGrain, func(lo, hi int) {
		var total weightSum
		var old []Edge
		for i := lo; i < hi; i++ {
			v := vertices[i]
			r.FetchRows(vertices, i)
			old = append(old[:0], r.Row(v)...)
			var row []Edge
			row, outcomes[i] = merge(r.Row(v)[:0], old, editsOf(i), &total)
			r.spans[v].length = uint32(len(row))
			r.pending[v] = 0
		}
		totalLock.Lock()
		defer totalLock.Unlock()
		r.total.merge(&total)
	})
	changed = make([]uint32, 0, len(vertices))
	for i, v := range vertices {
		if outcomes[i].changed {
			changed = append(changed, v)
		}
		if outcomes[i].lost {
			lostEdge = append(lostEdge, v)
		}
	}
	return changed, lostEdge
}

// group sorts both directions of each edge by vertex: those of vertices[i]
// are edits[ends[i]:ends[i+1]], in the batch's order.
func (r *rows) group(batch Edges) (vertices []uint32, ends []int, edits []Edge) {
	r.pending = slotset.Extend(r.pending, len(r.spans))
	r.edited.Clear()
	fetch := func(i int) {
		if at := i + 2*fetchBlock; i%fetchBlock == 0 && at <= len(batch.Source) {
			prefetch.Indexed(batch.Source[at-fetchBlock:at], r.pending, 1)
			prefetch.Indexed(batch.Target[at-fetchBlock:at], r.pending, 1)
		}
	}
	inRange := func(u, v uint32) bool { return int(max(u, v)) < len(r.spans) }
	for i, u := range batch.Source {
		fetch(i)
		if v := batch.Target[i]; inRange(u, v) {
			for _, end := range [2]uint32{u, v} {
				if r.pending[end]++; r.pending[end] == 1 {
					r.edited.Add(end)
				}
			}
		}
	}
	vertices = r.edited.Sorted()
	ends = make([]int, len(vertices)+1)
	for i, v := range vertices {
		ends[i+1] = ends[i] + int(r.pending[v])
		r.pending[v] = uint32(ends[i])
	}
	edits = make([]Edge, ends[len(vertices)])
	for i, u := range batch.Source {
		fetch(i)
		if at := i + fetchBlock; at < len(batch.Target) && int(batch.Target[at]) < len(r.spans) {
			prefetch.Indexed(r.pending[batch.Target[at]:][:1], edits, 1)
		}
		if v := batch.Target[i]; inRange(u, v) {
			edits[r.pending[u]] = Edge{v, batch.Weight[i]}
			edits[r.pending[v]] = Edge{u, batch.Weight[i]}
			r.pending[u]++
			r.pending[v]++
		}
	}
	return vertices, ends, edits
}

type outcome struct{ changed, lost bool }

// merge appends old, with the edits applied, to row.
func merge(row, old, edits []Edge, total *weightSum) ([]Edge, outcome) {
	sortEdges(edits)
	var result outcome
	for i, e := range edits {
		if i+1 < len(edits) && edits[i+1].To == e.To {
			continue
		}
		for len(old) > 0 && old[0].To < e.To {
			row, old = append(row, old[0]), old[1:]
		}
		var was float32
		if len(old) > 0 && old[0].To == e.To {
			was, old = old[0].Weight, old[1:]
			total.add(was, -1)
		}
		if e.Weight > 0 {
			row = append(row, e)
			total.add(e.Weight, 1)
		}
		result.changed = result.changed || was != e.Weight
		result.lost = result.lost || was > 0 && e.Weight == 0
	}
	return append(row, old...), result
}

// sortEdges is a stable sort by neighbour that spares short rows the calls to a comparison.
func sortEdges(edges []Edge) {
	if len(edges) > 32 {
		slices.SortStableFunc(edges, func(a, b Edge) int { return cmp.Compare(a.To, b.To) })
		return
	}
	for i := 1; i < len(edges); i++ {
		e, j := edges[i], i
		for ; j > 0 && edges[j-1].To > e.To; j-- {
			edges[j] = edges[j-1]
		}
		edges[j] = e
	}
}

// weightSum adds float32 values exactly, with one integer for each exponent,
// so that the mean does not depend on the order of past edits.
type weightSum struct {
	mantissas [256]int64
	count     int
}

func (s *weightSum) add(weight float32, sign int) {
	bits := math.Float32bits(weight)
	exponent, mantissa := uint8(bits>>23), int64(bits&(1<<23-1))
	if exponent > 0 {
		mantissa |= 1 << 23
	}
	s.mantissas[max(exponent, 1)] += int64(sign) * mantissa
	s.count += sign
}

func (s *weightSum) merge(other *weightSum) {
	for exponent, sum := range &other.mantissas {
		s.mantissas[exponent] += sum
	}
	s.count += other.count
}

func (s *weightSum) mean() float32 {
	sum := 0.0
	for exponent, mantissas := range &s.mantissas {
		if mantissas != 0 {
			sum += math.Ldexp(float64(mantissas), exponent-127-23)
		}
	}
	return float32(sum / float64(max(s.count, 1)))
}
