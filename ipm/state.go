package ipm

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// state is a solve under way. Each row has a slack s with c(x) = s, so that
// all inequalities are bounds; the slack of an equation never moves. Vectors of
// length N+M hold the variables and then the slacks or multipliers.
type state struct {
	prep.Problem
	steps  Steps
	system *kkt.System
	// Where the Hessian is not factored, standIn is one of the other two.
	standIn   standIn
	conjugate *conjugate
	bfgs      *bfgs

	at     prep.Point // its X and C are those of now
	now    iterate
	trial  iterate
	bounds bounds
	slacks []int32 // the indices, from N on, of the slacks that may move

	newton  newton
	barrier barrier
	filter  filter
	watch   watch
	plateau plateau
	line    logLine

	tactic     *tactic
	fallback   bool // another tactic is left to try
	iterations int  // of all attempts
}

// iterate is a primal point with what the line search knows of it.
type iterate struct {
	v, c []float64
	gaps []float64 // the distance to each bound
	merits
}

// watch keeps track of a solve's progress.
type watch struct {
	prep.Watch
	last     float64 // the scaled error before the last step
	jammed   int     // consecutive iterations with a tiny step
	failures int     // line searches that failed at a feasible point since the last real step
	saddle   float64 // the objective at the last saddle that was left
	first    float64 // the size of the objective at the start
	level    float64 // the objective before the last step
	wandered int     // consecutive steps that left the objective as it was
	record   record
}

func (s *state) load(p nlp.Problem, opts nlp.Options) error {
	changed, err := s.Load(p, opts)
	if changed {
		s.allocate()
	}
	return err
}

// attempt solves the problem just loaded, by the present tactic.
func (s *state) attempt(ctx context.Context, dst *nlp.Result) {
	if s.conjugate != nil {
		s.conjugate.ctx = ctx
	}
	outcome := s.run(ctx)
	s.Finish(dst, &s.at, outcome, s.iterations)
	s.logOutcome(dst)
}

func (s *state) allocate() {
	size := s.N + s.M
	s.at = s.NewPoint(s.steps == Factored || !s.Produces())
	s.now = iterate{v: make([]float64, size), c: s.at.C}
	s.trial = iterate{v: make([]float64, size), c: make([]float64, s.M)}
	s.at.X = s.now.v[:s.N]
	n := &s.newton
	allocate(size, &n.curvature, &n.pull, &n.residual, &n.rhs, &n.solution, &n.d)
	s.allocateSystem()
}

func (s *state) run(ctx context.Context) prep.Outcome {
	if outcome, ok := s.start(ctx); !ok {
		clear(s.at.Z)
		return outcome
	}
	for {
		e := s.measure()
		s.report(e)
		if s.Converged(&s.watch.Watch, &s.at, e) {
			if !s.leaveSaddle() {
				return prep.Outcome{Status: nlp.Optimal}
			}
			continue
		}
		if s.levelled(e) {
			return prep.Outcome{Status: nlp.Inaccurate, Message: "the point no longer moves, but its multipliers do not settle"}
		}
		if outcome, halt := s.halt(ctx, e); halt {
			return outcome
		}
		if s.Diverges(&s.at, e) {
			return prep.Outcome{Status: nlp.Unbounded, Message: "the objective falls without end"}
		}
		if s.step(e) {
			continue
		}
		if outcome, ok := s.recover(ctx, e); !ok {
			return outcome
		}
	}
}

func (s *state) measure() prep.Errors {
	s.bounds.multipliers(s.at.Z)
	return s.Measure(&s.at)
}

// step takes one Newton step on the barrier problem, and reports whether the
// line search found one.
func (s *state) step(e prep.Errors) bool {
	const tinyStep, mostTiny, lostInRounding = 1e-2, 10, 1e-11
	if s.watch.jammed >= mostTiny && e.Primal > 100*s.Options.Tol {
		return false
	}
	if s.Policy.GuardStalls {
		s.steady(e)
	}
	s.newton.trusting, s.watch.last = e.Max() < s.watch.last/2 || e.Max() > 1e-3, e.Max()
	s.arrive(e.Max())
	if !s.factor() {
		return false
	}
	s.updateBarrier(e)
	s.shorten()
	theta := s.now.theta
	if !s.search() {
		return false
	}
	s.watch.jammed++
	if (s.line.primal > tinyStep && s.newton.unmet <= (1-tinyStep)*theta) || s.now.theta < (1-tinyStep)*theta {
		s.watch.jammed = 0
	}
	if s.watch.failures > 0 && s.line.primal*s.stride() > lostInRounding {
		s.watch.failures = 0
	}
	return true
}

// steady ends two ways of getting nowhere at a feasible point.
func (s *state) steady(e prep.Errors) {
	const patience = 5
	w := &s.watch
	still := math.Abs(s.now.f-w.level) <= s.Options.Tol*max(math.Abs(s.now.f), 1e-3/max(1, s.Objective(1)))
	w.level = s.now.f
	if e.Primal > 100*s.Options.Tol {
		w.wandered = 0
		return
	}
	// A mu that is held too low pins the steps to the bounds.
	if w.jammed >= 2*patience && s.barrier.held && !s.tactic.monotone {
		w.jammed, s.barrier.held, s.barrier.count = 0, false, 0
	}
	// Among minima that are not isolated, long steps keep renewing the error. A
	// shift holds the point still while the multipliers converge.
	w.wandered++
	if !still || e.Dual <= s.Options.Tol || s.barrier.mu > 100*s.leastMu() {
		w.wandered = 0
	}
	if w.wandered >= patience {
		s.newton.least = max(s.newton.least, 1e-6)
		w.Settle()
	}
}

// recover deals with a failed step, and reports whether the solve can go on.
func (s *state) recover(ctx context.Context, e prep.Errors) (prep.Outcome, bool) {
	const mostFailures = 12
	s.watch.jammed = 0
	if ctx.Err() != nil { // which may have cut a factorisation short
		outcome, _ := s.Halt(ctx, s.iterations)
		return outcome, false
	}
	switch {
	case s.Acceptable(&s.at, e):
		s.watch.Settle()
		return prep.Outcome{}, true
	case e.Primal > 100*s.Options.Tol:
		return s.restore(ctx)
	case s.watch.failures < mostFailures: // turn the step towards steepest descent
		s.watch.failures++
		s.forget()
		s.newton.least = max(1e-6, 100*s.newton.shift)
		s.holdBarrier(s.bounds.complementarity(s.now.gaps))
		s.iterations++
		return prep.Outcome{}, true
	}
	return s.stuck(e, "no step makes progress; the problem may not be smooth here, or its derivatives may be wrong"), false
}
