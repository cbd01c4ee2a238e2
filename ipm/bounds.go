package ipm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/cpu/vmath"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
)

// bounds holds the finite bounds on variables and slacks, each sign*(v[at] - value) ≥ 0,
// with an element of each slice. On the central path its gap times z is mu times its
// weight, so the barrier is a quadrature of one that does not depend on the mesh.
type bounds struct {
	at                  []int32
	relaxed             []bool
	sign, value, weight []float64
	damping             []float64 // the slope of that term in the gap, for a mu of one
	z                   []float64
	nearness            []float64 // the reciprocals of the gaps, as of the last factorisation

	target   []float64 // of gap times z, for the step
	dgap, dz []float64
	former   []float64 // the targets before the last retarget
	scratch  []float64

	total    float64 // of the weights
	onSlacks int     // where those start
}

// resize keeps the memory of v if that suffices. The contents are arbitrary.
func resize[T simd.Plain](v []T, n int) []T {
	if cap(v) < n {
		return simd.Aligned[T](n)
	}
	return v[:n]
}

// listBounds finds the bounds and the slacks that may move.
func (x *iterates) listBounds(damping float64) {
	p, b := x.problem, &x.bounds
	x.slacks, b.at = x.slacks[:0], resize(b.at, p.Bounds)
	for _, v := range []*[]float64{&b.sign, &b.value, &b.weight, &b.damping, &b.z, &b.nearness, &b.target, &b.dgap, &b.dz, &b.former, &b.scratch, &x.now.gaps, &x.trial.gaps} {
		*v = resize(*v, p.Bounds)
	}
	clear(b.z)
	clear(b.target)
	b.relaxed, b.onSlacks = resize(b.relaxed, p.Bounds), 0
	clear(b.relaxed)
	k := 0
	for _, i := range p.Bounded {
		lo, hi, weight := p.Lower[i], p.Upper[i], p.Weight[i]
		if row := int(i) - p.N; row >= 0 {
			// A little room gives an interior to rows that only touch.
			x.slacks = append(x.slacks, i)
			room := min(p.Options.Tol, 1e-8) / 10 * weight * min(1, p.RowScale(row))
			if most := p.Options.Unscaled.Violation; most > 0 {
				room = min(room, most/10*p.RowScale(row))
			}
			lo, hi = lo-room, hi+room
		}
		var pull float64
		if finite.Not(hi - lo) {
			pull = damping * weight
		}
		if finite.Is(lo) {
			b.at[k], b.sign[k], b.value[k], b.weight[k], b.damping[k] = i, 1, lo, weight, pull
			k++
		}
		if finite.Is(hi) {
			b.at[k], b.sign[k], b.value[k], b.weight[k], b.damping[k] = i, -1, hi, weight, pull
			k++
		}
		if int(i) < p.N {
			b.onSlacks = k
		}
	}
	b.total = floats.Sum(b.weight)
}

// addSigned adds sign times each value to the element of its bound.
func (b *bounds) addSigned(dst, values []float64) {
	at, sign := b.at[:len(values)], b.sign[:len(values)]
	for k, value := range values {
		dst[at[k]] += sign[k] * value
	}
}

// addCurvature adds the barrier's second derivatives to a diagonal.
func (b *bounds) addCurvature(diagonal []float64) {
	z, nearness := b.z[:len(b.at)], b.nearness[:len(b.at)]
	for k, at := range b.at {
		diagonal[at] += z[k] * nearness[k]
	}
}

// multipliers sets z to the net multiplier of each variable's bounds.
func (b *bounds) multipliers(z []float64) {
	clear(z)
	b.addSigned(z, b.z[:b.onSlacks])
}

// complementarity returns the weighted mean of gap times z.
func (b *bounds) complementarity(gaps []float64) float64 {
	if len(gaps) == 0 {
		return 0
	}
	return vector.Dot(gaps, b.z) / b.total
}

// products returns gap times z after steps of the given lengths. It lasts until the scratch space is next used.
func (b *bounds) products(gaps []float64, primal, dual float64) []float64 {
	vector.AddScaled(b.scratch, dual, b.z, b.dz)
	vector.MulAddScaled(b.scratch, primal, gaps, b.dgap, b.scratch)
	return b.scratch
}

