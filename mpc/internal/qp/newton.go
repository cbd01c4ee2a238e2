package qp

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
)

// point is an iterate in scaled units, laid out as X and Y.
type point struct {
	v, y []float64
	// residual holds the gradient of the Lagrangian, zeros for the rows of C, and
	// the defects of the dynamics.
	residual []float64
	// size is that of v, and dual and defect those of the residual's parts.
	size, dual, defect float64
	// primalTol and dualTol are the errors that do not count.
	primalTol, dualTol float64
}

func (s *Solver) newPoint() point {
	return point{v: make([]float64, len(s.X)), y: make([]float64, len(s.Y)), residual: make([]float64, len(s.Y))}
}

// newton finds steps for both methods. Each says how the multiplier of a limited
// item is to follow its value,
//
//	dy = push + weight dv,
//
// which leaves a linear-quadratic problem with no limits.
type newton struct {
	system       *kkt.System
	weight, push []float64 // of each item
	factored     bool
	weighed      []float64 // the weights as factored
	rhs          []float64
	// step holds dv for each item, and then dy for the dynamics.
	step []float64
}

func (s *Solver) allocateNewton() {
	floats := func(n int) []float64 { return make([]float64, n) }
	items, size, structure := s.Items(), len(s.Y), s.structure()
	s.newton = newton{system: kkt.New(structure, 1), weight: floats(items), push: floats(items), weighed: floats(items), rhs: floats(size), step: floats(size)}
	jacobian, dynamics := slices.Repeat([]float64{-1}, len(structure.Jacobian)), len(s.Values.Dynamics)
	s.matrices = Matrices{jacobian[:dynamics], jacobian[dynamics:][:len(s.Limits)], floats(len(s.Hessian))}
	s.system.Matrix = kkt.Matrix{Hessian: s.matrices.Hessian, Jacobian: jacobian, Diagonal: floats(size)}
}

// rehearse takes a step on a problem of zeros. The system allocates at its first, which may else come
// in the middle of a loop.
func (s *Solver) rehearse() {
	if s.factor() {
		s.findStep(&s.active.point)
		s.advance(&s.active.point, 0)
	}
}

// origin sets a point to the given first state, and zeros.
func (s *Solver) origin(at *point) {
	clear(at.v)
	clear(at.y)
	for i, x := range s.Start {
		at.v[i] = x / s.units[i]
	}
	s.evaluate(at)
}

// multiplyRows completes the values of the items from those of the variables.
func (s *Solver) multiplyRows(v []float64) {
	rows := v[s.Variables():s.Items()]
	clear(rows)
	for k, e := range s.Limits {
		rows[e.Row] += s.matrices.Limits[k] * v[e.Col]
	}
}

// addPull adds to a gradient what multipliers of the items contribute.
func (s *Solver) addPull(gradient []float64, sign float64, y []float64) {
	variables := s.Variables()
	dense.Axpy(gradient[:variables], sign, y[:variables])
	for k, e := range s.Limits {
		gradient[e.Col] += sign * s.matrices.Limits[k] * y[variables+int(e.Row)]
	}
}

// addCostates adds to a gradient what multipliers of the dynamics contribute.
func (s *Solver) addCostates(gradient, y []float64) {
	n, w := s.States, s.Width()
	for k := range s.Steps {
		costate, next := y[k*n:][:n], gradient[(k+1)*w:][:n]
		dense.GemvT(gradient[k*w:][:w], 1, s.Stage(s.matrices.Dynamics, k), costate)
		for i, x := range costate {
			next[i] -= x
		}
	}
	clear(gradient[:n])
}

