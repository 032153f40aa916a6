package prior

import (
	"cmp"
	"math"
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

// spell returns the terms of a text, and how it spells each of its features.
func (v *vocabulary) spell(text string) (terms []Term, spellings map[uint16]string) {
	var splitter Splitter
	spellings = map[uint16]string{}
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
	return terms, spellings
}

// Words returns the words and word pairs of a text that move its prior, strongest first.
func (m *Model) Words(text string) []Word {
	v := m.basis.space.vocabulary
	if v == nil {
		return nil
	}
	var splitter Splitter
	terms, spellings := v.spell(text)
	b, scorer, record := m.basis, new(Scorer), Record{Text: text, Terms: terms}
	row := b.space.row(record, &scorer.room)
	factor := scorer.place(b, row)
	whole, starts := b.features(sparseRow{}, record, row.columns, scorer.position, &m.blocks, &scorer.room), b.blockStarts()
	none := slices.Clone(scorer.rawScores(m, sparseRow{}, sparseRow{}, nil))
	var words []Word
	for i, feature := range row.columns {
		// The model is linear, so a feature's part is the score of a record that has nothing else.
		position := slices.Clone(b.loadings.row(int(feature)))
		scale(position, factor*row.values[i])
		part := sparseRow{[]uint16{feature}, []float32{whole.values[i]}}
		for j, x := range position {
			part.append(starts[latentBlock]+j, x*float32(math.Sqrt(float64(m.blocks[latentBlock]))))
		}
		if spelling := spellings[feature]; b.letters != nil && len(splitter.split(spelling)) == 1 {
			for _, run := range b.letters.features(nil, spelling, &scorer.room) {
				if at := slices.Index(whole.columns, uint16(starts[letterBlock])+run); at >= 0 {
					part.append(int(whole.columns[at]), whole.values[at])
				}
			}
		}
		push := scorer.rawScores(m, part, sparseRow{row.columns[i : i+1], row.values[i : i+1]}, position)
		addScaled(push, -1, none)
		if lead := strength(push) * float32(len(push)) / float32(len(push)-1); lead > 0 && m.reached[feature] {
			words = append(words, Word{spellings[feature], int(m.numbers[decide.Best(push)]), lead * float32(m.rule.Slope())})
		}
	}
	slices.SortStableFunc(words, func(a, b Word) int { return cmp.Compare(b.Weight, a.Weight) })
	return words
}

func (r *sparseRow) append(column int, value float32) {
	r.columns, r.values = append(r.columns, uint16(column)), append(r.values, value)
}
