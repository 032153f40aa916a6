package model

import (
	"math"
	"slices"
	"sync"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// sample returns the sorted slots to learn from. Labelled records come first,
// up to half the room, and a rare class keeps a few however many others there are.
func (a *anchored) sample() []uint32 {
	const leastPerClass, step = 8, 256
	var labelled, open []uint32
	perClass, spare := make([]int, len(a.labels)), []uint32(nil)
	for slot := range scattered(a.data) {
		switch class := a.data.Given(slot); {
		case class == None && len(open) < prior.MostRecords:
			open = append(open, slot)
		case class != None && perClass[class] < leastPerClass:
			perClass[class]++
			labelled = append(labelled, slot)
		case class != None && len(spare) < prior.MostRecords:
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
// each text, since splitting it again would cost more than the rest of a scan.
type contents struct {
	data  Data
	terms arena.Pool[prior.Term]
	spans []arena.Span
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
	r, records := c.data, make([]prior.Record, len(slots))
	switch c.data.Kind() {
	case Vectors:
		for i, slot := range slots {
			records[i].Vector = r.Vector(nil, slot)
		}
	case Texts:
		c.split(slots)
		for i, slot := range slots {
			records[i].Terms = c.terms.Get(c.spans[slot])
		}
	}
	return records
}

func (c *contents) split(slots []uint32) {
	r := c.data
	c.spans = slotset.Extend(c.spans, r.Extent())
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
			terms := splitters[worker].AppendTerms(buffers[worker][:0], r.Text(slot))
			pool.Lock()
			kept := c.terms.Resize(&c.spans[slot], len(terms))
			pool.Unlock()
			copy(kept, terms)
			buffers[worker] = terms
		}
	})
}
