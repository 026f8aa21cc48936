package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// gcPercent keeps garbage from adding much to the memory of the rows. Collections
// are cheap, as the rows hold few pointers.
const gcPercent = 10

// collectLate lets the heap grow to about 128 MB before its first collection, which
// would take a tenth of a small job's time and free little. GOGC overrides it.
func collectLate() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(3200) // of the least heap, 4 MB
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, 2*gcPercent)
}

// collectOften is for a process that makes garbage of messages. GOGC overrides it.
func collectOften() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
}
