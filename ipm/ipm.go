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

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solver is the interior-point method as an nlp.Solver. The zero value is
// ready to use. It keeps its analysis and its memory, so that solving a
// problem of the same Shape again allocates nothing.
type Solver struct {
	state state
}

// Solve implements nlp.Solver.
func (s *Solver) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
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
