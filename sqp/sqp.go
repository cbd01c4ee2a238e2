// Package sqp solves sparse nonlinear programs by sequential quadratic
// programming. It has two methods, for jobs that package ipm does less well.
//
// # Solver
//
// [Solver], the command's "sqp", is for functions that are costly to evaluate: it
// does more linear algebra than ipm, to take fewer steps. It follows Buchanan's
// hopdmSQP (2007, chapter 3). The Hessian is exact. An interior-point method
// solves each subproblem within a box, in an elastic form when the linearised
// rows are inconsistent. The line search is nonmonotone, on an l1 merit function.
// It departs from hopdmSQP as follows.
//
//   - The Hessian is shifted before the subproblem is solved, by a test of the
//     inertia, and only as far as the active constraints call for.
//   - The box grows and shrinks like a trust region.
//   - The price of an elastic miss is steered by the feasibility that a step could
//     gain (Byrd, Nocedal and Waltz, 2008).
//   - Each row has its own penalty (Powell, 1978), and a full step that fails on
//     curved rows gets a second-order correction.
//
// # ReducedSolver
//
// [ReducedSolver], the command's "lssqp", is for problems with no second
// derivatives and few degrees of freedom, however large they are. Its active set
// is exact: a variable lies on its bound or has no multiplier. It follows
// Eldersveld's LSSQP (1991, chapters 2 to 5). An active-set method solves each
// subproblem on a sparse basis, and ends early if it has many bounds to release.
// Only the reduced Hessian is approximated, by self-scaled BFGS. The merit
// function is an augmented Lagrangian with a penalty for each row. It departs from
// LSSQP as follows.
//
//   - Steps across the constraints are orthogonal to those along them, which the
//     thesis describes but found too costly without a sparse KKT solver.
//   - The line search backtracks, with no gradients, and an update that lacks
//     curvature is damped rather than skipped (Powell, 1978).
//   - From five degrees of freedom up, an iteration may take a few more gradients
//     for further updates, after Morales and Nocedal (2002).
//
// The reduced Hessian is dense. With more than 4000 degrees of freedom, at the
// start or later, the solve fails and says so.
//
// # Both
//
// Scaling, presolve, the test for optimality and the statuses are those of ipm.
// The functions are evaluated only within the bounds of the variables. When steps
// make no headway towards the constraints, both methods minimise the sum of
// squared violations, which tells whether the problem is infeasible. Before a
// point is called optimal they look for negative curvature and follow it: Solver
// by the inertia, and ReducedSolver by differences of gradients in a few
// directions, which can miss it.
//
// A line of the log gives the objective, the scaled primal and dual errors, the
// largest part of the step, the share of it that was taken, the evaluations and
// the subproblems' iterations that it cost, the largest penalty, and the shift or
// the degrees of freedom. A letter marks an elastic subproblem (e), one that was
// terminated early (t), a second-order correction (s), a step on the violation
// alone (r) or one along negative curvature (n).
//
// A solver serves one goroutine at a time. Different solvers may run at once.
package sqp

import (
	"context"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solver is SQP with exact second derivatives, as an nlp.Solver. The zero
// value is ready to use. It keeps its analysis and its memory for the next
// problem of the same Shape.
type Solver struct {
	method exact
}

// Solve implements nlp.Solver. It is an error if p supplies no Hessian.
func (s *Solver) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	return s.method.solve(ctx, &s.method, dst, p, opts)
}

// ReducedSolver is SQP with a quasi-Newton approximation to the reduced
// Hessian, as an nlp.Solver. It never asks for second derivatives. The zero
// value is ready to use. It keeps its analysis and its memory for the next
// problem of the same Shape.
type ReducedSolver struct {
	method reduced
}

// Solve implements nlp.Solver.
func (s *ReducedSolver) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	return s.method.solve(ctx, &s.method, dst, p, opts)
}
