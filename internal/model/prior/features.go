package prior

import (
	"math"
	"slices"
	"sort"
)

// A block is one kind of feature of the softmax regression.
const (
	wordBlock = iota // words and word pairs
	letterBlock
	openingBlock // the first word and the first pair, which tell the kind of a question or a log line
	latentBlock
	vectorBlock
	biasBlock
	blocks
)

const (
	openingBuckets = 2048
	// mostDimensions bounds a vector that stands beside a text.
	mostDimensions = 4096
)

// blockWeights has the squared length of each block in a row.
type blockWeights [blocks]float32

// usualWeights returns where the blocks' weights rest until labels say otherwise.
func (b *Basis) usualWeights() blockWeights {
	w := blockWeights{wordBlock: 0.3, letterBlock: 0.5, openingBlock: 0.04, latentBlock: 0.2, vectorBlock: 1, biasBlock: 0.05}
	if b.letters == nil {
		w[wordBlock] += w[letterBlock]
	}
	return b.normalised(w)
}

// normalised returns weights that sum to 1 over the blocks that the basis has.
func (b *Basis) normalised(w blockWeights) blockWeights {
	var sum float32
	for block, starts := 0, b.blockStarts(); block < blocks; block++ {
		if starts[block] == starts[block+1] {
			w[block] = 0
		}
		sum += w[block]
	}
	scale(w[:], 1/sum)
	return w
}

// blockStarts returns the first column of each block, and the number of columns.
func (b *Basis) blockStarts() (starts [blocks + 1]int) {
	sizes := [blocks]int{wordBlock: len(b.space.mild), latentBlock: b.loadings.width, vectorBlock: len(b.meanVector), biasBlock: 1}
	if b.letters != nil {
		sizes[letterBlock] = len(b.letters.weights)
	}
	if b.space.vocabulary != nil {
		sizes[openingBlock] = openingBuckets
	}
	for block, size := range sizes {
		starts[block+1] = starts[block] + size
	}
	return starts
}

// learnBlocks adds to a basis what only the regression reads.
func (b *Basis) learnBlocks(sample []Record) {
	dimensions, count := 0, 0
	for _, record := range sample {
		dimensions = max(dimensions, min(len(record.Vector), textFeatures))
	}
	if b.space.vocabulary != nil {
		dimensions = min(dimensions, mostDimensions)
	}
	b.meanVector = make([]float32, dimensions)
	var unit []float32
	for _, record := range sample {
		if len(record.Vector) >= dimensions {
			unit = append(unit[:0], record.Vector[:dimensions]...)
			normalise(unit)
			addScaled(b.meanVector, 1, unit)
			count++
		}
	}
	// One more than the count leaves something of a lone vector.
	scale(b.meanVector, 1/float32(count+1))
	if b.space.vocabulary != nil {
		b.letters = learnLetters(sample, mostFeatures-b.blockStarts()[blocks])
	}
}

// features returns the regression's row for a record, in the space of dst. words
// are the columns of its row in the basis's space, and position is its latent one.
func (b *Basis) features(dst sparseRow, record Record, words []uint16, position []float32, weights *blockWeights, room *scratch) sparseRow {
	columns, values, starts := dst.columns[:0], dst.values[:0], b.blockStarts()
	first := 0
	end := func(block int) {
		if squares := dot(values[first:], values[first:]); squares > 0 {
			scale(values[first:], float32(math.Sqrt(float64(weights[block]/squares))))
		}
		for i := first; i < len(columns); i++ {
			columns[i] += uint16(starts[block])
		}
		first = len(columns)
	}
	if b.space.vocabulary != nil {
		columns = append(columns, words...)
		for _, feature := range words {
			values = append(values, b.space.mild[feature])
		}
		end(wordBlock)
	}
	if b.letters != nil {
		columns = b.letters.features(columns, record.Text, room)
		for _, feature := range columns[first:] {
			values = append(values, b.letters.weights[feature])
		}
		end(letterBlock)
	}
	if terms := record.Terms; b.space.vocabulary != nil && len(terms) > 1 {
		const each = openingBuckets / 2
		columns, values = append(columns, uint16(terms[0]>>1%each), uint16(each+pair(terms[0], terms[1])>>1%each)), append(values, 1, 1)
		end(openingBlock)
	}
	columns, values = append(columns, counting[:len(position)]...), append(values, position...)
	end(latentBlock)
	if b.hasVector(record) {
		columns, values = append(columns, counting[:len(b.meanVector)]...), append(values, record.Vector[:len(b.meanVector)]...)
		normalise(values[first:])
		addScaled(values[first:], -1, b.meanVector)
		end(vectorBlock)
	}
	columns, values = append(columns, 0), append(values, 1)
	end(biasBlock)
	return sparseRow{columns, values}
}

// hasVector reports whether a record has a vector that the basis can read.
func (b *Basis) hasVector(record Record) bool {
	return len(record.Vector) >= len(b.meanVector) && slices.ContainsFunc(record.Vector[:len(b.meanVector)], func(x float32) bool { return x != 0 })
}

// block returns the part of a row that lies in a block.
func (r sparseRow) block(starts *[blocks + 1]int, block int) sparseRow {
	from := func(block int) int {
		// The blocks are in order, though the columns within one are not.
		return sort.Search(len(r.columns), func(i int) bool { return int(r.columns[i]) >= starts[block] })
	}
	lo, hi := from(block), from(block+1)
	return sparseRow{r.columns[lo:hi], r.values[lo:hi]}
}
