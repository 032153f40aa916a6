// Package prior learns a classifier from a few given labels and many unlabelled
// records, with nothing pretrained. A Basis is what the records alone teach; a
// Model adds the labels. Both are pure functions of their sample, and immutable.
//
// A Model pools two classifiers, and fit.go gives the order of the work. The
// softmax regression finds classes that single words and spellings decide. The
// centroid classifier finds those that colour a whole text, such as sentiment.
package prior

import (
	"cmp"

	"github.com/dynlp/dynlp/internal/base/token"
)

// mostTerms bounds the work and memory that one text can take.
const mostTerms = 2048

// Term is the hash of a token. Its lowest bit is set for a word, and clear for
// punctuation or a lone letter, which count only in a pair with a word.
type Term uint32

// Record is the content of one record: a text with its terms, a vector, or both.
type Record struct {
	Text   string
	Terms  []Term
	Vector []float32
}

// Size returns the number of terms, or else of dimensions, which is what a record costs to learn from.
func (r Record) Size() int { return cmp.Or(len(r.Terms), len(r.Vector)) }

// Splitter turns texts into terms. The zero value is ready, for one goroutine.
type Splitter struct {
	tokens token.Splitter
}

// AppendTerms appends the terms of text.
func (s *Splitter) AppendTerms(dst []Term, text string) []Term {
	for _, t := range s.split(text) {
		dst = append(dst, termOf(t))
	}
	return dst
}

func (s *Splitter) split(text string) []token.Token {
	s.tokens.Minor = true
	tokens := s.tokens.Split(text)
	return tokens[:min(len(tokens), mostTerms)]
}

func termOf(t token.Token) Term {
	if t.Kind == token.Word {
		return Term(t.Hash>>32) | 1
	}
	return Term(t.Hash>>32) &^ 1
}

// pair hashes two terms in order. Its lowest bit is set if either is a word.
func pair(first, second Term) Term {
	mixed := (uint64(first)<<32 | uint64(second)) * 0x9e3779b97f4a7c15
	return Term(mixed>>32)&^1 | (first|second)&1
}
