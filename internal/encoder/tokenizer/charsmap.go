package tokenizer

import (
	"encoding/binary"
	"errors"
	"strings"

	"github.com/rivo/uniseg"
)

// A charsmap holds SentencePiece's normalization rules: a double-array trie
// over bytes, whose leaves point at NUL-terminated replacements.
type charsmap struct {
	units        []uint32
	replacements string
}

// newCharsmap reads the trie's size in bytes, the trie, and the replacements.
func newCharsmap(data []byte) (normalizer, error) {
	if len(data) == 0 {
		return chain(nil), nil
	}
	if len(data) < 8 || uint64(binary.LittleEndian.Uint32(data)) > uint64(len(data)-4) {
		return nil, errors.New("the Precompiled normalizer's table is cut short")
	}
	m := charsmap{units: make([]uint32, binary.LittleEndian.Uint32(data)/4)}
	for i := range m.units {
		m.units[i] = binary.LittleEndian.Uint32(data[4+4*i:])
	}
	m.replacements = string(data[4+4*len(m.units):])
	return m.normalize, nil
}

// normalize follows the tokenizers library rather than SentencePiece: a short
// grapheme is replaced whole by the rule for its shortest prefix, and any other
// goes character by character.
func (m charsmap) normalize(text string) string {
	const shortGrapheme = 5 // bytes
	var out strings.Builder
	out.Grow(len(text))
	for state := -1; text != ""; {
		var grapheme string
		grapheme, text, _, state = uniseg.FirstGraphemeClusterInString(text, state)
		if len(grapheme) <= shortGrapheme {
			if replacement, ok := m.lookUp(grapheme); ok {
				out.WriteString(replacement)
				continue
			}
		}
		for _, r := range grapheme {
			if replacement, ok := m.lookUp(string(r)); ok {
				out.WriteString(replacement)
			} else {
				out.WriteRune(r)
			}
		}
	}
	return out.String()
}

// lookUp returns the replacement for the shortest prefix of key that has one.
func (m charsmap) lookUp(key string) (string, bool) {
	const leafBit, hasLeafBit = 1 << 31, 1 << 8
	offset := func(unit uint32) uint32 { return unit >> 10 << (unit & (1 << 9) >> 6) }
	node := offset(m.unit(0))
	for _, b := range []byte(key) {
		node ^= uint32(b)
		unit := m.unit(node)
		if b == 0 || unit&(leafBit|0xFF) != uint32(b) {
			break
		}
		node ^= offset(unit)
		if unit&hasLeafBit != 0 {
			start := min(int(m.unit(node)&^leafBit), len(m.replacements))
			replacement, _, _ := strings.Cut(m.replacements[start:], "\x00")
			return replacement, true
		}
	}
	return "", false
}

// unit reads past the end as an empty unit, so a damaged table cannot panic.
func (m charsmap) unit(i uint32) uint32 {
	if uint64(i) >= uint64(len(m.units)) {
		return 0
	}
	return m.units[i]
}
