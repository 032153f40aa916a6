package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/knn"
)

// search finds the edges of texts and vectors: each record's nearest neighbours.
type search struct {
	records *records
	options knn.Options
	index   *knn.Index
	refresh refresh
}

func (s *search) link(delta *model.Delta, vectors arrow.Record) (arrow.Record, error) {
	return s.index.Update(delta.Removed, vectors)
}

// loadIndex restores the index from its stored lists and the vectors of the live slots.
func (s *search) loadIndex(scan kv.Scan, live []uint32, vectorsOf func(slots []uint32) (arrow.Record, error)) (arrow.Record, error) {
	var err, embedErr error
	s.index, err = knn.Load(s.options, scan, func(yield func(arrow.Record) bool) {
		for chunk := range s.records.chunks(live) {
			var vectors arrow.Record
			if vectors, embedErr = vectorsOf(chunk); embedErr != nil || !yield(vectors) {
				return
			}
		}
	})
	if err := errors.Join(embedErr, err); err != nil {
		return nil, err
	}
	return s.index.Edges(), nil
}

// followIndex takes in the saved changes to the index, and returns those to the edges.
func (s *search) followIndex(changes kv.Scan, vectorsOf func(slots []uint32) (arrow.Record, error)) (arrow.Record, error) {
	return s.index.Follow(changes, func(slots []uint32) (arrow.Record, error) {
		if slices.ContainsFunc(slots, func(slot uint32) bool { return !s.records.IsLive(slot) }) {
			return nil, fmt.Errorf("%w: a vector belongs to no record", kv.ErrDamaged)
		}
		return vectorsOf(slots)
	})
}
