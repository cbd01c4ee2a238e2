package nlp_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// tank is a cylinder of least surface for its volume, with one mistake.
type tank struct{}

func (tank) Shape() *nlp.Shape {
	return &nlp.Shape{
		Start: []float64{1, 1}, RowLower: []float64{1}, RowUpper: []float64{1},
		Jacobian: []nlp.Entry{{Row: 0, Col: 0}, {Row: 0, Col: 1}},
		Hessian:  []nlp.Entry{{Row: 0, Col: 0}, {Row: 1, Col: 0}},
	}
}

func (tank) VariableName(j int) string { return []string{"radius", "height"}[j] }
func (tank) RowName(int) string        { return "volume" }

func (tank) Values(c, x []float64) float64 {
	r, h := x[0], x[1]
	c[0] = r * r * h
	return r*r + r*h
}

func (tank) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	r, h := x[0], x[1]
	copy(dst.Gradient, []float64{2*r + h, r})
	copy(dst.Jacobian, []float64{2 * r * h, r * r})
	copy(dst.Hessian, []float64{2*sigma + 2*h*y[0], sigma + r*y[0]}) // should be 2*r*y[0]
}

func ExampleCheckDerivatives() {
	fmt.Println(nlp.CheckDerivatives(tank{}, []float64{3, 5}))
	// Output: the second derivative of volume in radius and height is 3, but differences give 6
}

// spoiled is scale (exp(a) b + c^2.5) with rows a b and sin(c) + b. It is right
// until a test changes its shape or its derivatives.
type spoiled struct {
	shape  nlp.Shape
	scale  float64
	change func(dst nlp.Derivatives, sigma float64)
}

func newSpoiled() *spoiled {
	return &spoiled{scale: 1, change: func(nlp.Derivatives, float64) {}, shape: nlp.Shape{
		Start: []float64{0, 0, -1}, Lower: []float64{-1, -1, 0},
		RowLower: make([]float64, 2), RowUpper: make([]float64, 2),
		// The last entry of the Hessian but one is repeated, and the last is above the diagonal.
		Jacobian: []nlp.Entry{{Row: 0, Col: 0}, {Row: 0, Col: 1}, {Row: 1, Col: 1}, {Row: 1, Col: 2}},
		Hessian:  []nlp.Entry{{Row: 0, Col: 0}, {Row: 2, Col: 2}, {Row: 2, Col: 2}, {Row: 0, Col: 1}},
	}}
}

func (p *spoiled) Shape() *nlp.Shape { return &p.shape }

func (p *spoiled) Values(c, x []float64) float64 {
	c[0], c[1] = x[0]*x[1], math.Sin(x[2])+x[1]
	return p.scale * (math.Exp(x[0])*x[1] + math.Pow(x[2], 2.5))
}

func (p *spoiled) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	e, root := p.scale*math.Exp(x[0]), math.Sqrt(x[2])
	copy(dst.Gradient, []float64{e * x[1], e, p.scale * 2.5 * x[2] * root})
	copy(dst.Jacobian, []float64{x[1], x[0], 1, math.Cos(x[2])})
	copy(dst.Hessian, []float64{sigma * e * x[1], sigma * p.scale * 3.75 * root, -y[1] * math.Sin(x[2]), sigma*e + y[0]})
	p.change(dst, sigma)
}

func TestCheckPassesRightDerivatives(t *testing.T) {
	for _, scale := range []float64{1e-12, 1, 1e12} {
		p := newSpoiled()
		p.scale = scale
		for _, x := range [][]float64{nil, {0, 0, 1}, {-1, 1e6, 3e-6}, {20, 1e-9, 1e4}} {
			assert.NoError(t, nlp.CheckDerivatives(p, x), "scale %g at %v", scale, x)
		}
	}
}

func TestCheckStaysWithinBounds(t *testing.T) {
	p := newSpoiled()
	p.shape.Hessian = nil // c^2.5 has no value below its bound
	assert.NoError(t, nlp.CheckDerivatives(p, []float64{1, 1, 0}))
}

func TestCheckFindsMistakes(t *testing.T) {
	inHessian := func(k int, by func(sigma float64) float64) func(*spoiled) {
		return func(p *spoiled) {
			p.change = func(dst nlp.Derivatives, sigma float64) {
				if dst.Hessian != nil {
					dst.Hessian[k] += by(sigma)
				}
			}
		}
	}
	for _, c := range []struct {
		spoil func(*spoiled)
		want  string
	}{
		{
			func(p *spoiled) { p.change = func(dst nlp.Derivatives, _ float64) { dst.Gradient[1] *= 1.0001 } },
			"the derivative of the objective in x[1] is 1.0001, but differences give 1",
		},
		{
			func(p *spoiled) { p.shape.Jacobian = p.shape.Jacobian[:3] },
			"the derivative of c[1] in x[2] is missing from the pattern, but differences give 0.5403023",
		},
		{
			func(p *spoiled) { p.shape.Jacobian = append(p.shape.Jacobian, nlp.Entry{Row: 1, Col: 0}) },
			"the derivative of c[1] in x[0] is NaN or not set, but differences give 0",
		},
		{
			func(p *spoiled) { p.shape.Hessian = p.shape.Hessian[:3] },
			"the second derivative of c[0] in x[0] and x[1] is missing from the pattern, but differences give 1",
		},
		{
			inHessian(0, func(sigma float64) float64 { return sigma }),
			"the second derivative of the objective in x[0] and x[0] is 3, but differences give 2",
		},
		{
			inHessian(0, func(sigma float64) float64 { return 2 - 2*sigma }), // as if sigma were 1
			"the second derivative of the Lagrangian in x[0] and x[0] is 2, but",
		},
	} {
		p := newSpoiled()
		c.spoil(p)
		var found *nlp.DerivativeError
		require.ErrorAs(t, nlp.CheckDerivatives(p, []float64{0, 2, 1}), &found, c.want)
		assert.Len(t, found.Mismatches, 1, c.want)
		assert.ErrorContains(t, found, c.want)
	}
}

func TestCheckLeavesAStartThatHidesAMistake(t *testing.T) {
	p := newSpoiled()
	p.change = func(dst nlp.Derivatives, _ float64) { dst.Jacobian[0] *= 2 }
	assert.ErrorContains(t, nlp.CheckDerivatives(p, nil), "c[0] in x[0]")
}

func TestCheckRefusesWhatItCannotCheck(t *testing.T) {
	p := newSpoiled()
	require.EqualError(t, nlp.CheckDerivatives(p, []float64{1}), "the point has 1 values for 3 variables")
	require.EqualError(t, nlp.CheckDerivatives(p, []float64{0, 0, -1}), "the objective is NaN at the point of the check")
	p.shape.Jacobian[1].Row = 2
	require.EqualError(t, nlp.CheckDerivatives(p, nil), "entry 1 of the Jacobian, (2, 1), is outside its 2 rows and 3 columns")
	p.shape.Upper = []float64{1}
	require.ErrorContains(t, nlp.CheckDerivatives(p, nil), "bounds")
}

func TestDerivativeErrorIsShort(t *testing.T) {
	err := &nlp.DerivativeError{Mismatches: make([]nlp.Mismatch, 25)}
	assert.Regexp(t, `^(the .*\n){10}and 15 more$`, err.Error())
}
