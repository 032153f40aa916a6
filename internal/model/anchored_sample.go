package model

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// sample returns the sorted slots to learn from, and their contents. Labelled records
// come first, up to half the room, and a rare class keeps a few however many others there are.
// whole reports that there was room for all.
func (a *anchored) sample() (slots []uint32, records []prior.Record, whole bool) {
	const leastPerClass, step = 8, 256
	var labelled, open, later []uint32
	represented := a.represented()
	perClass, spare := make([]int, len(a.labels)), []uint32(nil)
	for slot := range scattered(a.data) {
		switch class := a.data.Given(slot); {
		case class == None && !represented(slot):
			later = append(later, slot)
		case class == None && len(open) < prior.MostRecords:
			open = append(open, slot)
		case class != None && perClass[class] < leastPerClass:
			perClass[class]++
			labelled = append(labelled, slot)
		case class != None && len(spare) < prior.MostRecords:
			spare = append(spare, slot)
		}
	}
	// Periods without labels stay out until they are so long that the basis needs their words.
	left := len(later)
	if 3*left > a.data.Len() {
		left, open = 0, interleave(open, later)
	}
	size, contents := 0, map[uint32]prior.Record{}
	take := func(from []uint32, most, room int) (rest []uint32) {
		for len(from) > 0 && len(slots) < most && size < room {
			n := min(step, len(from), most-len(slots))
			for i, record := range a.contents.records(from[:n]) {
				size, contents[from[i]] = size+record.Size(), record
			}
			slots, from = append(slots, from[:n]...), from[n:]
		}
		return from
	}
	take(labelled, sampleRecords, math.MaxInt)
	spare = take(spare, sampleRecords/2, prior.SampleSize/2)
	take(open, sampleRecords, prior.SampleSize)
	take(spare, sampleRecords, prior.SampleSize)
	slices.Sort(slots)
	records = make([]prior.Record, len(slots))
	for i, slot := range slots {
		records[i] = contents[slot]
	}
	return slots, records, len(slots)+left == a.data.Len()
}

func interleave(a, b []uint32) (both []uint32) {
	for i := range max(len(a), len(b)) {
		both = append(append(both, a[min(i, len(a)):min(i+1, len(a))]...), b[min(i, len(b)):min(i+1, len(b))]...)
	}
	return both
}

// labelsOf returns what is known of a sample besides its content.
func (a *anchored) labelsOf(slots []uint32, delta *Delta) prior.Labels {
	labels, represented := prior.Labels{Shares: a.schedule.shares, Given: make([]int, len(slots))}, a.represented()
	for i, slot := range slots {
		if a.data.IsDescription(slot) {
			labels.Descriptions = append(labels.Descriptions, i)
		}
		if labels.Given[i] = a.data.Given(slot); labels.Given[i] == None && !represented(slot) {
			labels.Given[i] = prior.Ignored
		}
	}
	labels.Neighbours = subgraph(a.data, slots, delta)
	return labels
}

// subgraph returns the edges among slots, as they will be after the window.
func subgraph(data Data, slots []uint32, delta *Delta) [][]prior.Neighbour {
	const mostNeighbours = 24
	rowOf := make([]int32, data.Extent()) // plus one
	for row, slot := range slots {
		rowOf[slot] = int32(row + 1)
	}
	neighbours, space := make([][]prior.Neighbour, len(slots)), make([]prior.Neighbour, len(slots)*mostNeighbours)
	link := func(from, to uint32, weight float32) {
		if int(max(from, to)) >= len(rowOf) || rowOf[from] == 0 || rowOf[to] == 0 {
			return
		}
		list := &neighbours[rowOf[from]-1]
		*list = slices.DeleteFunc(*list, func(n prior.Neighbour) bool { return n.Row == rowOf[to]-1 })
		if weight > 0 && len(*list) < mostNeighbours {
			*list = append(*list, prior.Neighbour{Row: rowOf[to] - 1, Weight: weight})
		}
	}
	parallel.For(len(slots), 1024, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			neighbours[row] = space[row*mostNeighbours:][:0:mostNeighbours]
			for other, weight := range data.Graph().Neighbours(slots[row]) {
				if len(neighbours[row]) == mostNeighbours {
					break
				}
				if int(other) < len(rowOf) && rowOf[other] != 0 {
					neighbours[row] = append(neighbours[row], prior.Neighbour{Row: rowOf[other] - 1, Weight: weight})
				}
			}
		}
	})
	for i, weight := range delta.Edges.Weights {
		link(delta.Edges.Sources[i], delta.Edges.Targets[i], weight)
		link(delta.Edges.Targets[i], delta.Edges.Sources[i], weight)
	}
	return neighbours
}

// sampleRecords bounds a sample of short texts, whose cost lies in their number.
const sampleRecords = 48_000
