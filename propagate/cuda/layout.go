//go:build cuda

package cuda

// #include "layout.h"
import "C"

import (
	"unsafe"

	"gorgonia.org/cu"

	"github.com/dynlp/dynlp/internal/solve/graph"
)

// The host's names for what layout.h defines.
const (
	blockSize = C.BLOCK
	subwarp   = C.SUBWARP
	tileSize  = C.TILE
)

type (
	row       = C.Row
	rowUpdate = C.RowUpdate
	column    = C.Column
	status    = C.Status
	tally     = C.Tally
	layout    = C.Graph
)

// Rows cross the bus as they are, so the two edge types must be of one size.
var _ [unsafe.Sizeof(C.Edge{})]byte = [unsafe.Sizeof(graph.Edge{})]byte{}

func newRowUpdate(v, start uint32, edges []graph.Edge, offset int) rowUpdate {
	weight := 0.0
	for _, e := range edges {
		weight += float64(e.Weight)
	}
	return rowUpdate{
		row:    row{start: C.u32(start), length: C.u32(len(edges)), weight: C.double(weight)},
		vertex: C.u32(v), offset: C.u32(offset),
	}
}

func flagsOf(g *graph.Graph, v uint32) (flags uint8) {
	switch g.States[v] {
	case graph.Free:
		flags = C.FREE
	case graph.Given:
		flags = C.GIVEN
	}
	if g.HasPrior[v] {
		flags |= C.HAS_PRIOR
	}
	return flags
}

// publishLayout tells the kernels where the buffers are, if any has moved.
func (b *gpu) publishLayout() {
	at := func(b buffer) C.u64 { return C.u64(b.at) }
	r := &b.resident
	now := layout{
		status: at(b.status), edges: at(r.edges),
		rows: at(r.rows), flags: at(r.flags), priors: at(r.priors), scores: at(r.scores), next: at(r.next),
		residual: at(r.residual), direction: at(r.direction), marks: at(r.marks), has_moved: at(r.hasMoved),
		frontier: at(r.frontier), movers: at(r.movers), moved: at(r.moved),
		pull: C.double(b.g.Pull), capacity: C.u32(r.capacity), classes: C.u32(b.g.Classes), width: C.u32(b.g.Width),
	}
	if b.err != nil || now == b.published {
		return
	}
	*(*layout)(b.mailbox.at) = now
	b.upload(b.constants, &b.mailbox, sizeOf[layout](1), b.compute)
	b.wait()
	b.published = now
}

// readStatus waits for the queued kernels. After an error it says that they have finished.
func (b *gpu) readStatus() status {
	if b.download(&b.mailbox, b.status.at, sizeOf[status](1)); b.err != nil {
		return status{tally: tally{finished: 1}}
	}
	return *(*status)(b.mailbox.at)
}

func (b *gpu) clearTally() {
	b.zero(b.status.at+cu.DevicePtr(unsafe.Offsetof(status{}.tally)), sizeOf[tally](1))
}