// barrier returns the barrier term for a mu of one.
func (b *bounds) barrier(gaps []float64) float64 {
	vmath.Log(b.scratch, gaps)
	return vector.Dot(gaps, b.damping) - vector.Dot(b.scratch, b.weight)
}

// slope returns the derivative of barrier along the step.
func (b *bounds) slope() float64 {
	vector.AddProduct(b.scratch, -1, b.damping, b.weight, b.nearness)
	return vector.Dot(b.scratch, b.dgap)
}

// aim makes the central path the target of the step.
func (b *bounds) aim(mu float64) { vector.Scale(b.target, mu, b.weight) }

// pull adds the force with which the targets and the damping draw each variable and slack.
func (b *bounds) pull(dst []float64, mu float64) {
	vector.MulSubScaled(b.scratch, mu, b.target, b.nearness, b.damping)
	b.addSigned(dst, b.scratch)
}

// centre puts the multipliers on the central path, none above most per weight.
func (b *bounds) centre(gaps []float64, mu, most float64) {
	for k, gap := range gaps {
		b.z[k] = b.weight[k] * min(mu/gap, most)
	}
}

// follow derives the bounds' part of a step from the primal part d. It returns
// the step lengths at which a gap and a multiplier would reach zero.
func (b *bounds) follow(d []float64) (primal, dual float64) {
	dgap, sign := b.dgap[:len(b.at)], b.sign[:len(b.at)]
	for k, at := range b.at {
		dgap[k] = sign[k] * d[at]
	}
	vector.FollowProduct(b.dz, b.target, b.z, dgap, b.nearness) // (target - z dgap)/gap - z
	return 1 / vector.MaxProduct(-1, dgap, b.nearness), min(1/vector.MaxQuotient(-1, b.dz, b.z), math.MaxFloat64)
}

// advance moves the multipliers, and keeps each within a wide band about the
// central path: Wächter and Biegler (2006), eq. (16).
func (b *bounds) advance(gaps []float64, alpha, mu float64) {
	const band = 1e10
	vector.AddScaled(b.z, alpha, b.z, b.dz)
	z, weight := b.z[:len(gaps)], b.weight[:len(gaps)]
	vector.MulQuotient(b.scratch, z, gaps, weight)
	if lo, hi := vector.Extremes(b.scratch); 2*hi < band*mu && band*lo > 2*mu { // as is usual, all are well within
		return
	}
	for k, gap := range gaps {
		if product, central := z[k]*gap, mu*weight[k]; product > band*central {
			z[k] = band * central / gap
		} else if band*product < central {
			z[k] = central / (band * gap)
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
	if vector.MaxQuotient(1, b.z[:b.onSlacks], b.weight) <= squeezed {
		return false
	}
	var leverage []float64
	for k, at := range b.at[:b.onSlacks] {
		if b.z[k] <= squeezed*b.weight[k] || b.relaxed[k] {
			continue
		}
		by := room * max(1, math.Abs(b.value[k]))
		if p.Policy.TestUnscaled { // the result keeps the bound, which must not upset the rows
			if leverage == nil {
				leverage = x.trial.v[:p.N]
				p.Leverage(leverage, &x.at)
			}
			by = min(by, 200*room/leverage[at])
		}
		if gaps[k] < 10*by {
			b.value[k], b.relaxed[k], gaps[k], moved = b.value[k]-b.sign[k]*by, true, gaps[k]+by, true
		}
	}
	return moved
}

// retarget moves the targets of the products that steps of the given lengths
// would take far from the central path.
func (b *bounds) retarget(gaps []float64, primal, dual, mu float64) {
	const band = 10
	products := b.products(gaps, primal, dual)
	copy(b.former, b.target)
	low, high := mu/band, mu*band
	vector.AddShortfall(b.target, low, b.target, products, b.weight)
	vector.SubtractExcess(b.target, high, b.target, products, b.weight) // by no more than high
}

// restoreTargets undoes the last retarget.
func (b *bounds) restoreTargets() { copy(b.target, b.former) }

// floor raises the multipliers to at least the given value.
func (b *bounds) floor(least float64) {
	for k, z := range b.z {
		b.z[k] = max(z, least)
	}
}
