package engine

import (
	"maps"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/knn"
)

// vectorIndexPrefix goes before the keys of the second index.
const vectorIndexPrefix = "e/x/"

// vectorSearch finds the neighbours of texts by their vectors. The graph has the edges of
// both searches, by words and by vectors, each at its share of the weight.
type vectorSearch struct {
	words *search
	// index is nil until a text has a vector.
	index *knn.Index
	// share is that of the vectors in the graph's weights. It is 0 while index is nil.
	share float32
	// outdated says that the index holds the vectors of an encoder that has just been replaced.
	outdated bool
	// keys are the index's in the store, and dropped those of one that is gone.
	keys    map[string]bool
	dropped []string
}

// link takes the window's changes to the edges by words, and returns those to the graph.
// It adds the slots that got or lost a vector to the edited ones. A new index starts at firstShare.
func (s *vectorSearch) link(delta *model.Delta, byWords arrow.Record, firstShare float32) (arrow.Record, error) {
	r, v := s.words.records, &s.words.records.textVectors
	delta.NewEncoder, s.outdated = s.outdated, false
	if s.index == nil && v.changed.Len() == 0 {
		return byWords, nil
	}
	defer v.changed.Clear()
	changed, touched := v.changed.Sorted(), []arrow.Record{byWords}
	if delta.NewEncoder && s.index != nil {
		touched = append(touched, s.index.Edges(), s.words.index.Edges())
		s.dropped = append(s.dropped, slices.Sorted(maps.Keys(s.keys))...)
		s.index, s.share, s.keys = nil, 0, nil
	}
	vectors := v.batch(changed)
	if s.index == nil && len(vectors.Slots) > 0 {
		var err error
		if s.index, err = knn.New(s.words.options); err != nil {
			return nil, err
		}
		s.share, touched = firstShare, append(touched, s.words.index.Edges())
	}
	if s.index != nil {
		byVectors, err := s.index.Update(changed, vectors.Record())
		if err != nil {
			return nil, err
		}
		touched = append(touched, byVectors)
	}
	for _, slot := range changed {
		if _, added := slices.BinarySearch(delta.Added, slot); !added && r.IsLive(slot) {
			delta.Edited = append(delta.Edited, slot)
		}
	}
	slices.Sort(delta.Edited)
	delta.Edited = slices.Compact(delta.Edited)
	return s.weigh(touched...)
}

// reweigh gives the vectors a share. If that is new, it adds every edge to the window's changes.
func (s *vectorSearch) reweigh(share float32, changes arrow.Record) (arrow.Record, error) {
	if s.index == nil || share == s.share {
		return changes, nil
	}
	s.share = share
	return s.weigh(changes, s.words.index.Edges(), s.index.Edges())
}

// weigh returns each edge of some lists once, with its present weight in the graph.
func (s *vectorSearch) weigh(lists ...arrow.Record) (arrow.Record, error) {
	var pairs []uint64
	for _, list := range lists {
		view, err := arrowbatch.ViewEdges(list)
		if err != nil {
			return nil, err
		}
		for i, a := range view.Sources {
			pairs = append(pairs, uint64(min(a, view.Targets[i]))<<32|uint64(max(a, view.Targets[i])))
		}
	}
	slices.Sort(pairs)
	var edges arrowbatch.Edges
	for _, pair := range slices.Compact(pairs) {
		a, b, byVectors := uint32(pair>>32), uint32(pair), float32(0)
		if s.index != nil {
			byVectors = s.index.Weight(a, b)
		}
		edges.Add(a, b, s.mix(s.words.index.Weight(a, b), byVectors))
	}
	return edges.Record(), nil
}

func (s *vectorSearch) mix(byWords, byVectors float32) float32 {
	return float32((1-s.share)*byWords) + float32(s.share*byVectors)
}

