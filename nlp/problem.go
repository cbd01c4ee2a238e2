// Package nlp defines the smooth nonlinear program
//
//	minimize f(x)  subject to  RowLower ≤ c(x) ≤ RowUpper,  Lower ≤ x ≤ Upper,
//
// and what its solvers have in common. Implement [Problem] and hand it to a
// [Solver], such as those of the packages ipm and sqp.
//
// Multipliers follow the Lagrangian f + y·c − z·x. So y is positive where a
// row presses on its upper bound, and z is positive where a variable presses
// on its lower bound.
//
// A Problem or a Solver serves one goroutine at a time.
package nlp

// Problem is a nonlinear program with sparse derivatives. Where a function has
// no value it gives NaN, and the solver shortens its step.
type Problem interface {
	// Shape describes the problem. A solver keeps its analysis and its memory
	// for as long as it is given the same pointer, so the sizes, patterns and
	// stages behind one pointer must not change. Bounds and Start may change
	// between solves.
	Shape() *Shape
	// Values sets c to the rows at x and returns the objective.
	Values(c, x []float64) float64
	// Derivatives fills dst at x. The Hessian is that of sigma f + y·c.
	Derivatives(dst Derivatives, x []float64, sigma float64, y []float64)
}

// Derivatives receives the derivatives at one point. Its slices hold old
// values on entry, so every element must be set.
type Derivatives struct {
	Gradient []float64 // of the objective
	Jacobian []float64 // in the order of Shape.Jacobian
	Hessian  []float64 // in the order of Shape.Hessian; nil when it is not wanted
}

// HessianProducer is a Problem that can multiply by its Hessian without
// forming it.
type HessianProducer interface {
	// HessianProduct sets dst to H v, where H is the Hessian of sigma f + y·c at x.
	HessianProduct(dst, x []float64, sigma float64, y, v []float64)
}

// Namer is a Problem that has names of its own for use in messages.
type Namer interface {
	VariableName(j int) string
	RowName(i int) string
}

// Shape is everything about a problem but its functions. A missing bound is
// an infinity, and equal bounds make an equation or fix a variable.
type Shape struct {
	Start        []float64 // the guess; its length is the number of variables
	Lower, Upper []float64 // nil means no bounds on that side

	RowLower, RowUpper []float64 // one of each for every row

	// Jacobian lists where the rows' derivatives may be nonzero, and Hessian
	// does so for one triangle of the second derivatives. A nil Hessian, unlike
	// an empty one, says that the problem does not supply them.
	Jacobian, Hessian []Entry

	// Linear, if not nil, marks the rows that are linear, for the presolve.
	Linear []bool
	// Stages, if not nil, describes a problem that unfolds in time.
	Stages *Stages
}

// Entry is a place in a sparse matrix. Entries come in any order, and the
// values of a repeated entry add up.
type Entry struct{ Row, Col int32 }

// Stages describes a discretised problem, so that a solver can take its steps
// in time linear in the horizon, and take no more of them on a finer mesh.
// A problem that gives Stages also vouches for its own scaling: its variables,
// rows and objective are of order one.
type Stages struct {
	// Of gives the stage of each variable, from 0 up and never decreasing. A
	// row or a Hessian entry may join any stages, but each variable adds to
	// the work of every stage between its own and the last that it is joined
	// to. Parameters belong in stage 0.
	Of []int32
	// Defines gives for each row the variable that it determines, as the
	// dynamics determine the next state, or -1. That variable lies in the
	// last stage that the row touches.
	Defines []int32
	// Weight and RowWeight give the share of the horizon, in (0, 1], that
	// each variable and row stands for. A row includes its share as a factor,
	// as an integral over it would. Nil means ones.
	Weight, RowWeight []float64
}
