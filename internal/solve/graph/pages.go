package graph

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

// pageRows consecutive vertices keep their rows in one array. A row that outgrows
// its room moves to the end, and a full page is packed afresh. So a sweep reads
// memory nearly in order, and no edit copies the whole graph.
const pageRows = 1024

// span is the place of a row in its page.
type span struct{ start, length, room uint32 }

// reserve gives each of the sorted vertices room for its pending number of edges.
func (r *rows) reserve(vertices []uint32) {
	var byPage [][]uint32
	for len(vertices) > 0 {
		n, _ := slices.BinarySearch(vertices, (vertices[0]/pageRows+1)*pageRows)
		byPage, vertices = append(byPage, vertices[:n]), vertices[n:]
	}
	parallel.For(len(byPage), 16, func(lo, hi int) {
		for _, vertices := range byPage[lo:hi] {
			r.reserveIn(vertices[0]/pageRows, vertices)
		}
	})
}

func (r *rows) reserveIn(number uint32, vertices []uint32) {
	page, extra := r.pages[number], 0
	for _, v := range vertices {
		if need := r.pending[v]; need > r.spans[v].room {
			extra += int(roomFor(need))
		}
	}
	if len(page)+extra > cap(page) {
		r.pack(number)
		return
	}
	for _, v := range vertices {
		if need := r.pending[v]; need > r.spans[v].room {
			page = r.place(page, v, need)
		}
	}
	r.pages[number] = page
}

// pack copies a page's rows in vertex order into a new array with an eighth to spare.
func (r *rows) pack(number uint32) {
	first, end := number*pageRows, min((number+1)*pageRows, uint32(len(r.spans)))
	size := 0
	for v := first; v < end; v++ {
		size += int(roomFor(max(r.spans[v].length, r.pending[v])))
	}
	packed := slices.Grow([]Edge(nil), size+max(size, int(end-first))/8)
	for v := first; v < end; v++ {
		packed = r.place(packed, v, max(r.spans[v].length, r.pending[v]))
	}
	r.pages[number] = packed
}

// place moves the row of v to the end of page, which has the capacity.
func (r *rows) place(page []Edge, v, need uint32) []Edge {
	start, room := len(page), roomFor(need)
	page = page[:start+int(room)]
	copy(page[start:], r.Row(v))
	r.spans[v].start, r.spans[v].room = uint32(start), room
	return page
}

func roomFor(edges uint32) uint32 { return edges + (edges+7)/8 }
