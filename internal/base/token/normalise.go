package token

import (
	"bytes"
	"encoding/binary"
	"html"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// longestEntity is the length of "&CounterClockwiseContourIntegral;".
const longestEntity = 33

var folder = cases.Fold()

// normalise leaves the form of text that is split in s.text.
func (s *Splitter) normalise(text string) {
	s.text = append(s.text[:0], text...)
	if s.Plain {
		if !lowerASCII(s.text) {
			s.text = append(s.text[:0], cases.Lower(language.Und).String(text)...)
		}
		return
	}
	blankTags(s.text)
	if bytes.IndexByte(s.text, '&') >= 0 {
		s.text, s.spare = decodeEntities(s.spare[:0], s.text), s.text
	}
	if lowerASCII(s.text) {
		return
	}
	s.spare = norm.NFKC.Append(s.spare[:0], s.text...)
	s.text = fold(s.text[:0], s.spare)
	lowerASCII(s.text)
}

// lowerASCII lowers the ASCII letters in place, and reports whether all of text is ASCII.
func lowerASCII(text []byte) bool {
	var seen uint64
	for ; len(text) >= 8; text = text[8:] {
		eight := binary.LittleEndian.Uint64(text)
		seen |= eight
		binary.LittleEndian.PutUint64(text, eight|between(eight, 'A', 'Z')>>2)
	}
	for i, b := range text {
		seen |= uint64(b)
		text[i] |= byte(between(uint64(b), 'A', 'Z') >> 2)
	}
	return seen&highs == 0
}

// fold appends text with its case folded outside ASCII, less invisible characters.
func fold(dst, text []byte) []byte {
	for len(text) > 0 {
		if text[0] < utf8.RuneSelf {
			dst, text = append(dst, text[0]), text[1:]
			continue
		}
		end := 0
		for end < len(text) && text[end] >= utf8.RuneSelf {
			r, size := utf8.DecodeRune(text[end:])
			if classify(r) == invisible {
				if end > 0 {
					break
				}
				text = text[size:]
				continue
			}
			end += size
		}
		// Folding passes invalid bytes through and cannot fail.
		dst, _, _ = transform.Append(folder, dst, text[:end])
		text = text[end:]
	}
	return dst
}

// blankTags overwrites each HTML tag with spaces.
func blankTags(text []byte) {
	for {
		open := bytes.IndexByte(text, '<')
		if open < 0 {
			return
		}
		text = text[open:]
		end := 1 + bytes.IndexAny(text[1:], "<>")
		if end == 0 {
			return
		}
		if text[end] == '>' && isTag(text[1:end]) {
			for i := range text[:end+1] {
				text[i] = ' '
			}
		}
		text = text[end:]
	}
}

// isTag tells what stands between the brackets of a tag from prose such as "a <b and c> d".
func isTag(inside []byte) bool {
	if bytes.HasPrefix(inside, []byte("!--")) {
		return true
	}
	inside = bytes.Trim(inside, "/")
	name := 0
	for name < len(inside) && (inside[name]|0x20 >= 'a' && inside[name]|0x20 <= 'z' || name > 0 && inside[name] >= '0' && inside[name] <= ':') {
		name++
	}
	attributes := bytes.TrimSpace(inside[name:])
	return name > 0 && (len(attributes) == 0 || bytes.IndexByte(attributes, '=') > 0)
}

// decodeEntities appends text with its entities decoded. Unlike a browser it
// wants the semicolon, which keeps "rock&notes" as it is.
func decodeEntities(dst, text []byte) []byte {
	for {
		start := bytes.IndexByte(text, '&')
		if start < 0 {
			return append(dst, text...)
		}
		dst, text = append(dst, text[:start]...), text[start:]
		end := 1 + bytes.IndexAny(text[1:min(len(text), longestEntity)], "&; ")
		if text[end] == ';' {
			dst, text = append(dst, html.UnescapeString(string(text[:end+1]))...), text[end+1:]
		} else {
			dst, text = append(dst, '&'), text[1:]
		}
	}
}
