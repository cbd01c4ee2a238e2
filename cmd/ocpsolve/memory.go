package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// prepareHeap suits the heap to a short run that allocates at the start and then
// computes. Faults on fresh pages and early collections would otherwise take a
// third of a small solve. A user's GOGC turns it off.
func prepareHeap() {
	const (
		size    = 64 << 20 // of the heap at the first collection
		huge    = 320 << 20
		first   = 4 << 20 // Go first collects at this size, times GOGC percent
		percent = 10      // once the heap is large; its arrays hold no pointers, so collection is cheap
	)
	if os.Getenv("GOGC") != "" {
		return
	}
	// If the stretch set off a collection of its own, the runtime would go on to hand pages back to the kernel.
	debug.SetGCPercent(-1)
	grown := useHugePages(huge)
	debug.SetGCPercent(100 * size / first)
	if grown {
		runtime.GC()
	}
	runtime.AddCleanup(new(*int), func(percent int) { debug.SetGCPercent(percent) }, percent)
}
