package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// StartOptions control [Starts]. The zero value is a good default.
type StartOptions struct {
	ParallelOptions
	// Seed chooses the starts. More starts under one seed include the fewer.
	Seed uint64
}

// Optima is the outcome of [Starts].
type Optima struct {
	// Best is the best of the Distinct. If there is none, it is the solution that
	// came nearest to being verified, or else that of the first start.
	Best *ocp.Solution
	// Distinct lists the optima of the status Optimal, the best first.
	Distinct []Optimum
	// Statuses counts the starts by their outcomes. Limit counts those that were not
	// reached, or were given up after twenty times the work of the first.
	Statuses map[ocp.Status]int
}

// Optimum is a local optimum, and the starts that led to it.
type Optimum struct {
	// Solution is that of the first of them.
	Solution *ocp.Solution
	// Starts holds their numbers, rising. Start 1 is the problem's own guess.
	Starts []int
}

// Starts looks for other local optima. It solves a problem from its guess, and then
// from n-1 random variations on the result, on all cores. Nothing shows that the best
// of them is the global optimum, but an optimum that many starts reach is hard to miss.
//
// The error is for a mistake in the problem or the arguments. If ctx ends, so does the
// search, with what it has found.
func Starts(ctx context.Context, load Loader, n int, opts StartOptions) (*Optima, error) {
	const most = 1_000_000
	if n < 1 || n > most {
		return nil, fmt.Errorf("the number of starts is %d; it must be from 1 to %d", n, most)
	}
	p, err := load()
	if err := cmp.Or(err, opts.check()); err != nil {
		return nil, err
	}
	first, err := refine.Solve(ctx, p, opts.share(1))
	if err != nil {
		return nil, err
	}
	s := &search{ctx: ctx, load: load.serial(), opts: opts, total: n, first: first, waiting: map[int]*ocp.Solution{}}
	s.found = Optima{Best: first, Statuses: map[ocp.Status]int{}}
	s.record(1, first)
	if err := s.run(); err != nil {
		return nil, err
	}
	return s.result(), nil
}

// search is a call of Starts.
type search struct {
	ctx   context.Context
	load  Loader
	opts  StartOptions
	total int
	first *ocp.Solution

	mu sync.Mutex // over the rest
	// found takes the starts in order, so that it does not depend on the threads.
	// Those that finish out of turn are waiting.
	found   Optima
	merged  int
	waiting map[int]*ocp.Solution
}

func (s *search) run() error {
	shares := make([]refine.Options, s.opts.workers(s.total-1))
	for i := range shares {
		shares[i] = s.opts.share(len(shares))
	}
	var starts []int
	for start := s.total; start > 1; start-- {
		starts = append(starts, start)
	}
	return walk(len(shares), starts, func(worker, start int) ([]int, error) {
		if s.ctx.Err() != nil {
			return nil, nil
		}
		return nil, s.try(start, shares[worker])
	})
}

func (s *search) try(start int, with refine.Options) error {
	p, err := s.load()
	if err != nil {
		return err
	}
	with.Warm, with.Guess = nil, vary(p, s.first, s.opts.Seed, start)
	ctx, giveUp := context.WithCancel(s.ctx)
	defer giveUp()
	left := budget(s.first)
	with.Progress = func(p refine.Progress) {
		left -= p.Intervals
		if left < 0 {
			giveUp()
		}
	}
	one, err := refine.Solve(ctx, p, with)
	if mistake := (*ocp.Error)(nil); errors.As(err, &mistake) { // such as a formula with no value at this guess
		one, err = unsolved(p, &with, mistake.Message), nil
	}
	if err == nil {
		one.Model = s.first.Model
		s.record(start, one)
	}
	return err
}

// budget returns the work that a start may take, in intervals times iterations, so that
// a wild one cannot hold up the search. Unlike a time limit, it is the same on any machine.
func budget(first *ocp.Solution) int {
	const times, least = 20, 30_000 // the least is a thousand iterations on a coarse mesh
	var work int
	for _, m := range first.Meshes {
		work += m.Intervals * m.Iterations
	}
	return max(times*work, least)
}

func (s *search) record(start int, one *ocp.Solution) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting[start] = one
	s.opts.report(s.merged+len(s.waiting), s.total, one)
	for s.waiting[s.merged+1] != nil {
		s.merge(s.merged + 1)
	}
}

func (s *search) merge(start int) {
	o, one := &s.found, s.waiting[start]
	delete(s.waiting, start)
	s.merged++
	o.Statuses[one.Status]++
	if one.Status == ocp.Inaccurate && !(o.Best.Status == ocp.Inaccurate && o.Best.ErrorEstimate <= one.ErrorEstimate) {
		o.Best = one
	}
	if one.Status != ocp.Optimal {
		return
	}
	i := slices.IndexFunc(o.Distinct, func(known Optimum) bool { return same(one, known.Solution) })
	if i < 0 {
		i, o.Distinct = len(o.Distinct), append(o.Distinct, Optimum{Solution: one})
	}
	o.Distinct[i].Starts = append(o.Distinct[i].Starts, start)
}

func (s *search) result() *Optima {
	for _, start := range slices.Sorted(maps.Keys(s.waiting)) {
		s.merge(start)
	}
	o := &s.found
	if left := s.total - s.merged; left > 0 {
		o.Statuses[ocp.Limit] += left
	}
	slices.SortStableFunc(o.Distinct, func(a, b Optimum) int {
		if a.Solution.Maximize {
			a, b = b, a
		}
		return cmp.Compare(a.Solution.Objective, b.Solution.Objective)
	})
	if len(o.Distinct) > 0 {
		o.Best = o.Distinct[0].Solution
	}
	return o
}

// same reports whether two solutions are one optimum. Near it the objective is flat, so
// a trajectory is known only to the root of the objective's error. Mirror images, of
// equal objectives, are distinct.
func same(a, b *ocp.Solution) bool {
	const margin, usualTol = 10, 1e-6
	tol := margin * max(cmp.Or(a.Tol, usualTol), usualTol)
	near := math.Sqrt(tol) * margin / 2
	if accuracy.Objective(a, b) > margin*tol || accuracy.States(a, b) > near {
		return false
	}
	var largest float64
	for _, x := range b.Params {
		largest = max(largest, math.Abs(x))
	}
	for name, x := range b.Params {
		if math.Abs(a.Params[name]-x) > near*math.Abs(x)+tol*min(largest, 1) {
			return false
		}
	}
	return true
}
