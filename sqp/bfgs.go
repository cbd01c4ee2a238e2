package sqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// quasiNewton is the memory for the update of the reduced Hessian.
type quasiNewton struct {
	leastSquares []float64 // the multipliers, whatever their signs
	moved, along []float64 // the step, and its part in the null space
	full         []float64 // a gradient, with zeros for the slacks
	// In terms of the superbasics: the step, the change in the gradient, and
	// the change that was expected.
	shift, change, expected []float64
	expanded                []float64 // Z times a vector
	// guessed says that the scale of the reduced Hessian is only a guess.
	guessed bool
}

func (q *quasiNewton) allocate(n, m int) {
	allocate(m, &q.leastSquares)
	allocate(n, &q.moved, &q.along, &q.shift, &q.change, &q.expected)
	allocate(n+m, &q.full, &q.expanded)
}

// product returns the inner product of two moves in the weights.
func (s *reduced) product(u, v []float64) (sum float64) {
	for j, w := range s.Weight[:s.N] {
		sum += w * u[j] * v[j]
	}
	return sum
}

// contrast sets full to the gradient of the Lagrangian here, less that at the
// other point, times a factor.
func (s *reduced) contrast(factor float64) {
	y := s.merit.mu
	for j, g := range s.at.Gradient {
		s.full[j] = g - s.other.Gradient[j]
	}
	for k, e := range s.Jacobian {
		s.full[e.Col] += y[e.Row] * (s.at.Jacobian[k] - s.other.Jacobian[k])
	}
	for j, unit := range s.unit[:s.N] {
		s.full[j] *= factor * unit
		if s.Absent[j] {
			s.full[j] = 0
		}
	}
}

// difference sets full to the Hessian of the Lagrangian times a move, from one
// more gradient. It reports whether there is one within the bounds.
func (s *reduced) difference(move []float64) bool {
	const reach = 1e-6
	h := reach / largest(move[:s.N])
	for _, h := range [2]float64{h, -h} {
		inside := true
		for j, x := range s.at.X {
			want := x + h*move[j]*s.unit[j]
			s.other.X[j] = s.Clip(j, want)
			inside = inside && math.Abs(s.other.X[j]-want) <= 1e-3*reach*s.unit[j]
		}
		if inside && s.Differentiate(&s.other, 1) {
			s.contrast(-1 / h)
			return true
		}
	}
	return false
}

// softest is the least share of its curvature that the model keeps in one update
// (Powell, 1978).
const softest = 0.2

// learn updates the model from the step that has just been taken.
func (s *reduced) learn() {
	m, n := &s.model, len(s.qp.Super)
	for j, x := range s.at.X {
		s.moved[j] = (x - s.trial.x[j]) / s.unit[j]
	}
	m.project(s.along, s.moved)
	whole, part := s.product(s.moved, s.moved), s.product(s.along, s.along)
	// A model that gave too long a step must not get much softer.
	floor := min(softest/s.line.alpha, 1)
	s.contrast(1)
	if whole > 0 {
		m.gamma = min(max(dense.Dot(s.moved, s.full)/whole, m.gamma*floor, 1e-12), 1e12)
	}
	// A step that is almost all across the null space says nothing of the
	// curvature in it (Nocedal and Overton, 1985).
	if n == 0 || !(whole < 1e4*part) {
		return
	}
	step, change := s.shift[:n], s.change[:n]
	for k, j := range s.qp.Super {
		step[k] = s.along[j]
	}
	s.qp.Reduce(change, s.full)
	s.update(step, change, floor, true)
}

// update is the BFGS update of the reduced Hessian. With scale set, a model that
// is much too stiff along the step is first made softer as a whole: Eldersveld
// (1991), section 4.3.3. Where the curvature is still far below the model's, the
// change is damped, so that the model keeps the given share of it.
func (s *reduced) update(step, change []float64, floor float64, scale bool) {
	r, expected := &s.qp.Reduced, s.expected[:len(step)]
	copy(expected, step)
	r.Mul(expected)
	assumed := dense.Dot(expected, step)
	ratio, factor := dense.Dot(change, step)/assumed, 1.0
	switch {
	case !(assumed > 0 && math.Abs(ratio) < math.Inf(1)):
		return
	case ratio > 0 && s.guessed:
		factor = min(max(ratio, 1e-4), 1e8)
	case ratio > 0 && ratio < 0.5 && scale:
		factor = max(ratio, floor)
	}
	s.guessed = false
	if factor != 1 {
		r.Scale(factor)
	}
	ratio /= factor
	if ratio < softest/2 {
		theta := (1 - floor) / (1 - ratio)
		for k := range change {
			change[k] = theta*change[k] + (1-theta)*factor*expected[k]
		}
	}
	r.Update(step, change)
}

// enrich makes further updates where there are many degrees of freedom, for
// which one in each iteration is too few. It runs the quasi-Newton method on the
// quadratic model for a few steps, each of which takes a gradient but no
// factorisation, like the enriched method of Morales and Nocedal (2002).
func (s *reduced) enrich() {
	const perFreedom, mostSteps, enough = 5, 10, 1e-2
	n := len(s.qp.Super)
	residual, step, change := s.moved[:n], s.shift[:n], s.change[:n]
	copy(s.full, s.qp.Gradient)
	s.qp.Reduce(residual, s.full)
	var first float64
	for range min(n/perFreedom, mostSteps) {
		copy(step, residual)
		s.qp.Reduced.Solve(step)
		size := dense.Dot(step, residual)
		first = max(first, size)
		if !(size > enough*first) {
			return
		}
		curvature := s.probe(change, step)
		if !(curvature > 0) {
			return
		}
		dense.Axpy(residual, -size/curvature, change)
		s.update(step, change, softest, false)
	}
}

// probe sets dst to the true reduced Hessian times v, and expanded to Z v. It
// returns the curvature along v, or NaN.
func (s *reduced) probe(dst, v []float64) float64 {
	s.qp.Expand(s.expanded, v)
	if !s.difference(s.expanded) {
		return math.NaN()
	}
	s.qp.Reduce(dst, s.full)
	return dense.Dot(dst, v)
}
