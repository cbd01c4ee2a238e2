// Package sqp solves sparse nonlinear programs by sequential quadratic
// programming.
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
