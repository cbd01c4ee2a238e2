package fpsqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// finish tries to end a solve without another model. After a Newton step, what is left is of the second
// order, so the step's factors will do to measure it. They need only the new gradient of the Lagrangian.
// If the gain is negligible and the same limits bind, it takes that last step, which is too short to
// need a simulation.
func (s *Solver) finish(negligible float64) (gain float64, done bool) {
	q, d := s.qp, s.derivatives
	s.h.Derivatives(d, s.now.x, 1, nil)
	copy(q.Gradient, d.Gradient)
	for k, e := range s.shape.Jacobian {
		q.Gradient[e.Col] += d.Jacobian[k] * s.y[e.Row]
	}
	q.Correct()
	gain = -dense.Dot(q.Gradient, q.X) / 2
	if !(math.Abs(gain) <= negligible) {
		return gain, false
	}
	for j, x := range s.now.x {
		lo, hi, pull := s.shape.Lower[j], s.shape.Upper[j], q.Y[j]
		if next := x + q.X[j]; next < lo || next > hi || lo < hi && (pull > 0 && x < hi || pull < 0 && x > lo) {
			return gain, false
		}
	}
	dense.Axpy(s.now.x, 1, q.X[:len(s.z)])
	dense.Axpy(s.y, 1, q.Y[q.Items():])
	for j := range s.z {
		s.z[j] = -q.Y[j]
	}
	s.now.f -= gain
	return gain, true
}
