package simd

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/base/prefetch"
)

// farBytes is far more than any cache holds.
const farBytes = 512 << 20

// BenchmarkMemory reads memory in order, which is as fast as one core can.
func BenchmarkMemory(b *testing.B) {
	memory := bytes.Repeat([]byte{1}, farBytes)
	b.SetBytes(farBytes)
	for b.Loop() {
		_ = bytes.IndexByte(memory, 0)
	}
}

// atRandom scores vectors from random places of a large array, as a search does.
func atRandom[T any](b *testing.B, all []T, length int, score func([]T) int32) {
	random := rand.New(rand.NewPCG(1, 1))
	b.SetBytes(farBytes / int64(len(all)/length))
	ahead := [4][]T{all[:length], all[:length], all[:length], all[:length]}
	for i := 0; b.Loop(); i++ {
		next := all[random.IntN(len(all)/length)*length:][:length]
		prefetch.Run(next)
		score(ahead[i%4])
		ahead[i%4] = next
	}
}

func BenchmarkSparseDot(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	table, all := make([]int16, 1<<17), make([]Block, farBytes/48)
	for i := range all {
		for j := range BlockTerms {
			// Half of all words are among the few hundred most common.
			all[i].Terms[j] = uint32(random.IntN(1 << random.IntN(17)))
		}
	}
	for name, dot := range map[string]func([]int16, []Block) int32{"vector": SparseDot, "portable": sparseDotPortable} {
		b.Run(name, func(b *testing.B) { atRandom(b, all, 18, func(vector []Block) int32 { return dot(table, vector) }) })
	}
}

func BenchmarkDenseDot(b *testing.B) {
	all := slices.Repeat([]int16{1}, farBytes/2)
	for name, dot := range map[string]func(a, b []int16) int32{"vector": DenseDot, "portable": denseDotPortable} {
		b.Run(name, func(b *testing.B) {
			atRandom(b, all, 384, func(vector []int16) int32 { return dot(all[:384], vector) })
		})
	}
}
