package explore

import (
	"context"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// worker makes a frame for each wish.
type worker struct {
	opts   Options
	wishes *wishes
	frames *frames
	source *source

	// problem is nil while the text has a mistake, and solver until it is needed.
	problem  *ocp.Problem
	solver   *refine.Solver
	declared map[string]float64 // the consts, as the text gives them
	set      map[string]float64 // those that have been set in the problem
	sliders  []slider

	done    wish  // the last that was taken
	stale   bool  // the solution is not that of the wish
	mistake error // why there can be none
	warm    *ocp.Solution
	shown   result
	picture picture
	unshown error // why the picture is not that of the wish

	reported time.Time // when the page last heard of the solve under way
}

func newWorker(opts Options, wishes *wishes, frames *frames) (*worker, error) {
	w := &worker{opts: opts, wishes: wishes, frames: frames, source: &source{name: opts.Model, bundled: opts.Bundled}, stale: true}
	w.opts.Solve.Progress = w.progress
	if err := w.source.read(); err != nil {
		return nil, err
	}
	if w.mistake = w.parse(); w.mistake != nil {
		return w, nil
	}
	if err := w.setConsts(opts.Consts); err != nil {
		return nil, err
	}
	return w, w.compile()
}

func (w *worker) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.wishes.waiting:
		}
		wish, current := w.wishes.take(ctx)
		w.catchUp(wish)
		if w.stale && w.problem != nil {
			w.mistake = w.solve(current, wish)
		}
		if current.Err() == nil {
			w.stale = false
			w.draw(wish)
			w.publish("")
		}
	}
}

var guesses = regexp.MustCompile(`(?m)\bguess\b.*$`)

// catchUp brings the problem's text up to date, and drops the consts that it overrules.
func (w *worker) catchUp(wish wish) {
	saved, cold := wish.saves != w.done.saves, wish.coldStarts != w.done.coldStarts
	w.stale = w.stale || saved || cold || !maps.Equal(wish.consts, w.done.consts)
	w.done = wish
	if saved {
		old, declared := w.source.text, w.declared
		w.problem, w.mistake = nil, w.source.read()
		if w.mistake == nil {
			w.mistake = w.parse()
		}
		// A warm start would hide what a new guess does.
		cold = cold || !slices.Equal(guesses.FindAllString(old, -1), guesses.FindAllString(w.source.text, -1))
		for name := range wish.consts {
			if now, kept := w.declared[name]; w.mistake == nil && declared != nil && (!kept || now != declared[name]) {
				w.wishes.forget(name)
				delete(wish.consts, name)
			}
		}
	}
	if cold {
		w.solver, w.warm = nil, nil
	}
}

// parse makes the problem anew, with no const set.
func (w *worker) parse() (err error) {
	w.solver, w.set = nil, map[string]float64{}
	if w.problem, err = w.source.parse(); err != nil {
		return err
	}
	w.declared = map[string]float64{}
	for _, s := range model.From(w.problem).Symbols {
		if s.Kind == model.Const {
			w.declared[s.Name] = s.Value
		}
	}
	return nil
}

// setConsts gives the problem the values of the sliders.
func (w *worker) setConsts(consts map[string]float64) error {
	for name := range w.set {
		if _, still := consts[name]; !still { // only the text knows its formula
			if err := w.parse(); err != nil {
				return err
			}
			break
		}
	}
	defer func() { w.sliders = slidersOf(model.From(w.problem), w.declared, consts) }()
	var names []string
	var values []float64
	for _, name := range slices.Sorted(maps.Keys(consts)) {
		if old, ok := w.set[name]; !ok || old != consts[name] {
			names, values = append(names, name), append(values, consts[name])
			w.set[name] = math.NaN() // which equals no wish, so that a failure is tried again
		}
	}
	if i, err := model.From(w.problem).SetAll(names, values); err != nil {
		return fmt.Errorf("cannot set %s=%g: %w", names[i], values[i], err)
	}
	maps.Copy(w.set, consts)
	return nil
}

func (w *worker) compile() (err error) {
	opts := w.opts.Solve
	opts.Warm = w.warm
	w.solver, err = refine.New(w.problem, opts)
	return err
}

// solve leaves the result as it was if it fails or is cancelled.
func (w *worker) solve(ctx context.Context, wish wish) error {
	start := time.Now()
	w.reported = start
	if err := w.setConsts(wish.consts); err != nil {
		return err
	}
	fresh := w.solver == nil
	s, err := w.attempt(ctx)
	if err != nil && fresh && w.warm != nil && w.problem.Err() == nil { // the last solution does not fit the new text
		w.solver, w.warm = nil, nil
		s, err = w.attempt(ctx)
	}
	if err != nil {
		w.solver = nil
		return err
	}
	if accuracy.Converged(s) {
		w.warm = s
	}
	if ctx.Err() == nil {
		w.shown.solution, w.shown.took = s, time.Since(start)
	}
	return nil
}

func (w *worker) attempt(ctx context.Context) (*ocp.Solution, error) {
	if w.solver == nil {
		if err := w.compile(); err != nil {
			return nil, err
		}
	}
	return w.solver.Solve(ctx)
}

// progress tells the page of a solve that lasts.
func (w *worker) progress(p refine.Progress) {
	const interval = 250 * time.Millisecond
	if time.Since(w.reported) > interval {
		w.reported = time.Now()
		w.publish(fmt.Sprintf("mesh %d, %d iterations", p.Mesh, p.Iterations))
	}
}
