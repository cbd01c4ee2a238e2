// Package ipm solves sparse nonlinear programs by a primal-dual interior-point
// method.
//
// # Method
//
// Steps are Mehrotra's predictor and corrector (1992), with the safeguards of
// Nocedal, Wächter and Waltz (2009). Where bounds cut a step short, Gondzio's
// centrality correctors (1996) lengthen it. The Hessian is shifted until the
// inertia is right. Without Stages, the barrier parameter stays small while the rows
// are far from met, and one that has long been held is matched to the objective's fall.
//
// The line search is the filter of Wächter and Biegler (2006), with their
// second-order corrections. It has a ceiling too: an exact penalty function may not
// rise far above its recent values. When no step is acceptable, or steps jam, a
// restoration phase minimises the sum of squared violations, which also tells
// whether the problem is locally infeasible. Before a point is called optimal, any
// direction of negative curvature is followed, as in Kaustuv's IPSOL (2008).
//
// A cold solve of a problem without Stages that ends otherwise than optimal, or
// stalls, starts again by up to three other tactics: staying near the start, from
// deep inside the bounds, and from a start scattered at random, always in the same
// way. The best outcome stands, and the limits and counts cover all attempts.
//
// The functions are evaluated within the bounds of the variables, except that a
// bound which the rows leave no room inside is moved out by a relative 1e-8 at
// most. The result keeps every bound.
//
// # Without a Hessian
//
// If Shape.Hessian is nil, a limited-memory BFGS matrix of 20 damped pairs takes
// its place. It enters the solves as terms of low rank, so the factors are as
// sparse as the Jacobian. The test for negative curvature then takes up to a few
// hundred products with the Hessian, by differences of gradients if need be.
//
// # Conjugate gradients
//
// With [ConjugateGradients], the step comes from conjugate gradients in the null
// space of the rows, as in IPSOL (chapter 3), and the Hessian is only ever
// multiplied by. Later methods replace these details of IPSOL:
//
//   - There is no basis of the null space. The residuals are projected by a
//     constraint preconditioner (Gould, Hribar and Nocedal, 2001), which holds the
//     barrier's terms exactly, needs no choice of basic variables, and is factored
//     stage by stage where there are Stages.
//   - The directions are kept, for the corrector and the other right-hand sides.
//   - Negative curvature, which the Lanczos process within conjugate gradients
//     reveals, raises the shift of the Hessian. It is followed at a stationary point.
//   - The filter serves in place of a curvilinear search on an augmented Lagrangian,
//     so there is no penalty to choose.
//
// # Goroutines
//
// A Solver serves one goroutine at a time. Different Solvers may run at once.
package ipm

import (
	"context"
	"fmt"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solver is the interior-point method as an nlp.Solver. The zero value is
// ready to use. It keeps its analysis and its memory, so that solving a
// problem of the same Shape again allocates nothing, unless an attempt fails
// or there are over a million variables and rows.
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
	err := s.state.solve(ctx, dst, p, opts)
	if s.state.problem.N+s.state.problem.M > mostKept {
		s.state = state{steps: s.Steps}
	}
	return err
}

// mostKept bounds the variables and rows of a problem whose memory a Solver keeps. Beyond
// it, that is several hundred megabytes, which the caller has better uses for.
const mostKept = 1 << 20

// Solve finds a local minimum of p with a new Solver.
func Solve(ctx context.Context, p nlp.Problem, opts nlp.Options) (*nlp.Result, error) {
	var result nlp.Result
	if err := new(Solver).Solve(ctx, &result, p, opts); err != nil {
		return nil, err
	}
	return &result, nil
}
