package model

import (
	"sync"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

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
			records[i] = prior.Record{Text: r.Text(slot), Terms: c.terms.Get(c.spans[slot]), Vector: r.Vector(nil, slot)}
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
