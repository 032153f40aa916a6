package tokenizer

import (
	"errors"
	"strings"
	"unicode"
)

// A preTokenizer yields the words of text, and returns false once yield has.
// first says whether text opens the whole input.
type preTokenizer func(text string, first bool, yield func(word string) bool) bool

type preTokenizerSpec struct {
	Type           string
	PreTokenizers  []*preTokenizerSpec
	Replacement    string
	PrependScheme  string `json:"prepend_scheme"`
	AddPrefixSpace *bool  `json:"add_prefix_space"`
	Split          *bool
}

func (s *preTokenizerSpec) build() (preTokenizer, error) {
	if s == nil {
		return keepWhole, nil
	}
	switch s.Type {
	case "Sequence":
		all := keepWhole
		for _, spec := range s.PreTokenizers {
			next, err := spec.build()
			if err != nil {
				return nil, err
			}
			all = compose(all, next)
		}
		return all, nil
	case "BertPreTokenizer":
		return compose(splitAtSpace, isolatePunctuation), nil
	case "WhitespaceSplit":
		return splitAtSpace, nil
	case "Metaspace":
		if s.Replacement == "" {
			return nil, errors.New("the Metaspace pre-tokenizer has no replacement")
		}
		return s.metaspace, nil
	}
	return nil, unsupported("pre-tokenizer", s.Type)
}

func keepWhole(text string, _ bool, yield func(string) bool) bool { return yield(text) }

func compose(outer, inner preTokenizer) preTokenizer {
	return func(text string, first bool, yield func(string) bool) bool {
		return outer(text, first, func(word string) bool {
			opens := first && strings.HasPrefix(text, word)
			first = false
			return inner(word, opens, yield)
		})
	}
}

func splitAtSpace(text string, _ bool, yield func(string) bool) bool {
	for word := range strings.FieldsSeq(text) {
		if !yield(word) {
			return false
		}
	}
	return true
}

func isolatePunctuation(text string, _ bool, yield func(string) bool) bool {
	start := 0
	for at, r := range text {
		// BERT counts ASCII's symbols, such as $ and +, as punctuation.
		if unicode.IsPunct(r) || r <= unicode.MaxASCII && unicode.IsSymbol(r) {
			mark := string(r)
			if start < at && !yield(text[start:at]) || !yield(mark) {
				return false
			}
			start = at + len(mark)
		}
	}
	return start == len(text) || yield(text[start:])
}

// metaspace writes each space as a mark that opens the word after it.
func (s *preTokenizerSpec) metaspace(text string, first bool, yield func(string) bool) bool {
	mark := s.Replacement
	text = strings.ReplaceAll(text, " ", mark)
	never := s.PrependScheme == "never" || s.AddPrefixSpace != nil && !*s.AddPrefixSpace
	if !never && (first || s.PrependScheme != "first") && !strings.HasPrefix(text, mark) {
		text = mark + text
	}
	for s.Split == nil || *s.Split {
		end := 1 + strings.Index(text[1:], mark)
		if end == 0 {
			break
		}
		if !yield(text[:end]) {
			return false
		}
		text = text[end:]
	}
	return yield(text)
}
