package ipm

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// restoration looks for a point that is clearly nearer to feasible.
//
// It minimises half the sum of squares of c - s, with a barrier, by Newton's
// method with Levenberg's damping. The squares have no kink, and so none of
// the false minima of the sum of absolute values (Wächter and Biegler, 2000).
// With y = (c - s)/weight, the Newton system is the usual one with a dual
// regularisation of one, so it needs no analysis of its own.
type restoration struct {
	problem *prep.Problem
	x       *iterates
	newton  *newton
	barrier *barrier
	filter  *filter
	saddles *saddleTest
	monitor *monitor
	last    *stepTaken
}

// run reports whether it found one, and the solve can go on.
func (r *restoration) run(ctx context.Context) (prep.Outcome, bool) {
	x, b := r.x, r.barrier
	n, mu, theta := r.newton, b.mu, x.now.theta
	r.filter.add(theta, b.phi(x.now.merits))
	x.elastic, n.lastShift = 1, 0
	outcome, ok := r.reduceViolation(ctx, theta/4)
	x.elastic, n.lastShift, n.least = 0, 0, 0
	if !ok {
		return outcome, false
	}
	b.count = 0
	b.mu = max(mu, b.capped(min(0.1, x.now.theta/x.rowWeight())))
	b.held, b.level, b.age = true, x.now.f, 0
	if b.mu != mu {
		r.filter.reset()
	}
	r.filter.thetaMax = min(r.filter.thetaMax, max(1, 10*theta))
	x.bounds.centre(x.now.gaps, b.mu, 1e3)
	n.estimateMultipliers()
	return outcome, true
}

func (r *restoration) reduceViolation(ctx context.Context, goal float64) (prep.Outcome, bool) {
	const (
		settled  = 1e-9 // a relative decrease below this means a minimum
		patience = 5
	)
	x := r.x
	n, b := r.newton, r.barrier
	total := max(x.bounds.total, 1)
	b.mu = 0.1 * x.squares(&x.now) / total
	x.bounds.centre(x.now.gaps, b.mu, math.Inf(1))
	x.chargeRows()
	levenberg := 1e-4 * math.Sqrt(x.squares(&x.now)/x.rowWeight())
	e := x.measure()
	crawl := crawl{squares: math.Inf(1)}
	for idle := 0; x.now.theta > goal; {
		if outcome, halt := r.monitor.halt(ctx, e); halt {
			return outcome, false
		}
		squares := x.squares(&x.now)
		b.mu = min(b.mu, 0.1*squares/total)
		n.least = levenberg
		gain := r.descend(squares)
		switch {
		case r.last.trials == 1:
			levenberg /= 10
		case r.last.trials > 2:
			levenberg = 4 * max(n.shift, 1e-10)
		}
		r.last.mark = 'r'
		e = x.measure()
		r.monitor.report(e)
		if gain < 0.1*b.mu*total || gain < settled*squares {
			b.mu = max(b.mu/10, settled*squares/total)
		}
		idle++
		if gain > 100*settled*squares || b.mu*total > 10*settled*squares {
			idle = 0
		}
		crawls := crawl.add(squares) && r.problem.Policy.GuardStalls && b.mu*total < leastGain*squares
		if idle >= patience || crawls {
			if !r.saddles.leave() {
				return r.leastViolation()
			}
			idle = 0
		}
	}
	return prep.Outcome{}, true
}

// leastGain is the share of the squares that a stretch of steps must remove. At that
// pace, halving them would take more than the default limit on iterations.
const leastGain, stretch = 3e-3, 15

// crawl watches for a restoration that follows a valley with next to no slope.
type crawl struct {
	squares float64 // when they last fell by leastGain
	steps   int     // since then
}

// add takes the squares before a step, and reports whether a stretch has gained too little.
func (c *crawl) add(squares float64) bool {
	c.steps++
	if squares < (1-leastGain)*c.squares {
		c.squares, c.steps = squares, 0
	}
	return c.steps >= stretch
}

// leastViolation gives the verdict on a point whose violation cannot be lowered.
func (r *restoration) leastViolation() (prep.Outcome, bool) {
	if r.x.measure().Primal <= r.problem.Negligible() {
		return prep.Outcome{}, true
	}
	return prep.NoFeasiblePoint, false
}

// descend takes one damped Newton step on the squares, and returns the decrease
// that it promised, or 0 if it failed.
func (r *restoration) descend(squares float64) float64 {
	x := r.x
	n, mu := r.newton, r.barrier.mu
	r.last.count++
	r.last.trials = 50
	clear(n.residual)
	x.bounds.aim(mu)
	n.arrive(0)
	n.trusting = false
	if r.problem.Policy.TameCurvature {
		n.setCurvature()
		if n.tryFactor(n.least, 0) == kkt.Indefinite { // a Gauss-Newton step does better than a heavily damped one
			clear(x.at.Hessian)
			x.changed = true
		}
	}
	if !n.factor(mu) {
		return 0
	}
	n.direction(mu)
	if !n.finish() {
		return 0
	}
	slope := mu * x.bounds.slope()
	for j, g := range x.at.Stationarity {
		slope += g * n.d[j]
	}
	for _, i := range x.slacks {
		slope -= x.at.Y[int(i)-r.problem.N] * n.d[i]
	}
	merit, alpha := squares+mu*x.now.barrier, r.barrier.fraction(n.primal)
	for trial := 1; trial < 30; trial, alpha = trial+1, alpha/2 {
		if !n.move(alpha) {
			continue
		}
		if enough := merit + 1e-4*alpha*slope; !(x.squares(&x.trial)+mu*x.trial.barrier <= enough) && !r.bend(alpha, enough) {
			continue
		}
		x.swap()
		if !x.chargeRows() {
			x.swap()
			x.chargeRows()
			continue
		}
		r.last.trials, r.last.primal, r.last.dual = trial, alpha, r.barrier.fraction(n.dual)
		x.bounds.advance(x.now.gaps, r.last.dual, mu)
		return -slope
	}
	return 0
}

// bend corrects a trial step for the curvature of the rows, which lets it follow
// a curved valley (Transtrum and Sethna, 2012). It reports whether the merit is
// then low enough, and otherwise puts the step back.
func (r *restoration) bend(alpha, enough float64) bool {
	x := r.x
	n := r.newton
	for i, y := range x.at.Y {
		k := r.problem.N + i
		n.residual[i] = (x.trial.c[i] - x.trial.v[k] - r.problem.Weight[k]*(y+alpha*n.solution[k])) / alpha
	}
	n.solvePull()
	if alpha < n.primal && n.move(alpha) && x.squares(&x.trial)+r.barrier.mu*x.trial.barrier <= enough {
		return true
	}
	clear(n.residual)
	n.solvePull()
	return false
}
