package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// CaseOptions control [SweepCases]. The zero value is a good default.
type CaseOptions struct {
	ParallelOptions
	// File, if not empty, gets the rows of [Spread.WriteCSV] as they finish, and is put
	// in order at the end. Until then a mark, File + ".resume", lies beside it, and the
	// same call goes on from the rows that are there.
	File string
	// Stream, if not nil, gets the rows as they finish too.
	Stream io.Writer
	// Sample is the most trajectories to keep in [Spread.Sample].
	Sample int
	// Each, if not nil, gets the whole solution of each case as it finishes, from one
	// goroutine at a time. An error ends the study.
	Each func(row int, s *ocp.Solution) error
}

// SweepCases solves a problem for each row of a table, on all cores. Each case starts
// from the solution of a near one, unless opts.Solve.Cold is set. Which one depends on
// the table alone, so the results are the same on any number of threads, and after a
// resumption. The memory needed is a row of numbers for each case.
//
// The error is for a mistake in the problem or the arguments, or a failed write. A case
// that fails says so in its outcome, and the rest go on. If ctx ends, so does the study,
// and the cases that are left are not Done.
func SweepCases(ctx context.Context, load Loader, cases *Cases, opts CaseOptions) (*Spread, error) {
	p, err := load()
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(opts.check(), p.Err(), cases.check(model.From(p))); err != nil {
		return nil, err
	}
	r := &caseRun{ctx: ctx, opts: opts, spread: newSpread(model.From(p), cases, opts.Solve.Sensitivity), tree: newTree(cases.Rows)}
	r.journal, err = openJournal(opts.File, opts.Stream, fingerprint(model.From(p), cases, &opts), r.spread)
	if err != nil {
		return nil, err
	}
	defer r.journal.close()
	r.plan()
	if err := r.hire(p, load); err != nil {
		return nil, err
	}
	if err := walk(len(r.workers), []caseTask{{branch{0, len(r.tree)}, opts.Solve.Warm}}, r.do); err != nil {
		return nil, err
	}
	for _, row := range slices.Sorted(maps.Keys(r.sample)) {
		r.spread.Sample = append(r.spread.Sample, r.sample[row])
	}
	return r.spread, r.journal.finish()
}

// caseRun is a call of SweepCases.
type caseRun struct {
	ctx     context.Context
	opts    CaseOptions
	tree    tree
	sampled map[int]bool
	// wantedBefore counts the cases before each place in the tree that must be solved.
	wantedBefore []int
	workers      []*caseWorker

	mu      sync.Mutex // over the rest
	spread  *Spread
	done    int
	sample  map[int]*ocp.Solution
	journal *journal
}

// caseTask is a branch, and the solution that its first case starts from, if any.
type caseTask struct {
	branch
	start *ocp.Solution
}

// plan finds the cases that an earlier run has left. Those above them in the tree
// will be solved again, for their starts.
func (r *caseRun) plan() {
	r.sampled, r.sample = r.tree.sample(r.spread.Cases.Rows, r.opts.Sample), map[int]*ocp.Solution{}
	r.wantedBefore = make([]int, len(r.tree)+1)
	for k, row := range r.tree {
		r.wantedBefore[k+1] = r.wantedBefore[k]
		if !r.spread.Outcomes[row].Done || r.sampled[row] {
			r.wantedBefore[k+1]++
		}
	}
	r.done = r.spread.Resumed
}

func (r *caseRun) wanted(b branch) bool { return r.wantedBefore[b.hi] > r.wantedBefore[b.lo] }

// hire makes the workers, of which the first takes p.
func (r *caseRun) hire(p *ocp.Problem, load Loader) (err error) {
	count := r.opts.workers(len(r.tree))
	for i := range count {
		if i > 0 {
			p, err = load()
		}
		if err != nil {
			return err
		}
		r.workers = append(r.workers, &caseWorker{problem: p, cases: r.spread.Cases, opts: r.opts.share(count)})
	}
	return r.workers[0].compileAny()
}

func (r *caseRun) do(worker int, task caseTask) (more []caseTask, err error) {
	if r.ctx.Err() != nil || !r.wanted(task.branch) {
		return nil, nil
	}
	row := r.tree[task.lo]
	s, err := r.workers[worker].solve(r.ctx, row, task.start)
	if err != nil || r.ctx.Err() != nil && s.Status != ocp.Optimal {
		return nil, err
	}
	if accuracy.Converged(s) && !r.opts.Solve.Cold {
		task.start = s
	}
	for _, half := range task.halves() {
		if r.wanted(half) {
			more = append(more, caseTask{half, task.start})
		}
	}
	return more, r.record(row, s)
}

func (r *caseRun) record(row int, s *ocp.Solution) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.sampled[row] && len(s.Phases) > 0 {
		r.sample[row] = s
	}
	if r.spread.Outcomes[row].Done {
		return nil
	}
	if r.opts.Each != nil {
		if err := r.opts.Each(row, s); err != nil {
			return err
		}
	}
	r.spread.enter(row, s)
	err := r.journal.add(row)
	r.done++
	r.opts.report(r.done, len(r.tree), s)
	return err
}

// caseWorker solves cases on a problem of its own.
type caseWorker struct {
	problem *ocp.Problem
	cases   *Cases
	opts    refine.Options
	solver  *refine.Solver // nil until a case has compiled
}

func (w *caseWorker) set(row int) error {
	_, err := model.From(w.problem).SetAll(w.cases.Consts, w.cases.Rows[row])
	return err
}

// compileAny returns the first case's mistake, unless some case has none.
func (w *caseWorker) compileAny() (first error) {
	for row := range w.cases.Rows {
		err := w.set(row)
		if err == nil {
			w.solver, err = refine.New(w.problem, w.opts)
		}
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
	}
	return first
}

// solve returns an error only for what no other values would mend.
func (w *caseWorker) solve(ctx context.Context, row int, start *ocp.Solution) (*ocp.Solution, error) {
	err := w.set(row)
	if err == nil && w.solver == nil {
		w.solver, err = refine.New(w.problem, w.opts)
	}
	if err != nil {
		return w.senseless(err), nil
	}
	w.solver.StartFrom(start)
	s, err := w.solver.Solve(ctx)
	if mistake := (*ocp.Error)(nil); errors.As(err, &mistake) {
		return w.senseless(err), nil
	}
	return s, err
}

func (w *caseWorker) senseless(err error) *ocp.Solution {
	cause := err.Error()
	if mistake := (*ocp.Error)(nil); errors.As(err, &mistake) {
		cause = mistake.Message
	}
	return unsolved(w.problem, &w.opts, fmt.Sprintf("The problem makes no sense: %s.", cause))
}
