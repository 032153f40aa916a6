// Package heap fits Go's memory management to a heap of large arrays that hold
// no pointers and are read at random. It changes speed and the peak of memory,
// and no result.
package heap

import (
	"os"
	"runtime/debug"
)

// A collection has little to trace here, so running it often costs next to
// nothing and keeps the peak near the live data.
const garbagePercent = 20

// Tune applies to the whole process, so only main should call it, and first.
// GOGC and GODEBUG=disablethp=1 override it.
func Tune() {
	percent := debug.SetGCPercent(-1)
	askForHugePages()
	if os.Getenv("GOGC") == "" {
		percent = garbagePercent
	}
	debug.SetGCPercent(percent)
}
