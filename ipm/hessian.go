package ipm

import (
	"math"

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

// allocateSystem chooses how Newton's systems are solved.
func (s *state) allocateSystem() {
	structure, matrix := s.Structure, kkt.Matrix{Jacobian: s.at.Jacobian, Diagonal: make([]float64, s.N+s.M)}
	factored := s.steps == Factored && s.HasHessian
	structure.Hessian = nil
	if factored {
		structure.Hessian, matrix.Hessian = s.Hessian, s.at.Hessian
	}
	s.system = kkt.New(structure, s.Options.Threads)
	s.system.Matrix = matrix
	s.conjugate, s.bfgs, s.standIn = nil, nil, nil
	if factored {
		return
	}
	s.conjugate = newConjugate(&s.Problem, &s.at, s.system) // with BFGS, for the test of curvature
	s.standIn = s.conjugate
	if s.steps == Factored {
		s.bfgs = newBFGS(&s.Problem, &s.at, s.system)
		s.standIn = s.bfgs
	}
}

// forget drops what the stand-ins have learnt of the Hessian.
func (s *state) forget() {
	if s.conjugate != nil {
		s.conjugate.forget()
	}
	if s.bfgs != nil {
		s.bfgs.forget()
	}
}

// iterative reports whether the steps come from conjugate gradients.
func (s *state) iterative() bool { return s.conjugate != nil && s.standIn == s.conjugate }

// arrive prepares for the steps from the present point, whose error is given.
// They are the more exact the smaller that is, which keeps convergence fast.
func (s *state) arrive(miss float64) {
	if s.standIn == nil {
		return
	}
	s.conjugate.tolerance, s.conjugate.mostSteps = min(max(math.Sqrt(miss), 1e-6), 1e-3), min(2*s.N+10, 5000)
	s.standIn.arrive(1 - s.newton.elastic)
}

// convexify raises the shift after conjugate gradients met curvature that is not
// positive, which the factors of their preconditioner cannot show. It reports
// whether the system is to be solved again.
func (s *state) convexify() bool {
	if !s.iterative() || !s.conjugate.found {
		return false
	}
	n := &s.newton
	n.least = n.nextShift(n.shift)
	if enough := n.shift - 2*s.conjugate.down; enough > n.least {
		n.least = enough
	}
	return s.factor()
}
