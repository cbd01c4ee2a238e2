package ipm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
)

// newton is the Newton system and its step. The bounds' multipliers and the
// slacks are eliminated, which leaves the matrix of package kkt.
type newton struct {
	curvature []float64 // z over gap, summed for each variable and slack
	pull      []float64 // the right-hand side before the slacks are eliminated
	residual  []float64 // of the rows, in the last M places
	rhs       []float64

	// solution holds dx and dy; d holds dx and ds.
	solution, d []float64
	// primal and dual are the step lengths that reach a bound.
	primal, dual float64

	trusting bool // the last step lowered the error
	solved   bool // a stand-in trusts its solution

	shift     float64 // of the Hessian, in the present factors: the primal regularisation
	dualReg   float64 // of the rows, likewise: the dual regularisation
	unmet     float64 // the part of the violation that the step leaves, to first order
	lastShift float64 // the last that was not zero
	least     float64 // shift that the next factorisation must have
	dependent int     // consecutive matrices whose rows were dependent
	// elastic is 1 while restoring, when each row is relaxed by its weight
	// times its multiplier, and otherwise 0.
	elastic float64
}

// setCurvature adds up the barrier's second derivatives.
func (s *state) setCurvature() {
	curvature := s.newton.curvature
	clear(curvature)
	for i, gap := range s.now.gaps {
		k, nearness := &s.bounds.list[i], 1/gap
		curvature[k.at] += k.z * nearness
		s.bounds.nearness[i] = nearness
	}
}

// tryFactor factors with the given shifts of the Hessian and of the rows.
func (s *state) tryFactor(shift, dualReg float64) kkt.Verdict {
	n, diagonal := &s.newton, s.system.Diagonal
	n.shift, n.dualReg = shift, dualReg
	for j, w := range s.Weight[:s.N] {
		diagonal[j] = n.curvature[j] + shift*w
	}
	for i := s.N; i < len(diagonal); i++ {
		diagonal[i] = (dualReg + n.elastic) * s.Weight[i]
	}
	for _, i := range s.slacks {
		diagonal[i] += 1 / s.slackCurvature(i)
	}
	if s.standIn != nil {
		return s.standIn.factor()
	}
	return s.system.Factor()
}

func (s *state) slackCurvature(i int32) float64 {
	return s.newton.curvature[i] + s.newton.shift/s.Weight[i]
}

// rowShift is the dual regularisation for rows that are dependent.
func (s *state) rowShift() float64 { return 1e-8 * math.Pow(min(s.barrier.mu, 1), 0.25) }

// factor shifts the Hessian until the inertia is right: Wächter and Biegler
// (2006), algorithm IC. It reports whether any shift would do.
func (s *state) factor() bool {
	const (
		hopeless = 1e30
		habit    = 3 // after this many singular matrices, expect another
	)
	n := &s.newton
	s.setCurvature()
	shift, dualReg := n.least, 0.0
	n.least = 0
	if n.dependent >= habit {
		dualReg = s.rowShift()
	}
	for shift < hopeless {
		verdict := s.tryFactor(shift, dualReg)
		switch {
		case verdict == kkt.Convex:
			if shift > 0 {
				n.lastShift = shift
			}
			n.dependent++
			if dualReg == 0 {
				n.dependent = 0
			}
			return true
		case verdict == kkt.Cancelled:
			return false
		case verdict == kkt.Singular && dualReg == 0:
			dualReg = s.rowShift()
		default:
			shift = n.nextShift(shift)
		}
	}
	return false
}

// nextShift returns the shift to try after one that was too small.
func (n *newton) nextShift(shift float64) float64 {
	const first, smallest = 1e-4, 1e-20
	switch {
	case shift == 0 && n.lastShift == 0:
		return first
	case shift == 0:
		return max(smallest, n.lastShift/3)
	case n.lastShift == 0:
		return 100 * shift
	}
	return 8 * shift
}

