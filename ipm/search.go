package ipm

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// The constants of the line search: Wächter and Biegler (2006), section 2.3.
const (
	gammaTheta, gammaPhi = 1e-5, 1e-8
	powerTheta, powerPhi = 1.1, 2.3
	eta                  = 1e-8
)

// filter holds pairs of violation and barrier objective that a trial point must
// improve on, in one or the other.
type filter struct {
	pairs              [][2]float64
	thetaMin, thetaMax float64
	recent             [4]merits // of the last iterates
}

// merits is what the line search judges a point by.
type merits struct {
	f float64
	// theta is the sum of |c - s|. The barrier function is f + mu*barrier.
	theta, barrier float64
}

func (f *filter) reset() { f.pairs = f.pairs[:0] }

func (f *filter) add(theta, phi float64) {
	pair := [2]float64{(1 - gammaTheta) * theta, phi - gammaPhi*theta}
	f.pairs = append(slices.DeleteFunc(f.pairs, func(p [2]float64) bool { return p[0] >= pair[0] && p[1] >= pair[1] }), pair)
}

func (f *filter) admits(theta, phi float64) bool {
	return theta <= f.thetaMax && !slices.ContainsFunc(f.pairs, func(p [2]float64) bool { return theta > p[0] && phi > p[1] })
}

func (s *state) phi(it *iterate) float64 { return it.f + s.barrier.mu*it.barrier }

// fraction returns the longest step, up to 1, that stays short of a bound
// which is reached at the given length.
func (s *state) fraction(reach float64) float64 {
	return min(1, max(0.99, 1-max(s.barrier.mu, 1e-6))*reach)
}

// move sets the trial point along the step, and reports whether the problem has
// a value there.
func (s *state) move(alpha float64) bool {
	t := &s.trial
	copy(t.v, s.now.v)
	dense.Axpy(t.v, alpha, s.newton.d)
	for i, gap := range s.now.gaps {
		k := &s.bounds.list[i]
		t.gaps[i] = k.sign * (t.v[k.at] - k.value)
		if t.gaps[i] <= 1e-12*math.Abs(k.value) { // too small for the difference to resolve
			t.gaps[i] = gap + alpha*k.dgap
			t.v[k.at] = k.value + k.sign*t.gaps[i]
		}
	}
	t.f = s.Values(t.c, t.v[:s.N])
	s.assess(t)
	return !math.IsNaN(t.f + t.barrier)
}

// assess completes an iterate whose values are known.
func (s *state) assess(it *iterate) {
	it.theta, it.barrier = 0, s.bounds.barrier(it.gaps)
	for i, slack := range it.v[s.N:] {
		it.theta += math.Abs(it.c[i] - slack)
	}
}

// swap exchanges the present and the trial point.
func (s *state) swap() {
	s.now, s.trial = s.trial, s.now
	s.at.X, s.at.C, s.at.F = s.now.v[:s.N], s.now.c, s.now.f
}

// accept makes the trial point the present one, unless it has no derivatives.
func (s *state) accept(alpha float64) bool {
	const blowUp = 1e5
	dy := s.newton.solution[s.N:]
	if !s.Policy.ReconcileRows && dense.Dot(dy, dy) > blowUp*blowUp*max(float64(s.M), dense.Dot(s.at.Y, s.at.Y)) {
		clear(dy) // the rows are all but dependent here, and such multipliers would spoil the Hessian
	}
	s.swap()
	dense.Axpy(s.at.Y, alpha, dy)
	if !s.differentiate() {
		s.swap()
		dense.Axpy(s.at.Y, -alpha, dy)
		s.differentiate()
		return false
	}
	s.line.primal, s.line.dual = alpha, s.fraction(s.newton.dual)
	if s.line.trials > 2 { // the shift acts as a trust region
		s.newton.least = max(s.newton.shift, s.tactic.caution/2) * math.Exp2(min(float64(s.line.trials-1)/2, 7))
	}
	s.bounds.advance(s.now.gaps, s.line.dual, s.barrier.mu)
	if s.relaxBounds() {
		s.assess(&s.now)
	}
	s.iterations++
	return true
}

// search finds the step and moves along it. A corrected step need not lead
// downhill, so it gets few trials before the plain Newton step takes over.
func (s *state) search() bool {
	s.line.trials = 0
	if s.barrier.corrected {
		affine := min(s.newton.primal, 1)
		s.direction(s.barrier.mu)
		s.lengthen()
		if s.newton.primal >= 0.9*affine && s.reconcile() && s.backtrack(2) {
			return true
		}
		s.barrier.corrected = false
		s.bounds.aim(s.barrier.mu)
		s.setResidual()
	}
	for {
		s.direction(s.barrier.mu)
		if s.reconcile() {
			return s.backtrack(50)
		}
		// The matrix is too near singular for its inertia to have been right.
		s.newton.least, s.newton.dependent = max(1e-8, 100*s.newton.shift), math.MaxInt/2
		if !s.factor() {
			return false
		}
	}
}

// descent is the present point as the line search sees it.
type descent struct {
	theta, phi, slope float64
	noise             float64 // in phi
	// phi + price*theta may not pass the ceiling.
	price, ceiling float64
}

