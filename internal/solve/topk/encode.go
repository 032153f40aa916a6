package topk

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// Append appends the stored form of l: a byte with the number of entries and
// the width of a class, then each class and value and last the dropped value,
// as bits. The values fall, so each takes only as many bits as the one before
// needs. The dropped value, which may be of any size, has its width in front.
func (l *List) Append(dst []byte) []byte {
	kept, classBits := l.Kept(), 1
	for _, e := range kept {
		classBits = max(classBits, bits.Len16(e.Class()))
	}
	var buffer uint64
	used := 0
	write := func(value uint16, width int) {
		buffer |= uint64(value) << used
		for used += width; used >= 8; used -= 8 {
			dst, buffer = append(dst, byte(buffer)), buffer>>8
		}
	}
	write(uint16(len(kept)<<4|(classBits-1)), 8)
	valueBits := 16
	for _, e := range kept {
		write(e.Class(), classBits)
		write(e.Value(), valueBits)
		valueBits = bits.Len16(e.Value())
	}
	write(uint16(bits.Len16(l.Dropped)), 5)
	write(l.Dropped, bits.Len16(l.Dropped))
	write(0, 7)
	return dst
}

// Read takes what Append wrote for a vector of so many classes.
func Read(r *kv.Reader, classes int) (List, error) {
	var buffer uint64
	held := 0
	read := func(width int) uint16 {
		for ; held < width; held += 8 {
			if b := r.Take(1); b != nil {
				buffer |= uint64(b[0]) << held
			}
		}
		value := uint16(buffer & (1<<width - 1))
		buffer, held = buffer>>width, held-width
		return value
	}
	var l List
	head, valueBits := int(read(8)), 16
	if head>>4 > K {
		return l, fmt.Errorf("%w: a list of %d classes", kv.ErrDamaged, head>>4)
	}
	for i := range head >> 4 {
		class := read(head&15 + 1)
		e := NewEntry(class, read(valueBits))
		repeated := slices.ContainsFunc(l.Entries[:i], func(other Entry) bool { return other.Class() == class })
		if int(class) >= classes || e.Value() == 0 || repeated || i > 0 && e > l.Entries[i-1] {
			return l, fmt.Errorf("%w: a list of classes does not fit the graph", kv.ErrDamaged)
		}
		l.Entries[i], valueBits = e, bits.Len16(e.Value())
	}
	l.Dropped = read(int(read(5)))
	return l, r.Err()
}
