package model

import (
	"io"
	"runtime"
	"sync"

	"github.com/snapgrad/snapgrad/internal/parallel"
)

// weightsPerRange keeps a range's text in the cache until it is written.
const weightsPerRange = 8192

// writeRanges writes the text of n rows of k weights. Every thread formats a
// range at a time with appendRange, and writes it when its turn has come.
func writeRanges(w io.Writer, n, k int, appendRange func(out []byte, lo, hi int) []byte) (err error) {
	threads := min(runtime.GOMAXPROCS(0), 8) // more would only queue for the file
	buffers := make([][]byte, threads)
	turn, written := sync.NewCond(new(sync.Mutex)), 0
	parallel.Ranges(threads, n, max(1, weightsPerRange/k), func(thread, lo, hi int) {
		buffers[thread] = appendRange(buffers[thread][:0], lo, hi)
		turn.L.Lock()
		defer turn.L.Unlock()
		for written < lo {
			turn.Wait()
		}
		if err == nil {
			_, err = w.Write(buffers[thread])
		}
		written = hi
		turn.Broadcast()
	})
	return err
}
