package par

import (
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestLoopsMakeEachPassOnceWithTheirOwnScratch(t *testing.T) {
	const threads, passes, runs = 3, 50, 200
	var loops sync.WaitGroup
	for range 3 {
		loops.Go(func() {
			counts, scratch := make([]int, passes), make([]int, threads)
			loop := NewLoop(threads, func(thread, pass int) { counts[pass], scratch[thread] = counts[pass]+1, scratch[thread]+1 })
			for run := range runs {
				loop.Run(passes, []int{0, worthWaking, 1e9}[run%3]) // alone, in chunks, and one by one
			}
			assert.Equal(t, slices.Repeat([]int{runs}, passes), counts)
			assert.Equal(t, passes*runs, scratch[0]+scratch[1]+scratch[2])
		})
	}
	loops.Wait()
}

func TestThreads(t *testing.T) {
	all := runtime.GOMAXPROCS(0)
	assert.Equal(t, []int{all, 1, all}, []int{Threads(0), Threads(1), Threads(all + 1)})
}

func TestSharingRestsOnceLossesOutrunSavings(t *testing.T) {
	reset := func() {
		balance.Store(0)
		resting.Store(0)
	}
	reset()
	defer reset()
	settle(time.Hour)
	settle(-5 * time.Millisecond)
	assert.False(t, rests(), "one loss is forgiven")
	settle(-time.Minute)
	assert.True(t, rests())
	var order []int
	NewLoop(2, func(thread, pass int) { order = append(order, thread+pass) }).Run(4, 1e9)
	assert.Equal(t, []int{0, 1, 2, 3}, order)
}
