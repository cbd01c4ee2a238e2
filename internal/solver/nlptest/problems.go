package nlptest

import (
	"math/cmplx"
	"math/rand/v2"

	"github.com/ocpsolve/ocpsolve/nlp"
)

func square(x complex128) complex128 { return x * x }

// Rosenbrock is the curved valley with its minimum at (1, 1).
func Rosenbrock() *Small {
	return NewSmall(vector{-1.2, 1}, func(x values) values { return values{100*square(x[1]-x[0]*x[0]) + square(1-x[0])} })
}

// HS71 is problem 71 of Hock and Schittkowski (1981).
func HS71() *Small {
	return NewSmall(vector{1, 5, 5, 1}, func(x values) values {
		return values{x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2], x[0] * x[1] * x[2] * x[3], square(x[0]) + square(x[1]) + square(x[2]) + square(x[3])}
	}, AtLeast(25), Equal(40)).Within(vector{1, 1, 1, 1}, vector{5, 5, 5, 5})
}

// Growth is x' = a x² in n Euler steps from x = 1, with a chosen to bring the
// last x nearest to 2. It has one degree of freedom, and allocates nothing.
type Growth struct{ shape nlp.Shape }

// NewGrowth returns the problem with n steps.
func NewGrowth(n int32) *Growth {
	p := &Growth{nlp.Shape{Start: make(vector, n+1), RowLower: make(vector, n), RowUpper: make(vector, n)}}
	for i := range n { // variable 0 is a, and variable i+1 is x after step i
		p.shape.Start[i+1] = 1
		p.shape.Jacobian = append(p.shape.Jacobian, nlp.Entry{Row: i}, nlp.Entry{Row: i, Col: i}, nlp.Entry{Row: i, Col: i + 1})
		p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: i}, nlp.Entry{Row: i, Col: i})
	}
	p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: n, Col: n})
	return p
}

// Shape implements nlp.Problem.
func (p *Growth) Shape() *nlp.Shape { return &p.shape }

// Values implements nlp.Problem.
func (p *Growth) Values(c, x vector) float64 {
	before, h := 1.0, 1/float64(len(c))
	for i, after := range x[1:] {
		c[i], before = before+h*x[0]*before*before-after, after
	}
	return (before - 2) * (before - 2)
}

// Derivatives implements nlp.Problem.
func (p *Growth) Derivatives(dst nlp.Derivatives, x vector, sigma float64, y vector) {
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

// RandomConvex has balls and planes for rows, all of which admit the origin.
func RandomConvex(rng *rand.Rand, n, m int) *Small {
	draw := func(scale, offset float64) vector {
		v := make(vector, n)
		for j := range v {
			v[j] = scale*rng.Float64() + offset
		}
		return v
	}
	centres, rows := []vector{draw(6, -3)}, make([][2]float64, m)
	for i := range rows {
		centres, rows[i] = append(centres, draw(4, -2)), Equal(0)
		if i%3 != 2 {
			rows[i] = AtMost(rng.Float64())
		}
	}
	return NewSmall(draw(10, -5), func(x values) values {
		all := make(values, m+1)
		for j, v := range x {
			all[0] += cmplx.Cosh(v - complex(centres[0][j], 0))
			for i, centre := range centres[1:] {
				all[i+1] += v * complex(centre[j], 0)
				if i%3 == 0 {
					all[i+1] += v * v
				}
			}
		}
		return all
	}, rows...).Within(draw(-2, 0), draw(2, 0))
}
