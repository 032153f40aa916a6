//go:build cuda

package cuda

import (
	"unsafe"

	"gorgonia.org/cu"
)

// stagingSize is the size at which a transfer is split. It bounds the pinned
// memory; only a single row can make a staging buffer larger. Tests lower it.
var stagingSize = 4 << 20

// staging is a buffer that carries a few arrays across the bus in one copy.
type staging struct {
	host   pinned
	device buffer
	used   int
	// arrived follows the copy, and unpacked the kernel that reads it.
	arrived, unpacked cu.Event
}

// stagingRing lets the host pack one buffer while a second is copied and a
// third unpacked.
type stagingRing struct {
	ring [4]staging
	turn int
}

const (
	alignment = 8
	// padding is the most that aligning a staging buffer's arrays adds.
	padding = 4 * alignment
)

// nextStaging returns an empty staging buffer with room for size bytes, or nil after an error.
func (b *gpu) nextStaging(size int) *staging {
	p := &b.staging.ring[b.staging.turn]
	b.staging.turn = (b.staging.turn + 1) % len(b.staging.ring)
	if b.err == nil {
		b.check("waiting for a free staging buffer", p.unpacked.Synchronize())
	}
	if size += padding; size > p.device.size && b.err == nil {
		b.free(&p.device)
		b.allocate(&p.device, withSlack(size))
		b.pin(&p.host, withSlack(size))
	}
	if p.used = 0; b.err != nil {
		return nil
	}
	return p
}

// carve takes an array from p, and returns both the host's and the device's.
func carve[T any](p *staging, count int) ([]T, cu.DevicePtr) {
	offset := (p.used + alignment - 1) / alignment * alignment
	p.used = offset + sizeOf[T](count)
	return unsafe.Slice((*T)(unsafe.Add(p.host.at, offset)), count), p.device.at + cu.DevicePtr(offset)
}

// send queues the copy of p beside the kernels already queued, and after both
// the kernel that unpacks it.
func (b *gpu) send(p *staging, kernel string, threads int, arguments ...any) {
	b.upload(p.device.at, &p.host, p.used, b.uploads)
	b.record(p.arrived, b.uploads)
	if b.err == nil {
		b.check("ordering a kernel after a copy", b.compute.Wait(p.arrived, 0))
	}
	b.launch(kernel, threads, arguments...)
	b.record(p.unpacked, b.compute)
}

func (d *driver) record(event cu.Event, stream cu.Stream) {
	if d.err == nil {
		d.check("recording an event", event.Record(stream))
	}
}

// perStaging is how many items of one size go into a staging buffer.
func perStaging(size int) int { return max(stagingSize/size, 1) }
