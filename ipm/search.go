package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// lineSearch moves along Newton's step, as far as the filter admits.
type lineSearch struct {
	problem *prep.Problem
	x       *iterates
	newton  *newton
	barrier *barrier
	filter  filter
	tactic  *tactic
	last    *stepTaken
	// noise is a change in the barrier function that is known to mean nothing.
	noise float64
}

// reset begins an attempt, at its first point.
func (l *lineSearch) reset(t *tactic) {
	l.tactic = t
	l.filter.reset()
	for i := range l.filter.recent {
		l.filter.recent[i] = l.x.now.merits
	}
	size := max(1, l.x.now.theta)
	l.filter.thetaMin, l.filter.thetaMax = 1e-4*size, t.growth*size
}

// step finds the step and moves along it. A corrected step need not lead
// downhill, so it gets few trials before the plain Newton step takes over.
func (l *lineSearch) step() bool {
	n, b := l.newton, l.barrier
	l.last.trials = 0
	if b.corrected {
		affine := min(n.primal, 1)
		n.direction(b.mu)
		b.lengthen()
		if n.primal >= 0.9*affine && n.reconcile() && l.backtrack(2) {
			return true
		}
		b.corrected = false
		l.x.bounds.aim(b.mu)
		n.setResidual()
	}
	for {
		n.direction(b.mu)
		if n.reconcile() {
			return l.backtrack(50)
		}
		// The matrix is too near singular for its inertia to have been right.
		n.least, n.dependent = max(1e-8, 100*n.shift), math.MaxInt/2
		if !n.factor(b.mu) {
			return false
		}
	}
}

// setCeiling bounds an exact penalty function by its recent values. A filter
// alone would trade any rise in the violation for the least gain in the
// objective, and is emptied whenever mu changes.
func (l *lineSearch) setCeiling(d *descent) {
	recent := &l.filter.recent
	recent[l.last.count%len(recent)] = l.x.now.merits
	d.price = vector.MaxAbsSum(l.x.at.Y, l.newton.solution[l.problem.N:])
	if d.theta > 0 {
		d.price = max(d.price, 2*d.slope/d.theta)
	}
	d.ceiling = math.Inf(-1)
	for _, m := range recent {
		d.ceiling = max(d.ceiling, l.barrier.phi(m)+d.price*m.theta)
	}
	d.ceiling += 1e-12*math.Abs(d.ceiling) + d.price*(l.problem.Options.Tol+l.tactic.headroom*d.theta)
}

// backtrack is the filter line search, for at most the given number of trials.
func (l *lineSearch) backtrack(trials int) bool {
	x := l.x
	d := descent{theta: x.now.theta, phi: l.barrier.phi(x.now.merits)}
	d.slope = dense.Dot(x.at.Gradient, l.newton.d) + l.barrier.mu*x.bounds.slope()
	d.noise = 2e-15 * math.Abs(d.phi)
	l.setCeiling(&d)
	alpha := l.barrier.fraction(l.newton.primal)
	if size := max(math.Abs(d.phi), 1/l.problem.Objective(1)); d.theta <= l.problem.Negligible() && math.Abs(d.slope) < 1e-10*size {
		d.noise = 1e-9 * size // phi, a sum that may cancel, cannot judge so small a step
	}
	d.noise = max(d.noise, l.noise)
	for trial := 0; trial < trials && (trial == 0 || alpha > d.shortest(l.filter.thetaMin)); trial++ {
		l.last.trials++
		if l.newton.move(alpha) {
			if l.tryAccept(&d, alpha, alpha) {
				return true
			}
			if trial == 0 && x.trial.theta >= d.theta && x.trial.theta > 0 && l.correct(&d, alpha) {
				return true
			}
		}
		alpha /= 2
	}
	return false
}

// tryAccept accepts the trial point if it is good enough for a step of the
// length judged. The step that led there has the length taken.
func (l *lineSearch) tryAccept(d *descent, judged, taken float64) bool {
	theta, phi := l.x.trial.theta, l.barrier.phi(l.x.trial.merits)
	armijo := d.switches(judged) && phi-d.phi <= eta*judged*d.slope+d.noise
	good := armijo
	if !d.switches(judged) || d.theta > l.filter.thetaMin {
		good = (theta <= (1-gammaTheta)*d.theta && d.theta > 0) || phi <= d.phi-gammaPhi*d.theta+d.noise
		good = good && phi-d.phi <= 1e5*max(1, math.Abs(d.phi))
	}
	if !good || phi+d.price*theta > d.ceiling+d.noise || !l.filter.admits(theta, phi-d.noise) || !l.accept(taken) {
		return false
	}
	if !armijo {
		l.filter.add(d.theta, d.phi)
	}
	return true
}

// correct tries second-order corrections, which bend a full step back to
// curved constraints: Wächter and Biegler (2006), section 2.4. If none is
// accepted it puts the step back.
func (l *lineSearch) correct(d *descent, full float64) bool {
	const mostCorrections = 4
	x, n := l.x, l.newton
	residual, alpha, before := n.residual, full, math.Inf(1)
	for k := 0; k < mostCorrections && x.trial.theta < 0.99*before; k++ {
		before = x.trial.theta
		vector.AddScaled(residual, alpha, x.trial.c, residual)
		vector.AddScaled(residual, -1, residual, x.slackValues(&x.trial))
		n.solvePull()
		ok := n.reconcile()
		alpha = l.barrier.fraction(n.primal)
		if !ok || !n.move(alpha) {
			break
		}
		if l.tryAccept(d, full, alpha) {
			l.last.mark = 's'
			return true
		}
	}
	n.setResidual()
	n.solvePull()
	n.reconcile()
	return false
}

// accept makes the trial point the present one, unless it has no derivatives.
func (l *lineSearch) accept(alpha float64) bool {
	const blowUp = 1e5
	x, n := l.x, l.newton
	dy := n.solution[l.problem.N:]
	if !l.problem.Policy.ReconcileRows && dense.Dot(dy, dy) > blowUp*blowUp*max(float64(l.problem.M), dense.Dot(x.at.Y, x.at.Y)) {
		clear(dy) // the rows are all but dependent here, and such multipliers would spoil the Hessian
	}
	x.swap()
	dense.Axpy(x.at.Y, alpha, dy)
	if !x.differentiate() {
		x.swap()
		dense.Axpy(x.at.Y, -alpha, dy)
		x.differentiate()
		return false
	}
	l.last.primal, l.last.dual = alpha, l.barrier.fraction(n.dual)
	if l.last.trials > 2 { // the shift acts as a trust region
		n.least = max(n.shift, l.tactic.caution/2) * math.Exp2(min(float64(l.last.trials-1)/2, 7))
	}
	x.bounds.advance(x.now.gaps, l.last.dual, l.barrier.mu)
	if x.relaxBounds() {
		x.assess(&x.now)
	}
	l.last.count++
	return true
}
