package arena

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestListsMatchSlices(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var pool Pool[int]
	spans, want := make([]Span, 50), make([][]int, 50)
	for step := range 20000 {
		i := random.IntN(len(spans))
		if random.IntN(8) > 0 {
			pool.Append(&spans[i], step)
			want[i] = append(want[i], step)
		} else {
			list := pool.Resize(&spans[i], random.IntN(1<<random.IntN(15)))
			for len(want[i]) < len(list) {
				list[len(want[i])] = step
				want[i] = append(want[i], step)
			}
			want[i] = want[i][:len(list)]
		}
		if j := random.IntN(len(spans)); !slices.Equal(pool.Get(spans[j]), want[j]) {
			t.Fatalf("step %d: list %d differs", step, j)
		}
	}
}

func TestFreedSpaceIsReused(t *testing.T) {
	var pool Pool[byte]
	spans := make([]Span, 1000)
	turnOver := func() int {
		for i := range spans {
			pool.Resize(&spans[i], 0)
			pool.Resize(&spans[i], 1+7*i)
		}
		return len(pool.pages)
	}
	if first, second := turnOver(), turnOver(); second != first {
		t.Errorf("pages grew from %d to %d", first, second)
	}
}
