package study

import (
	"errors"
	"fmt"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Loader returns a new copy of one problem at each call, since a problem serves one
// goroutine at a time. It is never called twice at once.
type Loader func() (*ocp.Problem, error)

// serial returns a loader that any goroutine may call.
func (load Loader) serial() Loader {
	var mu sync.Mutex
	return func() (*ocp.Problem, error) {
		mu.Lock()
		defer mu.Unlock()
		return load()
	}
}

// ParallelOptions control a study whose solves run at once. The zero value is a good default.
type ParallelOptions struct {
	// Solve holds the options of each solve. Its Threads bound those of the whole
	// study, and never change the results. With a Log the solves take turns. Its
	// Solver and Progress, which serve one solve at a time, must be nil.
	Solve refine.Options
	// NewSolver, if not nil, makes the Solver of each thread.
	NewSolver func() nlp.Solver
	// Progress, if not nil, is called after each solve, by one goroutine at a time.
	Progress func(Progress)
}

func (o *ParallelOptions) check() error {
	switch {
	case o.Solve.Solver != nil:
		return errors.New("solves that run at once cannot share a Solver; give NewSolver in its place")
	case o.Solve.Progress != nil:
		return errors.New("solves that run at once cannot share Solve.Progress; give Progress in its place")
	case o.Solve.Threads < 0:
		return fmt.Errorf("the number of threads is %d; it must be positive", o.Solve.Threads)
	}
	return nil
}

// workers returns how many of so many solves run at once.
func (o *ParallelOptions) workers(solves int) int {
	if o.Solve.Log != nil {
		return 1
	}
	return max(1, min(solves, par.Threads(o.Solve.Threads)))
}

// share returns the options of one of so many workers.
func (o *ParallelOptions) share(workers int) refine.Options {
	with := o.Solve
	with.Threads = max(1, par.Threads(with.Threads)/workers)
	if o.NewSolver != nil {
		with.Solver = o.NewSolver()
	}
	return with
}

func (o *ParallelOptions) report(done, total int, latest *ocp.Solution) {
	if o.Progress != nil {
		o.Progress(Progress{done, total, latest})
	}
}

// stack hands out tasks that may make more tasks. The newest go first, so a tree
// is walked by depth, and only a few of its nodes wait at any time.
type stack[T any] struct {
	mu      sync.Mutex
	changed sync.Cond
	tasks   []T
	running int
	err     error
}

// walk does the tasks, and all that they return, on so many goroutines. It ends at
// the first error.
func walk[T any](workers int, tasks []T, do func(worker int, task T) (more []T, err error)) error {
	s := &stack[T]{tasks: tasks}
	s.changed.L = &s.mu
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for task, ok := s.pop(); ok; task, ok = s.pop() {
				s.finish(do(worker, task))
			}
		})
	}
	group.Wait()
	return s.err
}

// pop waits for a task, unless there will be no more.
func (s *stack[T]) pop() (task T, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.tasks) == 0 && s.running > 0 && s.err == nil {
		s.changed.Wait()
	}
	last := len(s.tasks) - 1
	if last < 0 || s.err != nil {
		return task, false
	}
	task = s.tasks[last]
	clear(s.tasks[last:])
	s.tasks = s.tasks[:last]
	s.running++
	return task, true
}

func (s *stack[T]) finish(more []T, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tasks = append(s.tasks, more...)
	s.running--
	if s.err == nil {
		s.err = err
	}
	s.changed.Broadcast()
}
