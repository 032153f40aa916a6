//go:build !(amd64 || arm64) || purego

package simd

// SparseDot returns the sum of table[term]·weight over vector. The table must
// be longer than the largest term by two.
func SparseDot(table []int16, vector []Block) int32 { return sparseDotPortable(table, vector) }

// DenseDot returns the dot product of two vectors of one length, a multiple of DenseStride.
func DenseDot(a, b []int16) int32 { return denseDotPortable(a, b) }

// Drain zeroes tallies. For each that was at least least, it writes
// tally<<32 | (first + index) to out, which must have room for all; it returns their number.
func Drain(tallies []uint16, least uint16, first uint32, out []uint64) int {
	return drainPortable(tallies, least, first, out)
}