// nearest adds, to the neighbours by words of a text that is not stored, those by its vector.
func (s *vectorSearch) nearest(byWords []model.Link, vector []float32) (links []model.Link, err error) {
	if s.index == nil || len(vector) == 0 {
		return byWords, nil
	}
	query := arrowbatch.Dense{Slots: []uint32{0}}
	query.Vectors.Append(vector...)
	found, err := s.index.Nearest(query.Record())
	if err != nil {
		return nil, err
	}
	view, err := arrowbatch.ViewEdges(found)
	weights := map[uint32]float32{}
	for _, l := range byWords {
		weights[l.Slot] = s.mix(l.Weight, 0)
	}
	for i, slot := range view.Targets {
		weights[slot] += s.mix(0, view.Weights[i])
	}
	return model.Heaviest(asLinks(weights), len(weights)), err
}

// batch returns the vectors of those slots that have one.
func (v *textVectors) batch(slots []uint32) (batch arrowbatch.Dense) {
	var vector []float32
	for _, slot := range slots {
		if vector = v.appendUnit(vector[:0], slot); len(vector) > 0 {
			batch.Slots = append(batch.Slots, slot)
			batch.Vectors.Append(vector...)
		}
	}
	return batch
}

func (s *vectorSearch) save(put kv.Put) {
	for _, key := range s.dropped {
		put([]byte(key), nil)
	}
	if s.dropped = nil; s.index == nil {
		return
	}
	s.index.Save(func(key, value []byte) {
		put([]byte(s.noteKey(vectorIndexPrefix+string(key), value != nil)), value)
	})
}

func (s *vectorSearch) noteKey(key string, present bool) string {
	if s.keys == nil {
		s.keys = map[string]bool{}
	}
	if s.keys[key] = true; !present {
		delete(s.keys, key)
	}
	return key
}

// load restores the index, if there was one. It takes all edges by words, and returns all of the graph.
func (s *vectorSearch) load(scan kv.Scan, byWords arrow.Record) (arrow.Record, error) {
	err := scan([]byte(vectorIndexPrefix), func(key, _ []byte) error {
		s.noteKey(string(key), true)
		return nil
	})
	if err != nil || len(s.keys) == 0 {
		return byWords, err
	}
	r := s.words.records
	s.index, err = knn.Load(s.words.options, withinVectorIndex(scan), func(yield func(arrow.Record) bool) {
		for slots := range slices.Chunk(slices.Collect(r.all()), 1+chunkBytes/(1+4*r.textVectors.dimension)) {
			if batch := r.textVectors.batch(slots); len(batch.Slots) > 0 && !yield(batch.Record()) {
				return
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return s.weigh(byWords, s.index.Edges())
}

// follow is to load what [Replica.Follow] is to [NewReplica]. oldShare is the share before the changes.
func (s *vectorSearch) follow(changes kv.Scan, byWords arrow.Record, oldShare float32) (arrow.Record, error) {
	err := changes([]byte(vectorIndexPrefix), func(key, value []byte) error {
		s.noteKey(string(key), value != nil)
		return nil
	})
	switch {
	case err != nil:
		return nil, err
	case (s.index != nil) != (len(s.keys) > 0):
		return nil, ErrReload
	case s.index == nil:
		return byWords, nil
	}
	byVectors, err := s.index.Follow(withinVectorIndex(changes), func(slots []uint32) (arrow.Record, error) {
		batch := s.words.records.textVectors.batch(slots)
		return batch.Record(), nil
	})
	if err != nil {
		return nil, err
	}
	if s.share != oldShare {
		return s.weigh(byWords, byVectors, s.words.index.Edges(), s.index.Edges())
	}
	return s.weigh(byWords, byVectors)
}

func withinVectorIndex(scan kv.Scan) kv.Scan {
	return func(prefix []byte, visit func(key, value []byte) error) error {
		return scan(append([]byte(vectorIndexPrefix), prefix...), func(key, value []byte) error { return visit(key[len(vectorIndexPrefix):], value) })
	}
}
