package nlptest

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/nlp"
)

var inf = math.Inf(1)

// Small is a dense problem. Its first derivatives are exact, by complex steps,
// and its second are their differences.
type Small struct {
	shape     nlp.Shape
	functions func(x values) values
	// Undefined and Rough say where it has no value, and no derivatives.
	Undefined, Rough func(x []float64) bool
	// Hessians counts the second derivatives that were asked for.
	Hessians int
	// Outside is the farthest that it was evaluated outside its bounds.
	Outside float64
}

type (
	vector = []float64
	values = []complex128
)

// NewSmall takes a function that returns the objective and then the rows, and a
// pair of bounds for each row.
func NewSmall(start vector, f func(x []complex128) []complex128, rows ...[2]float64) *Small {
	p := &Small{functions: f, shape: nlp.Shape{Start: start, Hessian: []nlp.Entry{}}}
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

// Within bounds the variables.
func (p *Small) Within(lower, upper vector) *Small {
	p.shape.Lower, p.shape.Upper = lower, upper
	return p
}

// Linear marks the given rows as linear, and leaves their zeros out of the Jacobian.
func (p *Small) Linear(rows ...int) *Small {
	p.shape.Linear = make([]bool, len(p.shape.RowLower))
	for _, i := range rows {
		p.shape.Linear[i] = true
	}
	p.shape.Jacobian = slices.DeleteFunc(p.shape.Jacobian, func(e nlp.Entry) bool {
		return p.shape.Linear[e.Row] && p.slopes(p.shape.Start, e.Col, 0, 0)[e.Row+1] == 0
	})
	p.Outside = 0
	return p
}

// Equal returns the bounds of an equation.
func Equal(v float64) [2]float64 { return [2]float64{v, v} }

// AtLeast returns those of a row with a lower bound.
func AtLeast(v float64) [2]float64 { return [2]float64{v, inf} }

// AtMost returns those of a row with an upper bound.
func AtMost(v float64) [2]float64 { return [2]float64{-inf, v} }

// Shape implements nlp.Problem.
func (p *Small) Shape() *nlp.Shape { return &p.shape }

func (p *Small) lift(x vector) values {
	lifted := make(values, len(x))
	for j, v := range x {
		lifted[j] = complex(v, 0)
		lo, hi := bounds(&p.shape, j)
		p.Outside = max(p.Outside, lo-v, v-hi)
	}
	return lifted
}

// Values implements nlp.Problem.
func (p *Small) Values(c, x vector) float64 {
	all := p.functions(p.lift(x))
	for i := range c {
		c[i] = real(all[i+1])
	}
	if p.Undefined != nil && p.Undefined(x) {
		return math.NaN()
	}
	return real(all[0])
}

// slopes returns those of the functions in variable j, with variable k moved.
func (p *Small) slopes(x vector, j int32, k int32, move float64) (slopes vector) {
	const h = 1e-30
	lifted := p.lift(x)
	lifted[j] += complex(0, h)
	lifted[k] += complex(move, 0)
	for _, v := range p.functions(lifted) {
		slopes = append(slopes, imag(v)/h)
	}
	return slopes
}

// Derivatives implements nlp.Problem.
func (p *Small) Derivatives(dst nlp.Derivatives, x vector, sigma float64, y vector) {
	for j := range x {
		slopes := p.slopes(x, int32(j), 0, 0)
		for k, e := range p.shape.Jacobian {
			if int(e.Col) == j {
				dst.Jacobian[k] = slopes[e.Row+1]
			}
		}
		dst.Gradient[j] = slopes[0]
		if p.Rough != nil && p.Rough(x) {
			dst.Gradient[j] = math.NaN()
		}
	}
	defer func(outside float64) { p.Outside = outside }(p.Outside) // the differences may stray
	for k := range dst.Hessian {
		p.Hessians++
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
