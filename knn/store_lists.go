package knn

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
)

// encode leaves out the weights. They would double the bytes of every commit, and follow from the vectors.
func (l *lists) encode(dst []byte, slot uint32) []byte {
	if !l.isLive(slot) {
		return dst
	}
	dst = binary.LittleEndian.AppendUint64(binary.AppendUvarint(dst, l.written[slot]), uint64(l.floor[slot]))
	for _, near := range l.of(slot) {
		if near != 0 {
			dst = binary.AppendUvarint(dst, uint64(near.slot(slot)))
		}
	}
	return dst
}

var errStrayList = fmt.Errorf("%w: a neighbour list does not fit the vectors", kv.ErrDamaged)

func (l *lists) load(scan kv.Scan) error {
	slots := len(l.born)
	err := l.stored.Load(scan, func(slot uint32, value []byte) error {
		r := kv.NewReader(value)
		written, floor := r.Uvarint(), r.Take(8)
		if r.Err() != nil || !l.isLive(slot) {
			return errors.Join(errStrayList, r.Err())
		}
		l.written[slot], l.floor[slot] = written, neighbour(binary.LittleEndian.Uint64(floor))
		list := l.of(slot)
		for i := 0; r.Len() > 0; i++ {
			other := uint32(r.Uvarint())
			if r.Err() != nil || i == l.length || i < l.k && !l.isLive(other) {
				return errStrayList
			}
			list[i] = newNeighbour(slot, other, 1)
			// A stale spare may name a slot past the last live one.
			slots = max(slots, int(other)+1)
		}
		return nil
	})
	if err != nil {
		return err
	}
	l.extend(slots)
	const listsPerWave = 128 * listsPerPart
	held := make([]reverseEdits, listsPerWave/listsPerPart)
	for first := 0; first < slots; first += listsPerWave {
		n := min(listsPerWave, slots-first)
		parallel.For(n, listsPerPart, func(lo, hi int) {
			part := &held[lo/listsPerPart]
			for shard := range part {
				part[shard] = part[shard][:0]
			}
			for slot := uint32(first + lo); slot < uint32(first+hi); slot++ {
				for _, near := range l.of(slot)[:l.k] {
					if other := near.slot(slot); near != 0 {
						part[shardOf(other)] = append(part[shardOf(other)], reverseEdit{other, slot, true})
					}
				}
			}
		})
		l.updateHolders(held[:(n+listsPerPart-1)/listsPerPart])
	}
	return nil
}

// weighLists gives loaded lists their weights. That of a stale spare is never read.
func (x *Index) weighLists(live []uint32) {
	searchers := x.readySearchers()
	parallel.ForWorkers(len(searchers), len(live), listsPerPart, func(worker, lo, hi int) {
		p := searchers[worker]
		var ahead []uint32
		for i, slot := range live[lo:hi] {
			for _, other := range ahead {
				p.prefetch(other)
			}
			if ahead = ahead[:0]; lo+i+2 < hi {
				ahead = x.lists.appendLive(ahead, live[lo+i+2])
				prefetch.Indexed(ahead, x.sparse.spans, 1)
			}
			p.weigh(slot)
		}
	})
}

func (l *lists) appendLive(dst []uint32, slot uint32) []uint32 {
	for _, near := range l.of(slot) {
		if other := near.slot(slot); near != 0 && l.isLive(other) {
			dst = append(dst, other)
		}
	}
	return dst
}

func (p *searcher) weigh(slot uint32) {
	x := p.index
	if x.dense.dimension > 0 {
		p.dense = x.dense.of(slot)
	}
	p.spread(x.sparse.of(slot))
	list := x.lists.of(slot)
	for i, near := range list {
		if other := near.slot(slot); near != 0 && x.lists.isLive(other) {
			list[i] = newNeighbour(slot, other, cosine(max(1, p.dot(other))))
		}
	}
	p.wipe(x.sparse.of(slot))
}
