package tokenizer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"
)

// wordPiece takes the longest known piece from the front of a word, again and
// again. If it gets stuck, the whole word is unknown.
type wordPiece struct {
	opening, continuing map[string]int32
	unknown             int32
	maxWordRunes        int
}

func newWordPiece(spec modelSpec) (*wordPiece, error) {
	w := &wordPiece{continuing: map[string]int32{}, maxWordRunes: cmp.Or(spec.MaxWordRunes, 100)}
	if err := json.Unmarshal(spec.Vocab, &w.opening); err != nil {
		return nil, fmt.Errorf("the WordPiece vocabulary is damaged: %w", err)
	}
	var ok bool
	if w.unknown, ok = w.opening[spec.UnknownToken]; !ok {
		return nil, fmt.Errorf("the WordPiece vocabulary lacks its unknown token %q", spec.UnknownToken)
	}
	for piece, id := range w.opening {
		if rest, ok := strings.CutPrefix(piece, spec.Continuation); ok {
			w.continuing[rest] = id
		}
	}
	return w, nil
}

func (w *wordPiece) appendIDs(ids []int32, word string) []int32 {
	if utf8.RuneCountInString(word) > w.maxWordRunes {
		return append(ids, w.unknown)
	}
	start, pieces := len(ids), w.opening
	for end := len(word); word != ""; {
		if id, ok := pieces[word[:end]]; ok {
			ids, word, pieces = append(ids, id), word[end:], w.continuing
			end = len(word)
		} else if end--; end == 0 {
			return append(ids[:start], w.unknown)
		}
	}
	return ids
}
