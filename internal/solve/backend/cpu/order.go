package cpu

import (
	"math/bits"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// colours is the most that an order uses. Vertices that find none left share
	// the last one, which is swept on one thread.
	colours  = 32
	noColour = colours
	// Rows are sorted by the lengths of their two halves up to this length.
	sortedLength = 16
)

// order numbers the free vertices so that Gauss–Seidel can run on many threads:
// by colour, where no two neighbours share one. Within a colour, rows of equal
// length stand together, since on short rows a mispredicted end of the loop
// costs more than the row.
type order struct {
	// free holds the free vertices in rising order, and rows the row of each.
	free, rows []uint32
	// rowOf is rows indexed by vertex, with noRow for one that is not free.
	rowOf []uint32
	// colourStarts holds the first row of each colour, then the number of rows.
	colourStarts [colours + 1]int
	// lower and upper hold, for each row and for the end, where its entries
	// before and after the diagonal start.
	lower, upper []uint32
}

const noRow = ^uint32(0)

func newOrder(g *graph.Graph, free []uint32) *order {
	colourOf := colour(g, free)
	type halves struct{ lower, upper uint32 }
	lengths := make([]halves, len(free))
	keys := make([]uint16, len(free))
	parallel.For(len(free), grain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			v := free[i]
			own := colourOf[v]
			var lower, fixed uint32
			for _, e := range g.Row(v) {
				lower += uint32(int32(colourOf[e.To])-int32(own)) >> 31
				fixed += uint32(colourOf[e.To] / noColour)
			}
			key := 0
			if own == colours-1 {
				lower += sharingBefore(g.Row(v), colourOf, v)
			}
			lengths[i] = halves{lower, uint32(g.Degree(v)) - lower - fixed}
			if own < colours-1 {
				key = int(min(lower, sortedLength-1)*sortedLength + min(lengths[i].upper, sortedLength-1))
			}
			keys[i] = uint16(int(own)*sortedLength*sortedLength + key)
		}
	})

	o := &order{
		free: free, rows: make([]uint32, len(free)), rowOf: make([]uint32, g.Len()),
		lower: make([]uint32, len(free)+1), upper: make([]uint32, len(free)+1),
	}
	starts := make([]uint32, colours*sortedLength*sortedLength+1)
	for _, key := range keys {
		starts[key+1]++
	}
	accumulate(starts)
	for c := range o.colourStarts {
		o.colourStarts[c] = int(starts[c*sortedLength*sortedLength])
	}
	for v := range o.rowOf {
		o.rowOf[v] = noRow
	}
	for i, key := range keys {
		row := starts[key]
		starts[key]++
		o.rows[i], o.rowOf[free[i]] = row, row
		o.lower[row+1], o.upper[row+1] = lengths[i].lower, lengths[i].upper
	}
	accumulate(o.lower)
	accumulate(o.upper)
	return o
}

// colour gives each free vertex the first colour that its neighbours lack.
func colour(g *graph.Graph, free []uint32) []uint8 {
	colourOf := make([]uint8, g.Len())
	for v := range colourOf {
		colourOf[v] = noColour
	}
	for _, v := range free {
		var taken uint64
		for _, e := range g.Row(v) {
			taken |= 1 << (colourOf[e.To] & 63)
		}
		colourOf[v] = uint8(min(bits.TrailingZeros64(^taken), colours-1))
	}
	return colourOf
}

// sharingBefore counts the neighbours below v that also have the last colour.
func sharingBefore(row []graph.Edge, colourOf []uint8, v uint32) (count uint32) {
	for _, e := range row {
		if e.To < v && colourOf[e.To] == colours-1 {
			count++
		}
	}
	return count
}

func accumulate(counts []uint32) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}

// rowGrain is the number of rows that one goroutine takes at a time.
const rowGrain = 4096

// eachColour calls body on ranges of rows, one colour after the other, rising
// or falling. Ranges are numbered below len(free)/rowGrain + colours.
func (o *order) eachColour(rising bool, body func(number, lo, hi int)) {
	number := 0
	for step := range colours {
		c := step
		if !rising {
			c = colours - 1 - step
		}
		first, n, size := o.colourStarts[c], o.colourStarts[c+1]-o.colourStarts[c], rowGrain
		if n == 0 {
			continue
		}
		if c == colours-1 {
			size = n
		}
		base := number
		parallel.For(n, size, func(lo, hi int) { body(base+lo/size, first+lo, first+hi) })
		number += grains(n, size)
	}
}
