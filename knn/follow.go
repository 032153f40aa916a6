package knn

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/parallel"
)

// Follow brings a loaded index to what [Load] would now give, without a search. It keeps
// a standby in step with another index, and returns the edges that changed, as Update does.
//
// changes is like the scan of Load, but visits only the keys that whole calls of Save have
// written since, with nil for a deleted one. vectorsOf gives the vectors of sorted slots, as
// Load needs them. After an error the index is of no further use.
func (x *Index) Follow(changes func(prefix []byte, visit func(key, value []byte) error) error, vectorsOf func(slots []uint32) (arrow.Record, error)) (arrow.Record, error) {
	if err := changes([]byte(headerKey), x.decodeHeader); err != nil {
		return nil, err
	}
	gone, err := x.followVectors(changes, vectorsOf)
	if err != nil {
		return nil, err
	}
	return x.followLists(changes, gone)
}

// followVectors returns the slots whose vectors went or were replaced.
func (x *Index) followVectors(changes kv.Scan, vectorsOf func(slots []uint32) (arrow.Record, error)) (gone []uint32, err error) {
	l, saved := &x.lists, map[uint32][]byte{}
	err = x.stored.Follow(changes, func(slot uint32, value []byte) error {
		born, _ := binary.Uvarint(value)
		if l.isLive(slot) && born == l.born[slot] {
			return nil // It has only moved to a newer segment.
		}
		if l.isLive(slot) {
			gone = append(gone, slot)
		}
		if len(value) > 0 {
			saved[slot] = slices.Clone(value)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(gone)
	x.postings.remove(gone, &x.sparse)
	for _, slot := range gone {
		x.sparse.free(slot)
		x.dense.free(slot)
		l.setBorn(slot, 0)
	}
	added := slices.Sorted(maps.Keys(saved))
	for slots := range slices.Chunk(added, 4096) {
		record, err := vectorsOf(slots)
		if err != nil {
			return nil, err
		}
		in, err := x.read(record)
		if err != nil {
			return nil, err
		}
		if !slices.Equal(in.slots, slots) {
			return nil, fmt.Errorf("%w: the vectors given are not those that were saved", kv.ErrDamaged)
		}
		x.store(in)
	}
	l.extend(len(x.sparse.spans))
	for _, slot := range added {
		if err := x.decodeVector(slot, saved[slot]); err != nil {
			return nil, err
		}
	}
	x.postings.insert(inArrivalOrder(added, l.born), &x.sparse)
	return gone, nil
}

// followLists opens the saved lists as an update would, under a tick that no list has had.
func (x *Index) followLists(changes kv.Scan, gone []uint32) (arrow.Record, error) {
	l, tick := &x.lists, x.lists.tick
	l.tick = math.MaxUint64
	var slots []uint32
	var written []uint64
	var known []neighbour // by list, the entries whose weights still hold
	err := l.stored.Follow(changes, func(slot uint32, value []byte) error {
		l.extend(int(slot) + 1)
		replaced := l.born[slot] > l.written[slot]
		if l.open(slot); replaced {
			clear(l.of(slot))
		}
		slots, written, known = append(slots, slot), append(written, 0), append(known, l.of(slot)...)
		clear(l.of(slot))
		if l.floor[slot] = 0; len(value) == 0 {
			return nil
		}
		at, needed, err := l.decode(slot, value)
		written[len(written)-1] = at
		l.extend(needed)
		return err
	})
	if err != nil {
		return nil, err
	}
	searchers := x.readySearchers()
	parallel.ForWorkers(len(searchers), len(slots), listsPerPart, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			if l.isLive(slots[i]) {
				searchers[worker].weigh(slots[i], known[i*l.length:][:l.length])
			}
		}
	})
	edges, _ := l.finish(gone)
	for i, slot := range slots {
		l.written[slot] = written[i]
	}
	l.tick = tick
	return edges.Record(), nil
}
