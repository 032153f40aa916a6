package engine

import (
	"iter"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// extent returns one more than the last live slot. Unlike the number of slots, a restart leaves it as it was.
func (r *records) extent() int {
	n := len(r.slots)
	for n > 0 && !r.isLive(uint32(n-1)) {
		n--
	}
	return n
}

// scattered yields the live slots in an order of which every prefix is spread
// evenly over the stream. The order depends on the live slots alone.
func (r *records) scattered() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		// An odd stride visits every slot below a power of two, and the golden one leaves the most even gaps.
		size := uint64(1) << bits.Len(uint(r.extent()))
		stride := uint64(float64(size)/math.Phi) | 1
		for i := range size {
			if slot := uint32(i * stride & (size - 1)); r.isLive(slot) && !yield(slot) {
				return
			}
		}
	}
}

// sample returns the sorted slots to learn from. Labelled records come first,
// up to half the room, and a rare class keeps a few however many others there are.
func (a *anchored) sample() []uint32 {
	const leastPerClass, step = 8, 256
	var labelled, open []uint32
	perClass, spare := make([]int, len(a.labels)), []uint32(nil)
	for slot := range a.engine.records.scattered() {
		switch class := a.engine.records.given(slot); {
		case class == none && len(open) < prior.MostRecords:
			open = append(open, slot)
		case class != none && perClass[class] < leastPerClass:
			perClass[class]++
			labelled = append(labelled, slot)
		case class != none && len(spare) < prior.MostRecords:
			spare = append(spare, slot)
		}
	}
	var slots []uint32
	size := 0
	take := func(from []uint32, records, room int) (rest []uint32) {
		for len(from) > 0 && len(slots) < records && size < room {
			n := min(step, len(from), records-len(slots))
			for _, record := range a.contents.records(from[:n]) {
				size += record.Size()
			}
			slots, from = append(slots, from[:n]...), from[n:]
		}
		return from
	}
	take(labelled, sampleRecords, math.MaxInt)
	spare = take(spare, sampleRecords/2, prior.SampleSize/2)
	take(open, sampleRecords, prior.SampleSize)
	take(spare, sampleRecords, prior.SampleSize)
	slices.Sort(slots)
	return slots
}

// sampleRecords bounds a sample of short texts, whose cost lies in their number.
const sampleRecords = 48_000

// contents hands out records as the prior reads them. It keeps the terms of
// each text, since splitting it again would cost more than the rest of a sweep.
type contents struct {
	engine *Engine
	terms  arena.Pool[prior.Term]
	spans  []arena.Span
}

func (c *contents) forget(slots []uint32) {
	for _, slot := range slots {
		if int(slot) < len(c.spans) {
			c.terms.Resize(&c.spans[slot], 0)
		}
	}
}

// records returns the contents of distinct live slots, valid until one is forgotten.
func (c *contents) records(slots []uint32) []prior.Record {
	r, records := &c.engine.records, make([]prior.Record, len(slots))
	switch c.engine.shape.kind {
	case vectors:
		for i, slot := range slots {
			records[i].Vector = r.vector(nil, slot)
		}
	case texts:
		c.split(slots)
		for i, slot := range slots {
			records[i].Terms = c.terms.Get(c.spans[slot])
		}
	}
	return records
}

func (c *contents) split(slots []uint32) {
	r := &c.engine.records
	c.spans = slotset.Extend(c.spans, len(r.slots))
	var missing []uint32
	for _, slot := range slots {
		if c.spans[slot].Len() == 0 {
			missing = append(missing, slot)
		}
	}
	if len(missing) == 0 {
		return
	}
	var pool sync.Mutex
	splitters := make([]prior.Splitter, parallel.Workers())
	buffers := make([][]prior.Term, len(splitters))
	parallel.ForWorkers(len(splitters), len(missing), 32, func(worker, lo, hi int) {
		for _, slot := range missing[lo:hi] {
			terms := splitters[worker].AppendTerms(buffers[worker][:0], r.text(slot))
			pool.Lock()
			kept := c.terms.Resize(&c.spans[slot], len(terms))
			pool.Unlock()
			copy(kept, terms)
			buffers[worker] = terms
		}
	})
}
