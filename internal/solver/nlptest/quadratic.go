package nlptest

import (
	"math/rand/v2"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Quadratic is a sparse quadratic program. It allocates nothing.
type Quadratic struct {
	shape                       nlp.Shape
	gradient, jacobian, hessian vector      // at the origin
	pattern                     []nlp.Entry // of the Hessian, which a test may hide
	product                     vector
}

// RandomControl returns a feasible convex problem with Stages: stable linear
// dynamics, a box on every variable, and in each stage a range on a mixture of
// them. With a curvature of zero it is a linear program.
func RandomControl(rng *rand.Rand, steps, states, controls int32, curvature float64) *Quadratic {
	width := states + controls
	p := &Quadratic{shape: nlp.Shape{Hessian: []nlp.Entry{}, Stages: &nlp.Stages{}}, product: make(vector, steps*width)}
	s, draw := &p.shape, func() float64 { return 2*rng.Float64() - 1 }
	// row adds random multiples of the variables of a stage.
	row := func(stage, defines int32, lo, hi float64) {
		i := int32(len(s.RowLower))
		for j := range width {
			s.Jacobian, p.jacobian = append(s.Jacobian, nlp.Entry{Row: i, Col: stage*width + j}), append(p.jacobian, draw()/float64(width))
		}
		if defines >= 0 {
			s.Jacobian, p.jacobian = append(s.Jacobian, nlp.Entry{Row: i, Col: defines}), append(p.jacobian, -1)
		}
		s.RowLower, s.RowUpper, s.Stages.Defines = append(s.RowLower, lo), append(s.RowUpper, hi), append(s.Stages.Defines, defines)
	}
	for j := range steps * width {
		stage, place := j/width, j%width
		s.Start, s.Stages.Of, p.gradient = append(s.Start, 3*draw()), append(s.Stages.Of, stage), append(p.gradient, draw())
		s.Lower, s.Upper = append(s.Lower, -0.1-rng.Float64()), append(s.Upper, 0.1+rng.Float64())
		s.Hessian, p.hessian = append(s.Hessian, nlp.Entry{Row: j, Col: j}), append(p.hessian, curvature*(2.1+rng.Float64()))
		if place == 0 {
			row(stage, -1, -0.1, 0.2)
		} else {
			s.Hessian, p.hessian = append(s.Hessian, nlp.Entry{Row: j, Col: j - 1}), append(p.hessian, curvature*draw())
		}
		if place < states && stage > 0 {
			row(stage-1, j, 0, 0)
		}
	}
	p.pattern = s.Hessian
	return p
}

// Shape implements nlp.Problem.
func (p *Quadratic) Shape() *nlp.Shape { return &p.shape }

// Values implements nlp.Problem.
func (p *Quadratic) Values(c, x vector) float64 {
	clear(c)
	for k, e := range p.shape.Jacobian {
		c[e.Row] += p.jacobian[k] * x[e.Col]
	}
	clear(p.product)
	kkt.AddSymmetricProduct(p.product, p.pattern, p.hessian, x)
	return dense.Dot(p.gradient, x) + dense.Dot(p.product, x)/2
}

// Derivatives implements nlp.Problem.
func (p *Quadratic) Derivatives(dst nlp.Derivatives, x vector, sigma float64, _ vector) {
	copy(dst.Gradient, p.gradient)
	kkt.AddSymmetricProduct(dst.Gradient, p.pattern, p.hessian, x)
	copy(dst.Jacobian, p.jacobian)
	for k := range dst.Hessian {
		dst.Hessian[k] = sigma * p.hessian[k]
	}
}
