package simd

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomItems[T int16 | uint16](random *rand.Rand, n int) []T {
	items := make([]T, n)
	for i := range items {
		items[i] = T(random.Uint32())
	}
	return items
}

func TestBothPathsGiveTheSameBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for round := range 500 {
		n := round % 12

		table, vector := randomItems[int16](random, 100), make([]Block, n)
		for i := range n * BlockTerms {
			vector[i/BlockTerms].Terms[i%BlockTerms] = uint32(random.IntN(len(table) - 1))
			vector[i/BlockTerms].Weights[i%BlockTerms] = int16(random.Uint32())
		}
		if got, want := SparseDot(table, vector), sparseDotPortable(table, vector); got != want {
			t.Fatalf("SparseDot of %d blocks: got %d, want %d", n, got, want)
		}

		a, b := randomItems[int16](random, n*DenseStride), randomItems[int16](random, n*DenseStride)
		if got, want := DenseDot(a, b), denseDotPortable(a, b); got != want {
			t.Fatalf("DenseDot of %d: got %d, want %d", len(a), got, want)
		}

		tallies := randomItems[uint16](random, (n+1)*TallyStride)
		least := tallies[random.IntN(len(tallies))]
		got, want := make([]uint64, len(tallies)), make([]uint64, len(tallies))
		want = want[:drainPortable(slices.Clone(tallies), least, 77, want)]
		if got = got[:Drain(tallies, least, 77, got)]; !slices.Equal(got, want) || slices.Max(tallies) != 0 {
			t.Fatalf("Drain: got %x, want %x; left %v", got, want, tallies)
		}
	}
}
