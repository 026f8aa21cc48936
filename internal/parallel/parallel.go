// Package parallel owns the splitting of a one-off loop over goroutines.
// The passes of training use the pinned threads of package pin instead.
package parallel

import (
	"sync"
	"sync/atomic"
)

// Ranges cuts [0, n) into ranges of at most grain, and calls f on each from up
// to threads goroutines, the caller's among them. A thread's number is below
// threads. Ranges are claimed as threads fall idle, so a busy core takes fewer.
func Ranges(threads, n, grain int, f func(thread, lo, hi int)) {
	var next atomic.Int64
	work := func(thread int) {
		for {
			lo := int(next.Add(int64(grain))) - grain
			if lo >= n {
				return
			}
			f(thread, lo, min(lo+grain, n))
		}
	}
	var wg sync.WaitGroup
	for thread := 1; thread < threads && thread*grain < n; thread++ {
		wg.Go(func() { work(thread) })
	}
	work(0)
	wg.Wait()
}
