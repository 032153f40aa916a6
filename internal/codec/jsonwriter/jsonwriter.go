// Package jsonwriter appends JSON values without reflection, for messages that are
// written by the million. What it appends is always valid JSON in valid UTF-8.
package jsonwriter

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// String appends s in quotes.
func String(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	if !utf8.ValidString(s) {
		s = strings.ToValidUTF8(s, "\ufffd")
	}
	dst = append(dst, '"')
	start := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst, start = append(dst, s[start:i]...), i+1
		switch c {
		case '"', '\\':
			dst = append(dst, '\\', c)
		case '\n':
			dst = append(dst, '\\', 'n')
		default:
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	return append(append(dst, s[start:]...), '"')
}

// Nullable appends s in quotes, or null if it is empty.
func Nullable(dst []byte, s string) []byte {
	if s == "" {
		return append(dst, "null"...)
	}
	return String(dst, s)
}

// Float appends the shortest number that reads back as x, or null if JSON has none.
func Float(dst []byte, x float32) []byte {
	if !(math.Abs(float64(x)) <= math.MaxFloat32) {
		return append(dst, "null"...)
	}
	return strconv.AppendFloat(dst, float64(x), 'g', -1, 32)
}

// End closes an object or a list whose every item was followed by a comma.
func End(dst []byte, bracket byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, bracket)
}

// Strings appends a list of strings, which is null if it is nil.
func Strings(dst []byte, list []string) []byte {
	if list == nil {
		return append(dst, "null"...)
	}
	dst = append(dst, '[')
	for _, s := range list {
		dst = append(String(dst, s), ',')
	}
	return End(dst, ']')
}
