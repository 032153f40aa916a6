package knn

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/base/token"
)

// neighbour is a weight above a slot, so that the nearer is the larger; 0 is
// none. The slot is masked by the list's owner, so that each owner breaks ties
// in its own way and equal vectors make no hubs.
type neighbour uint64

func newNeighbour(owner, slot uint32, weight float32) neighbour {
	return neighbour(math.Float32bits(weight))<<32 | neighbour(slot^tieMask(owner))
}

func tieMask(owner uint32) uint32 { return uint32(token.Mix(uint64(owner))) }

func (n neighbour) slot(owner uint32) uint32 { return uint32(n) ^ tieMask(owner) }

func (n neighbour) weight() float32 { return math.Float32frombits(uint32(n >> 32)) }

// insert puts n in its place in a full list, nearest first, and drops the last.
func insert(list []neighbour, n neighbour) {
	at := len(list) - 1
	for ; at > 0 && list[at-1] < n; at-- {
		list[at] = list[at-1]
	}
	list[at] = n
}

const (
	listsPerPage = 1024
	slotShards   = 8
	offersAhead  = 8
)

// lists holds each slot's nearest neighbours. The first k make edges. The rest
// are spares that step up after a deletion, which saves most repeat searches.
//
// Nothing points back to a spare. It goes stale when its slot dies or gets a
// new vector, and is dropped when its list is next opened for a change.
type lists struct {
	k, length int
	pages     [][]neighbour
	// floor is the last neighbour that a list had when it was last full. One
	// further away may not enter, since nearer ones were turned away.
	floor []neighbour

	count    int  // of live slots
	hasOlder bool // some are from before this update

	tick    uint64   // counts updates
	born    []uint64 // the tick of the slot's vector, or 0 for none
	written []uint64 // the tick when the list was last opened
	live    []uint64 // bit set, which stays in the cache where born would not

	holders []arena.Span // the slots that have this one among their first k, in no set order
	before  []uint32     // for an open list: where its shard keeps its former first k
	shards  [slotShards]listShard
	stored  *kv.Table
}

// listShard is what one core changes, for the slots that shardOf gives it.
type listShard struct {
	holders arena.Pool[uint32]
	opened  []uint32
	before  []neighbour
}

func shardOf(slot uint32) uint32 { return slot / 64 % slotShards }

type offer struct {
	to   uint32
	near neighbour
}

type offers [slotShards][]offer

func newLists(k int) lists {
	return lists{k: k, length: k + k/2 + 1, stored: kv.NewTable(listPrefix)}
}

// of returns a list, nearest first and padded with zeros.
func (l *lists) of(slot uint32) []neighbour {
	return l.pages[slot/listsPerPage][int(slot%listsPerPage)*l.length:][:l.length]
}

func (l *lists) prefetch(slot uint32) {
	prefetch.Head(l.of(slot))
	prefetch.Head(l.written[slot : slot+1])
}

func (l *lists) isLive(slot uint32) bool {
	return int(slot/64) < len(l.live) && l.live[slot/64]>>(slot%64)&1 != 0
}

func (l *lists) holdersOf(slot uint32) []uint32 {
	return l.shards[shardOf(slot)].holders.Get(l.holders[slot])
}

func (l *lists) extend(slots int) {
	for len(l.pages)*listsPerPage < slots {
		l.pages = append(l.pages, make([]neighbour, listsPerPage*l.length))
	}
	l.floor = slotset.Extend(l.floor, slots)
	l.born = slotset.Extend(l.born, slots)
	l.written = slotset.Extend(l.written, slots)
	l.live = slotset.Extend(l.live, (slots+63)/64)
	l.holders = slotset.Extend(l.holders, slots)
	l.before = slotset.Extend(l.before, slots)
}

func (l *lists) setBorn(slot uint32, tick uint64) {
	l.count += int(min(tick, 1)) - int(min(l.born[slot], 1))
	l.born[slot] = tick
	l.live[slot/64] = l.live[slot/64]&^(1<<(slot%64)) | min(tick, 1)<<(slot%64)
}

// begin starts an update. Both arguments are sorted; a replaced slot is in both.
func (l *lists) begin(gone, added []uint32) {
	l.tick++
	if len(added) > 0 {
		l.extend(int(added[len(added)-1]) + 1)
	}
	for _, slot := range gone {
		l.setBorn(slot, 0)
	}
	l.hasOlder = l.count > 0
	for _, slot := range added {
		l.setBorn(slot, l.tick)
	}
	var holders [slotShards][]uint32
	for _, slot := range slices.Concat(gone, added) {
		l.open(slot)
		clear(l.of(slot))
		l.floor[slot] = 0
	}
	for _, slot := range gone {
		for _, holder := range l.holdersOf(slot) {
			holders[shardOf(holder)] = append(holders[shardOf(holder)], holder)
		}
	}
	parallel.For(slotShards, 1, func(shard, _ int) {
		for _, holder := range holders[shard] {
			l.open(holder)
		}
	})
}

// open readies a list for change: it notes the edges as they were, and drops stale neighbours.
func (l *lists) open(slot uint32) {
	written := l.written[slot]
	if written == l.tick {
		return
	}
	shard, list := &l.shards[shardOf(slot)], l.of(slot)
	l.written[slot], l.before[slot] = l.tick, uint32(len(shard.opened))
	shard.opened, shard.before = append(shard.opened, slot), append(shard.before, list[:l.k]...)
	kept := 0
	for _, near := range list {
		if near == 0 {
			break
		}
		if born := l.born[near.slot(slot)]; born != 0 && born <= written {
			list[kept] = near
			kept++
		}
	}
	clear(list[kept:])
}

// offer notes near for the list of to, if it could enter. It only reads the lists.
func (l *lists) offer(pending *offers, to uint32, near neighbour) {
	if near > l.floor[to] {
		pending[shardOf(to)] = append(pending[shardOf(to)], offer{to, near})
	}
}

// accept enters the offers and empties them. A list ends with the nearest of
// all that it was offered, whatever their order.
func (l *lists) accept(pending []*offers) {
	parallel.For(slotShards, 1, func(shard, _ int) {
		for _, offers := range pending {
			for i, o := range offers[shard] {
				if i+offersAhead < len(offers[shard]) {
					l.prefetch(offers[shard][i+offersAhead].to)
				}
				if o.near <= l.floor[o.to] {
					continue
				}
				l.open(o.to)
				list := l.of(o.to)
				if o.near > list[l.length-1] && !slices.Contains(list, o.near) {
					insert(list, o.near)
					l.floor[o.to] = max(l.floor[o.to], list[l.length-1])
				}
			}
			offers[shard] = offers[shard][:0]
		}
	})
}

// reopenShort returns the slots that have run out of spares and need a new
// search, and lets their lists take any neighbour again.
func (l *lists) reopenShort() (short []uint32) {
	for i := range l.shards {
		for _, slot := range l.shards[i].opened {
			if l.floor[slot] != 0 && l.of(slot)[l.k-1] == 0 {
				l.floor[slot] = 0
				short = append(short, slot)
			}
		}
	}
	slices.Sort(short)
	return short
}
