package model

import (
	"cmp"
	"iter"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/labelshift"
)

// periods cuts the stream, in the order of arrival, where its mix of classes changes.
type periods struct {
	// list is oldest first, and empty for a steady stream. The last is the present.
	list []period
	// pending counts the records that came or went since the cuts were last looked for.
	pending int
	// unrepresented counts the records of the present period, if it has too few labels to learn from.
	unrepresented int
	idle          bool

	// The rest is not stored. order keeps entries for records that have gone, which readers skip.
	order []arrival
	// votes has, by slot, one more than the class that a record's prior prefers.
	// Unlike a label it owes nothing to the neighbours, which may be of another time.
	votes    []int32
	rescored []uint32
}

type period struct {
	// from is an arrival number. That of the first period is 0.
	from uint64
	// offsets are added to the classes' logits. They are nil where the shares are the usual ones.
	offsets []float32
}

type arrival struct {
	number uint64
	slot   uint32
}

func (r arrival) isLive(data Data) bool { return data.Arrival(r.slot) == r.number }

// leastRecords is the size of the smallest stream in which a change can show.
const leastRecords = 128

// follow notes a window's records.
func (p *periods) follow(data Data, delta *Delta) {
	p.idle = delta.Idle
	if data.Kind() == Edges {
		return
	}
	p.pending += len(delta.Added) + len(delta.Removed)
	p.rescored = slices.Concat(p.rescored, delta.Removed)
	p.extend(data, delta.Added)
	if len(p.order) > 2*data.Len()+leastRecords {
		p.order = slices.DeleteFunc(p.order, func(r arrival) bool { return !r.isLive(data) })
	}
}

func (p *periods) extend(data Data, slots []uint32) {
	first := len(p.order)
	for _, slot := range slots {
		if !data.IsRemote(slot) {
			p.order = append(p.order, arrival{data.Arrival(slot), slot})
		}
	}
	slices.SortFunc(p.order[first:], func(a, b arrival) int { return cmp.Compare(a.number, b.number) })
	p.votes = slotset.Extend(p.votes, data.Extent())
}

// readVotes takes the votes of the rescored slots from the graph, whose rounding a restart would see too.
func (p *periods) readVotes(data Data) {
	for _, slot := range p.rescored {
		p.votes = slotset.Extend(p.votes, int(slot)+1)
		if p.votes[slot] = 0; data.IsLive(slot) {
			if own := shortlistOf(data.Graph().TopPrior, slot); own.N > 0 {
				p.votes[slot] = own.Classes[0] + 1
			}
		}
	}
	p.rescored = nil
}

// rebuild restores what is not stored.
func (p *periods) rebuild(data Data) {
	if data.Kind() != Edges {
		for slot := range uint32(data.Extent()) {
			if data.IsLive(slot) {
				p.rescored = append(p.rescored, slot)
			}
		}
		p.extend(data, p.rescored)
		p.readVotes(data)
	}
}

// index returns the place in the list of the period that holds an arrival number.
func index(list []period, number uint64) int {
	return max(0, sort.Search(len(list), func(i int) bool { return list[i].from > number })-1)
}

func (p *periods) at(number uint64) period { return periodAt(p.list, number) }

func periodAt(list []period, number uint64) period {
	if len(list) == 0 {
		return period{}
	}
	return list[index(list, number)]
}

// end returns the arrival number at which period i of a list ends.
func end(list []period, i int) uint64 {
	if i+1 < len(list) {
		return list[i+1].from
	}
	return math.MaxUint64
}

// between yields the live records with arrival numbers from from, and before to.
func (p *periods) between(data Data, from, to uint64) iter.Seq[arrival] {
	return func(yield func(arrival) bool) {
		first := sort.Search(len(p.order), func(i int) bool { return p.order[i].number >= from })
		for _, r := range p.order[first:] {
			if r.number >= to || r.isLive(data) && !yield(r) {
				return
			}
		}
	}
}

// findCuts returns the arrival numbers at which periods start, but for the first. It reads the
// latest records, as many as are new and then some, and keeps the cuts that lie well before those.
func (p *periods) findCuts(data Data, earlier []period) (cuts []uint64) {
	const recent, mostRuns, leastRun = 1 << 14, 512, 64
	var tail []arrival
	for at := len(p.order); at > 0 && len(tail) < recent+p.pending; at-- {
		if r := p.order[at-1]; r.isLive(data) && p.votes[r.slot] > 0 && data.Given(r.slot) == None {
			tail = append(tail, r)
		}
	}
	slices.Reverse(tail)
	if len(tail) < leastRecords {
		return nil
	}
	if len(tail) == recent+p.pending {
		settled := tail[recent/2].number
		for i := 1; i < len(earlier) && earlier[i].from <= settled; i++ {
			if !isEmpty(p.between(data, earlier[i-1].from, earlier[i].from)) {
				cuts = append(cuts, earlier[i].from)
			}
		}
		if len(cuts) > 0 {
			tail = slices.DeleteFunc(tail, func(r arrival) bool { return r.number < cuts[len(cuts)-1] })
		}
	}
	// Runs start at round arrival numbers, so that a cut stays put while the stream goes on.
	length := max(leastRun, uint64(1)<<bits.Len64((tail[len(tail)-1].number-tail[0].number)/mostRuns))
	votes, starts := make([]int32, len(tail)), []int{0}
	for i, r := range tail {
		if votes[i] = p.votes[r.slot] - 1; i > 0 && r.number/length != tail[i-1].number/length {
			starts = append(starts, i)
		}
	}
	for _, cut := range labelshift.Cuts(votes, starts) {
		cuts = append(cuts, tail[cut].number)
	}
	const mostPeriods = 256
	return cuts[max(0, len(cuts)-mostPeriods):]
}

func isEmpty[T any](items iter.Seq[T]) bool {
	for range items {
		return false
	}
	return true
}

// shifted returns the slots whose offsets are not what they were under an earlier list.
func (p *periods) shifted(data Data, earlier []period) (slots []uint32) {
	for from := uint64(0); from != math.MaxUint64; {
		to := min(end(earlier, index(earlier, from)), end(p.list, index(p.list, from)))
		if !slices.Equal(periodAt(earlier, from).offsets, p.at(from).offsets) {
			for r := range p.between(data, from, to) {
				slots = append(slots, r.slot)
			}
		}
		from = to
	}
	return slots
}

func (p *periods) appendTo(data []byte) []byte {
	data = kv.AppendVarints(data, int64(len(p.list)))
	for _, period := range p.list {
		data = kv.AppendFloat32(kv.AppendVarints(data, int64(period.from), int64(len(period.offsets))), period.offsets...)
	}
	return data
}

func (p *periods) read(in *kv.Reader) {
	for n := in.Varint(); n > 0 && in.Err() == nil; n-- {
		next := period{from: uint64(in.Varint())}
		for classes := in.Varint(); classes > 0 && in.Err() == nil; classes-- {
			next.offsets = append(next.offsets, in.Float32())
		}
		p.list = append(p.list, next)
	}
}
