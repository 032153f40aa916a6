package knn

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/simd"
)

const (
	headerKey    = "n/header"
	vectorPrefix = "n/v/"
	listPrefix   = "n/l/"
)

// Save passes put the keyed records that changed since the last Save; a nil
// value deletes its key. The keys start with "n/". put must copy what it keeps.
func (x *Index) Save(put func(key, value []byte)) {
	put([]byte(headerKey), binary.AppendUvarint(binary.AppendUvarint(nil, uint64(x.options.K)), x.lists.tick))
	x.stored.Save(put, x.encodeVector)
	x.lists.stored.Save(put, x.lists.encode)
}

// Load returns the index that was saved. scan must visit the saved records
// under a prefix, in key order.
//
// Sparse weights are saved but their terms are not, and dense vectors are not
// saved, because their maker can produce them again. So vectors must yield
// every live slot once: a dense vector as it was, a sparse one with its terms in
// the same order, under any numbering.
func Load(options Options, scan func(prefix []byte, visit func(key, value []byte) error) error, vectors iter.Seq[arrow.Record]) (*Index, error) {
	x, err := New(options)
	if err != nil {
		return nil, err
	}
	if err := scan([]byte(headerKey), x.decodeHeader); err != nil {
		return nil, err
	}
	count := 0
	for record := range vectors {
		in, err := x.read(record)
		if err != nil {
			return nil, err
		}
		x.store(in)
		count += len(in.slots)
	}
	x.lists.extend(len(x.sparse.spans))
	if err := x.stored.Load(scan, x.decodeVector); err != nil {
		return nil, err
	}
	var live []uint32
	for slot, born := range x.lists.born {
		if born != 0 {
			live = append(live, uint32(slot))
		}
	}
	if len(live) != count {
		return nil, fmt.Errorf("%w: %d vectors were saved, and %d given", kv.ErrDamaged, len(live), count)
	}
	arrivals := inArrivalOrder(slices.Clone(live), x.lists.born)
	var posted sync.WaitGroup
	posted.Go(func() { x.postings.insert(arrivals, &x.sparse) })
	err = x.lists.load(scan)
	if posted.Wait(); err != nil {
		return nil, err
	}
	x.weighLists(live)
	return x, nil
}

func inArrivalOrder(slots []uint32, born []uint64) []uint32 {
	slices.SortFunc(slots, func(a, b uint32) int { return cmp.Or(cmp.Compare(born[a], born[b]), cmp.Compare(a, b)) })
	return slots
}

func (x *Index) decodeHeader(_, value []byte) error {
	r := kv.NewReader(value)
	k := r.Uvarint()
	x.lists.tick = r.Uvarint()
	if r.Err() == nil && k != uint64(x.options.K) {
		return fmt.Errorf("the index was saved with k = %d, not %d", k, x.options.K)
	}
	return r.Err()
}

// A sketch depends on the mean at the time, so its terms are saved too.
func (x *Index) encodeVector(dst []byte, slot uint32) []byte {
	if !x.lists.isLive(slot) {
		return dst
	}
	vector := x.sparse.of(slot)
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, x.lists.born[slot]), uint64(len(vector)))
	for i := range vector {
		for j, weight := range &vector[i].Weights {
			dst = binary.LittleEndian.AppendUint16(dst, uint16(weight))
			if x.dense.dimension > 0 {
				dst = binary.AppendUvarint(dst, uint64(vector[i].Terms[j]))
			}
		}
	}
	return dst
}

func (x *Index) decodeVector(slot uint32, value []byte) error {
	if int(slot) >= len(x.sparse.spans) {
		return fmt.Errorf("%w: a vector was saved and not given", kv.ErrDamaged)
	}
	r := kv.NewReader(value)
	x.lists.setBorn(slot, r.Uvarint())
	var room [32]simd.Block
	vector, saved := x.sparse.of(slot), room[:0]
	for n := r.Uvarint(); n > 0 && r.Err() == nil; n-- {
		saved = append(saved, x.decodeBlock(r))
	}
	if x.dense.dimension > 0 {
		copy(x.sparse.pool.Resize(&x.sparse.spans[slot], len(saved)), saved)
	} else if len(saved) == len(vector) && len(saved) > 0 && weighted(saved[len(saved)-1]) == weighted(vector[len(vector)-1]) {
		// Otherwise the text splits differently now, as under a newer Unicode, and its fresh weights stand.
		for i := range vector {
			vector[i].Weights = saved[i].Weights
		}
	}
	return r.Err()
}

func (x *Index) decodeBlock(r *kv.Reader) (block simd.Block) {
	for j := range block.Weights {
		if weight := r.Take(2); weight != nil {
			block.Weights[j] = int16(binary.LittleEndian.Uint16(weight))
		}
		if x.dense.dimension > 0 {
			block.Terms[j] = uint32(r.Uvarint())
			x.sparse.terms = max(x.sparse.terms, int(block.Terms[j])+1)
		}
	}
	return block
}

// weighted returns the length of a block without its padding.
func weighted(block simd.Block) int {
	n := simd.BlockTerms
	for n > 0 && block.Weights[n-1] == 0 {
		n--
	}
	return n
}
