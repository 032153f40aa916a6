// Package heap fits Go's memory management to a heap of large arrays that hold
// no pointers and are read at random. It changes speed and the peak of memory,
// and no result.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// A collection has little to trace here, so running it often costs next to nothing and keeps
// the peak near the live data. Garbage may come to garbageBytes, within these shares of that data.
const (
	garbageBytes              = 64 << 20
	leastPercent, mostPercent = 4, 20
)

// advisedBytes is for how much more memory huge pages are asked at a time. Each
// gigabyte costs 3 MB of bookkeeping, so only a heap that nears its end asks again.
const advisedBytes = 4 << 30

// Tune applies to the whole process, so only main should call it, and first.
// GOGC and GODEBUG=disablethp=1 override it.
func Tune() {
	percent := debug.SetGCPercent(-1)
	askForHugePages()
	if os.Getenv("GOGC") == "" {
		percent = mostPercent
		adaptAfterCollection(percent, 0)
	}
	debug.SetGCPercent(percent)
}

func garbagePercent(live uint64) int {
	return int(max(leastPercent, min(mostPercent, 100*garbageBytes/max(1, live))))
}

// adaptAfterCollection takes the present setting, and the live bytes when huge pages were last asked for.
func adaptAfterCollection(was int, advisedAt uint64) {
	runtime.AddCleanup(new(*int), func(struct{}) {
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(sample)
		live := sample[0].Value.Uint64()
		if live > advisedAt+advisedBytes/4*3 {
			askForHugePages()
			advisedAt = live
		}
		percent := garbagePercent(live)
		if percent != was {
			debug.SetGCPercent(percent)
		}
		adaptAfterCollection(percent, advisedAt)
	}, struct{}{})
}
