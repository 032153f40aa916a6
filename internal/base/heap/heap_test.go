package heap

import (
	"runtime/debug"
	"testing"
)

func TestTuneYieldsToGOGC(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(150))
	for gogc, want := range map[string]int{"": garbagePercent, "150": 150} {
		t.Setenv("GOGC", gogc)
		Tune()
		if got := debug.SetGCPercent(150); got != want {
			t.Errorf("under GOGC=%q the collector runs at %d%%, want %d%%", gogc, got, want)
		}
	}
}
