package knn

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
)

const listsPerPart = 512

// reverseEdit says that a slot entered or left the first k of holder.
type reverseEdit struct {
	slot, holder uint32
	entered      bool
}

type reverseEdits [slotShards][]reverseEdit

// finish ends an update, and returns the edges that it changed and the lists that it opened.
func (l *lists) finish(gone []uint32) (_ arrowbatch.Edges, opened []uint32) {
	for i := range l.shards {
		opened = append(opened, l.shards[i].opened...)
	}
	slices.Sort(opened)
	edges := make([]arrowbatch.Edges, len(opened)/listsPerPart+1)
	changed := make([]reverseEdits, len(edges))
	parallel.For(len(opened), listsPerPart, func(lo, hi int) {
		var part arrowbatch.Edges
		var held reverseEdits
		var reweights []reweight
		for _, slot := range opened[lo:hi] {
			reweights = l.appendReweights(reweights, slot)
		}
		for i, m := range reweights {
			if i+offersAhead < len(reweights) {
				l.prefetch(reweights[i+offersAhead].other)
			}
			l.report(m, &part, &held)
		}
		edges[lo/listsPerPart], changed[lo/listsPerPart] = part, held
	})
	for _, slot := range gone {
		// All at once: one by one, a hub would take quadratic time.
		if !l.isLive(slot) {
			l.shards[shardOf(slot)].holders.Resize(&l.holders[slot], 0)
		}
	}
	l.updateHolders(changed)
	for i := range l.shards {
		l.shards[i].opened, l.shards[i].before = l.shards[i].opened[:0], l.shards[i].before[:0]
	}
	return arrowbatch.JoinEdges(edges), opened
}

// former returns the first k of a list as they were before this update.
func (l *lists) former(slot uint32) []neighbour {
	if l.written[slot] != l.tick {
		return l.of(slot)[:l.k]
	}
	return l.shards[shardOf(slot)].before[int(l.before[slot])*l.k:][:l.k]
}

// weightIn returns the weight of slot in a list of owner, or 0.
func weightIn(list []neighbour, owner, slot uint32) float32 {
	masked := slot ^ tieMask(owner)
	for _, near := range list {
		if uint32(near) == masked {
			return near.weight()
		}
	}
	return 0
}

// reweight is a change to the weight of other among the first k of slot. A weight of 0 is no place there.
type reweight struct {
	slot, other   uint32
	before, after float32
}

func (l *lists) appendReweights(reweights []reweight, slot uint32) []reweight {
	was, is := l.former(slot), l.of(slot)[:l.k]
	if slices.Equal(was, is) {
		return reweights
	}
	for _, near := range was {
		if other := near.slot(slot); near != 0 && !slices.Contains(is, near) {
			reweights = append(reweights, reweight{slot, other, near.weight(), weightIn(is, slot, other)})
		}
	}
	for _, near := range is {
		if other := near.slot(slot); near != 0 && weightIn(was, slot, other) == 0 {
			reweights = append(reweights, reweight{slot, other, 0, near.weight()})
		}
	}
	return reweights
}

// report notes what a reweight does to its edge, which has the larger of its
// weights in the lists of its two ends.
func (l *lists) report(m reweight, edges *arrowbatch.Edges, held *reverseEdits) {
	if m.before == 0 || m.after == 0 {
		held[shardOf(m.other)] = append(held[shardOf(m.other)], reverseEdit{m.other, m.slot, m.before == 0})
	}
	before, after := weightIn(l.former(m.other), m.other, m.slot), weightIn(l.of(m.other)[:l.k], m.other, m.slot)
	otherReports := before != after && m.other < m.slot
	if !otherReports && max(m.before, before) != max(m.after, after) {
		edges.Add(m.slot, m.other, max(m.after, after))
	}
}

func (l *lists) updateHolders(changed []reverseEdits) {
	parallel.For(slotShards, 1, func(shard, _ int) {
		pool := &l.shards[shard].holders
		for i := range changed {
			for _, h := range changed[i][shard] {
				span := &l.holders[h.slot]
				if h.entered {
					pool.Append(span, h.holder)
					continue
				}
				holders := pool.Get(*span)
				if at := slices.Index(holders, h.holder); at >= 0 {
					holders[at] = holders[len(holders)-1]
					pool.Resize(span, len(holders)-1)
				}
			}
		}
	})
}

// edges returns every edge once.
func (l *lists) edges() arrowbatch.Edges {
	parts := make([]arrowbatch.Edges, len(l.born)/listsPerPart+1)
	parallel.For(len(l.born), listsPerPart, func(lo, hi int) {
		most := (hi - lo) * l.k
		part := arrowbatch.Edges{Sources: make([]uint32, 0, most), Targets: make([]uint32, 0, most), Weights: make([]float32, 0, most)}
		for slot := uint32(lo); slot < uint32(hi); slot++ {
			if ahead := slot + 2; ahead < uint32(hi) {
				for _, near := range l.of(ahead)[:l.k] {
					if other := near.slot(ahead); near != 0 && other < ahead {
						prefetch.Run(l.of(other)[:l.k])
					}
				}
			}
			for _, near := range l.of(slot)[:l.k] {
				if near == 0 {
					break
				}
				// Where both ends hold the edge, they give it the same weight.
				if other := near.slot(slot); slot < other || weightIn(l.of(other)[:l.k], other, slot) == 0 {
					part.Add(slot, other, near.weight())
				}
			}
		}
		parts[lo/listsPerPart] = part
	})
	return arrowbatch.JoinEdges(parts)
}