// shorten raises the shift until the step is within the tactic's reach.
func (s *state) shorten() {
	const mostRaises = 6
	n := &s.newton
	for raises := 0; raises < mostRaises && s.tactic.reach > 0; raises++ {
		s.direction(s.barrier.mu)
		if s.stride() <= s.tactic.reach {
			return
		}
		n.least = max(10*n.shift, n.lastShift/3, 1e-6)
		s.factor()
	}
}

// stride returns the largest part of the step, relative to the point.
func (s *state) stride() (longest float64) {
	for j, d := range s.newton.d[:s.N] {
		longest = max(longest, math.Abs(d)/max(1, math.Abs(s.now.v[j])))
	}
	return longest
}

// reconcile finishes a step of the barrier problem. Where dependent rows contradict
// each other, their regularisation makes up the difference, through huge multipliers that
// cancel in the gradient but would spoil the Hessian. It then solves again for
// as much of the miss as can be removed.
func (s *state) reconcile() bool {
	const suspect = 10
	n := &s.newton
	ok, dy := s.finish(), n.solution[s.N:]
	n.unmet = 0
	if !ok || n.dualReg == 0 || !s.Policy.ReconcileRows {
		return ok
	}
	n.unmet = n.dualReg * floats.Norm(dy, 1)
	if largest(dy) <= suspect*max(1, largest(s.at.Y)) {
		return true
	}
	dense.Axpy(n.residual[s.N:], -n.dualReg, dy)
	s.solvePull()
	return s.finish()
}

// setResidual makes c - s the miss that the step is to remove.
func (s *state) setResidual() {
	floats.SubTo(s.newton.residual[s.N:], s.now.c, s.now.v[s.N:])
}

// direction finds the step to the bounds' targets, but for the multipliers of
// the equations. Those take finish.
func (s *state) direction(mu float64) {
	b, pull := &s.bounds, s.newton.pull
	negate(pull, s.at.Stationarity)
	for _, i := range s.slacks {
		pull[i] = s.at.Y[int(i)-s.N]
	}
	list := b.list[:len(b.nearness)]
	for i, nearness := range b.nearness {
		k := &list[i]
		pull[k.at] += k.sign*k.target*nearness - mu*k.drag
	}
	s.solvePull()
}

func negate(dst, v []float64) { floats.ScaleTo(dst[:len(v)], -1, v) }

// solvePull is direction for the present pull and residual.
func (s *state) solvePull() {
	n := &s.newton
	copy(n.rhs, n.pull[:s.N])
	negate(n.rhs[s.N:], n.residual[s.N:])
	for _, i := range s.slacks {
		n.rhs[i] += n.pull[i] / s.slackCurvature(i)
	}
	if s.standIn == nil {
		s.system.Estimate(n.solution, n.rhs)
	} else {
		n.solved = s.standIn.solve(n.solution, n.rhs)
		if s.convexify() {
			s.solvePull()
			return
		}
	}
	s.followSolution()
}

// finish completes the step, and reports whether it can be trusted. While steps
// do as well as they promise, a stagewise solution is taken on trust.
func (s *state) finish() bool {
	n := &s.newton
	if s.standIn != nil {
		return n.solved
	}
	s.system.Complete(n.solution)
	if n.trusting && s.system.Sound(n.solution, n.rhs) {
		return true
	}
	ok := s.system.Refine(n.solution, n.rhs)
	s.followSolution()
	return ok
}

func (s *state) followSolution() {
	n := &s.newton
	copy(n.d, n.solution[:s.N])
	for _, i := range s.slacks {
		n.d[i] = (n.pull[i] + n.solution[i]) / s.slackCurvature(i)
	}
	n.primal, n.dual = s.bounds.follow(n.d)
}

// differentiate evaluates the derivatives at the present point.
func (s *state) differentiate() bool {
	s.system.Renew()
	return s.Differentiate(&s.at, 1-s.newton.elastic)
}
