package program

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Where a state has an envelope, its variable at each node, and the row that defines
// it there, are divided by the envelope's share too. That happens at the edge of the
// program, between the inner points of all else here and the outer ones of the solver.

// enveloped is the outer program.
type enveloped struct {
	shape nlp.Shape
	// shares holds that of each variable, and rowShares of each row.
	shares, rowShares []float64
	x, y              []float64 // inner
}

func (p *Program) applyEnvelopes() {
	if len(p.Scales.Envelopes) == 0 {
		return
	}
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	n, m := len(p.shape.Start), len(p.shape.RowLower)
	e := &enveloped{shape: p.shape, shares: ones(n), rowShares: ones(m), x: ones(n), y: ones(m)}
	e.shape.Lower, e.shape.Upper = ones(n), ones(n)
	for phase, l := range p.layout {
		for at := l.starts[0]; at <= l.starts[len(l.starts)-1]; at++ {
			for _, envelope := range p.Scales.Envelopes {
				e.shares[p.variable(at, envelope.State)] = envelope.At(phase, p.nodes[at].tau)
			}
		}
	}
	for row, j := range p.stages.Defines { // such a row has bounds of zero
		if j >= 0 {
			e.rowShares[row] = e.shares[j]
		}
	}
	p.outer = e
}

func (e *enveloped) update(inner *nlp.Shape) {
	floats.DivTo(e.shape.Lower, inner.Lower, e.shares)
	floats.DivTo(e.shape.Upper, inner.Upper, e.shares)
}

// Shape implements nlp.Problem.
func (p *Program) Shape() *nlp.Shape {
	if p.outer != nil {
		return &p.outer.shape
	}
	return &p.shape
}

// Values implements nlp.Problem.
func (p *Program) Values(c, x []float64) float64 {
	e := p.outer
	if e == nil {
		return p.sum.Values(c, x) + p.proximity(x)
	}
	objective := p.sum.Values(c, floats.MulTo(e.x, x, e.shares))
	floats.Div(c, e.rowShares)
	return objective + p.proximity(x)
}

// Derivatives implements nlp.Problem.
func (p *Program) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	if e := p.outer; e == nil {
		p.sum.Derivatives(dst, x, sigma, y)
	} else {
		floats.DivTo(e.y[:len(y)], y, e.rowShares[:len(y)])
		p.sum.Derivatives(dst, floats.MulTo(e.x, x, e.shares), sigma, e.y)
		floats.Mul(dst.Gradient, e.shares)
		for k, entry := range e.shape.Jacobian {
			dst.Jacobian[k] *= e.shares[entry.Col] / e.rowShares[entry.Row]
		}
		for k, entry := range p.sum.Hessian[:min(len(dst.Hessian), len(p.sum.Hessian))] {
			dst.Hessian[k] *= e.shares[entry.Row] * e.shares[entry.Col]
		}
	}
	p.addProximity(dst, x, sigma)
}

// inward returns the inner point for an outer one, and outward makes an inner one outer.
func (p *Program) inward(at *nlp.Point) *nlp.Point {
	if p.outer == nil {
		return at
	}
	inner := &nlp.Point{X: slices.Clone(at.X), Y: slices.Clone(at.Y), Z: slices.Clone(at.Z)}
	floats.Mul(inner.X, p.outer.shares)
	floats.Div(inner.Y, p.outer.rowShares[:len(at.Y)])
	floats.Div(inner.Z, p.outer.shares[:len(at.Z)])
	return inner
}

func (p *Program) outward(at *nlp.Point) {
	if p.outer != nil {
		floats.Div(at.X, p.outer.shares)
		floats.Mul(at.Y, p.outer.rowShares[:len(at.Y)])
		floats.Mul(at.Z, p.outer.shares[:len(at.Z)])
	}
}
