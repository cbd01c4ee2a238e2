package expr

import (
	"github.com/ocpsolve/ocpsolve/internal/formula/gofunc"
	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
)

// Func is a table or a plain Go function, for use in formulas. It belongs to no
// problem. Problem.Define makes it known to model text by its name.
type Func value.Func

// NewFunc returns a smooth function of a number of arguments, for code that
// already exists. Messages call it by name.
//
// Its derivatives come from differences, with steps that adapt to its scale;
// the first are good to about 1e-10. So f is also called near the points of a
// solve. Outside its domain it may return NaN or panic: a solver then takes a
// shorter step, and names the function and the cause if it cannot go on.
//
// One solve never calls f from two goroutines at once. f must depend on its
// arguments alone, and must not keep x.
func NewFunc(name string, args int, f func(x []float64) float64) Func {
	if f == nil {
		return NewVectorFunc(name, args, 1, nil)
	}
	return NewVectorFunc(name, args, 1, func(dst, x []float64) { dst[0] = f(x) })
}

// NewVectorFunc is like [NewFunc] for a function that sets dst to several
// results, such as all the rates of a model. dst starts as zeros.
func NewVectorFunc(name string, args, results int, f func(dst, x []float64)) Func {
	made, err := gofunc.New(name, args, results, f)
	return Func(value.NewFunc(name, results, made, err))
}

// WithDerivatives returns a Go function that uses the given derivatives in
// place of differences. For n arguments, first sets dst[r*n+i] to the derivative
// of result r in argument i, and second sets dst[(r*n+i)*n+j] for i <= j. Both
// find dst zeroed. If second is nil, it comes from differences of first.
func (f Func) WithDerivatives(first, second func(dst, x []float64)) Func {
	if second == nil {
		return Func(value.Func(f).WithDerivatives(first))
	}
	return Func(value.Func(f).WithDerivatives(first, second))
}

// Axis is one argument of a table.
type Axis struct {
	Name   string    // for the warning that a solution has left the table
	Points []float64 // two or more, rising
}

// NewTable returns the cubic spline, with not-a-knot ends, through values on a
// grid. The last axis runs fastest in values, which are copied. Beyond the grid
// the table goes on as a straight line in each argument.
func NewTable(name string, values []float64, axes ...Axis) Func {
	return newTable(name, values, axes, spline.Cubic)
}

// NewMonotoneTable is like [NewTable], but the fit never overshoots the values
// around it. In return its second derivative may jump at the grid points.
func NewMonotoneTable(name string, values []float64, axes ...Axis) Func {
	return newTable(name, values, axes, spline.Monotone)
}

// NewLinearTable is like [NewTable], but joins the values by straight pieces.
func NewLinearTable(name string, values []float64, axes ...Axis) Func {
	return newTable(name, values, axes, spline.Linear)
}

// NewStepTable is like [NewTable], but holds each value until the next point, and
// the outer values beyond the grid.
func NewStepTable(name string, values []float64, axes ...Axis) Func {
	return newTable(name, values, axes, spline.Step)
}

// Periodic returns a table that repeats with the span of its grid, in each argument.
func (f Func) Periodic() Func { return Func(value.Func(f).Periodic()) }

func newTable(name string, values []float64, axes []Axis, fit spline.Fit) Func {
	grid := make([]spline.Axis, len(axes))
	for i, axis := range axes {
		grid[i] = spline.Axis(axis)
	}
	table, err := spline.Fitted(name, grid, values, fit)
	return Func(value.NewFunc(name, 1, table, err))
}

// Call returns the value of a function of one result.
func (f Func) Call(args ...Expr) Expr { return Expr(value.Func(f).Call(values(args))) }

// Results returns all the results of a function. They share one evaluation.
func (f Func) Results(args ...Expr) []Expr {
	var results []Expr
	for _, result := range value.Func(f).Results(values(args)) {
		results = append(results, Expr(result))
	}
	return results
}
