package tokenizer

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"
)

// unknownPenalty is how far below the rarest piece SentencePiece scores an unknown character.
const unknownPenalty = 10

// unigram cuts a word into the pieces whose log probabilities have the largest sum.
type unigram struct {
	ids          map[string]int32
	scores       []float64
	longest      int // in bytes
	unknown      int32
	unknownScore float64
	byteFallback bool
}

func newUnigram(spec modelSpec) (*unigram, error) {
	var vocabulary [][2]any
	if err := json.Unmarshal(spec.Vocab, &vocabulary); err != nil {
		return nil, fmt.Errorf("the Unigram vocabulary is damaged: %w", err)
	}
	if spec.UnknownID == nil || *spec.UnknownID < 0 || int(*spec.UnknownID) >= len(vocabulary) {
		return nil, errors.New("the Unigram vocabulary lacks its unknown token")
	}
	u := &unigram{ids: make(map[string]int32, len(vocabulary)), unknown: *spec.UnknownID, byteFallback: spec.ByteFallback}
	for id, entry := range vocabulary {
		piece, isText := entry[0].(string)
		score, isNumber := entry[1].(float64)
		if !isText || !isNumber {
			return nil, fmt.Errorf("the Unigram vocabulary is damaged at entry %d", id)
		}
		u.ids[piece] = int32(id)
		u.scores = append(u.scores, score)
		u.longest = max(u.longest, len(piece))
	}
	u.unknownScore = slices.Min(u.scores) - unknownPenalty
	return u, nil
}

// A path is the best cut of a prefix of the word, known by its last piece.
type path struct {
	score  float64
	length int32 // of the last piece, or 0 while there is none
	id     int32
}

// search is the Viterbi algorithm. Of equal paths the first stays, as in the library.
func (u *unigram) search(word string) []path {
	best := make([]path, len(word)+1)
	extend := func(start, end int, id int32, score float64) {
		if score += best[start].score; best[end].length == 0 || score > best[end].score {
			best[end] = path{score, int32(end - start), id}
		}
	}
	for start, r := range word {
		next := start + utf8.RuneLen(r)
		if _, ok := u.ids[word[start:next]]; !ok {
			extend(start, next, u.unknown, u.unknownScore)
		}
		for end := next; end <= min(len(word), start+u.longest); end++ {
			if end < len(word) && !utf8.RuneStart(word[end]) {
				continue
			}
			if id, ok := u.ids[word[start:end]]; ok {
				extend(start, end, id, u.scores[id])
			}
		}
	}
	return best
}

func (u *unigram) appendIDs(ids []int32, word string) []int32 {
	best, first := u.search(word), len(ids)
	for end := len(word); end > 0; {
		id, start := best[end].id, end-int(best[end].length)
		if id == u.unknown {
			// A run of unknown characters is one token.
			for start > 0 && best[start].id == u.unknown {
				start -= int(best[start].length)
			}
			ids = u.appendUnknownReversed(ids, word[start:end])
		} else {
			ids = append(ids, id)
		}
		end = start
	}
	slices.Reverse(ids[first:])
	return ids
}

func (u *unigram) appendUnknownReversed(ids []int32, run string) []int32 {
	if _, known := u.ids[run]; known || !u.byteFallback {
		return append(ids, u.unknown)
	}
	first := len(ids)
	for _, b := range slices.Backward([]byte(run)) {
		id, ok := u.ids[fmt.Sprintf("<0x%02X>", b)]
		if !ok {
			return append(ids[:first], u.unknown)
		}
		ids = append(ids, id)
	}
	return ids
}
