//go:build arm64 && !purego

package simd

// SparseDot returns the sum of table[term]·weight over vector. The table must
// be longer than the largest term by two.
func SparseDot(table []int16, vector []Block) int32 { return sparseDotNEON(table, vector) }

// DenseDot returns the dot product of two vectors of one length, a multiple of DenseStride.
func DenseDot(a, b []int16) int32 { return denseDotNEON(a, b[:len(a)]) }

// Drain zeroes tallies. For each that was at least least, it writes
// tally<<32 | (first + index) to out, which must have room for all; it returns their number.
func Drain(tallies []uint16, least uint16, first uint32, out []uint64) int {
	return drainNEON(tallies, least, first, out[:len(tallies)])
}

//go:noescape
func sparseDotNEON(table []int16, vector []Block) int32

//go:noescape
func denseDotNEON(a, b []int16) int32

//go:noescape
func drainNEON(tallies []uint16, least uint16, first uint32, out []uint64) int
