package sqp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/sqp/internal/activeset"
)

// slide moves along a step of negative curvature from a stationary point, as
// far as the Lagrangian falls by a share of what that promises. The Lagrangian
// shows the objective along curved rows without having to follow them.
func (s *state) slide(curvature float64) bool {
	level := s.at.F + dense.Dot(s.at.Y, s.at.C)
	return prep.Slide(1, curvature, 1e-8*max(math.Abs(s.at.F), 1e-3), func(alpha, change float64) bool {
		return s.try(alpha) && s.trial.f+dense.Dot(s.at.Y, s.trial.c) < level+change && s.accept(alpha, 1)
	})
}

// leaveSaddle tests the inertia. If that shows negative curvature, it solves the
// subproblem with no shift in a box, where the interior-point method follows it.
func (s *exact) leaveSaddle(ctx context.Context) bool {
	s.system.Renew()
	if s.convex(prep.Flat) {
		return false
	}
	s.shift = 0
	if !s.plain.minimize(ctx, terms{sigma: 1, curved: 1, tilt: 1e-4, radius: 0.5, c: s.at.C, tol: s.Options.Tol}) {
		return false
	}
	curvature, length := s.curvature()
	if !(curvature < -prep.Flat*length) || !s.slide(curvature) {
		return false
	}
	s.merit.reset()
	return true
}

// leaveSaddle looks for negative curvature, which a positive definite model
// cannot show.
func (s *reduced) leaveSaddle(ctx context.Context) bool {
	if !s.inform(ctx) {
		return false
	}
	s.model.freeze(s.qp)
	copy(s.merit.mu, s.at.Y)
	if !s.leaveWithin() && !s.leaveBounds() {
		return false
	}
	s.restart(ctx)
	return true
}

// leaveWithin keeps the working set. It takes a few steps of conjugate gradients
// on the reduced Hessian, preconditioned by the model.
func (s *reduced) leaveWithin() bool {
	const mostSteps, enough = 10, 1e-4
	n := len(s.qp.Super)
	residual, direction, product := s.shift[:n], s.change[:n], s.expected[:n]
	for k := range direction {
		residual[k], direction[k] = prep.Askew(k), 0
	}
	first, last := 0.0, math.Inf(1)
	for range min(n, mostSteps) {
		copy(product, residual)
		s.qp.Reduced.Solve(product)
		size := dense.Dot(product, residual)
		first = max(first, size)
		if !(size > enough*first) {
			break
		}
		for k, p := range product {
			direction[k] = p + size/last*direction[k]
		}
		curvature := s.probe(product, direction)
		if !(curvature > 0) {
			return s.follow(curvature)
		}
		dense.Axpy(residual, -size/curvature, product)
		last = size
	}
	return false
}

// leaveBounds moves off the bounds that are held with no pressure, all at once.
func (s *reduced) leaveBounds() bool {
	const most = 100
	free := len(s.qp.Super)
	direction := s.change[:free]
	clear(direction)
	for j, state := range s.qp.State[:s.N] {
		if state.Held() && !s.Absent[j] && math.Abs(s.at.Z[j]) <= s.watch.Target*s.Weight[j] && len(direction) < free+most {
			inwards := 2 + prep.Askew(j)
			if state == activeset.AtUpper {
				inwards = -inwards
			}
			s.qp.Release(j)
			direction = append(direction, inwards)
		}
	}
	return len(direction) > free && s.follow(s.probe(s.expected[:len(direction)], direction))
}

// follow slides along the move that was last probed, or against it, if its
// curvature is negative.
func (s *reduced) follow(curvature float64) bool {
	move := s.expanded[:s.N]
	if !(curvature < -prep.Flat*s.product(move, move)) {
		return false
	}
	for _, length := range [2]float64{0.5, -0.5} {
		length /= largest(move)
		for j, v := range move {
			s.d[j] = length * v * s.unit[j]
		}
		if s.slide(curvature * length * length) {
			return true
		}
	}
	return false
}
