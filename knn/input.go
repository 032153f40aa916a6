package knn

import (
	"errors"
	"fmt"
	"math"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
)

// input is a checked batch of vectors of either kind.
type input struct {
	slots   []uint32
	isDense bool
	sparse  arrowbatch.Sparse
	dense   arrowbatch.Dense
}

var errMixedKinds = errors.New("one index cannot hold both sparse and dense vectors")

func (x *Index) read(vectors arrow.Record) (input, error) {
	if vectors == nil || vectors.NumRows() == 0 {
		return input{}, nil
	}
	if arrowbatch.IsDense(vectors) {
		return x.readDense(vectors)
	}
	if x.dense.dimension > 0 {
		return input{}, errMixedKinds
	}
	view, err := arrowbatch.ViewSparse(vectors)
	if err != nil {
		return input{}, err
	}
	return input{slots: view.Slots, sparse: view}, checkRows(view.Slots, func(row int) error {
		if terms, weights := len(view.Terms.At(row)), len(view.Weights.At(row)); terms != weights {
			return fmt.Errorf("%d terms have %d weights", terms, weights)
		}
		return checkRange(view.Weights.At(row), 0)
	})
}

func (x *Index) readDense(vectors arrow.Record) (input, error) {
	view, err := arrowbatch.ViewDense(vectors)
	if err != nil {
		return input{}, err
	}
	dimension := x.dense.dimension
	if dimension == 0 {
		if len(x.sparse.spans) > 0 {
			return input{}, errMixedKinds
		}
		dimension = max(1, len(view.Vectors.At(0)))
	}
	return input{slots: view.Slots, isDense: true, dense: view}, checkRows(view.Slots, func(row int) error {
		if n := len(view.Vectors.At(row)); n != dimension {
			return fmt.Errorf("the vector has %d dimensions; want %d", n, dimension)
		}
		return checkRange(view.Vectors.At(row), -math.MaxFloat32)
	})
}

// checkRows returns the error of the first row that has one.
func checkRows(slots []uint32, check func(row int) error) error {
	const grain = 1024
	failures := make([]error, len(slots)/grain+1)
	parallel.For(len(slots), grain, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			if err := check(row); err != nil {
				failures[lo/grain] = fmt.Errorf("slot %d: %w", slots[row], err)
				return
			}
		}
	})
	for _, err := range failures {
		if err != nil {
			return err
		}
	}
	return nil
}

func checkRange(weights []float32, least float32) error {
	for _, weight := range weights {
		if !(weight >= least && weight <= math.MaxFloat32) {
			return fmt.Errorf("the vector holds %v", weight)
		}
	}
	return nil
}
