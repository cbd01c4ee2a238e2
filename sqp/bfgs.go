package sqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/dense"
)

// quasiNewton is the memory for the update of the reduced Hessian.
type quasiNewton struct {
	leastSquares []float64 // the multipliers, whatever their signs
	moved, along []float64 // the step, and its part in the null space
	full         []float64 // a gradient, with zeros for the slacks
	// In terms of the superbasics: the step, the change in the gradient, and
	// the change that was expected.
	shift, change, expected []float64
	expanded                []float64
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
	y := s.leastSquares
	if tMult == 1 {
		y = s.merit.lambda
	} else if tMult == 2 {
		y = s.merit.mu
	}
	for j, g := range s.at.Gradient {
		s.full[j] = g - s.other.Gradient[j]
	}
	for k, e := range s.Jacobian {
		s.full[e.Col] += y[e.Row] * (s.at.Jacobian[k] - s.other.Jacobian[k])
	}
	for j, unit := range s.unit[:s.N] {
		if s.full[j] *= factor * unit; s.Absent[j] {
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
			s.other.X[j] = s.clip(j, want)
			inside = inside && math.Abs(s.other.X[j]-want) <= 1e-3*reach*s.unit[j]
		}
		if inside && s.Differentiate(&s.other, 1) {
			s.contrast(-1 / h)
			return true
		}
	}
	return false
}

// learn updates the reduced Hessian from the step that has just been taken.
func (s *reduced) learn() {
	m, r, n := &s.model, &s.qp.Reduced, len(s.qp.Super)
	for j, x := range s.at.X {
		s.moved[j] = (x - s.trial.x[j]) / s.unit[j]
	}
	m.project(s.along, s.moved)
	whole, part := s.product(s.moved, s.moved), s.product(s.along, s.along)
	s.contrast(1)
	if whole > 0 && (tGam == 0 || part < 0.5*whole) {
		m.gamma = min(max(dense.Dot(s.moved, s.full)/whole, m.gamma/5, 1e-12), 1e12)
	}
	if n == 0 || !(part > 1e-12*whole) {
		return
	}
	// A step that is mostly across the null space says little of the curvature in it.
	if whole-part > tFD*tFD*part && !s.difference(s.along) {
		return
	}
	step, change, expected := s.shift[:n], s.change[:n], s.expected[:n]
	for k, j := range s.qp.Super {
		step[k] = s.along[j]
	}
	s.qp.Reduce(change, s.full)
	copy(expected, step)
	r.Mul(expected)
	found, assumed := dense.Dot(change, step), dense.Dot(expected, step)
	if !(assumed > 0) {
		return
	}
	ratio := found / assumed
	if tGam == 1 && found > 0 {
		m.gamma = min(max(found/part, m.gamma/5, 1e-12), 1e12)
	}
	switch {
	case m.plain && ratio > 0 && tFirst > 0:
		r.Scale(min(max(ratio, 1e-4), 1e8))
	case ratio < tSelf && ratio > 0:
		r.Scale(max(ratio, tLow))
	case ratio <= 0:
		// Powell's damping.
		theta := 0.8 / (1 - ratio)
		for k := range change {
			change[k] = theta*change[k] + (1-theta)*expected[k]
		}
	}
	copy(expected, step)
	r.Mul(expected)
	found, assumed = dense.Dot(change, step), dense.Dot(expected, step)
	if ratio := found / assumed; ratio < 0.1 {
		theta := 0.9 / (1 - ratio)
		for k := range change {
			change[k] = theta*change[k] + (1-theta)*expected[k]
		}
	}
	r.Update(step, change)
}
