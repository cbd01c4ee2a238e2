package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// keepHeadroom suits the heap to many small solves, which keep little and allocate much. The collector
// runs when the heap has grown by a share of what is kept, and would take most of their time. So from
// now on, each collection sets that share to leave some room. A user's GOGC turns it off.
var keepHeadroom = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		runtime.AddCleanup(new(*int), renewHeadroom, struct{}{})
	}
})

func renewHeadroom(struct{}) {
	const (
		room    = 48 << 20
		least   = 4 << 20 // Go takes the heap for at least this
		percent = 25      // for a large heap, as in prepareHeap
	)
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(max(percent, int(100*room/max(live[0].Value.Uint64(), least))))
	runtime.AddCleanup(new(*int), renewHeadroom, struct{}{})
}
