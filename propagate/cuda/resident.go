//go:build cuda

package cuda

import (
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// resident is the device's copy of the graph, with the kernels' working memory.
// layout.h says what the buffers hold.
type resident struct {
	arena    arena
	capacity int // in vertices

	edges, rows, flags, priors, scores, marks, hasMoved buffer
	next, residual, direction, frontier, movers, moved  buffer
	// scratch belongs to the operation at hand.
	scratch buffer
}

// The kernels index with 32 bits, and hide an edge with the top one.
const (
	mostVertices = 1 << 30
	mostEdges    = math.MaxUint32
)

// Sync implements [backend.Backend]. It sends the rows. The vertices follow
// once the first kernels, which need only edges, are queued.
func (b *gpu) Sync(g *graph.Graph, change backend.Change) error {
	b.g = g
	return b.do(func() {
		rows := change.Rows
		b.unsent = change.Vertices
		if change.All || !b.place(rows) {
			b.forgetGraph()
			rows = everyVertex(g)
			b.unsent = rows
			b.place(rows)
		}
		b.makeRoom()
		b.zero(b.status.at, sizeOf[status](1))
		b.sendRows(rows)
	})
}

func everyVertex(g *graph.Graph) []uint32 {
	vertices := make([]uint32, 0, g.Len())
	for v, state := range g.States {
		if state != graph.Absent {
			vertices = append(vertices, uint32(v))
		}
	}
	return vertices
}

// place finds room for the rows. It reports false if the array of edges would
// have to grow while mostly vacant, and is better laid out afresh.
func (b *gpu) place(rows []uint32) bool {
	r := &b.resident
	for _, v := range rows {
		r.arena.fit(v, b.g.Degree(v))
	}
	return sizeOf[graph.Edge](r.arena.end) <= r.edges.size || 2*r.arena.unused <= r.arena.end
}

func (b *gpu) forgetGraph() {
	r := &b.resident
	for _, buffer := range []*buffer{
		&r.edges, &r.rows, &r.flags, &r.priors, &r.scores, &r.marks, &r.hasMoved,
		&r.next, &r.residual, &r.direction, &r.frontier, &r.movers, &r.moved, &r.scratch,
	} {
		b.release(buffer)
	}
	r.arena, r.capacity = arena{}, 0
}

// makeRoom grows the buffers on the device, without crossing the bus.
func (b *gpu) makeRoom() {
	r, g := &b.resident, b.g
	if b.err == nil && (g.Len() > mostVertices || r.arena.end > mostEdges) {
		b.err = fmt.Errorf("the graph has outgrown the kernels' limits of %d records and %d edge ends", mostVertices, mostEdges)
	}
	if size := sizeOf[graph.Edge](r.arena.end); size > r.edges.size {
		b.extend(&r.edges, sizeOf[graph.Edge](withSlack(r.arena.end)))
	}
	if g.Len() > r.capacity {
		r.capacity = withSlack(g.Len())
	}
	b.extend(&r.rows, sizeOf[row](r.capacity))
	b.extend(&r.flags, r.capacity)
	b.extend(&r.scores, b.cellsSize())
	b.extend(&r.marks, sizeOf[uint32](r.capacity))
	b.extend(&r.hasMoved, sizeOf[uint32](r.capacity))
	if g.Priors != nil {
		b.extend(&r.priors, sizeOf[float32](r.capacity*g.Classes))
	}
	b.reserve(&r.next, b.cellsSize())
	for _, list := range []*buffer{&r.frontier, &r.movers, &r.moved} {
		b.reserve(list, sizeOf[uint32](r.capacity))
	}
	b.publishLayout()
}

// cellsSize is the size of a buffer with a value for each vertex and column.
func (b *gpu) cellsSize() int { return sizeOf[float64](b.resident.capacity * b.g.Width) }

func (b *gpu) sendRows(rows []uint32) {
	size := func(rows, edges int) int { return sizeOf[rowUpdate](rows) + sizeOf[graph.Edge](edges) }
	for len(rows) > 0 {
		count, edgeCount := 0, 0
		for ; count < len(rows) && size(count, edgeCount) < stagingSize; count++ {
			edgeCount += b.g.Degree(rows[count])
		}
		p := b.nextStaging(size(count, edgeCount))
		if p == nil {
			return
		}
		updates, updatesAt := carve[rowUpdate](p, count)
		edges, edgesAt := carve[graph.Edge](p, edgeCount)
		offset := 0
		for i, v := range rows[:count] {
			updates[i] = newRowUpdate(v, b.resident.arena.places[v].start, b.g.Row(v), offset)
			offset += copy(edges[offset:], b.g.Row(v))
		}
		b.send(p, "unpack_rows", count*subwarp, updatesAt, edgesAt, count)
		rows = rows[count:]
	}
}

// sendVertices sends the states, priors and scores that Sync held back.
func (b *gpu) sendVertices() {
	g, priorWidth := b.g, 0
	if g.Priors != nil {
		priorWidth = g.Classes
	}
	size := sizeOf[float64](g.Width) + sizeOf[float32](priorWidth) + sizeOf[uint32](1) + sizeOf[uint8](1)
	for part := range slices.Chunk(b.unsent, perStaging(size)) {
		p := b.nextStaging(size * len(part))
		if p == nil {
			return
		}
		scores, scoresAt := carve[float64](p, len(part)*g.Width)
		priors, priorsAt := carve[float32](p, len(part)*priorWidth)
		vertices, verticesAt := carve[uint32](p, len(part))
		flags, flagsAt := carve[uint8](p, len(part))
		for i, v := range part {
			vertices[i], flags[i] = v, flagsOf(g, v)
			copy(scores[i*g.Width:], g.Score(v))
			copy(priors[i*priorWidth:], g.Prior(v))
		}
		b.send(p, "unpack_vertices", len(part), verticesAt, flagsAt, scoresAt, priorsAt, len(part))
	}
	b.unsent = nil
}

// sendFrontier starts an operation on some vertices.
func (b *gpu) sendFrontier(frontier []uint32) {
	b.clearTally()
	first := 0
	for part := range slices.Chunk(frontier, perStaging(sizeOf[uint32](1))) {
		p := b.nextStaging(sizeOf[uint32](len(part)))
		if p == nil {
			return
		}
		vertices, at := carve[uint32](p, len(part))
		copy(vertices, part)
		b.send(p, "unpack_frontier", len(part), at, first, len(part))
		first += len(part)
	}
}

// listFree starts an operation on all free vertices.
func (b *gpu) listFree() {
	b.sendVertices()
	b.clearTally()
	b.launch("list_free", b.g.Len(), b.g.Len())
}
