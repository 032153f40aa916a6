package parallel

import (
	"sync/atomic"
	"testing"
)

func TestRangesAreTheSameForAnyNumberOfWorkers(t *testing.T) {
	const grain = 7
	for _, workers := range []int{1, 2, 16} {
		for _, n := range []int{0, 1, grain, grain + 1, 1000} {
			visits, busy := make([]atomic.Int32, n), make([]atomic.Bool, workers)
			ForWorkers(workers, n, grain, func(worker, lo, hi int) {
				if busy[worker].Swap(true) || lo%grain != 0 || hi != min(lo+grain, n) {
					t.Errorf("worker %d of %d got [%d, %d) of %d, or two ranges at once", worker, workers, lo, hi, n)
				}
				for i := lo; i < hi; i++ {
					visits[i].Add(1)
				}
				busy[worker].Store(false)
			})
			for i := range visits {
				if count := visits[i].Load(); count != 1 {
					t.Fatalf("%d workers visited item %d of %d %d times", workers, i, n, count)
				}
			}
		}
	}
}

func TestDoWaitsForEveryTask(t *testing.T) {
	var done [3]bool
	Do(func() { done[0] = true }, func() { done[1] = true }, func() { done[2] = true })
	if done != [3]bool{true, true, true} {
		t.Errorf("done: %v", done)
	}
}
