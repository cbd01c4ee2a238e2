package prep

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Produces reports whether the problem is an nlp.HessianProducer.
func (p *Problem) Produces() bool {
	_, ok := p.user.(nlp.HessianProducer)
	return ok
}

// HessianProduct sets dst to the Hessian of sigma f + y·c times v, at a point that
// was differentiated with that sigma. It uses the point's Hessian if there is one,
// else the problem's own products, else a difference of gradients. The absent
// parts of v must be zero, and those of dst will be.
func (p *Problem) HessianProduct(dst []float64, at *Point, sigma float64, v []float64) {
	if producer, ok := p.user.(nlp.HessianProducer); at.Hessian != nil {
		clear(dst)
		kkt.AddSymmetricProduct(dst, p.Hessian, at.Hessian, v)
	} else if ok {
		producer.HessianProduct(dst, at.X, sigma*p.objective, p.userMultipliers(at.Y), v)
	} else if !p.difference(dst, at, sigma, v, 1) && !p.difference(dst, at, sigma, v, -1) {
		clear(dst)
	}
	for j := range dst {
		if p.Absent[j] {
			dst[j] = 0
		}
	}
}

// difference steps to one side, and reports whether the problem has derivatives
// there. No variable goes more than half way to a bound: that spoils the product
// only where the barrier's curvature swamps it.
func (p *Problem) difference(dst []float64, at *Point, sigma float64, v []float64, side float64) bool {
	const relativeStep = 3e-8
	var longest float64
	for j, x := range at.X {
		longest = greater(longest, math.Abs(v[j])/greater(1, math.Abs(x)))
	}
	if !(longest > 1e-300 && longest < math.Inf(1)) {
		return false
	}
	h, near := side*relativeStep/longest, p.spare()
	for j, x := range at.X {
		near.X[j] = x + min(max(h*v[j], min(0, p.Lower[j]-x)/2), max(0, p.Upper[j]-x)/2)
	}
	copy(near.Y, at.Y)
	if !p.Differentiate(near, sigma) {
		return false
	}
	for j, r := range near.Stationarity {
		dst[j] = (r - at.Stationarity[j]) / h
	}
	return true
}

// spare returns a point for scratch work.
func (p *Problem) spare() *Point {
	if p.extra.X == nil {
		p.extra = p.NewPoint(false)
	}
	return &p.extra
}
