package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
)

// standIn solves Newton's systems where the Hessian is not factored. It works
// through a kkt.System that has none, and adds to that system's Diagonal.
type standIn interface {
	// arrive prepares for a newly differentiated point, at which the objective has
	// the weight sigma.
	arrive(sigma float64)
	factor() kkt.Verdict
	// solve reports whether the solution can be trusted.
	solve(dst, rhs []float64) bool
}

// allocate makes room, and chooses how Newton's systems are solved.
func (n *newton) allocate(steps Steps) {
	p, x := n.problem, n.x
	allocate(p.N+p.M, &n.rhs, &n.solution, &n.d)
	n.residual = simd.Floats(p.M)
	structure, matrix := p.Structure, kkt.Matrix{Jacobian: x.at.Jacobian, Diagonal: simd.Floats(p.N + p.M)}
	factored := steps == Factored && p.HasHessian
	structure.Hessian = nil
	if factored {
		structure.Hessian, matrix.Hessian = p.Hessian, x.at.Hessian
	}
	n.system = kkt.New(structure, p.Options.Threads)
	n.system.Matrix = matrix
	n.conjugate, n.bfgs, n.standIn = nil, nil, nil
	if factored {
		return
	}
	n.conjugate = newConjugate(n.problem, &x.at, n.system) // with BFGS, for the test of curvature
	n.standIn = n.conjugate
	if steps == Factored {
		n.bfgs = newBFGS(n.problem, &x.at, n.system)
		n.standIn = n.bfgs
	}
}

// forget drops what the stand-ins have learnt of the Hessian.
func (n *newton) forget() {
	if n.conjugate != nil {
		n.conjugate.forget()
	}
	if n.bfgs != nil {
		n.bfgs.forget()
	}
}

// iterative reports whether the steps come from conjugate gradients.
func (n *newton) iterative() bool { return n.conjugate != nil && n.standIn == n.conjugate }

// arrive prepares for the steps from the present point, whose error is given.
// They are the more exact the smaller that is, which keeps convergence fast.
func (n *newton) arrive(miss float64) {
	if n.standIn == nil {
		return
	}
	n.conjugate.tolerance, n.conjugate.mostSteps = min(max(math.Sqrt(miss), 1e-6), 1e-3), min(2*n.problem.N+10, 5000)
	n.standIn.arrive(1 - n.x.elastic)
}

// convexify raises the shift after conjugate gradients met curvature that is not
// positive, which the factors of their preconditioner cannot show. It reports
// whether the system is to be solved again.
func (n *newton) convexify() bool {
	if !n.iterative() || !n.conjugate.found {
		return false
	}
	n.least = n.nextShift(n.shift)
	if enough := n.shift - 2*n.conjugate.down; enough > n.least {
		n.least = enough
	}
	return n.factor(n.mu)
}
