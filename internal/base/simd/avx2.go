//go:build amd64 && !purego

package simd

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

// SparseDot returns the sum of table[term]·weight over vector. The table must
// be longer than the largest term by two.
func SparseDot(table []int16, vector []Block) int32 {
	if hasAVX2 {
		return sparseDotAVX2(table, vector)
	}
	return sparseDotPortable(table, vector)
}

// DenseDot returns the dot product of two vectors of one length, a multiple of DenseStride.
func DenseDot(a, b []int16) int32 {
	if hasAVX2 {
		return denseDotAVX2(a, b[:len(a)])
	}
	return denseDotPortable(a, b)
}

// Drain zeroes tallies. For each that was at least least, it writes
// tally<<32 | (first + index) to out, which must have room for all; it returns their number.
func Drain(tallies []uint16, least uint16, first uint32, out []uint64) int {
	if hasAVX2 {
		return drainAVX2(tallies, least, first, out[:len(tallies)])
	}
	return drainPortable(tallies, least, first, out)
}

//go:noescape
func sparseDotAVX2(table []int16, vector []Block) int32

//go:noescape
func denseDotAVX2(a, b []int16) int32

//go:noescape
func drainAVX2(tallies []uint16, least uint16, first uint32, out []uint64) int
