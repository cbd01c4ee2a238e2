package ipm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// state is a solve under way. It holds the parts of the method, and leads them
// through an iteration.
type state struct {
	problem prep.Problem
	steps   Steps
	tactic  *tactic
	last    stepTaken
	stalls  stalls

	x           iterates
	newton      newton
	barrier     barrier
	search      lineSearch
	monitor     monitor
	saddles     saddleTest
	restoration restoration
}

// stepTaken describes the last step, whichever part took it.
type stepTaken struct {
	count        int     // of the steps in all attempts
	primal, dual float64 // its lengths
	trials       int
	// mark is 's' for a second-order correction, 'r' for restoration and 'n'
	// for negative curvature.
	mark byte
}

// stalls counts the ways in which steps get nowhere.
type stalls struct {
	error    float64 // the scaled error before the last step
	jammed   int     // consecutive iterations with a tiny step
	failures int     // line searches that failed at a feasible point since the last real step
	first    float64 // the size of the objective at the start
	level    float64 // the objective before the last step
	wandered int     // consecutive steps that left the objective as it was
}

func (s *state) load(problem nlp.Problem, opts nlp.Options) error {
	s.connect()
	changed, err := s.problem.Load(problem, opts)
	if changed {
		s.x.allocate(s.steps == Factored || !s.problem.Produces())
		s.newton.allocate(s.steps)
	}
	return err
}

// connect lets each part know those that it uses.
func (s *state) connect() {
	p, x, n, b, last := &s.problem, &s.x, &s.newton, &s.barrier, &s.last
	l, m := &s.search, &s.monitor
	x.problem = p
	n.problem, n.x = p, x
	b.x, b.newton, b.filter, b.watch = x, n, &l.filter, &m.watch
	l.problem, l.x, l.newton, l.barrier, l.last = p, x, n, b, last
	m.problem, m.x, m.newton, m.barrier, m.last = p, x, n, b, last
	s.saddles = saddleTest{problem: p, x: x, newton: n, barrier: b, watch: &m.watch, last: last}
	s.restoration = restoration{problem: p, x: x, newton: n, barrier: b, filter: &l.filter, saddles: &s.saddles, monitor: m, last: last}
}

// attempt solves the problem just loaded, by the present tactic.
func (s *state) attempt(ctx context.Context, dst *nlp.Result) {
	outcome := s.run(ctx)
	s.problem.Finish(dst, &s.x.at, outcome, s.last.count)
}

func (s *state) run(ctx context.Context) prep.Outcome {
	if outcome, ok := s.start(ctx); !ok {
		return outcome
	}
	for {
		e := s.x.measure()
		s.monitor.report(e)
		if s.problem.Converged(&s.monitor.watch, &s.x.at, e) {
			if s.saddles.leave() {
				continue
			}
			if !s.newton.cancelled { // or else the curvature is not known
				return prep.Outcome{Status: nlp.Optimal}
			}
		}
		if outcome, end := s.monitor.ends(ctx, e); end {
			return outcome
		}
		if s.step(e) {
			continue
		}
		if outcome, ok := s.recover(ctx, e); !ok {
			return outcome
		}
	}
}

// step takes one Newton step on the barrier problem, and reports whether the
// line search found one.
func (s *state) step(e prep.Errors) bool {
	const tinyStep, mostTiny, lostInRounding = 1e-2, 10, 1e-11
	n := &s.newton
	if s.stalls.jammed >= mostTiny && e.Primal > s.problem.Negligible() {
		return false
	}
	if s.problem.Policy.GuardStalls {
		s.steady(e)
	}
	n.trusting, s.stalls.error = e.Max() < s.stalls.error/2 || e.Max() > 1e-3, e.Max()
	n.arrive(e.Max())
	if !n.factor(s.barrier.mu) || !s.tameMultipliers(e) {
		return false
	}
	s.barrier.update(e, &s.last)
	n.shorten(s.barrier.mu, s.tactic.reach)
	theta := s.x.now.theta
	s.search.noise = s.objectiveNoise()
	if !s.search.step() {
		return false
	}
	s.stalls.jammed++
	if (s.last.primal > tinyStep && n.unmet <= (1-tinyStep)*theta) || s.x.now.theta < (1-tinyStep)*theta {
		s.stalls.jammed = 0
	}
	if s.stalls.failures > 0 && s.last.primal*n.stride() > lostInRounding {
		s.stalls.failures = 0
	}
	return true
}

// tameMultipliers breaks a vicious circle far from feasibility: a shift of the Hessian
// goes into the multipliers, whose curvature then needs a larger shift. It reports
// whether the system is still factored.
func (s *state) tameMultipliers(e prep.Errors) bool {
	const plausible, far, shrink = 100, 1e-2, 0.1 // for a problem of order one
	n := &s.newton
	if !s.problem.Policy.TameCurvature || n.shift <= plausible || e.Primal <= far {
		return true
	}
	floats.Scale(shrink, s.x.at.Y)
	n.lastShift = shrink * n.shift
	return s.x.differentiate() && n.factor(s.barrier.mu)
}

// steady ends two ways of getting nowhere at a feasible point.
func (s *state) steady(e prep.Errors) {
	const patience = 5
	p, b := &s.problem, &s.barrier
	w := &s.stalls
	still := math.Abs(s.x.now.f-w.level) <= p.Options.Tol*max(math.Abs(s.x.now.f), 1e-3/max(1, p.Objective(1)))
	w.level = s.x.now.f
	if e.Primal > p.Negligible() {
		w.wandered = 0
		return
	}
	// A mu that is held too low pins the steps to the bounds.
	if w.jammed >= 2*patience && b.held && !s.tactic.monotone {
		w.jammed, b.held, b.count = 0, false, 0
	}
	// Among minima that are not isolated, long steps keep renewing the error. A
	// shift holds the point still while the multipliers converge.
	w.wandered++
	if !still || e.Dual <= p.Options.Tol || b.mu > 100*b.leastMu() {
		w.wandered = 0
	}
	if w.wandered >= patience {
		s.newton.least = max(s.newton.least, 1e-6)
		s.monitor.watch.Settle()
	}
}

// objectiveNoise returns what rounding may have left in the objective once steps
// stall near a solution. It may have cancelled terms as large as its first value.
func (s *state) objectiveNoise() float64 {
	w := &s.stalls
	if s.problem.Policy.GuardStalls && (w.failures > 0 || w.wandered > 1) && w.error <= math.Sqrt(s.problem.Options.Tol) {
		return 1e-11 * w.first
	}
	return 0
}

// recover deals with a failed step, and reports whether the solve can go on.
func (s *state) recover(ctx context.Context, e prep.Errors) (prep.Outcome, bool) {
	const mostFailures = 12
	p := &s.problem
	s.stalls.jammed = 0
	if ctx.Err() != nil { // which may have cut a factorisation short
		outcome, _ := p.Halt(ctx, s.last.count)
		return outcome, false
	}
	switch {
	case p.Suffices(&s.x.at, e):
		s.monitor.watch.Settle()
		return prep.Outcome{}, true
	case e.Primal > p.Negligible():
		return s.restoration.run(ctx)
	case s.stalls.failures < mostFailures: // turn the step towards steepest descent
		s.stalls.failures++
		s.newton.forget()
		s.newton.least = max(1e-6, 100*s.newton.shift)
		s.barrier.hold(s.x.bounds.complementarity(s.x.now.gaps))
		s.last.count++
		return prep.Outcome{}, true
	}
	return p.Stuck(&s.x.at, e, prep.NoStep), false
}
