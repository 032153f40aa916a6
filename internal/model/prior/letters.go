package prior

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/token"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	// Longer texts say enough in whole words, and their letters would cost several times as much.
	mostMeanTerms = 32
	// mostSpelt bounds the words of one text whose letters are read.
	mostSpelt        = 128
	letterBucketBits = 20
)

// letters numbers the runs of three and four letters within words, which tie
// "card" to "cards" and survive a typing error. They also let a long word count
// for more than a short one, which is most often a function word.
type letters struct {
	vocabulary *vocabulary
	weights    []float32
}

// learnLetters returns the commonest runs of a sample of short texts, or nil for long ones.
func learnLetters(sample []Record, most int) *letters {
	terms := 0
	for _, record := range sample {
		terms += len(record.Terms)
	}
	if terms > mostMeanTerms*len(sample) {
		return nil
	}
	const enough = 8192
	counts, read := make([]uint8, 1<<letterBucketBits), 0
	var grams []Term
	var splitter Splitter
	for i, record := range sample {
		if decide.Spread(i, len(sample), enough) {
			grams, read = splitter.appendGrams(grams, record.Text), read+1
		}
	}
	for _, gram := range grams {
		if count := &counts[gram>>(32-letterBucketBits)]; *count < math.MaxUint8 {
			*count++
		}
	}
	l := &letters{vocabulary: commonest(counts, letterBucketBits, most, leastCount(len(sample)))}
	uses := make([]int, l.vocabulary.size)
	for _, gram := range grams {
		if feature, found := l.vocabulary.find(gram); found == 1 {
			uses[feature]++
		}
	}
	for _, n := range uses {
		l.weights = append(l.weights, mildWeight(min(n, read), read))
	}
	roundToHalf(l.weights)
	return l
}

// features appends the distinct runs of a text that are in the vocabulary.
func (l *letters) features(dst []uint16, text string, room *scratch) []uint16 {
	first := len(dst)
	room.grams = room.splitter.appendGrams(room.grams[:0], text)
	for _, gram := range room.grams {
		if feature, found := l.vocabulary.find(gram); found == 1 {
			dst = append(dst, feature)
		}
	}
	return dst[:first+len(room.seen.distinct(dst[first:]))]
}

// appendGrams appends the hashes of the runs in each word of a text, with a space at both its ends.
func (s *Splitter) appendGrams(dst []Term, text string) []Term {
	const longestWord, letterBits = 32, 16
	tokens := s.split(text)
	for _, t := range tokens[:min(len(tokens), mostSpelt)] {
		if t.Kind != token.Word {
			continue
		}
		last, length := uint64(' '), 1
		add := func(letter rune) {
			last, length = last<<letterBits|uint64(uint16(letter)), length+1
			if length >= 3 {
				dst = append(dst, Term(token.Mix(last<<letterBits)>>32)|1)
			}
			if length >= 4 {
				dst = append(dst, Term(token.Mix(last)>>32)|1)
			}
		}
		for _, letter := range arrowbatch.String(s.tokens.Bytes(t)) {
			if add(letter); length > longestWord {
				break
			}
		}
		add(' ')
	}
	return dst
}
