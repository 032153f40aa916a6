package cpu

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

type number interface{ float32 | float64 }

// pair holds two columns, which are solved side by side to share each pass over the matrix.
type pair[T number] struct{ a, b T }

type entry[T number] struct {
	row    uint32
	weight T
}

// system is the matrix of the free vertices, scaled to a unit diagonal and
// split as A = I − L − U, with the vectors of one solve.
type system[T number] struct {
	*order
	lowerEntries, upperEntries []entry[T]
	// scale turns a row's unknown into a score.
	scale []T
	// coarse is the constant vector, as (I−U) sees it, with unit energy. With few
	// labels it is by far the slowest mode.
	coarse []T

	x, r, p, t, s []pair[T]
}

// build fills the system. gains holds the gain of each vertex of o.free.
func (s *system[T]) build(g *graph.Graph, o *order, gains []float64) {
	n := len(o.free)
	s.order = o
	s.lowerEntries, s.upperEntries = resize(s.lowerEntries, int(o.lower[n])), resize(s.upperEntries, int(o.upper[n]))
	s.scale, s.coarse = resize(s.scale, n), resize(s.coarse, n)
	for _, vector := range []*[]pair[T]{&s.x, &s.r, &s.p, &s.t, &s.s} {
		*vector = resize(*vector, n)
	}

	// Dividing by the mean weight keeps the scales within the range of a float32.
	unit := 1.0
	if g.EdgeCount() > 0 {
		unit = float64(g.MeanWeight())
	}
	ends := make([]entry[T], g.Len())
	parallel.For(g.Len(), 4*grain, func(lo, hi int) {
		for v := lo; v < hi; v++ {
			ends[v].row = o.rowOf[v]
		}
	})
	parallel.For(n, 4*grain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			scale := T(1)
			if gains[i] > 0 {
				scale = T(math.Sqrt(gains[i] * unit))
			}
			ends[o.free[i]].weight, s.scale[o.rows[i]] = scale, scale
		}
	})

	energies := make([]float64, grains(n, grain))
	parallel.For(n, grain, func(lo, hi int) {
		energy := 0.0
		for i, v := range o.free[lo:hi] {
			prefetch.Indexed(g.RowAhead(o.free, lo+i), ends, 1)
			energy += s.fillRow(g, v, ends, T(1/unit))
		}
		energies[lo/grain] = energy
	})
	norm := T(1 / math.Sqrt(sum(energies)))
	for row := range s.coarse {
		s.coarse[row] *= norm
	}
}

// fillRow writes the row of v, and returns its weight to the class supernodes.
// ends holds the row and the scale of each vertex.
func (s *system[T]) fillRow(g *graph.Graph, v uint32, ends []entry[T], perUnit T) (anchored float64) {
	row, scale := ends[v].row, ends[v].weight
	lower, upper := s.lowerEntries[s.lower[row]:], s.upperEntries[s.upper[row]:]
	var above, fixed T
	i, j := 0, 0
	for _, e := range g.Row(v) {
		end, weight := ends[e.To], T(T(e.Weight)*perUnit)
		scaled := entry[T]{end.row, weight * scale * end.weight}
		switch {
		case end.row == noRow:
			fixed += weight
		case end.row < row:
			lower[i] = scaled
			i++
		default:
			upper[j] = scaled
			j++
			above += weight
		}
	}
	s.coarse[row] = 1/scale - T(above*scale)
	if g.HasPrior[v] {
		return float64(fixed) + g.Pull/(1+g.Pull)/float64(scale*scale)
	}
	return float64(fixed)
}

// gather adds to sum the entries times their rows of vector.
func gather[T number](sum pair[T], entries []entry[T], vector []pair[T]) pair[T] {
	for _, e := range entries {
		value := vector[e.row]
		sum.a += T(e.weight * value.a)
		sum.b += T(e.weight * value.b)
	}
	return sum
}

// fetchBlock is the number of rows whose neighbours are fetched at a time.
const fetchBlock = 8

// fetchRows is for each row of a loop up to end, and fetches what the next block of rows gathers.
func fetchRows[T number](row, end int, starts []uint32, entries []entry[T], vector []pair[T]) {
	if row%fetchBlock == 0 && row+2*fetchBlock <= end && len(vector) >= cachedValues {
		prefetch.Indexed(entries[starts[row+fetchBlock]:starts[row+2*fetchBlock]], vector, 1)
	}
}

// resize returns a slice of n values that the caller overwrites.
func resize[T any](old []T, n int) []T {
	if n > cap(old) {
		return make([]T, n, n+n/4)
	}
	return old[:n]
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}
