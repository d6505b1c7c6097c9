package dense

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// A job is a set of numbered tasks that write to separate places.
type job interface{ runTask(i int) }

// A team runs jobs on all cores. Unlike a general parallel loop it does not
// allocate, and it waits for the tasks rather than for the goroutines, so a core
// that is slow to wake delays nobody. That matters to the eigensolver, which
// runs a job of a fraction of a millisecond for every row.
type team struct {
	job       job
	count     int
	unclaimed atomic.Int64
	pending   sync.WaitGroup
	worker    func() // the method value of work, made once
}

// workersFor returns the cores worth waking for work that takes one core as long
// as that many multiply-adds in a matrix product.
func workersFor(work int) int {
	const leastShare = 2 << 20 // below this, waking a thread costs more than it saves
	if work < 2*leastShare {
		return 1
	}
	return min(runtime.GOMAXPROCS(0), work/leastShare)
}

// run starts tasks 0 to count-1 of j in order, and returns when all have ended.
func (t *team) run(j job, count, workers int) {
	workers = min(workers, count)
	if workers <= 1 {
		for i := range count {
			j.runTask(i)
		}
		return
	}
	if t.worker == nil {
		t.worker = t.work
	}
	t.job, t.count = j, count
	t.pending.Add(count)
	t.unclaimed.Store(int64(count))
	// The caller joins in, so this is one goroutine too many. That is on purpose:
	// other threads steal the newest goroutine only after a pause.
	for range workers {
		go t.worker()
	}
	t.work()
	t.pending.Wait()
}

// work may outlive the job that started it. It then finds nothing to claim, or helps with the next job.
func (t *team) work() {
	for left := t.unclaimed.Add(-1); left >= 0; left = t.unclaimed.Add(-1) {
		t.job.runTask(t.count - 1 - int(left))
		t.pending.Done()
	}
}
