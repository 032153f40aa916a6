package heap

import (
	"runtime/debug"
	"testing"
)

func TestTuneYieldsToGOGC(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(150))
	for gogc, want := range map[string]int{"": mostPercent, "150": 150} {
		t.Setenv("GOGC", gogc)
		Tune()
		if got := debug.SetGCPercent(150); got != want {
			t.Errorf("under GOGC=%q the collector runs at %d%%, want %d%%", gogc, got, want)
		}
	}
}

func TestALargeHeapKeepsASmallerShareOfGarbage(t *testing.T) {
	for live, want := range map[uint64]int{0: 20, 100 << 20: 20, 640 << 20: 10, 10 << 30: 4} {
		if got := garbagePercent(live); got != want {
			t.Errorf("%d live bytes allow %d%%, want %d%%", live, got, want)
		}
	}
}