// evaluate sets the rows and the residual of a point.
func (s *Solver) evaluate(at *point) {
	n, w := s.States, s.Width()
	gradient, defects := at.residual[:s.Variables()], at.residual[s.Items():]
	s.multiplyRows(at.v)
	copy(gradient, s.gradient)
	kkt.AddSymmetricProduct(gradient, s.Hessian, s.matrices.Hessian, at.v)
	s.addPull(gradient, 1, at.y)
	s.addCostates(gradient, at.y[s.Items():])
	for j := s.Variables() - s.Controls; j < s.Variables(); j++ {
		if s.kinds[j] == absent {
			gradient[j] = 0
		}
	}
	for k := range s.Steps {
		defect, drift := defects[k*n:][:n], s.drift[k*n:][:n]
		for i, next := range at.v[(k+1)*w:][:n] {
			defect[i] = drift[i] - next
		}
		dense.Gemv(defect, 1, s.Stage(s.matrices.Dynamics, k), at.v[k*w:][:w])
	}
}

// measure sets the sizes of an evaluated point, and reports whether it is
// stationary and obeys the dynamics.
func (s *Solver) measure(at *point) bool {
	const rounding, least = 1e-16, 1e-50 // squares of what is much smaller would underflow
	at.size, at.dual, at.defect = max(largest(at.v), least), largest(at.residual[:s.Variables()]), largest(at.residual[s.Items():])
	at.primalTol = s.opts.Tol*at.size + rounding*s.steepest
	at.dualTol = s.opts.Tol*at.size + 1000*rounding*max(s.steepest, largest(at.y))
	return at.dual <= at.dualTol && at.defect <= at.primalTol
}

// factor factors the system for the weights, unless it stands so already.
//
// A proximal term makes up for a cost that is flat in some direction, and for
// rounding. It shortens steps, but does not move the solution.
func (s *Solver) factor() bool {
	if s.factored && slices.Equal(s.weight, s.weighed) {
		return true
	}
	copy(s.weighed, s.weight)
	variables, diagonal := s.Variables(), s.system.Diagonal
	for j := variables; j < len(s.weight); j++ {
		diagonal[j] = 1 / (s.weight[j] + 1e-100)
	}
	for _, proximal := range [...]float64{1e-13, 1e-8, 1e-5, 1e-2} {
		for j, weight := range s.weight[:variables] {
			diagonal[j] = weight + proximal
		}
		s.factored = s.system.Factor() == kkt.Convex
		if s.factored {
			break
		}
	}
	return s.factored
}

// findStep sets the step from a point, for the pushes.
func (s *Solver) findStep(at *point) {
	clear(s.rhs)
	dense.Axpy(s.rhs, -1, at.residual)
	s.addPull(s.rhs, -1, s.push)
	clear(s.rhs[:s.States])
	s.system.Estimate(s.step, s.rhs)
	s.multiplyRows(s.step)
}

// advance takes a share of the step, but for the multipliers of the items.
func (s *Solver) advance(at *point, share float64) {
	items := s.Items()
	s.system.Complete(s.step)
	dense.Axpy(at.v, share, s.step[:items])
	dense.Axpy(at.y[items:], share, s.step[items:])
}

// relaxation returns how far a limit on an item is relaxed for each unit of its multiplier.
func (s *Solver) relaxation(j int32) float64 {
	if s.opts.Yield && s.kinds[j] == onState {
		return 1e-4
	}
	return 0
}

// hold sets the weight and the push that keep an item at a bound. They are those
// of the method of multipliers, which each further step takes nearer to it.
func (s *Solver) hold(at *point, j int32, bound float64) {
	relaxation, compliance := s.relaxation(j), 1e-9
	if s.kinds[j] == control {
		compliance = 1e-11
	}
	s.weight[j] = 1 / (relaxation + compliance)
	s.push[j] = s.weight[j] * (at.v[j] - bound - relaxation*at.y[j])
}

func (s *Solver) log(method string, at *point, what string, value float64) {
	if s.opts.Log != nil {
		fmt.Fprintf(s.opts.Log, "%4d  %-10s  size %8.2e  dual %8.2e  defect %8.2e  %s %.3g\n", s.Iterations, method, at.size, at.dual, at.defect, what, value)
	}
}
