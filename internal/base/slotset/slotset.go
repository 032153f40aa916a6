// Package slotset holds sets of slots, the small numbers that stand for records.
// Members come out in rising order, so no result depends on the order of adding.
package slotset

import (
	"math/bits"
	"slices"
)

// Set is a set of slots whose operations cost in proportion to its members,
// not to the largest slot. The zero value is empty.
type Set struct {
	words   []uint64
	members []uint32
}

// Add puts slot in the set and reports whether it was new.
func (s *Set) Add(slot uint32) bool {
	word, bit := int(slot/64), uint64(1)<<(slot%64)
	s.words = Extend(s.words, word+1)
	if s.words[word]&bit != 0 {
		return false
	}
	s.words[word] |= bit
	s.members = append(s.members, slot)
	return true
}

// Has reports whether slot is in the set.
func (s *Set) Has(slot uint32) bool {
	word := int(slot / 64)
	return word < len(s.words) && s.words[word]>>(slot%64)&1 != 0
}

// Len returns the number of members.
func (s *Set) Len() int { return len(s.members) }

// Sorted returns the members in rising order. The slice is valid until the set changes.
func (s *Set) Sorted() []uint32 {
	if len(s.members)*32 < len(s.words) {
		slices.Sort(s.members)
		return s.members
	}
	s.members = s.members[:0]
	for i, word := range s.words {
		for ; word != 0; word &= word - 1 {
			s.members = append(s.members, uint32(i*64+bits.TrailingZeros64(word)))
		}
	}
	return s.members
}

// Clear empties the set.
func (s *Set) Clear() {
	for _, slot := range s.members {
		s.words[slot/64] = 0
	}
	s.members = s.members[:0]
}

// Extend lengthens a column indexed by slot to at least n zero-filled entries.
func Extend[T any](column []T, n int) []T {
	if n <= len(column) {
		return column
	}
	if n > cap(column) {
		// Without room to spare, the first small window after a load would copy the column.
		column = slices.Grow(column, n+n/8-len(column))
	}
	return append(column, make([]T, n-len(column))...)
}

// Contains reports whether a sorted list has a slot.
func Contains(sorted []uint32, slot uint32) bool {
	_, found := slices.BinarySearch(sorted, slot)
	return found
}
