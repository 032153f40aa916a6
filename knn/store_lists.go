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

// decode fills an empty list, with the weight 1 for each neighbour. It returns how many
// slots the list needs: a stale spare may name one past the last that is live.
func (l *lists) decode(slot uint32, value []byte) (written uint64, slots int, err error) {
	r := kv.NewReader(value)
	written, floor := r.Uvarint(), r.Take(8)
	if r.Err() != nil || !l.isLive(slot) {
		return 0, 0, errors.Join(errStrayList, r.Err())
	}
	l.floor[slot] = neighbour(binary.LittleEndian.Uint64(floor))
	list := l.of(slot)
	for i := 0; r.Len() > 0; i++ {
		other := uint32(r.Uvarint())
		if r.Err() != nil || i == l.length || i < l.k && !l.isLive(other) {
			return 0, 0, errStrayList
		}
		list[i], slots = newNeighbour(slot, other, 1), max(slots, int(other)+1)
	}
	return written, slots, nil
}

func (l *lists) load(scan kv.Scan) error {
	slots := len(l.born)
	err := l.stored.Load(scan, func(slot uint32, value []byte) error {
		written, needed, err := l.decode(slot, value)
		if err == nil {
			l.written[slot], slots = written, max(slots, needed)
		}
		return err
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
			p.weigh(slot, nil)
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

// weigh computes the weights of a list, but for those that known has.
func (p *searcher) weigh(slot uint32, known []neighbour) {
	x := p.index
	if x.dense.dimension > 0 {
		p.dense = x.dense.of(slot)
	}
	p.spread(x.sparse.of(slot))
	list := x.lists.of(slot)
	for i, near := range list {
		if other := near.slot(slot); near != 0 && x.lists.isLive(other) {
			weight := weightIn(known, slot, other)
			if weight == 0 {
				weight = cosine(max(1, p.dot(other)))
			}
			list[i] = newNeighbour(slot, other, weight)
		}
	}
	p.wipe(x.sparse.of(slot))
}
