package sqp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/dense"
)

// slide moves along a step of negative curvature from a stationary point, as
// far as the Lagrangian falls by a share of what that promises. The Lagrangian
// shows the objective along curved rows without having to follow them.
func (s *state) slide(curvature float64) bool {
	level := s.at.F + dense.Dot(s.at.Y, s.at.C)
	for alpha := 1.0; -curvature*alpha*alpha > 1e-8*max(math.Abs(s.at.F), 1e-3); alpha /= 2 {
		if s.try(alpha) && s.trial.f+dense.Dot(s.at.Y, s.trial.c) < level+0.1*curvature*alpha*alpha && s.accept(alpha, 1) {
			return true
		}
	}
	return false
}

// leaveSaddle looks for negative curvature, which a positive definite model
// cannot show. It takes a few steps of conjugate gradients on the reduced
// Hessian, preconditioned by the model, with products from differences.
func (s *reduced) leaveSaddle(ctx context.Context) bool {
	const mostSteps, flat = 10, 1e-5
	if tSad == 0 || !s.freeze(ctx) {
		return false
	}
	n := len(s.qp.Super)
	residual, direction, product := s.shift[:n], s.change[:n], s.expected[:n]
	for k := range direction {
		residual[k], direction[k] = scatter(k), 0
	}
	first, last := 0.0, math.Inf(1)
	for range min(n, mostSteps) {
		copy(product, residual)
		s.qp.Reduced.Solve(product)
		size := dense.Dot(product, residual)
		if first = max(first, size); !(size > 1e-4*first) {
			break
		}
		for k, p := range product {
			direction[k] = p + size/last*direction[k]
		}
		move := s.expanded
		if s.qp.Expand(move, direction); !s.difference(move) {
			break
		}
		s.qp.Reduce(product, s.full)
		curvature := dense.Dot(product, direction)
		if curvature < -flat*s.product(move, move) {
			return s.slideAlong(move[:s.N], curvature)
		} else if !(curvature > 0) {
			break
		}
		dense.Axpy(residual, -size/curvature, product)
		last = size
	}
	return false
}

func (s *reduced) slideAlong(move []float64, curvature float64) bool {
	length := 0.5 / largest(move)
	for j, v := range move {
		s.d[j] = length * v * s.unit[j]
	}
	if !s.slide(curvature * length * length) {
		return false
	}
	s.restart()
	return true
}
