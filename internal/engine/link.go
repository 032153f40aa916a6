package engine

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// chunkBytes bounds a batch that need not hold a whole window.
const chunkBytes = 16 << 20

// unlink counts out content that is about to go.
func (e *Engine) unlink(slots []uint32) error {
	switch e.shape.kind {
	case edges:
		e.declared.withdraw(&e.records, slots)
	case texts:
		for len(slots) > 0 {
			n := e.records.fitting(slots, chunkBytes)
			if err := e.embedder.Remove(e.records.texts(slots[:n])); err != nil {
				return err
			}
			slots = slots[n:]
		}
	}
	return nil
}

// link returns the edges that a change adds, reweighs and removes.
func (e *Engine) link(c *change, watch *stopwatch, stats *Stats) (arrow.Record, error) {
	written := slices.Concat(c.added, c.edited)
	slices.Sort(written)
	if e.shape.kind == edges {
		defer watch.lap(&stats.KNN)
		e.declared.declare(&e.records, written)
		return e.declared.changes(&e.records, e.graph, written, c.added).Record(), nil
	}
	vectors, err := e.embed(written, e.refresh.due(&e.records, written, c))
	if err != nil {
		return nil, err
	}
	watch.lap(&stats.Embed)
	defer watch.lap(&stats.KNN)
	return e.index.Update(c.removed, vectors)
}

// embed returns the vectors of records with new content, and fresh ones for stale records.
func (e *Engine) embed(written, stale []uint32) (arrow.Record, error) {
	if e.shape.kind == vectors {
		return e.records.vectors(slices.Concat(written, stale)), nil
	}
	added, err := e.embedder.Add(e.records.texts(written))
	if err != nil || len(stale) == 0 {
		return added, err
	}
	refreshed, err := e.embedder.Embed(e.records.texts(stale))
	if err != nil {
		return nil, err
	}
	return arrowbatch.JoinSparse(added, refreshed)
}

// fitting returns how many of slots, at least one, have content within a size.
func (r *records) fitting(slots []uint32, bytes int) int {
	for n, slot := range slots {
		if bytes -= r.slots[slot].content.Len(); bytes < 0 {
			return max(1, n)
		}
	}
	return len(slots)
}

func (r *records) texts(slots []uint32) arrow.Record {
	return arrowbatch.Texts{Slots: slots, Bytes: gather[byte](r, slots, 1)}.Record()
}

func (r *records) vectors(slots []uint32) arrow.Record {
	return arrowbatch.Dense{Slots: slots, Vectors: gather[float32](r, slots, 4)}.Record()
}

// gather lays the content of slots end to end, as items of a size.
func gather[T any](r *records, slots []uint32, size int) arrowbatch.Lists[T] {
	column := arrowbatch.Lists[T]{Offsets: make([]int32, len(slots)+1)}
	for row, slot := range slots {
		column.Offsets[row+1] = column.Offsets[row] + int32(r.slots[slot].content.Len()/size)
	}
	column.Values = slotset.Extend(column.Values, int(column.Offsets[len(slots)]))
	parallel.For(len(slots), 1024, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			copy(arrowbatch.Cast[byte](column.At(row)), r.content(slots[row]))
		}
	})
	return column
}
