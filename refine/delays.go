package refine

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
)

// roughTol is the tolerance of a solve that only leads to another.
const roughTol = 1e-3

// solveDelays solves a model with no sets.
func (r *restated) solveDelays(warm *ocp.Solution) (*ocp.Solution, error) {
	if warm != nil {
		at, err := r.TimingOf(warm)
		if err != nil {
			return nil, err
		}
		if out, err := r.finish(r.Walk(at, false), start{from: warm}, nil); err != nil && !errors.Is(err, errBroken) || isUsable(out) || r.ctx.Err() != nil {
			return out, err
		}
	}
	walk, near, err := r.fromLags()
	if err != nil {
		return nil, err
	}
	return r.finish(walk, start{from: near, rough: true}, nil)
}

// fromLags returns the optimum with lags in place of the delays, and a walk that starts there.
func (r *restated) fromLags() (*recast.Walk, *ocp.Solution, error) {
	lagged, err := r.Lagged()
	if err != nil {
		return nil, nil, err
	}
	r.log("with lags in place of the delays")
	near, err := r.run(lagged, Options{Tol: max(r.opts.Tol, roughTol), Guess: r.opts.Guess}, start{stalls: 1})
	if err == nil && (!isUsable(near) || near.ErrorEstimate >= 1) {
		near, err = r.guessOf(lagged)
	}
	if err != nil {
		return nil, nil, err
	}
	at, err := r.TimingOf(near)
	if err != nil {
		return nil, nil, err
	}
	later := r.Postponed(at)
	if maps.Equal(later.Params, at.Params) {
		return r.Walk(at, false), near, nil
	}
	// A free end may come too soon for the true delays. If it does not, to postpone it might lead to another optimum.
	f, err := r.Walk(at, false).Next()
	if err != nil {
		return nil, nil, err
	}
	first, err := r.solveForm(f, start{from: near, rough: true, hasty: true}, Options{Tol: roughTol})
	if err != nil || !isUsable(first) { // an error will come again
		return r.Walk(later, false), near, nil
	}
	at, err = r.TimingOf(first)
	return r.Walk(at, false), first, err
}

// guessOf returns the guess of an ordinary model.
func (r *restated) guessOf(m *model.Model) (*ocp.Solution, error) {
	s, err := newSolver(m, Options{})
	if err != nil {
		return nil, err
	}
	hint, err := guess.FromTable(s.form, r.opts.Guess)
	if err != nil {
		return nil, err
	}
	return solution.Describe(s.probes, s.guesser.On(program.Uniform(s.form, firstIntervals, firstDegree), hint)), nil
}

// freeStarts names the states that have a history, and no condition at the start.
func (r *restated) freeStarts() (notes []string) {
	m := r.model
	var free []string
	for _, s := range m.Symbols {
		if s.History != nil && s.Declared() == model.State && !slices.ContainsFunc(m.Symbols, func(p *model.Symbol) bool { return p.Kind == model.Point && p.Of == s }) {
			free = append(free, s.Name)
		}
	}
	if free == nil {
		return nil
	}
	return []string{fmt.Sprintf("A history holds only before the start, so the first value of %s was free to choose. To fix it, write %s(%s) = ...", list(free), free[0], m.Format(m.Phases[0].Start))}
}
