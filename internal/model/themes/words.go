package themes

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/base/token"
)

const (
	mostWords = 8
	// A key word is this many times as common in its theme as in all the records.
	leastLift = 1.5
	// Words are counted in this many texts of a theme and of the whole, and in this much of each.
	themeTexts, backgroundTexts, textBytes = 96, 2048, 2048
)

// KeyWords finds the words that are far commoner in a theme than in all the records.
type KeyWords struct {
	text       func(vertex int32) string
	splitter   token.Splitter
	background map[string]float64
}

// NewKeyWords reads a sample of the texts of that many vertices.
func NewKeyWords(vertices int, text func(vertex int32) string) *KeyWords {
	k, all := &KeyWords{text: text, splitter: token.Splitter{Minor: true}}, make([]int32, vertices)
	for v := range all {
		all[v] = int32(v)
	}
	k.background = k.shares(all, backgroundTexts)
	return k
}

// words yields the words at the start of a text, each valid until the next. Unlike
// the splitter, it keeps a contraction such as "didn't" whole, since people read these.
func (k *KeyWords) words(text string) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		text = strings.ReplaceAll(strings.ToValidUTF8(text[:min(len(text), textBytes)], ""), "’", "'")
		var word []byte
		for tokens := k.splitter.Split(text); len(tokens) > 0; tokens = tokens[1:] {
			isWord := tokens[0].Kind == token.Word
			word = append(word[:0], k.splitter.Bytes(tokens[0])...)
			if len(tokens) > 2 && string(k.splitter.Bytes(tokens[1])) == "'" && slices.Contains(contractions, string(k.splitter.Bytes(tokens[2]))) {
				word, tokens = append(append(word, '\''), k.splitter.Bytes(tokens[2])...), tokens[2:]
			}
			if isWord && !yield(word) {
				return
			}
		}
	}
}

var contractions = []string{"t", "s", "d", "m", "ve", "ll", "re"}

// shares returns the share of the texts that has each word, in an even sample of some vertices.
func (k *KeyWords) shares(vertices []int32, most int) map[string]float64 {
	type count struct{ texts, last int }
	counts, n := map[string]*count{}, min(most, len(vertices))
	for i := range n {
		for word := range k.words(k.text(vertices[i*len(vertices)/n])) {
			if c := counts[string(word)]; c == nil {
				counts[string(word)] = &count{1, i}
			} else if c.last != i {
				*c = count{c.texts + 1, i}
			}
		}
	}
	shares := make(map[string]float64, len(counts))
	for word, c := range counts {
		if c.texts > 1 {
			shares[word] = float64(c.texts) / float64(n)
		}
	}
	return shares
}

// Of returns a theme's words, the most telling first: by their term
// in the relative entropy of the theme against the whole.
func (k *KeyWords) Of(vertices []int32) []string {
	shares, weights := k.shares(vertices, themeTexts), map[string]float64{}
	for word, share := range shares {
		if usual := k.background[word] + 2.0/backgroundTexts; share > leastLift*usual {
			weights[word] = share * math.Log(share/usual)
		}
	}
	// A theme that is the whole stream has no word that is commoner in it.
	if len(weights) == 0 {
		weights = shares
	}
	words := slices.Collect(maps.Keys(weights))
	slices.SortFunc(words, func(a, b string) int { return cmp.Or(cmp.Compare(weights[b], weights[a]), cmp.Compare(a, b)) })
	return words[:min(len(words), mostWords)]
}
