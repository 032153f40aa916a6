// Package parallel splits loops over the cores that Go may use.
//
// How a loop is cut into ranges never depends on the number of cores, and each
// call returns only when all of its work is done.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns how many goroutines For uses at most.
func Workers() int { return runtime.GOMAXPROCS(0) }

// For calls body on consecutive ranges of [0, n), each grain long but the last.
// The ranges never depend on the number of workers, so sums kept per range
// (lo/grain) and added in order are the same on any machine.
func For(n, grain int, body func(lo, hi int)) {
	ForWorkers(Workers(), n, grain, func(_, lo, hi int) { body(lo, hi) })
}

// ForWorkers is For for bodies that keep scratch space per worker, numbered
// from 0 to workers-1.
func ForWorkers(workers, n, grain int, body func(worker, lo, hi int)) {
	var next atomic.Int64
	work := func(worker int) {
		for {
			lo := int(next.Add(int64(grain))) - grain
			if lo >= n {
				return
			}
			body(worker, lo, min(lo+grain, n))
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(workers, (n+grain-1)/grain); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}

// Do runs the tasks side by side and waits for them all.
func Do(tasks ...func()) {
	For(len(tasks), 1, func(lo, _ int) { tasks[lo]() })
}
