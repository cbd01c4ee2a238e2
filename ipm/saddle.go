package ipm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// saddleTest tests the second-order conditions at a stationary point.
type saddleTest struct {
	problem *prep.Problem
	x       *iterates
	newton  *newton
	barrier *barrier
	watch   *prep.Watch
	last    *stepTaken
}

// leave looks for a direction in the null space of the rows along which the Hessian
// curves down. If the objective does fall that way, it moves there and reports true.
func (t *saddleTest) leave() bool {
	x, b := t.x, t.barrier
	n := t.newton
	if x.elastic == 0 && x.bounds.complementarity(x.now.gaps) > 100*t.problem.Options.Tol {
		x.inferMultipliers(true) // two bounds may cancel, yet their barrier would hide a saddle
		x.bounds.floor(1e-30)
		b.mu = b.leastMu()
	} else if n.standIn == nil && n.shift == 0 && t.last.primal > 0.9 && (t.problem.Policy.TrustInertia || len(x.bounds.at) == 0) {
		return false // the last Newton step found the curvature positive
	}
	level := x.now.f
	if x.elastic != 0 {
		level = x.squares(&x.now)
	} else if !t.watch.BelowLastSaddle(level) {
		return false
	}
	var curvature float64
	if n.standIn != nil {
		curvature = t.probeCurvature()
	} else if t.factorBarelyConvex() {
		curvature = t.lowestDirection()
	}
	if !(curvature < -prep.Flat) || !t.slide(curvature) {
		return false
	}
	t.last.count++
	t.last.mark = 'n'
	if x.elastic != 0 {
		x.chargeRows()
		return true
	}
	t.problem.LeftSaddle(t.watch, level)
	b.count = 0
	b.hold(min(1e-4, 1e-2*(level-x.now.f)/max(1, x.bounds.total)))
	x.differentiate()
	n.recentre(b.mu)
	return true
}

// factorBarelyConvex factors with nearly the least shift that makes the Hessian
// convex. It reports false if none is needed.
func (t *saddleTest) factorBarelyConvex() bool {
	n := t.newton
	n.setCurvature()
	hi := prep.Flat
	for !n.convex(hi) {
		hi *= 16
		if hi > 1e12 {
			return false
		}
	}
	if hi == prep.Flat {
		return false
	}
	for ratio := 4.0; ratio > 1.1; ratio = math.Sqrt(ratio) {
		if n.convex(hi / ratio) {
			hi /= ratio
		}
	}
	return n.convex(hi * 1.01)
}

// probeCurvature is lowestDirection without the Hessian's factors. Conjugate
// gradients are the Lanczos process: from an askew start, they cannot converge
// without meeting any negative curvature that there is. Each time that they do,
// the shift grows past it, so that the last direction is nearly the lowest.
func (t *saddleTest) probeCurvature() (curvature float64) {
	const mostRounds = 30
	n, c, standIn := t.newton, t.newton.conjugate, t.newton.standIn
	n.standIn, c.tolerance, c.mostSteps = c, 1e-5, min(t.problem.N+10, 200)
	c.arrive(1 - t.x.elastic)
	n.setCurvature()
	clear(n.slackPull)
	clear(n.rhs)
	for round, shift := 0, prep.Flat; round < mostRounds && n.convex(shift); round++ {
		for j, d := range n.system.Diagonal[:t.problem.N] {
			n.rhs[j] = prep.Askew(j) * math.Sqrt(d)
		}
		c.solve(n.solution, n.rhs)
		if !c.found || !(c.down <= 0) {
			break
		}
		n.followSolution()
		t.normalise()
		curvature = c.down - shift
		shift = -2 * curvature
	}
	n.standIn = standIn
	return curvature
}

// normalise gives the variables' step a largest component of one.
func (t *saddleTest) normalise() {
	d := t.newton.d
	floats.Scale(1/largest(d[:t.problem.N]), d)
}

// lowestDirection finds the direction of least curvature by inverse iteration,
// leaves it in the step with a largest component of one, and returns the
// curvature for a unit of its weighted length.
func (t *saddleTest) lowestDirection() (curvature float64) {
	const sweeps = 20
	p := t.problem
	n := t.newton
	n.trusting = false
	clear(n.residual)
	clear(n.slackPull)
	clear(n.d)
	for j := range p.N {
		n.d[j] = prep.Askew(j)
	}
	for range sweeps {
		for j, w := range p.Weight[:p.N] {
			n.rhs[j] = w * n.d[j]
		}
		n.solvePull()
		n.finish()
		curvature = dense.Dot(n.rhs[:p.N], n.d)/weighted(p.Weight, n.d[:p.N]) - n.shift
		t.normalise()
	}
	return curvature
}

// slide moves along the step or against it, as far as the Lagrangian falls by
// a share of what the curvature promises. The Lagrangian shows the objective
// along curved rows, to second order, without having to follow them.
func (t *saddleTest) slide(curvature float64) bool {
	x := t.x
	n := t.newton
	merit := func(it *iterate) float64 {
		if x.elastic != 0 {
			return x.squares(it) + t.barrier.mu*it.barrier
		}
		sum := t.barrier.phi(it.merits)
		for i, y := range x.at.Y {
			sum += y * (it.c[i] - it.v[t.problem.N+i])
		}
		return sum
	}
	length, level := weighted(t.problem.Weight, n.d[:t.problem.N]), merit(&x.now)
	noise := 1e-9 * max(math.Abs(level), 1e-3*(1-x.elastic))
	return prep.Slide(0.5, curvature*length, noise, func(alpha, change float64) bool {
		for range 2 {
			reach, _ := x.bounds.follow(n.d)
			if alpha < 0.9*reach && n.move(alpha) && merit(&x.trial) < level+change {
				x.swap()
				t.last.primal, t.last.dual = alpha, 0
				return true
			}
			floats.Scale(-1, n.d)
		}
		return false
	})
}
