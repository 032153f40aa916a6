package token

import (
	"sync"
	"unicode"
	"unicode/utf8"
)

type byteClass uint8

const (
	space byteClass = iota
	alphanumeric
	punctuation
	nonASCII
)

var asciiClasses = func() (classes [256]byteClass) {
	for b := range rune(256) {
		switch {
		case b >= utf8.RuneSelf:
			classes[b] = nonASCII
		case unicode.IsLower(b) || unicode.IsDigit(b):
			classes[b] = alphanumeric
		case b > ' ' && b < 0x7f:
			classes[b] = punctuation
		}
	}
	return classes
}()

type runeClass uint8

const (
	separator runeClass = iota
	letter
	mark
	// ideograph: a character means much on its own, and words have no spaces.
	ideograph
	// unspaced: an alphabet or syllabary whose words have no spaces.
	unspaced
	symbol
	// invisible: hints for rendering, which are no part of a word's identity.
	invisible
)

// unspacedScripts are the kana, and the scripts that Unicode's line breaking
// rules (UAX #14, class SA) can split only with a dictionary.
var unspacedScripts = []*unicode.RangeTable{
	unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
	unicode.Tai_Le, unicode.New_Tai_Lue, unicode.Tai_Tham, unicode.Tai_Viet, unicode.Ahom,
}

const (
	zeroWidthSpace = '\u200b'
	kanaLongVowel  = '\u30fc'
	tatweel        = '\u0640'
)

var basicPlane = sync.OnceValue(func() *[1 << 16]runeClass {
	var classes [1 << 16]runeClass
	for r := range classes {
		classes[r] = lookUp(rune(r))
	}
	return &classes
})

func classify(r rune) runeClass {
	if r < 1<<16 {
		return basicPlane()[r]
	}
	return lookUp(r)
}

func lookUp(r rune) runeClass {
	isSkinTone := r >= 0x1f3fb && r <= 0x1f3ff
	switch {
	case r == zeroWidthSpace || r == utf8.RuneError:
		return separator
	case r == tatweel || isSkinTone || unicode.In(r, unicode.Cf, unicode.Variation_Selector):
		return invisible
	case unicode.IsMark(r):
		return mark
	case unicode.In(r, unicode.Ideographic, unicode.Yi):
		return ideograph
	case unicode.IsLetter(r) && (r == kanaLongVowel || unicode.In(r, unspacedScripts...)):
		return unspaced
	case unicode.IsLetter(r) || unicode.IsNumber(r):
		return letter
	// The block test takes in emoji newer than Go's tables.
	case unicode.Is(unicode.So, r) || r >= 0x1f300 && r <= 0x1faff:
		return symbol
	}
	return separator
}

func isFlagHalf(r rune) bool { return unicode.Is(unicode.Regional_Indicator, r) }
