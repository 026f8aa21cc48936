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
	const leastHeap, percent = 4, 20 // the runtime's least heap grows with the percentage
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(100 * megabytes / leastHeap)
		runtime.AddCleanup(new([64]byte), func(int) { debug.SetGCPercent(percent) }, 0)
	}
}
