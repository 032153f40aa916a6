package pipeline

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// settle plays rebalances, in which an awaited shard warms up, until none is awaited.
func settle(t *testing.T, shards int, subscriptions []subscription) (moves int) {
	for range 4 {
		waiting := false
		holders := make([]int, shards)
		for i, o := range share(shards, subscriptions) {
			c := &subscriptions[i]
			for _, shard := range o.Lead {
				holders[shard]++
				if !slices.Contains(c.Leading, shard) {
					moves++
				}
			}
			c.Leading, c.Warm, c.Stored = o.Lead, slices.Concat(c.Warm, o.Lead, o.Awaited), slices.Concat(c.Stored, o.Lead, o.Awaited)
			waiting = waiting || len(o.Awaited) > 0
		}
		if slices.Min(holders) != 1 || slices.Max(holders) != 1 {
			t.Fatalf("holders by shard: %v", holders)
		}
		if !waiting {
			return moves
		}
	}
	t.Fatalf("the group does not settle: %+v", subscriptions)
	return 0
}

func TestSharingIsEvenAndMovesNoMoreThanItMust(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		shards := 1 + rng.IntN(9)
		subscriptions := []subscription{{Shards: shards}}
		settle(t, shards, subscriptions)
		for range 12 {
			var need int
			if i := rng.IntN(len(subscriptions)); len(subscriptions) > 1 && rng.IntN(3) == 0 {
				need, subscriptions = len(subscriptions[i].Leading), slices.Delete(subscriptions, i, i+1)
			} else {
				subscriptions = slices.Insert(subscriptions, i, subscription{Shards: shards})
				need = shards / len(subscriptions)
			}
			if moves := settle(t, shards, subscriptions); moves != need {
				t.Fatalf("%d moves where %d would do: %+v", moves, need, subscriptions)
			}
			for _, c := range subscriptions {
				if n := len(c.Leading); n < shards/len(subscriptions) || n > (shards+len(subscriptions)-1)/len(subscriptions) {
					t.Fatalf("uneven: %+v", subscriptions)
				}
			}
		}
	}
}

func TestAShardGoesToTheWarmMemberAndNotToOneOfAnotherShape(t *testing.T) {
	all := share(1, []subscription{{Shards: 2, Warm: []int{0}}, {Shards: 1}, {Shards: 1, Warm: []int{0}}})
	if len(all[0].Lead)+len(all[1].Lead) > 0 || len(all[2].Lead) != 1 {
		t.Errorf("got %+v", all)
	}
}
