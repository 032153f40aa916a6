// Package knn keeps the k nearest neighbours, by cosine, of a changing set of vectors.
//
// Vectors come in Arrow records. Sparse ones have the columns slot (uint32),
// terms (list of uint32, without repeats) and weights (list of float32, not
// negative); dense ones have slot and vector (list of float32). One index holds
// one kind. Slots and terms index arrays, so keep them small and reuse them.
//
// Edges leave in records with the columns source, target (uint32) and weight
// (float32). Two slots share an edge if either is among the other's k nearest
// and their cosine is positive. Vectors are held to 15 bits, so a weight is
// within about 1e-4 of the cosine.
//
// The edges depend on the calls made alone: not on the number of cores, the
// instruction set, the numbering of terms, or a Save and Load in between.
package knn

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

const (
	largestK      = 256
	largestEffort = 1000
	// The searches of one round see the lists as earlier rounds left them. A
	// fixed size keeps that independent of the number of cores.
	searchesPerRound = 512
)

// Options size the search.
type Options struct {
	// K is the number of neighbours per vector, from 1 to 256.
	K int
	// Exact compares every pair. Without it, the work per vector is bounded.
	Exact bool
	// Effort scales that bound, trading time for recall. 0 means 1.
	Effort float64
}

// Index holds the vectors and their neighbours. Its methods use all cores, and
// must not be called side by side.
type Index struct {
	options   Options
	sparse    sparseVectors // for dense input, the sketches
	dense     denseVectors
	postings  postings
	lists     lists
	searchers []*searcher
	stored    *kv.Table
}

// New returns an empty index.
func New(options Options) (*Index, error) {
	if options.K < 1 || options.K > largestK {
		return nil, fmt.Errorf("k is %d; it must be from 1 to %d", options.K, largestK)
	}
	if !(options.Effort >= 0 && options.Effort <= largestEffort) {
		return nil, fmt.Errorf("effort is %v; it must be from 0 to %d", options.Effort, largestEffort)
	}
	if options.Effort == 0 {
		options.Effort = 1
	}
	return &Index{options: options, postings: postings{hashedFrom: cachedRows}, lists: newLists(options.K), stored: kv.NewTable(vectorPrefix)}, nil
}

// Update removes slots, then inserts or replaces vectors, which may be nil. It
// returns each edge that changed, once, with its new weight or 0 if it is gone.
// After an error the index is as it was.
func (x *Index) Update(removed []uint32, vectors arrow.Record) (arrow.Record, error) {
	in, err := x.read(vectors)
	if err != nil {
		return nil, err
	}
	added := slices.Sorted(slices.Values(in.slots))
	if len(slices.Compact(slices.Clone(added))) < len(added) {
		return nil, errors.New("a slot has two vectors in one batch")
	}
	gone := slices.DeleteFunc(slices.Concat(removed, added), func(slot uint32) bool { return !x.lists.isLive(slot) })
	slices.Sort(gone)
	gone = slices.Compact(gone)

	x.lists.begin(gone, added)
	x.postings.remove(gone, &x.sparse)
	for _, slot := range gone {
		x.sparse.free(slot)
		x.dense.free(slot)
		x.stored.Mark(slot)
	}
	x.store(in)
	x.postings.insert(added, &x.sparse)
	for _, slot := range added {
		x.stored.Mark(slot)
	}

	x.search(added, true)
	x.search(x.lists.reopenShort(), false)
	edges, opened := x.lists.finish(gone)
	for _, slot := range opened {
		x.lists.stored.Mark(slot)
	}
	return edges.Record(), nil
}

// search finds neighbours for slots. If mutual, they also enter the lists of others.
func (x *Index) search(slots []uint32, mutual bool) {
	searchers := x.readySearchers()
	for round := range slices.Chunk(slots, searchesPerRound) {
		parallel.ForWorkers(len(searchers), len(round), 4, func(worker, lo, hi int) {
			for _, slot := range round[lo:hi] {
				searchers[worker].searchFor(slot, mutual)
			}
		})
		offers := make([]*offers, len(searchers))
		for i, p := range searchers {
			offers[i] = &p.offers
		}
		x.lists.accept(offers)
	}
}

// Nearest returns edges from each of vectors to its k nearest slots, nearest
// first, and leaves the index as it is.
func (x *Index) Nearest(vectors arrow.Record) (arrow.Record, error) {
	in, err := x.read(vectors)
	if err != nil {
		return nil, err
	}
	var edges arrowbatch.Edges
	p := x.readySearchers()[0]
	for row, slot := range in.slots {
		best := p.searchOutside(in, row)
		for _, found := range best[:min(len(best), x.options.K)] {
			edges.Add(slot, found.slot(outsider), found.weight())
		}
	}
	return edges.Record(), nil
}

// Edges returns every edge once.
func (x *Index) Edges() arrow.Record { return x.lists.edges().Record() }

// store keeps the vectors of a batch.
func (x *Index) store(in input) {
	if len(in.slots) == 0 {
		return
	}
	x.sparse.spans = slotset.Extend(x.sparse.spans, int(slices.Max(in.slots))+1)
	if in.isDense {
		x.dense.store(in.dense)
		x.sparse.store(x.dense.sketches(in.slots))
	} else {
		x.sparse.store(in.sparse)
	}
}
