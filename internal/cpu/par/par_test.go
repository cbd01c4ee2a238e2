package par

import (
	"runtime"
	"slices"
	"sync"
	"testing"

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
				loop.Run(passes, run%2*1e9)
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
