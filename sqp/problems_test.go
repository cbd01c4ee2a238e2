package sqp_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/sqp"
)

var inf = math.Inf(1)

var solvers = []struct {
	name string
	new  func() nlp.Solver
}{
	{"sqp", func() nlp.Solver { return new(sqp.Solver) }},
	{"lssqp", func() nlp.Solver { return new(sqp.ReducedSolver) }},
}

func eachSolver(t *testing.T, test func(t *testing.T, solver nlp.Solver)) {
	t.Helper()
	for _, s := range solvers {
		t.Run(s.name, func(t *testing.T) { test(t, s.new()) })
	}
}

func solve(t *testing.T, solver nlp.Solver, p nlp.Problem, opts nlp.Options) *nlp.Result {
	t.Helper()
	var r nlp.Result
	require.NoError(t, solver.Solve(t.Context(), &r, p, opts))
	return &r
}

// functions returns the objective and then the rows.
type functions func(x []complex128) []complex128

// small is a dense problem. Its first derivatives are exact, by complex steps,
// and its second are their differences.
type small struct {
	shape     nlp.Shape
	functions functions
	// undefined and rough say where it has no value, and no derivatives.
	undefined, rough func(x []float64) bool

	outside  bool // it was evaluated outside its bounds
	hessians int
}

type (
	vector = []float64
	values = []complex128
)

// newSmall takes a pair of bounds for each row.
func newSmall(start vector, f functions, rows ...[2]float64) *small {
	p := &small{functions: f, shape: nlp.Shape{Start: start}}
	for i, bounds := range rows {
		p.shape.RowLower, p.shape.RowUpper = append(p.shape.RowLower, bounds[0]), append(p.shape.RowUpper, bounds[1])
		for j := range start {
			p.shape.Jacobian = append(p.shape.Jacobian, nlp.Entry{Row: int32(i), Col: int32(j)})
		}
	}
	for i := range start {
		for j := range i + 1 {
			p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: int32(i), Col: int32(j)})
		}
	}
	return p
}

func (p *small) within(lower, upper vector) *small {
	p.shape.Lower, p.shape.Upper = lower, upper
	return p
}

func equal(v float64) [2]float64   { return [2]float64{v, v} }
func atLeast(v float64) [2]float64 { return [2]float64{v, inf} }
func atMost(v float64) [2]float64  { return [2]float64{-inf, v} }

func (p *small) Shape() *nlp.Shape { return &p.shape }

func (p *small) lift(x vector) values {
	lifted := make(values, len(x))
	for j, v := range x {
		lifted[j] = complex(v, 0)
		p.outside = p.outside || (p.shape.Lower != nil && v < p.shape.Lower[j]) || (p.shape.Upper != nil && v > p.shape.Upper[j])
	}
	return lifted
}

func (p *small) Values(c, x vector) float64 {
	all := p.functions(p.lift(x))
	for i := range c {
		c[i] = real(all[i+1])
	}
	if p.undefined != nil && p.undefined(x) {
		return math.NaN()
	}
	return real(all[0])
}

// slopes returns those of the functions in variable j, with variable k moved.
func (p *small) slopes(x vector, j int32, k int32, move float64) (slopes vector) {
	const h = 1e-30
	lifted := p.lift(x)
	lifted[j] += complex(0, h)
	lifted[k] += complex(move, 0)
	for _, v := range p.functions(lifted) {
		slopes = append(slopes, imag(v)/h)
	}
	return slopes
}

func (p *small) Derivatives(dst nlp.Derivatives, x vector, sigma float64, y vector) {
	for j := range x {
		slopes := p.slopes(x, int32(j), 0, 0)
		for i, slope := range slopes[1:] {
			dst.Jacobian[i*len(x)+j] = slope
		}
		if dst.Gradient[j] = slopes[0]; p.rough != nil && p.rough(x) {
			dst.Gradient[j] = math.NaN()
		}
	}
	for k := range dst.Hessian {
		p.hessians++
		e := p.shape.Hessian[k]
		h := 1e-5 * max(1, math.Abs(x[e.Col]))
		if len(x) == 1 && x[0] > 0 { // a root changes fast near zero
			h = 1e-5 * x[0]
		}
		above, below := p.slopes(x, e.Row, e.Col, h), p.slopes(x, e.Row, e.Col, -h)
		dst.Hessian[k] = 0
		for i, weight := range append(vector{sigma}, y...) {
			dst.Hessian[k] += weight * (above[i] - below[i]) / (2 * h)
		}
	}
}

func square(x complex128) complex128 { return x * x }

func rosenbrock() *small {
	return newSmall(vector{-1.2, 1}, func(x values) values { return values{100*square(x[1]-x[0]*x[0]) + square(1-x[0])} })
}

// hs71 is problem 71 of Hock and Schittkowski (1981).
func hs71() *small {
	return newSmall(vector{1, 5, 5, 1}, func(x values) values {
		return values{x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2], x[0] * x[1] * x[2] * x[3], square(x[0]) + square(x[1]) + square(x[2]) + square(x[3])}
	}, atLeast(25), equal(40)).within(vector{1, 1, 1, 1}, vector{5, 5, 5, 5})
}

// growth is x' = a x² in n Euler steps from x = 1, with a chosen to bring the
// last x nearest to 2. It has one degree of freedom, and allocates nothing.
type growth struct{ shape nlp.Shape }

func newGrowth(n int32) *growth {
	p := &growth{nlp.Shape{Start: make(vector, n+1), RowLower: make(vector, n), RowUpper: make(vector, n)}}
	for i := range n { // variable 0 is a, and variable i+1 is x after step i
		p.shape.Start[i+1] = 1
		p.shape.Jacobian = append(p.shape.Jacobian, nlp.Entry{Row: i}, nlp.Entry{Row: i, Col: i}, nlp.Entry{Row: i, Col: i + 1})
		p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: i}, nlp.Entry{Row: i, Col: i})
	}
	p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: n, Col: n})
	return p
}

func (p *growth) Shape() *nlp.Shape { return &p.shape }

func (p *growth) Values(c, x vector) float64 {
	before, h := 1.0, 1/float64(len(c))
	for i, after := range x[1:] {
		c[i], before = before+h*x[0]*before*before-after, after
	}
	return (before - 2) * (before - 2)
}

func (p *growth) Derivatives(dst nlp.Derivatives, x vector, sigma float64, y vector) {
	n := len(y)
	h := 1 / float64(n)
	clear(dst.Gradient)
	clear(dst.Hessian)
	dst.Gradient[n] = 2 * (x[n] - 2)
	dst.Jacobian[0], dst.Jacobian[1], dst.Jacobian[2] = h, 0, -1
	for i := 1; i < n; i++ {
		dst.Jacobian[3*i], dst.Jacobian[3*i+1], dst.Jacobian[3*i+2] = h*x[i]*x[i], 1+2*h*x[0]*x[i], -1
		if dst.Hessian != nil {
			dst.Hessian[2*i], dst.Hessian[2*i+1], dst.Hessian[2*n] = 2*h*x[i]*y[i], 2*h*x[0]*y[i], 2*sigma
		}
	}
}
