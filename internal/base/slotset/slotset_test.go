package slotset

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestASetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var set Set
	// Few members of a wide range are sorted, and many are read off the bits.
	for _, members := range []int{5000, 3, 0, 200, 1} {
		want := map[uint32]bool{}
		for range members {
			slot := random.Uint32N(20_000)
			if set.Has(slot) != want[slot] || set.Add(slot) == want[slot] {
				t.Fatalf("slot %d was in the set: %v", slot, want[slot])
			}
			want[slot] = true
		}
		if !slices.Equal(set.Sorted(), slices.Sorted(maps.Keys(want))) || set.Len() != len(want) || set.Has(1<<30) {
			t.Fatalf("got %v, want %v", set.Sorted(), want)
		}
		set.Clear()
	}
}

func TestExtendZeroesReusedSpace(t *testing.T) {
	column := []int{1, 2, 3}
	if got := Extend(column[:1], 3); !slices.Equal(got, []int{1, 0, 0}) {
		t.Errorf("got %v", got)
	}
	if got := Extend(column, 2); len(got) != 3 {
		t.Errorf("a longer column was cut to %v", got)
	}
}
