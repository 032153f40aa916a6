package prior

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/base/token"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// Word is a word or word pair, with the class that it speaks for. Weight is
// how many logits it puts that class ahead of the mean of the others.
type Word struct {
	Text   string
	Class  int
	Weight float32
}

// Words returns the words and word pairs of a text that move its prior, strongest first.
func (m *Model) Words(text string) []Word {
	v := m.basis.space.vocabulary
	if v == nil {
		return nil
	}
	var splitter Splitter
	var terms []Term
	spellings := map[uint16]string{}
	spell := func(term Term, text string) {
		if feature, found := v.find(term); found == 1 && spellings[feature] == "" {
			spellings[feature] = text
		}
	}
	var previous string
	for i, t := range splitter.split(text) {
		word, gap := string(splitter.tokens.Bytes(t)), " "
		if t.Kind == token.Punctuation {
			gap = ""
		}
		terms = append(terms, termOf(t))
		spell(terms[i], word)
		if i > 0 {
			spell(pair(terms[i-1], terms[i]), previous+gap+word)
		}
		previous = word
	}

	scorer := new(Scorer)
	row := m.basis.space.row(Record{Terms: terms}, &scorer.room)
	scale := scorer.place(m.basis, row)
	var words []Word
	push := make([]float32, m.weights.width)
	for i, feature := range row.columns {
		combine(push, m.coefficients.cells, counting[:m.basis.loadings.width], m.basis.loadings.row(int(feature)))
		var sum float32
		for c, weight := range m.weights.row(int(feature))[:m.Classes()] {
			push[c] = row.values[i] * (weight + scale*push[c])
			if m.keywords.cells != nil {
				push[c] += evenScale(row) * m.keywords.row(int(feature))[c]
			}
			sum += push[c]
		}
		class := decide.Best(push[:m.Classes()])
		if lead := push[class] - (sum-push[class])/float32(m.Classes()-1); lead > 0 && m.reached[feature] {
			words = append(words, Word{spellings[feature], class, lead * float32(m.rule.Slope())})
		}
	}
	slices.SortStableFunc(words, func(a, b Word) int { return cmp.Compare(b.Weight, a.Weight) })
	return words
}
