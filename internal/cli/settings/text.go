package settings

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var (
	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "")
	// YAML allows neither tabs nor no-break spaces as indentation.
	indentation = regexp.MustCompile(`(?m)^[ \t\x{a0}]+`)
	afterKey    = regexp.MustCompile(`(?m)^( *(?:[\w-]+:|-))[ \t]*\x{a0}[ \t\x{a0}]*`)
	lineTail    = regexp.MustCompile(`(?m)[ \t\x{a0}]+$`)
)

// plainText undoes what editors and web pages do to a file: other encodings,
// byte order marks, other line ends, tabs and no-break spaces.
func plainText(raw []byte) string {
	if enc := guessEncoding(raw); enc != nil {
		if decoded, err := enc.NewDecoder().Bytes(raw); err == nil {
			raw = decoded
		}
	}
	text := indentation.ReplaceAllStringFunc(lineEnds.Replace(string(raw)), strings.NewReplacer("\t", "    ", "\u00a0", " ").Replace)
	return lineTail.ReplaceAllString(afterKey.ReplaceAllString(text, "$1 "), "")
}

// guessEncoding returns nil for UTF-8. A configuration starts with an ASCII
// character, which gives UTF-16 away even without a byte order mark.
func guessEncoding(raw []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(raw, []byte{0xff, 0xfe}), len(raw) > 1 && raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(raw, []byte{0xfe, 0xff}), len(raw) > 1 && raw[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !utf8.Valid(raw):
		return charmap.Windows1252
	}
	return nil
}

// trimCurlyQuotes removes the quotes that a word processor put in place of YAML's.
func trimCurlyQuotes(value string) string {
	for _, pair := range [][2]string{{"“", "”"}, {"‘", "’"}} {
		if strings.HasPrefix(value, pair[0]) && strings.HasSuffix(value, pair[1]) {
			return value[len(pair[0]) : len(value)-len(pair[1])]
		}
	}
	return value
}
