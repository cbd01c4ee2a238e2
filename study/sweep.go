package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify/accuracy"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// Sweep solves p for each value of the named const in turn, and returns a
// solution for each. It differentiates p once, and starts each solve from the
// last that converged, unless opts.Solve.Cold is set. A point that fails is tried
// again from the next, if that converges. The const is left as it was.
//
// The error is for a mistake in the problem or the arguments. A point that
// fails says so in its status, and the rest go on; a value at which the problem
// contradicts itself gives the status failed, and no phases. If ctx ends, so
// does the list, with a solution of status limit.
func Sweep(ctx context.Context, p *ocp.Problem, name string, values []float64, opts Options) ([]*ocp.Solution, error) {
	if len(values) == 0 || slices.ContainsFunc(values, func(x float64) bool { return x-x != 0 }) {
		return nil, errors.New("a sweep needs at least one value, and all must be finite")
	}
	m := model.From(p)
	if err := m.CheckConst(name); err != nil {
		return nil, err
	}
	if m.Lookup(name) == nil {
		return nil, fmt.Errorf("%s is an array; a sweep varies one of its elements, such as %s", name, m.Elements(name)[0].Name)
	}
	defer m.Remember(name)()
	s := &sweep{ctx: ctx, p: p, name: name, values: values, opts: opts.Solve}
	if err := s.start(); err != nil {
		return nil, err
	}
	for i := range values {
		latest := s.solve(s.solver, i)
		if s.err != nil {
			return nil, s.err
		}
		s.solutions = append(s.solutions, latest)
		s.retryBefore(i)
		opts.report(i+1, len(values), latest)
		if latest.Status == ocp.Limit && ctx.Err() != nil {
			break
		}
	}
	return s.solutions, nil
}

type sweep struct {
	ctx    context.Context
	p      *ocp.Problem
	name   string
	values []float64
	opts   refine.Options

	solver    *refine.Solver
	solutions []*ocp.Solution
	err       error // a mistake that no value would mend
}

// start compiles the problem at the first value that allows it.
func (s *sweep) start() (first error) {
	for _, value := range s.values {
		err := s.p.Set(s.name, value)
		if err == nil {
			s.solver, err = refine.New(s.p, s.opts)
		}
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
	}
	return first
}

// solve solves point i.
func (s *sweep) solve(solver *refine.Solver, i int) *ocp.Solution {
	err := s.p.Set(s.name, s.values[i])
	if err == nil {
		var solution *ocp.Solution
		if solution, err = solver.Solve(s.ctx); err == nil {
			return solution
		}
	}
	var mistake *ocp.Error
	if !errors.As(err, &mistake) {
		s.err = err
		return nil
	}
	failed := unsolved(s.p, &s.opts, fmt.Sprintf("The problem makes no sense with %s = %g: %s.", s.name, s.values[i], mistake.Message))
	failed.Consts = map[string]float64{s.name: s.values[i]}
	return failed
}

// unsolved stands for a solve that could not begin.
func unsolved(p *ocp.Problem, opts *refine.Options, note string) *ocp.Solution {
	m := model.From(p)
	return &ocp.Solution{
		Name: m.Name, Status: ocp.Failed, Notes: []string{note}, Scheme: string(cmp.Or(opts.Scheme, refine.Radau)), Maximize: m.Maximize,
		Objective: math.NaN(), FinalTime: math.NaN(), ErrorEstimate: math.NaN(),
	}
}

// retryBefore goes back from point i, for as long as that mends failed points.
func (s *sweep) retryBefore(i int) {
	for ; i > 0 && !s.opts.Cold && s.ctx.Err() == nil; i-- {
		failed, next := s.solutions[i-1], s.solutions[i]
		if accuracy.Converged(failed) || len(failed.Phases) == 0 || !accuracy.Converged(next) {
			return
		}
		with := s.opts
		with.Warm, with.Guess = next, nil
		solver, err := refine.New(s.p, with)
		if err != nil {
			return
		}
		again := s.solve(solver, i-1)
		if again == nil {
			return
		}
		again.Iterations += failed.Iterations
		if accuracy.Converged(again) {
			s.solutions[i-1] = again
		} else {
			failed.Iterations = again.Iterations
		}
	}
}
