// Package simd holds the inner loops of the neighbour search, in AVX2, in NEON
// and in plain Go. They work on integers, so all forms give the same bits.
package simd

// BlockTerms is the number of terms in a Block.
const BlockTerms = 8

// Block is a piece of a sparse vector. Unused places have term 0 and weight 0.
type Block struct {
	Terms   [BlockTerms]uint32
	Weights [BlockTerms]int16
}

// DenseStride divides the length of every dense vector.
const DenseStride = 16

// TallyStride divides the length of the tallies that Drain takes.
const TallyStride = 32

func sparseDotPortable(table []int16, vector []Block) (sum int32) {
	for i := range vector {
		block := &vector[i]
		for j, term := range &block.Terms {
			sum += int32(table[term]) * int32(block.Weights[j])
		}
	}
	return sum
}

func denseDotPortable(a, b []int16) (sum int32) {
	for i, x := range a {
		sum += int32(x) * int32(b[i])
	}
	return sum
}

func drainPortable(tallies []uint16, least uint16, first uint32, out []uint64) (n int) {
	for i, tally := range tallies {
		if tally >= least {
			out[n] = uint64(tally)<<32 | uint64(first+uint32(i))
			n++
		}
	}
	clear(tallies)
	return n
}
