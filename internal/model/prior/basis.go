package prior

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

const (
	// SampleSize is the total [Record.Size] beyond which a sample costs more than it teaches.
	SampleSize = 4 << 20

	mostComponents = 128
	subspaceSteps  = 5
)

// Basis holds the leading latent components of the records. A few labels say
// little about thousands of words, but much about a few dozen components.
type Basis struct {
	space    *space
	loadings table // features by components
	centre   []float32

	letters    *letters // nil for long texts, and for vectors
	meanVector []float32
}

// Sample is a set of records made ready to learn from.
type Sample struct {
	basis      *Basis
	records    []Record
	rows       sparse
	transposed sparse
	latent     table
}

// Basis returns the basis in which the sample stands.
func (s *Sample) Basis() *Basis { return s.basis }

// Learn finds a basis for at most MostRecords records.
func Learn(records []Record) *Sample {
	space, rows := learnSpace(records)
	s := &Sample{basis: &Basis{space: space}, records: records, rows: rows, transposed: rows.transpose(len(space.weights))}
	s.basis.loadings = s.leadingComponents(components(records))
	roundToHalf(s.basis.loadings.cells)
	s.latent = rows.times(s.basis.loadings)
	s.basis.centre = s.latent.mean()
	s.finishLatent()
	s.basis.learnBlocks(records)
	return s
}

// components returns the width of a basis. A small sample can afford, and gains most from, a wider one.
func components(records []Record) int {
	size := 0
	for _, record := range records {
		size += record.Size()
	}
	width := 32
	if size <= SampleSize/2 && len(records) <= MostRecords/2 {
		width += 32
	}
	return width
}

// Place puts at most MostRecords records in the basis.
func (b *Basis) Place(records []Record) *Sample {
	rows := b.space.matrix(records)
	s := &Sample{basis: b, records: records, rows: rows, transposed: rows.transpose(len(b.space.weights)), latent: rows.times(b.loadings)}
	s.finishLatent()
	return s
}

func (s *Sample) finishLatent() {
	for i, row := range s.rows {
		if len(row.columns) > 0 {
			s.basis.finish(s.latent.row(i))
		}
	}
}

// finish turns a row's product with the loadings into its latent position, and
// returns the factor by which it was scaled.
func (b *Basis) finish(position []float32) float32 {
	addScaled(position, -1, b.centre)
	return normalise(position)
}

// leadingComponents runs subspace iteration on the centred rows, from a fixed
// random start. Each component is scaled by the share of it that stands above
// the noise, for which the weakest one is the measure.
func (s *Sample) leadingComponents(width int) table {
	random := rand.New(rand.NewPCG(1, 1))
	image := newTable(len(s.rows), width)
	for i := range image.cells {
		image.cells[i] = random.Float32()
	}
	right := newTable(len(s.transposed), width)
	for step := 1; ; step++ {
		image.centre()
		left := image.times(whitening(image.cross(image), func(_, _ float64) float64 { return 1 }))
		s.transposed.multiply(right, left)
		if step == subspaceSteps {
			break
		}
		s.rows.multiply(image, right)
		// Shifting the unwanted part of the spectrum to straddle zero saves a step.
		quotients, weakest := left.cross(image), math.Inf(1)
		for j := range width {
			weakest = min(weakest, quotients.At(j, j))
		}
		addScaled(image.cells, -float32(weakest*0.9), left.cells)
	}
	return right.times(whitening(right.cross(right), func(variance, weakest float64) float64 {
		return 1 - 0.6*weakest/variance
	}))
}

// whitening returns the matrix that makes columns with the given Gram matrix
// orthogonal, each as long as gain says. Directions lost in rounding become zero.
func whitening(gram *mat.Dense, gain func(variance, weakest float64) float64) table {
	width, _ := gram.Dims()
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(width, gram.RawMatrix().Data), true) {
		return newTable(width, width)
	}
	variances := eigen.Values(nil)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	vectors.Apply(func(_, j int, x float64) float64 {
		if variances[j] <= 1e-6*variances[width-1]+1e-9 {
			return 0
		}
		return x * gain(variances[j], max(0, variances[0])) / math.Sqrt(variances[j])
	}, &vectors)
	return tableOf(&vectors)
}
