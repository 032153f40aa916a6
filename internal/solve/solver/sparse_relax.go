package solver

import (
	"math"
	"math/bits"

	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

const (
	// fraction is the number of bits that a sum has below a topk value.
	fraction = 32
	// finestThreshold, in topk values, keeps a move well above its own rounding.
	finestThreshold = 4
	// droppedShare is the divisor of a vertex's dropped score that its kept scores
	// may be off by. To solve them more closely would not lower the bound.
	droppedShare = 4
	// longestDetour is where walks are given up, and the bound with them.
	longestDetour = 1024
)

// sparseRelaxer runs Gauss–Seidel on a sparse graph: sweep after sweep, in
// rising order, a vertex whose residual is over its limit moves to the K largest
// entries of its target T (see package backend). Of all short lists that one
// has the least energy, so the sweeps end. Simultaneous moves could swap two
// classes back and forth for ever, which is why this runs on one thread.
//
// When they end, each free vertex has its kept scores within its limit of T,
// and no other class of T is more than that limit over its dropped score.
type sparseRelaxer struct {
	g     *graph.Graph
	moved *slotset.Set
	// threshold is the least limit, in topk values.
	threshold int64

	// room is how much weight × change the neighbours of a vertex may add up
	// before it can be over its limit; 0 if unknown. It only saves visits that
	// would move nothing, so it is not stored.
	room []float64
	// pending has a bit for each vertex to visit.
	pending []uint64

	// sums is T by class, and classes lists those that are not 0. Both are empty between visits.
	sums    *[topk.MaxClasses]int64
	classes []uint16
	others  []topk.Entry
}

func newSparseRelaxer(g *graph.Graph, moved *slotset.Set) *sparseRelaxer {
	return &sparseRelaxer{g: g, moved: moved, sums: new([topk.MaxClasses]int64), classes: make([]uint16, topk.MaxClasses+1)}
}

// relax sweeps until nothing moves, or the vertices that moved had limit edges in all.
func (r *sparseRelaxer) relax(fresh, affected []uint32, limit int) (sweeps int, done bool) {
	g := r.g
	r.room, r.pending = slotset.Extend(r.room, g.Len()), slotset.Extend(r.pending, (g.Len()+63)/64)
	for _, v := range affected {
		r.enqueue(v)
	}
	// New vertices settle first, so that a poor start is not pushed into the old ones.
	for _, v := range fresh {
		r.move(v, topk.List{Entries: g.Sparse.Priors[v].Entries})
	}
	for _, v := range fresh {
		r.visit(v)
	}
	for work := 0; len(affected) > 0; {
		before := work
		for word := range r.pending {
			for ahead := ^uint64(0); r.pending[word]&ahead != 0; {
				bit := bits.TrailingZeros64(r.pending[word] & ahead)
				ahead = ^uint64(1) << bit
				if v := uint32(64*word + bit); r.visit(v) {
					work += 1 + g.Degree(v)
				}
			}
		}
		if work == before {
			break
		}
		if sweeps++; work >= limit {
			clear(r.pending)
			return sweeps, false
		}
	}
	return sweeps, true
}

func (r *sparseRelaxer) enqueue(v uint32) { r.pending[v/64] |= 1 << (v % 64) }

// limit returns the residual that a kept score may have, in topk values.
func (r *sparseRelaxer) limit(scores *topk.List) int64 {
	return max(r.threshold, int64(scores.Dropped/droppedShare))
}

// residualLimit returns the most that any class of a settled vertex is from its
// target under the prior as it was set, rounding included.
func (r *sparseRelaxer) residualLimit(v uint32) float64 {
	scores := &r.g.Sparse.Scores[v].List
	values := r.limit(scores) + int64(scores.Dropped) + int64(r.g.Sparse.Priors[v].Dropped) + 1
	return float64(values)/topk.One + math.Ldexp(float64(r.g.Degree(v)+1), 1-fraction)
}

// visit moves v if it is over a limit, and reports whether it did.
func (r *sparseRelaxer) visit(v uint32) (moved bool) {
	r.pending[v/64] &^= 1 << (v % 64)
	if r.g.States[v] != graph.Free {
		return false
	}
	scores, sums := &r.g.Sparse.Scores[v], r.sums
	classes, weight, detour := r.target(v)
	if math.Abs(detour-float64(scores.Detour)) > walkSlack {
		scores.Detour, moved = float32(detour), true
		r.moved.Add(v)
		for _, e := range r.g.Row(v) {
			r.enqueue(e.To)
		}
	}

	var kept [topk.K]topk.Entry
	var residual, largestOther int64
	for i, e := range scores.Kept() {
		sum := sums[e.Class()]
		residual = max(residual, sum-int64(e.Value())<<fraction, int64(e.Value())<<fraction-sum)
		kept[i], sums[e.Class()] = rounded(e.Class(), sum), 0
	}
	r.others = slotset.Extend(r.others, len(classes))
	others := r.others[:len(classes)]
	for i, class := range classes {
		sum := sums[class]
		largestOther = max(largestOther, sum)
		others[i], sums[class] = rounded(class, sum), 0
	}
	residual = max(residual, largestOther-int64(scores.Dropped)<<fraction)

	if residual > r.limit(&scores.List)<<fraction {
		r.move(v, r.largest(kept[:], others))
		residual, moved = 1<<fraction, true
	}
	// The margin is for the rounding of room itself.
	const scale = 63.0 / 64 / (1 << fraction)
	r.room[v] = float64(r.limit(&scores.List)<<fraction-residual) * weight * scale
	return moved
}

func rounded(class uint16, sum int64) topk.Entry {
	return topk.NewEntry(class, uint16((sum+1<<(fraction-1))>>fraction))
}

// largest returns the list of the candidates, without those too small to make any vertex move.
func (r *sparseRelaxer) largest(kept, others []topk.Entry) (list topk.List) {
	least := topk.NewEntry(0, uint16(min(r.threshold/4, topk.One/1024)))
	for _, e := range kept {
		if e > least {
			list.Insert(e)
		}
	}
	var dropped topk.Entry
	for _, e := range others {
		if e > max(least, list.Entries[topk.K-1]) {
			list.Insert(e)
		} else {
			dropped = max(dropped, e)
		}
	}
	if dropped > least {
		list.Dropped = max(list.Dropped, dropped.Value())
	}
	return list
}

// target adds T[v] to sums. It returns the classes in it, the weight of the
// edges and the prior of v together, and the target of its detour.
func (r *sparseRelaxer) target(v uint32) (classes []uint16, weight, detour float64) {
	g, row, all := r.g, r.g.Row(v), r.g.Sparse.Scores
	prefetch.Indexed(row, all, 1)
	for _, e := range row {
		weight += float64(e.Weight)
	}
	n := 0
	if g.HasPrior[v] {
		share := 1.0
		if weight > 0 {
			share, weight = g.Pull/(1+g.Pull), weight*(1+g.Pull)
		}
		n = r.add(n, &g.Sparse.Priors[v].Entries, int64(share*(1<<fraction)))
	} else {
		detour = 1
	}
	gain := 1 / weight
	for _, e := range row {
		share := float64(e.Weight) * gain
		detour += float64(share * float64(all[e.To].Detour))
		n = r.add(n, &all[e.To].Entries, int64(share*(1<<fraction)))
	}
	return r.classes[:n], weight, min(detour, longestDetour)
}

// add adds share × entries to sums, of which n classes are listed, and returns the new n.
func (r *sparseRelaxer) add(n int, entries *[topk.K]topk.Entry, share int64) int {
	if share == 0 {
		return n
	}
	sums, classes := r.sums, r.classes
	for _, e := range entries {
		if e == 0 {
			break
		}
		sum := sums[e.Class()]
		sums[e.Class()] = sum + share*int64(e.Value())
		// Only a class that was 0 stays listed. A branch on that would be mispredicted.
		classes[n] = e.Class()
		n += int(uint64(sum-1) >> 63)
	}
	return n
}

// move sets the scores of v, and takes the change out of its neighbours' room.
func (r *sparseRelaxer) move(v uint32, to topk.List) {
	from, sums := &r.g.Sparse.Scores[v].List, r.sums
	for _, e := range from.Kept() {
		sums[e.Class()] = int64(e.Value())
	}
	var change int64
	for _, e := range to.Kept() {
		step := int64(e.Value()) - sums[e.Class()]
		change, sums[e.Class()] = max(change, step, -step), 0
	}
	for _, e := range from.Kept() {
		change, sums[e.Class()] = max(change, sums[e.Class()]), 0
	}
	*from = to
	r.moved.Add(v)
	for _, e := range r.g.Row(v) {
		room := r.room[e.To] - float64(e.Weight)*float64(change)
		r.room[e.To] = room
		r.pending[e.To/64] |= math.Float64bits(room) >> 63 << (e.To % 64)
	}
}
