// Package embed turns a changing set of texts into TF-IDF vectors.
//
// Texts come in an Arrow record with the columns slot (uint32) and text (utf8).
// Vectors leave in one with the columns slot, terms (list of uint32) and weights
// (list of float32). Each vector has unit length, or is empty, and lists its
// terms in the order in which the text first uses them. A slot is the caller's
// number for a text, and is only passed through.
//
// The vectors depend on the calls made alone, and not on the number of cores.
package embed

import (
	"math"
	"sync"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
)

// Options choose the tokens and their weights. The zero value strips markup,
// normalises Unicode, and weighs a term by (1 + ln count) · ln((texts + 1) / texts
// with the term). Words that all texts use then weigh next to nothing, which
// keeps long texts from becoming everyone's neighbours.
type Options struct {
	// Plain gives the vectors of scikit-learn's TfidfVectorizer at its defaults,
	// as the DynLP paper uses them.
	Plain bool
}

// TFIDF holds the document frequencies of the texts added and not yet removed.
// Its methods use all cores, and must not be called side by side.
type TFIDF struct {
	options    Options
	vocabulary vocabulary
	documents  int
	counters   []*counter
}

// New returns a TFIDF without texts.
func New(options Options) *TFIDF {
	return &TFIDF{options: options}
}

// Add counts texts in, and returns their vectors as of the end of the batch.
func (t *TFIDF) Add(texts arrow.Record) (arrow.Record, error) {
	view, err := arrowbatch.ViewTexts(texts)
	if err != nil {
		return nil, err
	}
	t.documents += len(view.Slots)
	return t.weigh(view.Slots, t.count(view, t.admit)).Record(), nil
}

// Embed returns the vectors of texts without counting them in. It leaves out
// terms that no counted text has.
func (t *TFIDF) Embed(texts arrow.Record) (arrow.Record, error) {
	view, err := arrowbatch.ViewTexts(texts)
	if err != nil {
		return nil, err
	}
	return t.weigh(view.Slots, t.count(view, (*bags).dropUnknown)).Record(), nil
}

// Remove counts out texts that were added. The number of a term that no text
// has any more may go to another term in a later Add.
func (t *TFIDF) Remove(texts arrow.Record) error {
	view, err := arrowbatch.ViewTexts(texts)
	if err != nil {
		return err
	}
	t.documents = max(0, t.documents-len(view.Slots))
	t.count(view, func(b *bags) {
		b.dropUnknown()
		for _, term := range b.terms {
			t.vocabulary.release(term)
		}
	})
	return nil
}

func (t *TFIDF) admit(b *bags) {
	for _, word := range b.unknown {
		b.terms[word.at] = t.vocabulary.admit(word.hash)
	}
	for _, term := range b.terms {
		t.vocabulary.frequencies[term]++
	}
}

// weigh turns counts into unit vectors.
func (t *TFIDF) weigh(slots []uint32, parts []bags) arrowbatch.Sparse {
	offsets := make([]int32, 1, len(slots)+1)
	for _, part := range parts {
		start := offsets[len(offsets)-1]
		for _, end := range part.ends {
			offsets = append(offsets, start+end)
		}
	}
	terms := arrowbatch.Lists[uint32]{Offsets: offsets, Values: make([]uint32, offsets[len(slots)])}
	weights := arrowbatch.Lists[float32]{Offsets: offsets, Values: make([]float32, len(terms.Values))}
	logs := smallLogs()
	all := math.Log(float64(t.documents + 1))
	parallel.For(len(slots), textsPerPart, func(lo, hi int) {
		part := parts[lo/textsPerPart]
		copy(terms.Values[offsets[lo]:], part.terms)
		counts := part.counts
		for row := lo; row < hi; row++ {
			vector, squares := weights.At(row), 0.0
			for i, term := range terms.At(row) {
				var weight float64
				if texts := t.vocabulary.frequencies[term]; t.options.Plain {
					weight = float64(counts[i]) * (1 + all - logs.of(texts+1))
				} else {
					weight = (1 + logs.of(counts[i])) * (all - logs.of(texts))
				}
				vector[i] = float32(weight)
				squares += float64(weight * weight)
			}
			scale := float32(1 / math.Sqrt(squares))
			for i := range vector {
				vector[i] *= scale
			}
			counts = counts[len(vector):]
		}
	})
	return arrowbatch.Sparse{Slots: slots, Terms: terms, Weights: weights}
}

type logTable [1 << 16]float64

var smallLogs = sync.OnceValue(func() *logTable {
	var table logTable
	for n := range table {
		table[n] = math.Log(float64(n))
	}
	return &table
})

func (t *logTable) of(n uint32) float64 {
	if n < uint32(len(t)) {
		return t[n]
	}
	return math.Log(float64(n))
}
