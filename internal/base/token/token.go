// Package token splits text in any script into hashed tokens, without allocating.
// The tokens of a text depend on that text alone.
package token

import (
	"encoding/binary"
	"math/bits"
	"unicode"
	"unicode/utf8"
)

// Kind tells tokens that carry a topic from those that only colour it.
type Kind uint8

const (
	// Word is a word, an emoji, or an n-gram of a script without spaces.
	Word Kind = iota
	// Letter is an ASCII letter or digit that stands alone.
	Letter
	// Punctuation is one ASCII punctuation mark.
	Punctuation
)

// Token is one unit of a text. Hash depends on the normalised bytes alone, and
// stored models rely on it never changing.
type Token struct {
	Hash       uint64
	start, end uint32
	Kind       Kind
}

// Splitter splits texts. The zero value strips markup, decodes HTML entities,
// applies NFKC and case folding, and yields words only. It is for one goroutine.
type Splitter struct {
	// Minor also yields the kinds Letter and Punctuation.
	Minor bool
	// Plain follows scikit-learn's defaults instead: lower case, and runs of
	// two or more letters, digits or underscores.
	Plain bool

	text, spare []byte
	tokens      []Token
}

// Split returns the tokens of text in order. They are valid until the next call.
func (s *Splitter) Split(text string) []Token {
	s.normalise(text)
	end := len(s.text)
	// The padding ends every word, and lets hash read whole machine words.
	s.text = append(s.text, "        "...)
	s.tokens = s.tokens[:0]
	for at := 0; at < end; {
		switch class := asciiClasses[s.text[at]]; {
		case class == space:
			at++
		case class == alphanumeric:
			at = s.word(at)
		case s.Plain:
			at = s.plainWord(at)
		case class == punctuation:
			s.minor(at, Punctuation)
			at++
		default:
			at = s.wide(at)
		}
	}
	return s.tokens
}

// Bytes returns the normalised text of a token from the last Split.
func (s *Splitter) Bytes(t Token) []byte { return s.text[t.start:t.end] }

// word reads a word that starts in ASCII, and returns where to go on.
func (s *Splitter) word(start int) int {
	end := start
	for run := 8; run == 8; end += run {
		run = alphanumericRun(binary.LittleEndian.Uint64(s.text[end:]))
	}
	next := s.text[end]
	switch {
	case s.Plain && (next >= utf8.RuneSelf || next == '_'):
		return s.plainWord(start)
	case next >= utf8.RuneSelf:
		end = s.skip(end, 1<<letter|1<<mark)
	}
	if end-start == 1 {
		s.minor(start, Letter)
	} else {
		s.add(start, end, Word)
	}
	if next == ' ' {
		end++
	}
	return end
}

func (s *Splitter) plainWord(start int) int {
	end, length := start, 0
	for {
		r, size := utf8.DecodeRune(s.text[end:])
		if r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) {
			if length >= 2 {
				s.add(start, end, Word)
			}
			return end + size
		}
		end += size
		length++
	}
}

// wide reads whatever starts with a character outside ASCII.
func (s *Splitter) wide(start int) int {
	r, size := utf8.DecodeRune(s.text[start:])
	end := start + size
	switch class := classify(r); class {
	case letter:
		end = s.skip(end, 1<<letter|1<<mark)
		s.add(start, end, Word)
	case ideograph:
		return s.grams(start, class, 1, 2)
	case unspaced:
		return s.grams(start, class, 2, 3)
	case symbol:
		if second, size := utf8.DecodeRune(s.text[end:]); isFlagHalf(r) && isFlagHalf(second) {
			end += size
		}
		s.add(start, end, Word)
	}
	return end
}

// grams yields the n-grams of a run of one class. A character counts together
// with its marks. A run too short for any n-gram is one token.
func (s *Splitter) grams(start int, class runeClass, shortest, longest int) int {
	var starts [3]int // of the latest characters, newest first
	end, length := start, 0
	for {
		r, size := utf8.DecodeRune(s.text[end:])
		if classify(r) != class {
			break
		}
		starts = [3]int{end, starts[0], starts[1]}
		end = s.skip(end+size, 1<<mark)
		length++
		for n := shortest; n <= min(longest, length); n++ {
			s.add(starts[n-1], end, Word)
		}
	}
	if length < shortest {
		s.add(start, end, Word)
	}
	return end
}

// skip passes over characters whose classes are in the bit set.
func (s *Splitter) skip(at int, classes uint) int {
	for {
		r, size := utf8.DecodeRune(s.text[at:])
		if classes>>classify(r)&1 == 0 {
			return at
		}
		at += size
	}
}

func (s *Splitter) minor(at int, kind Kind) {
	if s.Minor {
		s.add(at, at+1, kind)
	}
}

func (s *Splitter) add(start, end int, kind Kind) {
	var hash uint64
	at := start
	for ; end-at > 8; at += 8 {
		hash = Mix(hash ^ binary.LittleEndian.Uint64(s.text[at:]))
	}
	last := binary.LittleEndian.Uint64(s.text[at:]) << (uint(64-8*(end-at)) & 63)
	s.tokens = append(s.tokens, Token{Mix(hash ^ last), uint32(start), uint32(end), kind})
}

// Mix scrambles x one to one, so that no two words of up to eight bytes collide.
func Mix(x uint64) uint64 {
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15
	x = (x ^ x>>29) * 0xbf58476d1ce4e5b9
	return x ^ x>>32
}

const (
	ones  = 0x0101010101010101
	highs = 0x8080808080808080
)

// between sets the high bit of each of the eight bytes that lies in [lo, hi], both ASCII.
func between(bytes, lo, hi uint64) uint64 {
	low := bytes &^ highs
	return (low + (0x80-lo)*ones) &^ (low + (0x7f-hi)*ones) &^ bytes & highs
}

// alphanumericRun counts the leading bytes that are lower-case letters or digits.
func alphanumericRun(bytes uint64) int {
	return bits.TrailingZeros64(highs&^(between(bytes, 'a', 'z')|between(bytes, '0', '9'))) / 8
}
