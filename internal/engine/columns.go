package engine

import (
	"iter"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// chunkBytes bounds a batch that need not hold a whole window.
const chunkBytes = 4 << 20

// chunks cuts slots into runs whose content is within chunkBytes, or is one record's.
func (r *records) chunks(slots []uint32) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		for rest := slots; len(rest) > 0; {
			n := 1
			for bytes := r.size(rest[0]); n < len(rest); n++ {
				if bytes += r.size(rest[n]); bytes > chunkBytes {
					break
				}
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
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
		column.Offsets[row+1] = column.Offsets[row] + int32(r.size(slot)/size)
	}
	column.Values = slotset.Extend(column.Values, int(column.Offsets[len(slots)]))
	parallel.For(len(slots), 256, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			r.copyContent(arrowbatch.Cast[byte](column.At(row)), slots[row])
		}
	})
	return column
}
