package prep

import "math"

// roundings is the relative error of a sum of some tens of terms.
const roundings = 1e-14

// netOfRounding returns a view of a point in which the errors are less what
// rounding explains, or nil if the policy allows for none. It lasts until the next call.
//
// The error is taken backwards. A change in the last digits of x changes the
// gradient by H δx and the rows by J δx, so no point can be relied on to do better.
func (p *Problem) netOfRounding(at *Point) *Point {
	if !p.Policy.TestUnscaled {
		return nil
	}
	net := &p.net
	if net.Stationarity == nil {
		net.Stationarity, net.C = make([]float64, p.N), make([]float64, p.M)
		p.change, p.effect = make([]float64, p.N), make([]float64, p.N)
	}
	net.Point, net.F, net.Derivatives = at.Point, at.F, at.Derivatives
	p.gradientNoise(net.Stationarity, at)
	for j, r := range at.Stationarity {
		net.Stationarity[j] = towards(at.Z[j], r, net.Stationarity[j])
	}
	clear(net.C)
	for k, e := range p.Jacobian {
		net.C[e.Row] += roundings * math.Abs(at.Jacobian[k]*at.X[e.Col])
	}
	for i, c := range at.C {
		const most = 1e-5 // or a point far enough out would meet any row
		bound := p.Clip(p.N+i, c)
		net.C[i] = towards(bound, c, min(net.C[i], most*max(p.RowScale(i), math.Abs(bound))))
	}
	return net
}

// towards moves a value towards a goal, by at most so much.
func towards(goal, value, most float64) float64 { return min(max(goal, value-most), value+most) }

// gradientNoise estimates |H| |δx| by two products, as the terms of one may cancel.
func (p *Problem) gradientNoise(dst []float64, at *Point) {
	clear(dst)
	for probe := range 2 {
		for j, x := range at.X {
			p.change[j] = roundings * math.Copysign(max(1, math.Abs(x)), Askew(j+probe*p.N))
			if p.Absent[j] {
				p.change[j] = 0
			}
		}
		p.HessianProduct(p.effect, at, 1, p.change)
		for j, e := range p.effect {
			dst[j] = greater(dst[j], math.Abs(e))
		}
	}
}
