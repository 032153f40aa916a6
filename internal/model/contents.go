package model

import (
	"sync"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// These bound the terms that are kept, with and without [Options.SaveMemory].
const fewTerms, manyTerms = 1 << 20, 1 << 24

// contents hands out records as the prior reads them. It keeps the terms of as many
// texts as it has room for, since splitting one again costs more than the rest of a scan.
type contents struct {
	data  Data
	terms arena.Pool[prior.Term]
	spans []arena.Span
	room  int
}

func newContents(data Data, options Options) contents {
	if options.SaveMemory {
		return contents{data: data, room: fewTerms}
	}
	return contents{data: data, room: manyTerms}
}

func (c *contents) forget(slots []uint32) {
	for _, slot := range slots {
		if int(slot) < len(c.spans) {
			c.room += c.spans[slot].Len()
			c.terms.Resize(&c.spans[slot], 0)
		}
	}
}

// records returns the contents of distinct live slots, valid until one is forgotten.
func (c *contents) records(slots []uint32) []prior.Record {
	r, records := c.data, make([]prior.Record, len(slots))
	if r.Kind() != Texts && r.Kind() != Vectors {
		return records
	}
	for i, slot := range slots {
		if int(slot) < len(c.spans) {
			records[i].Terms = c.terms.Get(c.spans[slot])
		}
	}
	var pool sync.Mutex
	splitters := make([]prior.Splitter, parallel.Workers())
	buffers := make([][]prior.Term, len(splitters))
	parallel.ForWorkers(len(splitters), len(slots), 32, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			record := &records[i]
			if record.Vector = r.Vector(nil, slots[i]); r.Kind() == Vectors {
				continue
			}
			if record.Text = r.Text(slots[i]); record.Terms == nil {
				buffers[worker] = splitters[worker].AppendTerms(buffers[worker][:0], record.Text)
				pool.Lock()
				kept := c.reserve(slots[i], len(buffers[worker]))
				pool.Unlock()
				record.Terms = append(kept, buffers[worker]...)
			}
		}
	})
	return records
}

// reserve returns the space in which to keep a slot's terms, or nil for lack of room.
func (c *contents) reserve(slot uint32, terms int) []prior.Term {
	if terms == 0 || c.room < terms {
		return nil
	}
	c.room, c.spans = c.room-terms, slotset.Extend(c.spans, int(slot)+1)
	return c.terms.Resize(&c.spans[slot], terms)[:0]
}
