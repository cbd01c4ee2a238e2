package ipm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// newton is the Newton system and its step. The bounds' multipliers and the
// slacks are eliminated, which leaves the matrix of package kkt.
type newton struct {
	problem *prep.Problem
	x       *iterates
	system  *kkt.System
	// Where the Hessian is not factored, standIn is one of the other two.
	standIn   standIn
	conjugate *conjugate
	bfgs      *bfgs

	// rhs holds the pull on each variable, and then the rows' right-hand side. residual is
	// the miss of the rows that the step is to remove.
	rhs, residual []float64
	// These have an element for each of the slacks, which are eliminated: the pull on
	// it, and the reciprocal of its curvature.
	slackPull, slackCompliance []float64
	// barred says that the barrier's second derivatives count.
	barred bool

	// solution holds dx and dy; d holds dx and ds.
	solution, d []float64
	// primal and dual are the step lengths that reach a bound.
	primal, dual float64

	cancelled bool // a factorisation of this attempt was cut short
	trusting  bool // the last step lowered the error
	solved    bool // a stand-in trusts its solution

	shift     float64 // of the Hessian, in the present factors: the primal regularisation
	dualReg   float64 // of the rows, likewise: the dual regularisation
	unmet     float64 // the part of the violation that the step leaves, to first order
	lastShift float64 // the last that was not zero
	least     float64 // shift that the next factorisation must have
	mu        float64 // the barrier parameter at the last factor
	dependent int     // consecutive matrices whose rows were dependent
}

// reset begins an attempt.
func (n *newton) reset(ctx context.Context) {
	n.shift, n.dualReg, n.lastShift, n.least, n.dependent = 0, 0, 0, 0, 0
	n.cancelled = false
	clear(n.d)
	n.forget()
	n.system.Reset(ctx)
	if n.conjugate != nil {
		n.conjugate.ctx = ctx
	}
}

// setCurvature has the next factorisations take the barrier's second derivatives at the present point.
func (n *newton) setCurvature() {
	vector.Reciprocal(n.x.bounds.nearness, 1, n.x.now.gaps)
	n.barred = true
}

// tryFactor factors with the given shifts of the Hessian and of the rows.
func (n *newton) tryFactor(shift, dualReg float64) kkt.Verdict {
	p, x := n.problem, n.x
	diagonal := n.system.Diagonal
	n.shift, n.dualReg = shift, dualReg
	vector.Scale(diagonal[:p.N], shift, p.Weight)
	for _, i := range x.slacks {
		diagonal[i] = shift / p.Weight[i]
	}
	if n.barred {
		x.bounds.addCurvature(diagonal)
	}
	for k, i := range x.slacks {
		n.slackCompliance[k] = 1 / diagonal[i]
	}
	vector.Scale(diagonal[p.N:], dualReg+x.elastic, p.Weight[p.N:])
	for k, i := range x.slacks {
		diagonal[i] += n.slackCompliance[k]
	}
	if x.changed {
		x.changed = false
		n.system.Renew()
	}
	var verdict kkt.Verdict
	if n.standIn != nil {
		verdict = n.standIn.factor()
	} else {
		verdict = n.system.Factor()
	}
	n.cancelled = n.cancelled || verdict == kkt.Cancelled
	return verdict
}

