package ipm

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/vmath"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// bound is one finite bound on a variable or slack: sign*(v[at] - value) ≥ 0.
// On the central path its gap times z is mu times its weight, so the barrier
// is a quadrature of one that does not depend on the mesh.
type bound struct {
	at      int32
	relaxed bool
	sign    float64
	value   float64
	z       float64
	drag    float64 // the slope of the damping, for a mu of one

	target   float64 // of gap times z, for the step
	dgap, dz float64
}

type bounds struct {
	list     []bound
	weights  []float64
	total    float64   // of the weights
	onSlacks int       // where those start in list
	nearness []float64 // the reciprocals of the gaps, as of the last factorisation
	logs     []float64
}

func resize(v []float64, n int) []float64 { return slices.Grow(v[:0], n)[:n] }

// listBounds finds the bounds and the slacks that may move.
func (x *iterates) listBounds(damping float64) {
	p := x.problem
	b, count := &x.bounds, 0
	for i, absent := range p.Absent {
		if !absent && !p.Equation[i] {
			count += min(1, 1+cmpInf(p.Lower[i])) + min(1, 1-cmpInf(p.Upper[i]))
		}
	}
	b.list, b.weights, b.total, b.onSlacks = slices.Grow(b.list[:0], count), slices.Grow(b.weights[:0], count), 0, 0
	x.slacks = x.slacks[:0]
	for i, absent := range p.Absent {
		if absent || p.Equation[i] {
			continue
		}
		lo, hi := p.Lower[i], p.Upper[i]
		if i >= p.N {
			// A little room gives an interior to rows that only touch.
			x.slacks = append(x.slacks, int32(i))
			room := min(p.Options.Tol, 1e-8) / 10 * p.Weight[i] * min(1, p.RowScale(i-p.N))
			if most := p.Options.Unscaled.Violation; most > 0 {
				room = min(room, most/10*p.RowScale(i-p.N))
			}
			lo, hi = lo-room, hi+room
		}
		for side, value := range [2]float64{lo, hi} {
			if !math.IsInf(value, 0) {
				k := bound{at: int32(i), sign: float64(1 - 2*side), value: value}
				if math.IsInf(hi-lo, 0) {
					k.drag = k.sign * damping * p.Weight[i]
				}
				b.list = append(b.list, k)
				b.weights, b.total = append(b.weights, p.Weight[i]), b.total+p.Weight[i]
			}
		}
		if i < p.N {
			b.onSlacks = len(b.list)
		}
	}
	b.nearness = resize(b.nearness, count)
	b.logs, x.now.gaps, x.trial.gaps = resize(b.logs, count), resize(x.now.gaps, count), resize(x.trial.gaps, count)
}

// cmpInf returns the sign of an infinity, and 0 for any other number.
func cmpInf(x float64) int {
	if math.IsInf(x, 0) {
		return int(math.Copysign(1, x))
	}
	return 0
}

// multipliers sets z to the net multiplier of each variable's bounds.
func (b *bounds) multipliers(z []float64) {
	clear(z)
	for i := range b.list[:b.onSlacks] {
		k := &b.list[i]
		z[k.at] += k.sign * k.z
	}
}

// complementarity returns the weighted mean of gap times z.
func (b *bounds) complementarity(gaps []float64) float64 {
	if len(gaps) == 0 {
		return 0
	}
	var sum float64
	for i, gap := range gaps {
		sum += gap * b.list[i].z
	}
	return sum / b.total
}

// barrier returns the barrier term for a mu of one.
func (b *bounds) barrier(gaps []float64) (sum float64) {
	vmath.Log(b.logs, gaps)
	for i, gap := range gaps {
		k := &b.list[i]
		sum += k.drag * k.sign * gap
	}
	return sum - dense.Dot(b.logs, b.weights)
}

// slope returns the derivative of barrier along the step.
func (b *bounds) slope() (sum float64) {
	for i, nearness := range b.nearness {
		k := &b.list[i]
		sum += (k.drag*k.sign - b.weights[i]*nearness) * k.dgap
	}
	return sum
}

// aim makes the central path the target of the step.
func (b *bounds) aim(mu float64) {
	for i, w := range b.weights {
		b.list[i].target = mu * w
	}
}

// centre puts the multipliers on the central path, none above most per weight.
func (b *bounds) centre(gaps []float64, mu, most float64) {
	for i, gap := range gaps {
		b.list[i].z = b.weights[i] * min(mu/gap, most)
	}
}

// follow derives the bounds' part of a step from the primal part d. It returns
// the step lengths at which a gap and a multiplier would reach zero.
func (b *bounds) follow(d []float64) (primal, dual float64) {
	dual = math.MaxFloat64
	var closing float64 // the fastest that a gap does, relative to its size
	list := b.list[:len(b.nearness)]
	for i, nearness := range b.nearness {
		k := &list[i]
		dgap := k.sign * d[k.at]
		dz := (k.target-k.z*dgap)*nearness - k.z
		k.dgap, k.dz = dgap, dz
		if rate := -dgap * nearness; rate > closing {
			closing = rate
		}
		if -dz*dual > k.z {
			dual = -k.z / dz
		}
	}
	return 1 / closing, dual
}

// advance moves the multipliers, and keeps each within a wide band about the
// central path: Wächter and Biegler (2006), eq. (16).
func (b *bounds) advance(gaps []float64, alpha, mu float64) {
	const band = 1e10
	for i, gap := range gaps {
		k, central := &b.list[i], mu*b.weights[i]
		k.z += alpha * k.dz
		if product := k.z * gap; product > band*central {
			k.z = band * central / gap
		} else if band*product < central {
			k.z = central / (band * gap)
		}
	}
}

// relaxBounds moves out a little each bound that the rows are squeezing against. Where
// they leave no interior, the multiplier would grow for ever. It reports whether
// it moved one.
func (x *iterates) relaxBounds() (moved bool) {
	const squeezed = 1e4
	p := x.problem
	b, gaps, room := &x.bounds, x.now.gaps, min(p.Options.Tol, 1e-8)
	var leverage []float64
	for i := range b.list[:b.onSlacks] {
		k := &b.list[i]
		if k.z <= squeezed*b.weights[i] || k.relaxed {
			continue
		}
		by := room * max(1, math.Abs(k.value))
		if p.Policy.TestUnscaled { // the result keeps the bound, which must not upset the rows
			if leverage == nil {
				leverage = x.trial.v[:p.N]
				p.Leverage(leverage, &x.at)
			}
			by = min(by, 200*room/leverage[k.at])
		}
		if gaps[i] < 10*by {
			k.value, k.relaxed, gaps[i], moved = k.value-k.sign*by, true, gaps[i]+by, true
		}
	}
	return moved
}

// retarget moves the targets of the products that steps of the given lengths
// would take far from the central path.
func (b *bounds) retarget(gaps []float64, primal, dual, mu float64) {
	const band = 10
	for i, gap := range gaps {
		k, central := &b.list[i], mu*b.weights[i]
		b.logs[i] = k.target
		if product := (gap + primal*k.dgap) * (k.z + dual*k.dz); product < central/band {
			k.target += central/band - product
		} else if product > band*central {
			k.target += max(band*central-product, -band*central)
		}
	}
}

// restoreTargets undoes the last retarget.
func (b *bounds) restoreTargets() {
	for i, target := range b.logs {
		b.list[i].target = target
	}
}

// floor raises the multipliers to at least the given value.
func (b *bounds) floor(least float64) {
	for i := range b.list {
		b.list[i].z = max(b.list[i].z, least)
	}
}
