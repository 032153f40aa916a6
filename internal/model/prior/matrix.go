package prior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

// MostRecords is the largest sample, so that a row's number fits 16 bits.
const MostRecords = math.MaxUint16

// counting is 0, 1, 2, …: the columns of a row that has them all.
var counting = func() (numbers [math.MaxUint16 + 1]uint16) {
	for i := range numbers {
		numbers[i] = uint16(i)
	}
	return numbers
}()

// table is a tall dense matrix, by rows. Its width is a multiple of lanes.
type table struct {
	width int
	cells []float32
}

func newTable(rows, width int) table { return table{width, make([]float32, rows*width)} }

func (t table) rows() int           { return len(t.cells) / t.width }
func (t table) row(i int) []float32 { return t.cells[i*t.width:][:t.width] }

// mean returns the mean row.
func (t table) mean() []float32 {
	sums := make([]float64, t.width)
	for i := range t.rows() {
		for j, x := range t.row(i) {
			sums[j] += float64(x)
		}
	}
	mean := make([]float32, t.width)
	for j, sum := range sums {
		mean[j] = float32(sum / float64(max(1, t.rows())))
	}
	return mean
}

// centre subtracts the mean row from each, and returns it.
func (t table) centre() []float32 {
	mean := t.mean()
	for i := range t.rows() {
		addScaled(t.row(i), -1, mean)
	}
	return mean
}

// times returns t·small.
func (t table) times(small table) table {
	product := newTable(t.rows(), small.width)
	parallel.For(t.rows(), 2048, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			combine(product.row(i), small.cells, counting[:t.width], t.row(i))
		}
	})
	return product
}

// cross returns tᵀ·other, summed in blocks whose order is fixed.
func (t table) cross(other table) *mat.Dense {
	const grain = 256
	product := mat.NewDense(t.width, other.width, nil)
	column, sum := make([]float32, grain), make([]float32, other.width)
	for lo := 0; lo < t.rows(); lo += grain {
		n := min(grain, t.rows()-lo)
		for j := range t.width {
			for i := range n {
				column[i] = t.cells[(lo+i)*t.width+j]
			}
			combine(sum, other.cells[lo*other.width:], counting[:n], column)
			total := product.RawRowView(j)
			for k, x := range sum {
				total[k] += float64(x)
			}
		}
	}
	return product
}

// pick returns a table of the chosen rows.
func (t table) pick(rows []int) table {
	picked := newTable(len(rows), t.width)
	for i, row := range rows {
		copy(picked.row(i), t.row(row))
	}
	return picked
}

func (t table) dense() *mat.Dense {
	m := mat.NewDense(t.rows(), t.width, nil)
	m.Apply(func(i, j int, _ float64) float64 { return float64(t.row(i)[j]) }, m)
	return m
}

func tableOf(m mat.Matrix) table {
	rows, width := m.Dims()
	t := newTable(rows, width)
	for i := range t.cells {
		t.cells[i] = float32(m.At(i/width, i%width))
	}
	return t
}

// sparseRow is a row's non-zero cells.
type sparseRow struct {
	columns []uint16
	values  []float32
}

// sparse is a matrix of records by features, or its transpose.
type sparse []sparseRow

// multiply sets dst to s·t.
func (s sparse) multiply(dst, t table) {
	parallel.For(len(s), 128, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			combine(dst.row(i), t.cells, s[i].columns, s[i].values)
		}
	})
}

func (s sparse) times(t table) table {
	product := newTable(len(s), t.width)
	s.multiply(product, t)
	return product
}

// transpose lets products with sᵀ be gathers too, which need no locks and add in a fixed order.
func (s sparse) transpose(columns int) sparse {
	const parts = 4
	grain := len(s)/parts + 1
	var next [parts][]int32
	for part := range next {
		next[part] = make([]int32, columns)
	}
	parallel.For(len(s), grain, func(lo, hi int) {
		counts := next[lo/grain]
		for _, row := range s[lo:hi] {
			for _, column := range row.columns {
				counts[column]++
			}
		}
	})
	starts := make([]int32, columns+1)
	for column := range columns {
		at := starts[column]
		for _, counts := range next {
			at, counts[column] = at+counts[column], at
		}
		starts[column+1] = at
	}
	rows, values := make([]uint16, starts[columns]), make([]float32, starts[columns])
	parallel.For(len(s), grain, func(lo, hi int) {
		at := next[lo/grain]
		for i := lo; i < hi; i++ {
			cells := s[i].values
			for j, column := range s[i].columns {
				rows[at[column]], values[at[column]] = uint16(i), cells[j]
				at[column]++
			}
		}
	})
	transposed := make(sparse, columns)
	for column := range transposed {
		lo, hi := starts[column], starts[column+1]
		transposed[column] = sparseRow{rows[lo:hi], values[lo:hi]}
	}
	return transposed
}

func addScaled(dst []float32, scale float32, x []float32) {
	for i := range dst {
		dst[i] += float32(scale * x[i])
	}
}

func scale(x []float32, factor float32) {
	for i := range x {
		x[i] *= factor
	}
}

func dot(a, b []float32) (sum float32) {
	for i, x := range a {
		sum += float32(x * b[i])
	}
	return sum
}

// normalise scales x to unit length, unless it is next to nothing, and returns the factor.
func normalise(x []float32) float32 {
	squares := dot(x, x)
	if squares < 1e-20 {
		clear(x)
		return 0
	}
	factor := float32(1 / math.Sqrt(float64(squares)))
	scale(x, factor)
	return factor
}

// roundToHalf keeps the upper 16 bits of each number, which is all that is stored.
func roundToHalf(x []float32) {
	for i := range x {
		x[i] = half(x[i])
	}
}

func half(x float32) float32 {
	return math.Float32frombits((math.Float32bits(x) + 1<<15) &^ math.MaxUint16)
}

func resize[T any](x []T, n int) []T { return slices.Grow(x[:0], n)[:n] }
