// Package par shares a loop among threads without allocating.
package par

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Threads resolves a user's choice: zero means all that Go may use.
func Threads(asked int) int {
	if most := runtime.GOMAXPROCS(0); asked <= 0 || asked > most {
		return most
	}
	return asked
}

// Loop is a loop whose passes are independent. Which thread takes which pass
// is left to chance, so a pass may use its thread's number only to choose
// scratch space.
type Loop struct {
	body    func(thread, pass int)
	threads int

	passes int
	next   atomic.Int64
	// seats is how many more helpers may join, and busy how many are inside.
	seats, busy atomic.Int64
}

// NewLoop prepares body for up to the given number of threads.
func NewLoop(threads int, body func(thread, pass int)) *Loop {
	return &Loop{body: body, threads: threads}
}

// Waking a thread takes as long as many loops do. So a helper lingers a little
// after its work, and joins whichever loop is on offer.
var (
	offer   atomic.Pointer[Loop]
	helpers atomic.Int64
)

const (
	linger = 100 * time.Microsecond
	// The work, in nanoseconds, that repays sharing it, and waking a thread for it.
	worthSharing, worthWaking = 20_000, 400_000
)

// Run makes the passes from 0 to n-1, which take about cost nanoseconds in all.
// It never waits for a helper to arrive.
func (l *Loop) Run(n, cost int) {
	l.passes = n
	l.next.Store(0)
	seats := int64(min(l.threads, n, 1+cost/worthSharing) - 1)
	if seats <= 0 {
		l.work(0)
		return
	}
	l.seats.Store(seats)
	offer.Store(l)
	for helpers.Load() < min(seats, int64(cost/worthWaking)) {
		helpers.Add(1)
		go help()
	}
	l.work(0)
	l.seats.Store(0)
	offer.CompareAndSwap(l, nil)
	for spins := 0; l.busy.Load() > 0; spins++ { // the wait is one pass at most, too short to sleep for
		if spins > 1<<14 {
			runtime.Gosched()
		}
	}
}

func (l *Loop) work(thread int) {
	for pass := int(l.next.Add(1)) - 1; pass < l.passes; pass = int(l.next.Add(1)) - 1 {
		l.body(thread, pass)
	}
}

func help() {
	const looks = 1 << 12 // between two turns for other goroutines
	defer helpers.Add(-1)
	for last := time.Now(); time.Since(last) < linger; runtime.Gosched() {
		for range looks {
			if l := offer.Load(); l != nil && l.seats.Load() > 0 {
				l.busy.Add(1)
				if seat := l.seats.Add(-1); seat >= 0 {
					l.work(int(seat) + 1)
				}
				l.busy.Add(-1)
				last = time.Now()
			}
		}
	}
}
