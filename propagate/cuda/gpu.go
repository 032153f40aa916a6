//go:build cuda

package cuda

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/device"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

func init() { device.Register(open) }

// gpu implements [backend.Backend]. After an error it can only be closed.
type gpu struct {
	*driver
	g        *graph.Graph
	resident resident
	staging  stagingRing

	status buffer
	// mailbox carries the status to the host, and the layout to the device.
	mailbox   pinned
	published layout

	unsent []uint32
	moved  slotset.Set
}

func open() (backend.Backend, string, error) {
	d, err := openDriver()
	if err != nil {
		return nil, "", err
	}
	b := &gpu{driver: d}
	err = b.do(func() {
		b.allocate(&b.status, sizeOf[status](1))
		b.pin(&b.mailbox, max(sizeOf[status](1), sizeOf[layout](1)))
		for i := range b.staging.ring {
			b.staging.ring[i] = staging{arrived: b.newEvent(), unpacked: b.newEvent()}
		}
	})
	if err != nil {
		_ = b.Close()
		return nil, "", err
	}
	return b, d.name, nil
}

// Close implements [backend.Backend].
func (b *gpu) Close() error { return b.close() }

// The host queues this many steps before it asks whether more are needed. The
// kernels of a step that comes too late find nothing to do.
const firstBatch, largestBatch = 8, 64

// repeat queues step until the kernels have finished, or limit times.
func (b *gpu) repeat(limit int, step func()) status {
	for batch := firstBatch; ; batch = min(2*batch, largestBatch) {
		for range min(batch, limit) {
			step()
		}
		if s := b.readStatus(); s.tally.finished != 0 || limit <= batch {
			return s
		}
		limit -= batch
	}
}

// rowThreads is the most threads that a kernel over rows could use, since the
// lengths of the lists are known only on the device.
func (b *gpu) rowThreads() int { return b.g.FreeCount() * subwarp }

// tiles is the number of tiles that cover so many entries.
func tiles(entries int) int { return (entries + tileSize - 1) / tileSize }

// maximum reads a value that the kernels raised with record_largest.
func maximum[Bits ~uint64](bits Bits) float64 { return math.Float64frombits(uint64(bits)) }
