package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// paceGarbage lets the heap grow to so many megabytes before its first collection, which
// would take a tenth of a small job's time and free little. From then on it keeps garbage
// to a small share of the memory, which is mostly rows. GOGC overrides it.
func paceGarbage(megabytes int) {
	const leastHeap, percent = 4, 12 // the runtime's least heap grows with the percentage
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(100 * megabytes / leastHeap)
		runtime.AddCleanup(new([64]byte), func(int) { debug.SetGCPercent(percent) }, 0)
	}
}

// sweep frees what loading has left behind, so that training can use that memory again.
// Below some tens of millions of non-zeros it is not worth its time. Returning the memory to
// the system would break up huge pages, and make a pass over a large file twice as slow.
func sweep(nonzeros int64) {
	if nonzeros > 30e6 {
		runtime.GC()
	}
}
