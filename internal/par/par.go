// Package par shares a loop among threads without allocating.
package par

import (
	"runtime"
	"sync/atomic"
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
	helpers []func()

	passes     int
	next, busy atomic.Int64
}

// NewLoop prepares body for up to the given number of threads.
func NewLoop(threads int, body func(thread, pass int)) *Loop {
	l := &Loop{body: body}
	for thread := 1; thread < threads; thread++ {
		l.helpers = append(l.helpers, func() {
			l.work(thread)
			l.busy.Add(-1)
		})
	}
	return l
}

// worthwhile is the work, in nanoseconds, that repays waking another thread.
const worthwhile = 100_000

// Run makes the passes from 0 to n-1, which take about cost nanoseconds in all.
func (l *Loop) Run(n, cost int) {
	l.passes = n
	l.next.Store(0)
	helpers := l.helpers[:max(0, min(len(l.helpers), n-1, cost/worthwhile))]
	l.busy.Store(int64(len(helpers)))
	for _, help := range helpers {
		go help()
	}
	l.work(0)
	for l.busy.Load() > 0 { // the wait is one pass at most, too short to sleep for
		runtime.Gosched()
	}
}

func (l *Loop) work(thread int) {
	for pass := int(l.next.Add(1)) - 1; pass < l.passes; pass = int(l.next.Add(1)) - 1 {
		l.body(thread, pass)
	}
}
