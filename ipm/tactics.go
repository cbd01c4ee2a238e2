package ipm

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// tactic holds the choices on which no one setting suits all problems.
type tactic struct {
	name string
	// margin is how far a cold start moves inside the bounds, and mu its barrier.
	margin, mu float64
	// monotone holds each mu until its barrier problem is solved.
	monotone bool
	// damping pulls a variable with one bound towards it, so that the barrier
	// cannot drive it away: Wächter and Biegler (2006), section 3.7.
	damping float64
	// growth bounds the violation, relative to that at the start.
	growth float64
	// reach, if not zero, is the longest step relative to the point that needs no
	// further shift of the Hessian.
	reach float64
	// caution is the least shift after a step that had to be cut back hard.
	caution float64
	// headroom lets the violation grow by so many times itself under the filter's ceiling.
	headroom float64
	// scatter moves the start at random, by up to so much relative to its size.
	scatter float64
}

// scaledTactic serves a prescaled problem.
var scaledTactic = tactic{margin: 0.1, mu: 0.1, damping: 1e-2, growth: 3, caution: 1e-3}

// tactics are tried in turn on any other. They differ as much as good ones can,
// since a hard problem that traps one path seldom traps them all.
var tactics = []tactic{
	{margin: 1e-2, mu: 0.1, damping: 1e-3, growth: 1e3, headroom: 1},
	{name: "staying near the start", margin: 1e-4, mu: 1e-4, damping: 1e-2, growth: 10, reach: 1},
	{name: "from deep inside the bounds", margin: 0.2, mu: 10, monotone: true, damping: 1e-2, growth: 10, reach: 10},
	{name: "from a scattered start", margin: 1e-2, mu: 0.1, damping: 1e-3, growth: 1e3, headroom: 100, scatter: 0.5},
}

// solve tries the tactics until one succeeds, and keeps the best outcome. A warm
// start gets one try: its caller has better remedies.
func (s *state) solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	s.last.count = 0
	if err := s.load(p, opts); err != nil {
		return err
	}
	s.tactic, s.monitor.impatient = &tactics[0], s.problem.Policy.Restart && opts.Warm == nil
	if s.problem.Policy.Prescaled {
		s.tactic = &scaledTactic
	}
	s.monitor.deadline = math.MaxInt
	s.attempt(ctx, dst)
	for next := 1; s.monitor.impatient && s.worthRetrying(dst); next++ {
		if outcome, halt := s.problem.Halt(ctx, s.last.count); halt {
			if dst.Status == nlp.Failed {
				dst.Status, dst.Message = outcome.Status, outcome.Message
			}
			break
		}
		if dst.Status == nlp.Unbounded { // a local minimum would be of more use, if it is near
			const brief = 50
			s.monitor.deadline = s.last.count + brief
		}
		s.tactic, s.monitor.impatient = &tactics[next], next+1 < len(tactics)
		if opts.Log != nil {
			fmt.Fprintf(opts.Log, "starting again, %s\n", s.tactic.name)
		}
		if err := s.load(p, opts); err != nil {
			return err
		}
		s.problem.Resume(s.last.count)
		var other nlp.Result
		s.attempt(ctx, &other)
		evaluations := dst.Evaluations + other.Evaluations
		if s.better(&other, dst) {
			*dst = other
		}
		dst.Iterations, dst.Evaluations = s.last.count, evaluations
	}
	return nil
}

func (s *state) worthRetrying(r *nlp.Result) bool {
	certain := (r.Status == nlp.Infeasible && s.problem.HasLinearRows()) || (r.Status == nlp.Unbounded && s.problem.IsLinear())
	return r.Status != nlp.Optimal && !r.Acceptable && r.Iterations > 0 && !certain
}

// better reports whether a later outcome should replace an earlier one.
func (s *state) better(later, earlier *nlp.Result) bool {
	violation := func(r *nlp.Result) float64 { return max(r.Violation, math.Sqrt(s.problem.Options.Tol)) }
	switch {
	case later.Status == nlp.Optimal || later.Acceptable:
		return true
	case earlier.Status == nlp.Unbounded:
		return false
	case earlier.Status == nlp.Infeasible && later.Status != nlp.Infeasible: // only a feasible point refutes it
		return later.Violation <= math.Sqrt(s.problem.Options.Tol)
	case earlier.Status == nlp.Failed && later.Status == nlp.Infeasible:
		return earlier.Violation > math.Sqrt(s.problem.Options.Tol)
	}
	return cmp.Or(cmp.Compare(violation(later), violation(earlier)), cmp.Compare(later.Objective, earlier.Objective)) < 0
}