// switches reports whether a step promises more for the objective than for the
// violation: Wächter and Biegler (2006), eq. (19).
func (d *descent) switches(alpha float64) bool {
	return d.slope < 0 && alpha*math.Pow(-d.slope, powerPhi) > math.Pow(d.theta, powerTheta)
}

// shortest is the step below which nothing can be acceptable: eq. (23).
func (d *descent) shortest(thetaMin float64) float64 {
	alpha := gammaTheta
	if d.slope < 0 {
		alpha = min(alpha, gammaPhi*d.theta/-d.slope)
		if d.theta <= thetaMin {
			alpha = min(alpha, math.Pow(d.theta, powerTheta)/math.Pow(-d.slope, powerPhi))
		}
	}
	return 0.05 * alpha
}

// setCeiling bounds an exact penalty function by its recent values. A filter
// alone would trade any rise in the violation for the least gain in the
// objective, and is emptied whenever mu changes.
func (s *state) setCeiling(d *descent) {
	recent := &s.filter.recent
	recent[s.iterations%len(recent)] = s.now.merits
	for i, dy := range s.newton.solution[s.N:] {
		if y := math.Abs(s.at.Y[i] + dy); y > d.price {
			d.price = y
		}
	}
	if d.theta > 0 {
		d.price = max(d.price, 2*d.slope/d.theta)
	}
	d.ceiling = math.Inf(-1)
	for _, m := range recent {
		d.ceiling = max(d.ceiling, m.f+s.barrier.mu*m.barrier+d.price*m.theta)
	}
	d.ceiling += 1e-12*math.Abs(d.ceiling) + d.price*(s.Options.Tol+s.tactic.headroom*d.theta)
}

// backtrack is the filter line search, for at most the given number of trials.
func (s *state) backtrack(trials int) bool {
	d := descent{theta: s.now.theta, phi: s.phi(&s.now)}
	d.slope = dense.Dot(s.at.Gradient, s.newton.d) + s.barrier.mu*s.bounds.slope()
	d.noise = 2e-15 * math.Abs(d.phi)
	s.setCeiling(&d)
	alpha := s.fraction(s.newton.primal)
	if size := max(math.Abs(d.phi), 1/s.Objective(1)); d.theta <= 100*s.Options.Tol && math.Abs(d.slope) < 1e-10*size {
		d.noise = 1e-9 * size // phi, a sum that may cancel, cannot judge so small a step
	}
	if (s.watch.failures > 0 || s.watch.wandered > 1) && s.watch.last <= math.Sqrt(s.Options.Tol) && s.Policy.GuardStalls {
		d.noise = max(d.noise, 1e-11*s.watch.first) // it may have cancelled terms of that size
	}
	for trial := 0; trial < trials && (trial == 0 || alpha > d.shortest(s.filter.thetaMin)); trial++ {
		s.line.trials++
		if s.move(alpha) {
			if s.tryAccept(&d, alpha, alpha) {
				return true
			}
			if trial == 0 && s.trial.theta >= d.theta && s.trial.theta > 0 && s.correct(&d, alpha) {
				return true
			}
		}
		alpha /= 2
	}
	return false
}

// tryAccept accepts the trial point if it is good enough for a step of the
// length judged. The step that led there has the length taken.
func (s *state) tryAccept(d *descent, judged, taken float64) bool {
	theta, phi := s.trial.theta, s.phi(&s.trial)
	armijo := d.switches(judged) && phi-d.phi <= eta*judged*d.slope+d.noise
	good := armijo
	if !d.switches(judged) || d.theta > s.filter.thetaMin {
		good = (theta <= (1-gammaTheta)*d.theta && d.theta > 0) || phi <= d.phi-gammaPhi*d.theta+d.noise
		good = good && phi-d.phi <= 1e5*max(1, math.Abs(d.phi))
	}
	if !good || phi+d.price*theta > d.ceiling+d.noise || !s.filter.admits(theta, phi-d.noise) || !s.accept(taken) {
		return false
	}
	if !armijo {
		s.filter.add(d.theta, d.phi)
	}
	return true
}

// correct tries second-order corrections, which bend a full step back to
// curved constraints: Wächter and Biegler (2006), section 2.4. If none is
// accepted it puts the step back.
func (s *state) correct(d *descent, full float64) bool {
	const mostCorrections = 4
	residual, alpha, before := s.newton.residual[s.N:], full, math.Inf(1)
	for k := 0; k < mostCorrections && s.trial.theta < 0.99*before; k++ {
		before = s.trial.theta
		for i, slack := range s.trial.v[s.N:] {
			residual[i] = alpha*residual[i] + s.trial.c[i] - slack
		}
		s.solvePull()
		ok := s.reconcile()
		alpha = s.fraction(s.newton.primal)
		if !ok || !s.move(alpha) {
			break
		}
		if s.tryAccept(d, full, alpha) {
			s.line.mark = 's'
			return true
		}
	}
	s.setResidual()
	s.solvePull()
	s.reconcile()
	return false
}
