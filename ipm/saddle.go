package ipm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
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
	} else if s.standIn == nil && n.shift == 0 && s.line.primal > 0.9 && (s.Policy.TrustInertia || len(s.bounds.list) == 0) {
		return false // the last Newton step found the curvature positive
	}
	level := s.now.f
	if n.elastic != 0 {
		level = s.squares(&s.now)
	} else if !(level < s.watch.saddle-1e-7*math.Abs(level)) {
		return false // leaving the last one gained nothing
	}
	var curvature float64
	if s.standIn != nil {
		curvature = s.probeCurvature()
	} else if s.factorBarelyConvex() {
		curvature = s.lowestDirection()
	}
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
	hi := flat
	for !s.convex(hi) {
		hi *= 16
		if hi > 1e12 {
			return false
		}
	}
	if hi == flat {
		return false
	}
	for ratio := 4.0; ratio > 1.1; ratio = math.Sqrt(ratio) {
		if s.convex(hi / ratio) {
			hi /= ratio
		}
	}
	return s.convex(hi * 1.01)
}

// convex factors with the given shift, and reports whether the inertia is right.
func (s *state) convex(shift float64) bool {
	verdict := s.tryFactor(shift, 0)
	if verdict == kkt.Singular {
		verdict = s.tryFactor(shift, 1e-10)
	}
	return verdict == kkt.Convex
}

// askew returns component j of a vector that has no symmetry.
func askew(j int) float64 { return math.Sin(float64(j)*float64(j+3)+1) + 0.3 }

// probeCurvature is lowestDirection without the Hessian's factors. Conjugate
// gradients are the Lanczos process: from an askew start, they cannot converge
// without meeting any negative curvature that there is. Each time that they do,
// the shift grows past it, so that the last direction is nearly the lowest.
func (s *state) probeCurvature() (curvature float64) {
	const mostRounds = 30
	n, c, standIn := &s.newton, s.conjugate, s.standIn
	s.standIn, c.tolerance, c.mostSteps = c, 1e-5, min(s.N+10, 200)
	c.arrive(1 - n.elastic)
	s.setCurvature()
	clear(n.pull)
	clear(n.rhs)
	for round, shift := 0, flat; round < mostRounds && s.convex(shift); round++ {
		for j, d := range s.system.Diagonal[:s.N] {
			n.rhs[j] = askew(j) * math.Sqrt(d)
		}
		c.solve(n.solution, n.rhs)
		if !c.found || !(c.down <= 0) {
			break
		}
		s.followSolution()
		s.normalise()
		curvature = c.down - shift
		shift = -2 * curvature
	}
	s.standIn = standIn
	return curvature
}

// normalise gives the variables' step a largest component of one.
func (s *state) normalise() {
	d := s.newton.d
	floats.Scale(1/largest(d[:s.N]), d)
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
		n.d[j] = askew(j)
	}
	for range sweeps {
		clear(n.pull)
		for j, w := range s.Weight[:s.N] {
			n.pull[j] = w * n.d[j]
		}
		s.solvePull()
		s.finish()
		curvature = dense.Dot(n.pull[:s.N], n.d)/weighted(s.Weight, n.d[:s.N]) - n.shift
		s.normalise()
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
	length, level := weighted(s.Weight, n.d[:s.N]), merit(&s.now)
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
