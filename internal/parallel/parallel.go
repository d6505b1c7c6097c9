// Package parallel runs loops on all the cores that GOMAXPROCS allows.
//
// How the work is cut never depends on the number of cores. A loop whose tasks write to their own slots,
// which are then combined in order, therefore gives the same bits on any machine.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns how many tasks may run at once.
func Workers() int { return runtime.GOMAXPROCS(0) }

// For calls task(i) for each i in [0, n) and returns when all have ended.
func For(n int, task func(i int)) {
	ForWorkers(Workers(), n, func(_, i int) { task(i) })
}

// Chunks cuts [0, n) into ranges of size entries, the last one shorter, and calls task on each.
// The range that starts at low is number low/size.
func Chunks(n, size int, task func(low, high int)) {
	For((n+size-1)/size, func(i int) { task(i*size, min((i+1)*size, n)) })
}

// ForWorkers is For on at most workers goroutines. No two tasks with the same worker, a number below
// workers, run at once, so it can index scratch space.
func ForWorkers(workers, n int, task func(worker, i int)) {
	workers = min(workers, n)
	if workers <= 1 {
		for i := range n {
			task(0, i)
		}
		return
	}
	var next atomic.Int64
	drain := func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			task(worker, i)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { drain(worker) })
	}
	drain(0)
	group.Wait()
}
