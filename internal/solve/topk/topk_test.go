package topk

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/base/kv"
)

func randomShares(random *rand.Rand) []float64 {
	shares := make([]float64, 1+random.IntN(1<<random.IntN(17)))
	for range random.IntN(20) {
		shares[random.IntN(len(shares))] = random.Float64() / float64(int(1)<<random.IntN(18))
	}
	return shares
}

func TestAListHoldsTheLargest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 300 {
		shares := randomShares(random)
		var want []Entry
		for class, share := range shares {
			if Round(share) > 0 {
				want = append(want, NewEntry(uint16(class), Round(share)))
			}
		}
		slices.SortStableFunc(want, func(a, b Entry) int { return int(b.Value()) - int(a.Value()) })
		var dropped uint16
		if len(want) > K {
			want, dropped = want[:K], want[K].Value()
		}
		if l := Of(shares); !slices.Equal(l.Kept(), want) || l.Dropped != dropped {
			t.Fatalf("got %v, want %v with %d dropped", l, want, dropped)
		}
	}
}

func TestTheStoredFormComesBackWholeOrNotAtAll(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 300 {
		shares := randomShares(random)
		l := Of(shares)
		stored := l.Append(nil)
		r := kv.NewReader(stored)
		if got, err := Read(r, len(shares)); err != nil || got != l || r.Len() > 0 {
			t.Fatalf("%v came back as %v with %d bytes left: %v", l, got, r.Len(), err)
		}
		if _, err := Read(kv.NewReader(stored[:len(stored)-1]), len(shares)); !errors.Is(err, kv.ErrDamaged) {
			t.Fatalf("%v was read from too few bytes: %v", l, err)
		}
		if kept := l.Kept(); len(kept) > 0 {
			if _, err := Read(kv.NewReader(stored), int(kept[0].Class())); !errors.Is(err, kv.ErrDamaged) {
				t.Fatalf("%v was read with too few classes: %v", l, err)
			}
		}
	}
}