// factor shifts the Hessian until the inertia is right: Wächter and Biegler
// (2006), algorithm IC. It reports whether any shift would do.
func (n *newton) factor(mu float64) bool {
	const (
		hopeless = 1e30
		habit    = 3 // after this many singular matrices, expect another
	)
	n.mu = mu
	rowShift := 1e-8 * math.Pow(min(mu, 1), 0.25) // for rows that are dependent
	n.setCurvature()
	shift, dualReg := n.least, 0.0
	n.least = 0
	if n.dependent >= habit {
		dualReg = rowShift
	}
	for shift < hopeless {
		verdict := n.tryFactor(shift, dualReg)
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
			dualReg = rowShift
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

// convex factors with the given shift, and reports whether the inertia is right.
func (n *newton) convex(shift float64) bool {
	verdict := n.tryFactor(shift, 0)
	if verdict == kkt.Singular {
		verdict = n.tryFactor(shift, 1e-10)
	}
	return verdict == kkt.Convex
}

// shorten raises the shift until the step is within reach, if that is not zero.
func (n *newton) shorten(mu, reach float64) {
	const mostRaises = 6
	for raises := 0; raises < mostRaises && reach > 0; raises++ {
		n.direction(mu)
		if n.stride() <= reach {
			return
		}
		n.least = max(10*n.shift, n.lastShift/3, 1e-6)
		n.factor(mu)
	}
}

// stride returns the largest part of the step, relative to the point.
func (n *newton) stride() (longest float64) {
	for j, d := range n.d[:n.problem.N] {
		longest = max(longest, math.Abs(d)/max(1, math.Abs(n.x.now.v[j])))
	}
	return longest
}

// reconcile finishes a step of the barrier problem. Where dependent rows contradict
// each other, their regularisation makes up the difference, through huge multipliers that
// cancel in the gradient but would spoil the Hessian. It then solves again for
// as much of the miss as can be removed.
func (n *newton) reconcile() bool {
	const suspect = 10
	ok, dy := n.finish(), n.solution[n.problem.N:]
	n.unmet = 0
	if !ok || n.dualReg == 0 || !n.problem.Policy.ReconcileRows {
		return ok
	}
	n.unmet = n.dualReg * floats.Norm(dy, 1)
	if largest(dy) <= suspect*max(1, largest(n.x.at.Y)) {
		return true
	}
	dense.Axpy(n.residual, -n.dualReg, dy)
	n.solvePull()
	return n.finish()
}

// setResidual makes c - s the miss that the step is to remove.
func (n *newton) setResidual() {
	vector.AddScaled(n.residual, -1, n.x.now.c, n.x.now.v[n.problem.N:])
}

// direction finds the step to the bounds' targets, but for the multipliers of
// the equations. Those take finish.
func (n *newton) direction(mu float64) {
	x := n.x
	negate(n.rhs, x.at.Stationarity)
	for _, i := range x.slacks {
		n.rhs[i] = x.at.Y[int(i)-n.problem.N]
	}
	x.bounds.pull(n.rhs, mu)
	n.takePull()
	n.solvePull()
}

func negate(dst, v []float64) { vector.Scale(dst[:len(v)], -1, v) }

// takePull takes that on the slacks from their places in rhs.
func (n *newton) takePull() {
	for k, i := range n.x.slacks {
		n.slackPull[k] = n.rhs[i]
	}
}

// solvePull is direction for the present pull and residual.
func (n *newton) solvePull() {
	negate(n.rhs[n.problem.N:], n.residual)
	for k, i := range n.x.slacks {
		n.rhs[i] += n.slackPull[k] * n.slackCompliance[k]
	}
	if n.standIn == nil {
		n.system.Estimate(n.solution, n.rhs)
	} else {
		n.solved = n.standIn.solve(n.solution, n.rhs)
		if n.convexify() {
			n.solvePull()
			return
		}
	}
	n.followSolution()
}

// finish completes the step, and reports whether it can be trusted. While steps
// do as well as they promise, a stagewise solution is taken on trust.
func (n *newton) finish() bool {
	if n.standIn != nil {
		return n.solved
	}
	n.system.Complete(n.solution)
	if n.trusting && n.system.Sound(n.solution, n.rhs) {
		return true
	}
	ok := n.system.Refine(n.solution, n.rhs)
	n.followSolution()
	return ok
}

func (n *newton) followSolution() {
	copy(n.d, n.solution[:n.problem.N])
	for k, i := range n.x.slacks {
		n.d[i] = (n.slackPull[k] + n.solution[i]) * n.slackCompliance[k]
	}
	n.primal, n.dual = n.x.bounds.follow(n.d)
}

// move sets the trial point along the step, and reports whether the problem has a value there.
func (n *newton) move(alpha float64) bool { return n.x.move(alpha, n.d) }
