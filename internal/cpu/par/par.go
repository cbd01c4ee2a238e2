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
// scratch space. The caller works from the first pass on, and helpers from the last.
// So from one loop to the next, each mostly meets data that is in its own cache.
type Loop struct {
	body    func(thread, pass int)
	threads int

	// Passes are claimed in chunks of grain.
	passes, chunks, grain int

	// A cache line takes up to a quarter of a microsecond from one core to another. So
	// what all threads write has one of its own.
	_ [64]byte
	// taken counts the chunks that have been claimed, and fromEnd those that helpers have.
	taken, fromEnd atomic.Int64
	// seats is how many more helpers may join, and busy how many are inside.
	seats, busy atomic.Int64
	_           [64]byte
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
	// resting is the time from epoch until which no loop is shared, or zero.
	resting atomic.Int64
	balance atomic.Int64 // see settle
	epoch   = time.Now()
)

const (
	// linger outlasts what a wide model's iteration does between two loops.
	linger = time.Millisecond
	// patience is how long a caller spins for a helper's last pass.
	patience = 200 * time.Microsecond
	// The work, in nanoseconds, that repays claiming it, sharing it, and waking a thread for it.
	worthClaiming, worthSharing, worthWaking = 4_000, 16_000, 60_000
)

// Run makes the passes from 0 to n-1, which take about cost nanoseconds in all.
// It never waits for a helper to arrive.
func (l *Loop) Run(n, cost int) {
	seats := int64(min(l.threads, n, 1+cost/worthSharing) - 1)
	if seats <= 0 || cost < worthWaking && helpers.Load() == 0 || rests() {
		for pass := range n {
			l.body(0, pass)
		}
		return
	}
	l.passes, l.grain = n, min(1+n*worthClaiming/cost, n/2)
	l.chunks = (n + l.grain - 1) / l.grain
	l.fromEnd.Store(0)
	l.taken.Store(0)
	l.seats.Store(seats)
	offer.Store(l)
	for helpers.Load() < min(seats, int64(cost/worthWaking)) {
		helpers.Add(1)
		go help()
	}
	start := time.Now()
	l.work(0)
	l.seats.Store(0)
	offer.CompareAndSwap(l, nil)
	own := time.Since(start)
	waited := l.await()
	if helped := int(l.fromEnd.Load()); helped > 0 {
		settle(own*time.Duration(helped)/time.Duration(max(1, l.chunks-helped)) - waited)
	}
}

// await waits for the helpers' last passes, and returns how long that took.
func (l *Loop) await() time.Duration {
	const looks = 1 << 12 // between two at the clock
	start := time.Now()
	for spins := 1; l.busy.Load() > 0; spins++ {
		if spins%looks != 0 {
			continue
		}
		yield()
		if time.Since(start) > patience {
			time.Sleep(time.Microsecond) // the helper may be waiting for this processor
		}
	}
	return time.Since(start)
}

// settle adds up the time that sharing has saved. A helper that loses its processor to
// another program costs a time slice in one loop after another. Once such losses have
// outrun the savings, sharing stops for many times as long.
func settle(saved time.Duration) {
	const allowance, mostCredit, restFor = 3 * time.Millisecond, 10 * time.Millisecond, 20
	switch total := time.Duration(balance.Add(int64(saved))); {
	case total > mostCredit:
		balance.Store(int64(mostCredit))
	case total < -allowance:
		balance.Store(0)
		resting.Store(int64(time.Since(epoch) - restFor*total))
	}
}

// rests reports whether loops are not to be shared for the moment.
func rests() bool {
	until := resting.Load()
	if until != 0 && int64(time.Since(epoch)) > until {
		resting.CompareAndSwap(until, 0)
		return false
	}
	return until != 0
}

func (l *Loop) work(thread int) {
	for chunk := 0; int(l.taken.Add(1)) <= l.chunks; chunk++ {
		if thread > 0 {
			chunk = l.chunks - int(l.fromEnd.Add(1))
		}
		for pass := chunk * l.grain; pass < min((chunk+1)*l.grain, l.passes); pass++ {
			l.body(thread, pass)
		}
	}
}

func help() {
	const looks = 1 << 12 // between two turns for other goroutines
	defer helpers.Add(-1)
	for last := time.Now(); time.Since(last) < linger && resting.Load() == 0; runtime.Gosched() {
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
		yield()
	}
}
