package tokenizer

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An addedToken, such as [SEP], stays whole wherever a text spells it out.
type addedToken struct {
	ID         int32
	Content    string
	SingleWord bool `json:"single_word"`
	StripLeft  bool `json:"lstrip"`
	StripRight bool `json:"rstrip"`
	Normalized bool
}

// addedTokens lists the tokens by their first byte, longest first.
type addedTokens [256][]addedToken

func (a *addedTokens) add(token addedToken) {
	if token.Content == "" {
		return
	}
	list := &a[token.Content[0]]
	at, _ := slices.BinarySearchFunc(*list, token, func(x, y addedToken) int { return len(y.Content) - len(x.Content) })
	*list = slices.Insert(*list, at, token)
}

// A part is an added token, or the text between two.
type part struct {
	text    string
	id      int32
	isToken bool
}

// cut yields the parts of text in order. None is empty.
func (a *addedTokens) cut(text string) iter.Seq[part] {
	return func(yield func(part) bool) {
		done := 0
		for at := 0; at < len(text); {
			candidates := a[text[at]]
			i := slices.IndexFunc(candidates, func(t addedToken) bool { return strings.HasPrefix(text[at:], t.Content) })
			if i < 0 {
				at++
				continue
			}
			token, start := candidates[i], at
			at += len(token.Content)
			if token.SingleWord && touchesWord(text[:start], text[at:]) {
				continue
			}
			before := text[done:start]
			if token.StripLeft {
				before = strings.TrimRightFunc(before, unicode.IsSpace)
			}
			if token.StripRight {
				at = len(text) - len(strings.TrimLeftFunc(text[at:], unicode.IsSpace))
			}
			if before != "" && !yield(part{text: before}) || !yield(part{id: token.ID, isToken: true}) {
				return
			}
			done = at
		}
		if done < len(text) {
			yield(part{text: text[done:]})
		}
	}
}

func touchesWord(before, after string) bool {
	left, _ := utf8.DecodeLastRuneInString(before)
	right, _ := utf8.DecodeRuneInString(after)
	inWord := func(r rune) bool { return unicode.In(r, unicode.L, unicode.M, unicode.Nd, unicode.Pc) }
	return inWord(left) || inWord(right)
}
