package nlp

import (
	"context"
	"io"
)

// Solver finds a local minimum of a Problem.
type Solver interface {
	// Solve writes its outcome and its last point to dst, reusing the slices
	// there. The error is for an ill-formed problem or ill-formed options; a
	// solve that fails or is cancelled says so in dst.Status.
	Solve(ctx context.Context, dst *Result, p Problem, opts Options) error
}

// Options control a solve. The zero value is a good default.
type Options struct {
	// Tol bounds the scaled error in the optimality conditions; where rounding
	// stops progress, a hundred times as much is accepted. The conditions must
	// hold in the problem's own units too, as far as rounding lets them. Zero means 1e-8.
	Tol float64
	// AcceptableTol is a second, looser tolerance. A solve whose error meets it but
	// has ceased to fall ends as Inaccurate, with Result.Acceptable set. Zero means 1e-6.
	AcceptableTol float64
	// Unscaled holds further bounds that an Optimal point must meet.
	Unscaled Tolerances
	// MaxIterations ends the solve with the status Limit. Zero means 3000.
	MaxIterations int
	// Warm, if not nil, replaces Shape.Start by a point near the solution,
	// such as that of a neighbouring problem. It may be the Point of dst.
	// Without Z, the bound multipliers are inferred from X and Y.
	Warm *Point
	// Threads bounds the threads in use, which never change the result. Zero
	// means all.
	Threads int
	// Log gets one line for each iteration. Nil means silence.
	Log io.Writer
	// Progress, if not nil, is called at each iteration.
	Progress func(Iteration)
}

// Tolerances bound the errors in the optimality conditions absolutely, in the
// problem's own units. Zero means no such bound.
type Tolerances struct {
	Violation       float64 // the miss of a row's bounds
	Stationarity    float64 // the gradient of the Lagrangian
	Complementarity float64 // a multiplier times the distance from its bound
}

// Point is a primal-dual point.
type Point struct {
	X []float64 // the variables
	Y []float64 // the multipliers of the rows
	Z []float64 // the multipliers of the variables' bounds
}

// Iteration is the state of a solve under way.
type Iteration struct {
	Count     int
	Objective float64
	Violation float64 // the largest miss of a row's bounds, scaled
	Error     float64 // the error in the optimality conditions, scaled
}

// Result is the outcome of a solve, in the problem's own units.
type Result struct {
	Status Status
	// Message says why the status is not Optimal.
	Message string
	Point
	Objective float64
	// Rows holds c(X).
	Rows []float64
	// Violation is the largest miss of a row's bounds. For the status
	// Infeasible, X makes the sum of squares of the scaled misses locally least.
	Violation float64
	// Error is the scaled error in the optimality conditions, which Tol bounds.
	Error float64
	// Acceptable says that an Inaccurate point meets Options.AcceptableTol.
	Acceptable bool
	// Faults lists the rows that an Infeasible point misses, the worst first.
	Faults []int
	// Nudged says that the problem had no value or derivative at the start,
	// which was therefore moved.
	Nudged bool

	Iterations  int
	Evaluations int // calls of Problem.Values
}
