// Package ipopt makes the Ipopt library an nlp.Solver, for comparison. It needs
// cgo and Debian's coinor-libipopt-dev.
package ipopt

/*
#cgo CFLAGS: -I/usr/include/coin -I/usr/include/coin-or
#cgo LDFLAGS: -lipopt
#include <stdint.h>
#include <stdlib.h>
#include <IpStdCInterface.h>

IpoptProblem create(int n, double *lower, double *upper, int m, double *rowLower, double *rowUpper, int jacobian, int hessian);
int solve(IpoptProblem p, double *x, double *rows, double *objective, double *y, double *zLower, double *zUpper, uintptr_t handle);
*/
import "C"

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/cgo"
	"slices"
	"unsafe"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solver runs Ipopt with its default options and exact derivatives. Of a warm
// start it takes only the variables.
type Solver struct{}

var statuses = map[C.int]nlp.Status{
	C.Solve_Succeeded: nlp.Optimal, C.Solved_To_Acceptable_Level: nlp.Optimal,
	C.Infeasible_Problem_Detected: nlp.Infeasible, C.Diverging_Iterates: nlp.Unbounded,
	C.Maximum_Iterations_Exceeded: nlp.Limit, C.User_Requested_Stop: nlp.Limit,
}

func pointer(v []float64) *C.double { return (*C.double)(unsafe.SliceData(v)) }

// bounds returns n of them, where nil stands for none.
func bounds(given []float64, n, sign int) []float64 {
	if given == nil {
		return slices.Repeat([]float64{math.Inf(sign)}, n)
	}
	return given
}

// Solve implements nlp.Solver.
func (Solver) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	shape := p.Shape()
	n, m := len(shape.Start), len(shape.RowLower)
	problem := C.create(C.int(n), pointer(bounds(shape.Lower, n, -1)), pointer(bounds(shape.Upper, n, 1)),
		C.int(m), pointer(shape.RowLower), pointer(shape.RowUpper), C.int(len(shape.Jacobian)), C.int(len(shape.Hessian)))
	if problem == nil || shape.Hessian == nil {
		return errors.New("ipopt: the problem is ill-formed, or has no Hessian")
	}
	defer C.FreeIpoptProblem(problem)
	setOptions(problem, cmp.Or(opts.MaxIterations, 3000))

	*dst = nlp.Result{Point: nlp.Point{X: slices.Clone(shape.Start), Y: make([]float64, m), Z: make([]float64, n)}, Rows: make([]float64, m)}
	if opts.Warm != nil {
		copy(dst.X, opts.Warm.X)
	}
	s, upper := newCallbacks(ctx, p), make([]float64, n)
	handle := cgo.NewHandle(s)
	defer handle.Delete()
	var objective C.double
	code := C.solve(problem, pointer(dst.X), pointer(dst.Rows), &objective, pointer(dst.Y), pointer(dst.Z), pointer(upper), C.uintptr_t(handle))
	for j, z := range upper {
		dst.Z[j] -= z
	}
	dst.Objective, dst.Iterations, dst.Evaluations = float64(objective), s.iterations, s.evaluations
	dst.Status, dst.Error = statuses[code], s.error
	if dst.Status != nlp.Optimal {
		dst.Message = fmt.Sprintf("Ipopt returned %d", code)
	}
	return nil
}

func setOptions(problem C.IpoptProblem, iterations int) {
	var texts []*C.char
	text := func(s string) *C.char {
		texts = append(texts, C.CString(s))
		return texts[len(texts)-1]
	}
	C.AddIpoptIntOption(problem, text("print_level"), 0)
	C.AddIpoptIntOption(problem, text("max_iter"), C.int(iterations))
	C.AddIpoptStrOption(problem, text("sb"), text("yes"))
	for _, t := range texts {
		C.free(unsafe.Pointer(t))
	}
}
