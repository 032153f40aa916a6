package knn

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/simd"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/base/token"
)

// A dense vector is found through a sparse sketch: the few of many random
// directions along which it reaches furthest. Close vectors share some of them,
// so the postings that serve text also give a dense search its starting points.
const (
	sketchDirections = 2048
	sketchTerms      = 64
)

// denseVectors holds a dense vector for each slot, padded to simd.DenseStride.
type denseVectors struct {
	dimension int
	pool      arena.Pool[int16]
	spans     []arena.Span
	// The sum of the live vectors. Sketches leave out the mean, or embeddings
	// that all lean one way would all have the same one.
	sum   []int64
	count int
	signs []float32
}

func (d *denseVectors) of(slot uint32) []int16 { return d.pool.Get(d.spans[slot]) }

func (d *denseVectors) free(slot uint32) {
	if d.dimension == 0 {
		return
	}
	for i, x := range d.of(slot) {
		d.sum[i] -= int64(x)
	}
	d.count--
	d.pool.Resize(&d.spans[slot], 0)
}

func (d *denseVectors) store(vectors arrowbatch.Dense) {
	if d.dimension == 0 {
		d.setDimension(len(vectors.Vectors.At(0)))
	}
	d.spans = slotset.Extend(d.spans, int(slices.Max(vectors.Slots))+1)
	for _, slot := range vectors.Slots {
		d.pool.Resize(&d.spans[slot], len(d.sum))
	}
	parallel.For(len(vectors.Slots), 64, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			quantise(d.of(vectors.Slots[row]), vectors.Vectors.At(row))
		}
	})
	for _, slot := range vectors.Slots {
		for i, x := range d.of(slot) {
			d.sum[i] += int64(x)
		}
	}
	d.count += len(vectors.Slots)
}

func (d *denseVectors) setDimension(dimension int) {
	d.dimension = dimension
	d.sum = make([]int64, (dimension+simd.DenseStride-1)/simd.DenseStride*simd.DenseStride)
	d.signs = make([]float32, max(sketchDirections, d.turnLength())+d.turnLength())
	for i := range d.signs {
		d.signs[i] = float32(token.Mix(uint64(i+1))&2) - 1
	}
}

// turnLength is the length of one Hadamard transform.
func (d *denseVectors) turnLength() int { return max(64, 1<<bits.Len(uint(len(d.sum)-1))) }

func quantise(dst []int16, vector []float32) {
	scale := unitScale(vector)
	for i, x := range vector {
		dst[i] = int16(math.RoundToEven(float64(x) * scale))
	}
	clear(dst[len(vector):])
}

func (d *denseVectors) sketches(slots []uint32) arrowbatch.Sparse {
	offsets := make([]int32, len(slots)+1)
	for row := range offsets {
		offsets[row] = int32(row * sketchTerms)
	}
	terms := arrowbatch.Lists[uint32]{Offsets: offsets, Values: make([]uint32, len(slots)*sketchTerms)}
	weights := arrowbatch.Lists[float32]{Offsets: offsets, Values: make([]float32, len(slots)*sketchTerms)}
	parallel.For(len(slots), 64, func(lo, hi int) {
		s := d.newSketcher()
		for row := lo; row < hi; row++ {
			s.sketch(d.of(slots[row]), terms.At(row), weights.At(row))
		}
	})
	return arrowbatch.Sparse{Slots: slots, Terms: terms, Weights: weights}
}

type sketcher struct {
	signs, mean, spread, turned []float32
	reaches                     []uint64
}

func (d *denseVectors) newSketcher() *sketcher {
	n := d.turnLength()
	s := &sketcher{signs: d.signs, mean: make([]float32, len(d.sum)), spread: make([]float32, n), turned: make([]float32, n)}
	for i, sum := range d.sum {
		// Just short of the mean, so that copies of one vector still have a direction.
		s.mean[i] = float32(0.95 * float64(sum) / float64(max(1, d.count)))
	}
	return s
}

// sketch projects by sign flips and Hadamard transforms, which act as random
// rotations. The first spreads a vector that has few large entries.
func (s *sketcher) sketch(vector []int16, terms []uint32, weights []float32) {
	n := len(s.spread)
	for i, x := range vector {
		s.spread[i] = (float32(x) - s.mean[i]) * s.signs[i]
	}
	clear(s.spread[len(vector):])
	hadamard(s.spread)
	s.reaches = s.reaches[:0]
	var least uint64
	for first := n; first < len(s.signs); first += n {
		for i, sign := range s.signs[first : first+n] {
			s.turned[i] = s.spread[i] * sign
		}
		hadamard(s.turned)
		for i, x := range s.turned {
			// The size of x orders the reaches; its sign picks one of the direction's two terms.
			raw := math.Float32bits(x)
			if reach := uint64(raw<<1>>1)<<32 | uint64(2*(first-n+i)) | uint64(raw>>31); reach >= least {
				s.reaches = append(s.reaches, reach)
			}
		}
		s.reaches = keepLargest(s.reaches, sketchTerms)
		least = slices.Min(s.reaches)
	}
	slices.Sort(s.reaches)
	for i, reach := range s.reaches {
		terms[i], weights[i] = uint32(reach), math.Float32frombits(uint32(reach>>32))
	}
}

// hadamard transforms x in place. Its length is a power of two, from 4.
func hadamard(x []float32) {
	for i := 0; i+4 <= len(x); i += 4 {
		q := (*[4]float32)(x[i:])
		a, b, c, d := q[0]+q[1], q[0]-q[1], q[2]+q[3], q[2]-q[3]
		*q = [4]float32{a + c, b + d, a - c, b - d}
	}
	for half := 4; half < len(x); half *= 2 {
		for start := 0; start < len(x); start += 2 * half {
			low, high := x[start:start+half], x[start+half:][:half]
			for i, a := range low {
				low[i], high[i] = a+high[i], a-high[i]
			}
		}
	}
}
