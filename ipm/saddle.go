package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/dense"
	"github.com/ocpsolve/ocpsolve/internal/kkt"
)

// flat is the scaled curvature, of either sign, that counts as none.
const flat = 1e-6

// leaveSaddle tests the second-order conditions at a stationary point. If the
// Hessian curves down along some direction in the null space of the rows, and
// the objective does fall that way, it moves there and reports true.
func (s *state) leaveSaddle() bool {
	n := &s.newton
	if n.elastic == 0 && s.bounds.complementarity(s.now.gaps) > 100*s.Options.Tol {
		s.inferMultipliers(true) // two bounds may cancel, yet their barrier would hide a saddle
		s.bounds.floor(1e-30)
		s.barrier.mu = s.leastMu()
	} else if n.shift == 0 && s.line.primal > 0.9 && (s.Stages != nil || len(s.bounds.list) == 0) {
		return false // the last Newton step found the curvature positive
	}
	level := s.now.f
	if n.elastic != 0 {
		level = s.squares(&s.now)
	} else if !(level < s.watch.saddle-1e-7*math.Abs(level)) {
		return false // leaving the last one gained nothing
	}
	if !s.HasHessian || !s.factorBarelyConvex() {
		return false
	}
	curvature := s.lowestDirection()
	if !(curvature < -flat) || !s.slide(curvature) {
		return false
	}
	s.iterations++
	s.line.mark = 'n'
	if n.elastic != 0 {
		s.chargeRows()
		return true
	}
	s.watch.saddle, s.watch.Watch = level, s.NewWatch()
	s.barrier.count = 0
	s.holdBarrier(min(1e-4, 1e-2*(level-s.now.f)/max(1, s.bounds.total)))
	s.differentiate()
	s.recentre(s.barrier.mu)
	return true
}

// factorBarelyConvex factors with nearly the least shift that makes the Hessian
// convex. It reports false if none is needed.
func (s *state) factorBarelyConvex() bool {
	s.setCurvature()
	give := 0.0
	convex := func(shift float64) bool {
		verdict := s.tryFactor(shift, give)
		if verdict == kkt.Singular && give == 0 {
			give = 1e-10
			verdict = s.tryFactor(shift, give)
		}
		return verdict == kkt.Convex
	}
	hi := flat
	for !convex(hi) {
		if hi *= 16; hi > 1e12 {
			return false
		}
	}
	if hi == flat {
		return false
	}
	for ratio := 4.0; ratio > 1.1; ratio = math.Sqrt(ratio) {
		if convex(hi / ratio) {
			hi /= ratio
		}
	}
	return convex(hi * 1.01)
}

// lowestDirection finds the direction of least curvature by inverse iteration,
// leaves it in the step with a largest component of one, and returns the
// curvature for a unit of its weighted length.
func (s *state) lowestDirection() (curvature float64) {
	const sweeps = 20
	n := &s.newton
	n.trusting = false
	clear(n.residual)
	clear(n.d)
	for j := range s.N {
		n.d[j] = math.Sin(float64(j)*float64(j+3)+1) + 0.3 // anything without symmetry
	}
	for range sweeps {
		clear(n.pull)
		for j, w := range s.Weight[:s.N] {
			n.pull[j] = w * n.d[j]
		}
		s.solvePull()
		s.finish()
		var length, largest float64
		for j, d := range n.d[:s.N] {
			length, largest = length+s.Weight[j]*d*d, max(largest, math.Abs(d))
		}
		curvature = dense.Dot(n.pull[:s.N], n.d)/length - n.shift
		for i := range n.d {
			n.d[i] /= largest
		}
	}
	return curvature
}

// slide moves along the step or against it, as far as the Lagrangian falls by
// a share of what the curvature promises. The Lagrangian shows the objective
// along curved rows, to second order, without having to follow them.
func (s *state) slide(curvature float64) bool {
	n := &s.newton
	merit := func(it *iterate) float64 {
		if n.elastic != 0 {
			return s.squares(it) + s.barrier.mu*it.barrier
		}
		sum := s.phi(it)
		for i, y := range s.at.Y {
			sum += y * (it.c[i] - it.v[s.N+i])
		}
		return sum
	}
	var length float64
	for j, d := range n.d[:s.N] {
		length += s.Weight[j] * d * d
	}
	level := merit(&s.now)
	for alpha := 0.5; -curvature*length*alpha*alpha > 1e-9*max(math.Abs(level), 1e-3*(1-n.elastic)); alpha /= 2 {
		for range 2 {
			reach, _ := s.bounds.follow(n.d)
			if alpha < 0.9*reach && s.move(alpha) && merit(&s.trial) < level+0.1*curvature*length*alpha*alpha {
				s.swap()
				s.line.primal, s.line.dual = alpha, 0
				return true
			}
			for i := range n.d {
				n.d[i] = -n.d[i]
			}
		}
	}
	return false
}
