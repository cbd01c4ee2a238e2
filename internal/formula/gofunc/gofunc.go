// Package gofunc makes a sym.Func of a plain Go function. Derivatives that its
// author does not supply come from differences.
package gofunc

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// maxSecond limits the size of all second derivatives together.
const maxSecond = 1 << 24

// Routine sets dst to values or derivatives at x.
type Routine = func(dst, x []float64)

// Func is a sym.Func and a model.Fallible. A panic in its routines gives NaN.
type Func struct {
	name          string
	args, results int
	routines      []Routine // by order of derivative
}

// New returns the function whose values and then derivatives, order by order,
// the routines give.
func New(name string, args, results int, routines ...Routine) (*Func, error) {
	switch {
	case args < 1 || results < 1:
		return nil, fmt.Errorf("it needs at least one argument and one result, not %d and %d", args, results)
	case results > maxSecond/args/args:
		return nil, fmt.Errorf("with %d arguments and %d results it has more than %d second derivatives; split it", args, results, maxSecond)
	case len(routines) == 0 || slices.ContainsFunc(routines, func(r Routine) bool { return r == nil }):
		return nil, errors.New("a Go function is nil")
	}
	return &Func{name, args, results, routines}, nil
}

// WithDerivatives returns a function with the values of f and other derivatives.
func (f *Func) WithDerivatives(derivatives ...Routine) (*Func, error) {
	return New(f.name, f.args, f.results, slices.Concat(f.routines[:1], derivatives)...)
}

// Name returns the function's name.
func (f *Func) Name() string { return f.name }

// Size returns the numbers of arguments and of results.
func (f *Func) Size() (args, results int) { return f.args, f.results }

// Serial returns true, since the routines may share state.
func (f *Func) Serial() bool { return true }

// size returns the number of derivatives of an order.
func (f *Func) size(order int) int {
	size := f.results
	for range order {
		size *= f.args
	}
	return size
}

// Evaluator returns a routine for the derivatives of an order. It does not
// allocate, and its results depend on its arguments alone.
func (f *Func) Evaluator(order int) func(dst, args []float64) {
	switch {
	case order < len(f.routines):
		private := make([]float64, f.args) // a routine may write to its arguments
		return func(dst, args []float64) {
			copy(private, args)
			guard(f.routines[order], dst[:f.size(order)], private)
		}
	case order == 2 && len(f.routines) == 1:
		return newDiffer(f.Evaluator(0), f.args, f.results).second
	}
	return newDiffer(f.Evaluator(order-1), f.args, f.size(order-1)).first
}

// guard calls a routine on a zeroed dst, and returns the value of its panic.
func guard(routine Routine, dst, x []float64) (panicked any) {
	defer func() {
		panicked = recover()
		if panicked != nil {
			for i := range dst {
				dst[i] = math.NaN()
			}
		}
	}()
	clear(dst)
	routine(dst[:len(dst):len(dst)], x)
	return nil
}

// Fault returns why the function or its own derivatives have no value at args,
// or why its first derivatives cannot be right there, or else "".
func (f *Func) Fault(args []float64) string {
	where := [...]string{"", " in its first derivatives", " in its second derivatives"}
	for order, routine := range f.routines {
		dst := make([]float64, f.size(order))
		if panicked := guard(routine, dst, slices.Clone(args)); panicked != nil {
			return fmt.Sprintf("panicked%s: %v", where[order], panicked)
		}
		if i := slices.IndexFunc(dst, notFinite); i >= 0 && len(dst) == 1 {
			return fmt.Sprintf("returned %v%s", dst[i], where[order])
		} else if i >= 0 {
			return fmt.Sprintf("returned %v in dst[%d]%s", dst[i], i, where[order])
		}
	}
	if len(f.routines) > 1 {
		return f.wrongDerivative(args)
	}
	return ""
}

// wrongDerivative compares the given first derivatives with differences. A wrong
// one moves the optimum unseen, whereas a wrong second only slows the solve.
func (f *Func) wrongDerivative(args []float64) string {
	given := make([]float64, f.size(1))
	f.Evaluator(1)(given, args)
	d := newDiffer(f.Evaluator(0), f.args, f.results)
	d.start(args, epsilon)
	for i := range args {
		d.search(i)
		for r, e := range d.best {
			if k := r*f.args + i; e.contradicts(given[k], d.centre[r]) {
				return fmt.Sprintf("gives the first derivative dst[%d] = %.6g, but differences give %.6g", k, given[k], e.slope)
			}
		}
	}
	return ""
}

func notFinite(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }
