package engine

import (
	"cmp"
	"slices"
	"sort"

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

	// Under turnover, a vector is also stale if its cosine with a fresh one is driftLimit short of 1.
	// A window probes a few vectors for each further quota that it refreshes, up to driftQuotas in all.
	driftLimit, driftProbes, driftQuotas = 0.0003, 16, 6
	// No vector is probed before one in this many of the live records is newer.
	probedShare = 8
)

// refresh picks the records whose vectors and edges are made anew. A vector
// keeps the IDF weights of its day, and its neighbours were found among the
// records of that day. It is stale once two thirds of the live records are
// newer: when a stream has tripled, or has mostly turned over.
//
// Turnover can change the words themselves, and then weights go wrong far sooner. So a
// window that removes records probes the oldest vectors, and goes on while they have
// drifted. And once half the records have gone, idle windows make a round of nearly all.
type refresh struct {
	// clock counts the records written or, where they are more, removed.
	clock uint64
	// gone counts the records removed since the last round began.
	gone uint64
	// roundEnd is 0 between rounds. In one, vectors from before that clock are stale.
	roundEnd uint64
	// queue is oldest first. It keeps entries that later ones overtook; due skips them.
	queue []embedding
	// sorted is a clock whose entries are in the order of their slots, as after a restart.
	sorted uint64
}

type embedding struct {
	clock uint64
	slot  uint32
}

// due notes a window's changes, and returns the stale slots that it should also embed.
// drifted may be nil.
func (f *refresh) due(r *records, written []uint32, c *model.Delta, drifted func(slots []uint32) bool) (stale []uint32) {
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
	take := func(limit int, isStale func(clock uint64) bool) (cut bool) {
		for f.oldestIs(r, isStale) {
			if len(stale) >= limit || bytes < 0 {
				return true
			}
			slot := f.queue[0].slot
			r.edit(slot).embedded, bytes = f.clock, bytes-r.size(slot)
			stale, f.queue = append(stale, slot), f.queue[1:]
		}
		return false
	}
	cut := take(quota, func(clock uint64) bool { return 3*(f.clock-clock) >= 2*uint64(r.live) || inRound && clock < f.roundEnd })
	if inRound && !cut {
		f.roundEnd = 0
	}
	// A few deletions in a growing stream are no turnover.
	if drifted != nil && 2*len(c.Removed) > changes {
		probed := func(clock uint64) bool { return probedShare*(f.clock-clock) > uint64(r.live) }
		for n := 1; n <= driftQuotas; n++ {
			if len(stale) >= n*quota {
				continue
			}
			before := len(stale)
			if take(before+driftProbes, probed); len(stale) == before || !drifted(stale[before:]) {
				break
			}
			take(n*quota, probed)
		}
	}
	for _, slot := range slices.Sorted(slices.Values(slices.Concat(written, stale))) {
		f.queue = append(f.queue, embedding{f.clock, slot})
	}
	return stale
}

// oldestIs reports whether a test holds for the clock of the oldest vector, which then heads the queue.
func (f *refresh) oldestIs(r *records, test func(clock uint64) bool) bool {
	for ; len(f.queue) > 0 && test(f.queue[0].clock); f.queue = f.queue[1:] {
		if clock := f.queue[0].clock; clock != f.sorted {
			run := f.queue[:sort.Search(len(f.queue), func(i int) bool { return f.queue[i].clock > clock })]
			slices.SortFunc(run, func(a, b embedding) int { return cmp.Compare(a.slot, b.slot) })
			f.sorted = clock
		}
		if oldest := f.queue[0]; r.IsLive(oldest.slot) && r.slots[oldest.slot].embedded == oldest.clock {
			return true
		}
	}
	return false
}

// busy reports whether a round is under way or due. A small stream needs none.
func (f *refresh) busy(r *records) bool {
	return f.roundEnd > 0 || r.live > leastRefreshes && 2*f.gone >= uint64(r.live)
}

// rebuild makes the queue of loaded records.
func (f *refresh) rebuild(r *records) {
	if r.shape.kind == model.Edges {
		return
	}
	f.queue = make([]embedding, 0, r.live+r.live/8)
	for slot := range r.all() {
		f.queue = append(f.queue, embedding{r.slots[slot].embedded, slot})
	}
	slices.SortFunc(f.queue, func(a, b embedding) int { return cmp.Compare(a.clock, b.clock) })
}
