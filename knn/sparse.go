package knn

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/simd"
)

// unit is the length of a stored vector. Its square leaves an int32 room for rounding.
const unit = math.MaxInt16

// cosine turns the dot product of two stored vectors into their cosine.
func cosine(dot int32) float32 { return min(1, float32(dot)/(unit*unit)) }

// unitScale returns the factor that gives a vector the length unit, or 0 if it has no length.
func unitScale(vector []float32) float64 {
	squares := 0.0
	for _, x := range vector {
		squares += float64(float64(x) * float64(x))
	}
	if squares == 0 {
		return 0
	}
	return unit / math.Sqrt(squares)
}

// sparseVectors holds a sparse vector for each slot.
type sparseVectors struct {
	pool  arena.Pool[simd.Block]
	spans []arena.Span
	// terms exceeds every term ever stored.
	terms int
}

func (s *sparseVectors) of(slot uint32) []simd.Block { return s.pool.Get(s.spans[slot]) }

func (s *sparseVectors) free(slot uint32) { s.pool.Resize(&s.spans[slot], 0) }

func (s *sparseVectors) store(vectors arrowbatch.Sparse) {
	for row, slot := range vectors.Slots {
		s.pool.Resize(&s.spans[slot], blocksFor(len(vectors.Terms.At(row))))
	}
	const grain = 256
	largest := make([]uint32, len(vectors.Slots)/grain+1)
	parallel.For(len(vectors.Slots), grain, func(lo, hi int) {
		var term uint32
		for row := lo; row < hi; row++ {
			term = max(term, pack(s.of(vectors.Slots[row]), vectors.Terms.At(row), vectors.Weights.At(row)))
		}
		largest[lo/grain] = term
	})
	for _, term := range largest {
		s.terms = max(s.terms, int(term)+1)
	}
}

func blocksFor(terms int) int { return (terms + simd.BlockTerms - 1) / simd.BlockTerms }

// pack writes a vector into blocks at unit length, and returns its largest term.
func pack(blocks []simd.Block, terms []uint32, weights []float32) (largest uint32) {
	if len(blocks) > 0 {
		blocks[len(blocks)-1] = simd.Block{}
	}
	scale := unitScale(weights)
	if scale == 0 {
		clear(blocks)
		return 0
	}
	for i, term := range terms {
		block := &blocks[uint(i)/simd.BlockTerms]
		block.Terms[uint(i)%simd.BlockTerms] = term
		// Never 0, which marks the padding.
		block.Weights[uint(i)%simd.BlockTerms] = max(1, int16(float64(float64(weights[i])*scale)+0.5))
		largest = max(largest, term)
	}
	return largest
}

// eachTerm visits the terms of a vector that have weight.
func eachTerm(vector []simd.Block, visit func(term uint32, weight int16)) {
	for i := range vector {
		for j, weight := range &vector[i].Weights {
			if weight > 0 {
				visit(vector[i].Terms[j], weight)
			}
		}
	}
}
