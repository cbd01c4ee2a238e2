package kkt

import (
	"slices"
	"sync"
)

// Library keeps the plans of stages, so that later systems need not make them again. The
// meshes of a refinement have the same few. It changes no result. The zero value is empty.
type Library struct {
	mutex sync.Mutex // a system may still be planning when the next begins
	plans []*plan    // the latest to be used last
}

// planFor returns the plan for a pattern.
func (l *Library) planFor(p *pattern) *plan {
	const remembered = 64 // bounds the memory, and the search where all stages differ
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for i, found := range slices.Backward(l.plans) {
		if found.alone.equal(p) {
			l.plans = append(slices.Delete(l.plans, i, i+1), found)
			return found
		}
	}
	l.plans = append(l.plans[max(0, len(l.plans)+1-remembered):], newPlan(p))
	return l.plans[len(l.plans)-1]
}
