package engine

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/model"
)

const (
	// Small streams stay wholly fresh, at no cost worth counting.
	leastRefreshes = 64
	// A window refreshes one record for this many that it writes or removes.
	changesPerRefresh = 2
	refreshBytes      = 256 << 20
	// In a round, an empty window refreshes this many, by whether events may be waiting.
	idleRefreshes, drainRefreshes = 1024, 16384
	// A round leaves out the newest records: one in this many.
	freshShare = 16
)

// refresh picks the records whose vectors and edges are made anew. A vector
// keeps the IDF weights of its day, and its neighbours were found among the
// records of that day. It is stale once two thirds of the live records are
// newer: when a stream has tripled, or has mostly turned over.
//
// Turnover can change the words themselves, and then weights go wrong far sooner.
// So once half the records have gone, idle windows make a round of nearly all.
type refresh struct {
	// clock counts the records written or, where they are more, removed.
	clock uint64
	// gone counts the records removed since the last round began.
	gone uint64
	// roundEnd is 0 between rounds. In one, vectors from before that clock are stale.
	roundEnd uint64
	// queue is oldest first. It keeps entries that later ones overtook; due skips them.
	queue []embedding
}

type embedding struct {
	clock uint64
	slot  uint32
}

// due notes a window's changes, and returns the stale slots that it should also embed.
func (f *refresh) due(r *records, written []uint32, c *model.Delta) (stale []uint32) {
	changes := max(len(written), len(c.Removed))
	inRound := c.Idle && f.busy(r)
	if changes == 0 && !inRound {
		return nil
	}
	f.clock, f.gone = f.clock+uint64(changes), f.gone+uint64(len(c.Removed))
	for _, slot := range written {
		r.edit(slot).embedded = f.clock
	}
	quota, bytes := leastRefreshes+changes/changesPerRefresh, refreshBytes
	if inRound {
		if f.roundEnd == 0 {
			f.gone, f.roundEnd = 0, f.clock-uint64(r.live/freshShare)
		}
		if quota = idleRefreshes; c.Drain {
			quota = drainRefreshes
		}
	}
	cut := false
	for ; len(f.queue) > 0; f.queue = f.queue[1:] {
		oldest := f.queue[0]
		if !r.IsLive(oldest.slot) || r.slots[oldest.slot].embedded != oldest.clock {
			continue
		}
		if 3*(f.clock-oldest.clock) < 2*uint64(r.live) && (!inRound || oldest.clock >= f.roundEnd) {
			break
		}
		if cut = len(stale) == quota || bytes < 0; cut {
			break
		}
		bytes -= len(r.content(oldest.slot))
		r.edit(oldest.slot).embedded = f.clock
		stale = append(stale, oldest.slot)
	}
	if inRound && !cut {
		f.roundEnd = 0
	}
	for _, slot := range slices.Sorted(slices.Values(slices.Concat(written, stale))) {
		f.queue = append(f.queue, embedding{f.clock, slot})
	}
	return stale
}

// busy reports whether a round is under way or due. A small stream needs none.
func (f *refresh) busy(r *records) bool {
	return f.roundEnd > 0 || r.live > leastRefreshes && 2*f.gone >= uint64(r.live)
}

// rebuild makes the queue of loaded records.
func (f *refresh) rebuild(r *records) {
	f.queue = make([]embedding, 0, r.live)
	for slot := range r.all() {
		f.queue = append(f.queue, embedding{r.slots[slot].embedded, slot})
	}
	slices.SortFunc(f.queue, func(a, b embedding) int { return cmp.Or(cmp.Compare(a.clock, b.clock), cmp.Compare(a.slot, b.slot)) })
}
