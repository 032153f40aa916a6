// Package topk holds the few largest entries of a vector of class shares, in a
// fixed space whatever the number of classes.
//
// Values are 16-bit fixed point, so that sums of them are exact. A list is
// sorted by falling value, then by rising class, and names no class twice.
package topk

const (
	// K is the most entries in a list.
	K = 8
	// One is the fixed-point value of a share of 1.
	One = 1<<16 - 1
	// MaxClasses is the number of classes that an entry can name.
	MaxClasses = 1 << 16
)

// Entry is a class with its value. Entries compare as their values do, and a
// lower class wins a tie.
type Entry uint32

// NewEntry packs a class and a value.
func NewEntry(class, value uint16) Entry { return Entry(value)<<16 | Entry(^class) }

// Class returns the class.
func (e Entry) Class() uint16 { return ^uint16(e) }

// Value returns the value, out of [One].
func (e Entry) Value() uint16 { return uint16(e >> 16) }

// Share returns the value as a number from 0 to 1.
func (e Entry) Share() float32 { return float32(e.Value()) / One }

// Round returns the value nearest to a share, cut to [0, One].
func Round(share float64) uint16 { return uint16(float64(min(max(share, 0), 1)*One) + 0.5) }

// List is the K largest entries of a vector. The zero value is empty.
type List struct {
	// Entries ends at the first zero. Those before it have values above 0.
	Entries [K]Entry
	// Dropped is the largest value that was left out.
	Dropped uint16
}

// Kept returns the entries in use.
func (l *List) Kept() []Entry {
	n := K
	for n > 0 && l.Entries[n-1] == 0 {
		n--
	}
	return l.Entries[:n]
}

// Insert offers an entry, whose class must not be in the list.
func (l *List) Insert(e Entry) {
	last := l.Entries[K-1]
	l.Dropped = max(l.Dropped, min(e, last).Value())
	if e <= last || e.Value() == 0 {
		return
	}
	i := K - 1
	for ; i > 0 && l.Entries[i-1] < e; i-- {
		l.Entries[i] = l.Entries[i-1]
	}
	l.Entries[i] = e
}

// Of returns the list of a dense vector.
func Of[T float32 | float64](shares []T) (l List) {
	for class, share := range shares {
		l.Insert(NewEntry(uint16(class), Round(float64(share))))
	}
	return l
}

// AppendDense appends one share for each class to dst, with 0 for those left out.
func (l *List) AppendDense(dst []float32, classes int) []float32 {
	first := len(dst)
	dst = append(dst, make([]float32, classes)...)
	for _, e := range l.Kept() {
		dst[first+int(e.Class())] = e.Share()
	}
	return dst
}
