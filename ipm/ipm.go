// Package ipm solves sparse nonlinear programs by a primal-dual interior-point
// method.
//
// Steps are Mehrotra's predictor and corrector, with the safeguards of Nocedal,
// Wächter and Waltz (2009). They are globalised by the filter line search of
// Wächter and Biegler (2006), whose restoration phase here minimises the sum
// of squared violations. Before a point is called optimal, any direction of
// negative curvature is followed, as in Kaustuv's IPSOL (2008).
//
// A Solver serves one goroutine at a time.
package ipm

import (
	"context"
	"fmt"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solver is the interior-point method as an nlp.Solver. The zero value is
// ready to use. It keeps its analysis and its memory, so that solving a
// problem of the same Shape again allocates nothing.
type Solver struct {
	// Steps says how Newton's steps are found. Zero means Factored.
	Steps Steps

	state state
}

// Steps is a way to find Newton's steps.
type Steps int

const (
	// Factored steps come from a factorisation with the sparse Hessian, or with a
	// limited-memory BFGS matrix if Shape.Hessian is nil.
	Factored Steps = iota
	// ConjugateGradients need only products with the Hessian. They are those of an
	// nlp.HessianProducer, or else with the sparse Hessian, or else differences of
	// gradients. This is the command's "ipm-cg".
	ConjugateGradients
)

// Solve implements nlp.Solver.
func (s *Solver) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	if s.Steps != Factored && s.Steps != ConjugateGradients {
		return fmt.Errorf("Solver.Steps is %d, which is neither Factored nor ConjugateGradients", s.Steps)
	}
	if s.Steps != s.state.steps {
		s.state = state{steps: s.Steps}
	}
	return s.state.solve(ctx, dst, p, opts)
}

// Solve finds a local minimum of p with a new Solver.
func Solve(ctx context.Context, p nlp.Problem, opts nlp.Options) (*nlp.Result, error) {
	var result nlp.Result
	if err := new(Solver).Solve(ctx, &result, p, opts); err != nil {
		return nil, err
	}
	return &result, nil
}
