package ipopt

// #include <stdint.h>
import "C"

import (
	"context"
	"math"
	"runtime/cgo"
	"slices"
	"unsafe"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// callbacks serve one solve. Ipopt asks for one thing at a time, so what is
// known of its last point is kept.
type callbacks struct {
	ctx     context.Context
	problem nlp.Problem
	shape   *nlp.Shape

	objective           float64
	rows, y             []float64
	slopes              nlp.Derivatives
	hasValues, hasSlope bool

	iterations, evaluations int
	error                   float64
}

func newCallbacks(ctx context.Context, p nlp.Problem) *callbacks {
	shape := p.Shape()
	return &callbacks{
		ctx: ctx, problem: p, shape: shape, rows: make([]float64, len(shape.RowLower)), y: make([]float64, len(shape.RowLower)),
		slopes: nlp.Derivatives{Gradient: make([]float64, len(shape.Start)), Jacobian: make([]float64, len(shape.Jacobian))},
	}
}

// floats views n numbers of Ipopt's, or none at nil.
func floats(p *C.double, n int) []float64 {
	if p == nil {
		return nil
	}
	return unsafe.Slice((*float64)(p), n)
}

func truth(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

func at(handle C.uintptr_t, x *C.double, fresh C.int) (*callbacks, []float64) {
	s := cgo.Handle(handle).Value().(*callbacks)
	if fresh != 0 {
		s.hasValues, s.hasSlope = false, false
	}
	return s, floats(x, len(s.shape.Start))
}

//export goValues
func goValues(handle C.uintptr_t, point *C.double, fresh C.int, objective, rows *C.double) C.int {
	s, x := at(handle, point, fresh)
	if !s.hasValues {
		s.objective, s.hasValues = s.problem.Values(s.rows, x), true
		s.evaluations++
	}
	copy(floats(objective, 1), []float64{s.objective})
	copy(floats(rows, len(s.rows)), s.rows)
	return truth(finite(s.objective) && finite(s.rows...))
}

//export goSlopes
func goSlopes(handle C.uintptr_t, point *C.double, fresh C.int, gradient, jacobian *C.double) C.int {
	s, x := at(handle, point, fresh)
	if !s.hasSlope {
		s.problem.Derivatives(s.slopes, x, 1, s.y)
		s.hasSlope = true
	}
	copy(floats(gradient, len(x)), s.slopes.Gradient)
	copy(floats(jacobian, len(s.slopes.Jacobian)), s.slopes.Jacobian)
	return 1
}

//export goHessian
func goHessian(handle C.uintptr_t, point *C.double, fresh C.int, sigma C.double, y, hessian *C.double) C.int {
	s, x := at(handle, point, fresh)
	dst := s.slopes
	dst.Hessian, s.hasSlope = floats(hessian, len(s.shape.Hessian)), true
	s.problem.Derivatives(dst, x, float64(sigma), floats(y, len(s.y)))
	return 1
}

//export goPattern
func goPattern(handle C.uintptr_t, ofHessian C.int, row, col *C.int) C.int {
	s, _ := at(handle, nil, 0)
	entries := s.shape.Jacobian
	if ofHessian != 0 {
		entries = s.shape.Hessian
	}
	rows, cols := unsafe.Slice(row, len(entries)), unsafe.Slice(col, len(entries))
	for k, e := range entries {
		rows[k], cols[k] = C.int(e.Row), C.int(e.Col)
		if ofHessian != 0 && e.Row < e.Col {
			rows[k], cols[k] = cols[k], rows[k]
		}
	}
	return 1
}

//export goIterated
func goIterated(handle C.uintptr_t, count C.int, primal, dual C.double) C.int {
	s, _ := at(handle, nil, 0)
	s.iterations, s.error = int(count), float64(max(primal, dual))
	return truth(s.ctx.Err() == nil)
}
