package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// iterates holds the present point and a trial one. Each row has a slack s with
// c(x) = s, so that all inequalities are bounds; the slack of an equation never
// moves. Vectors of length N+M hold the variables and then the slacks or multipliers.
type iterates struct {
	problem *prep.Problem
	at      prep.Point // its X and C are those of now
	now     iterate
	trial   iterate
	bounds  bounds
	slacks  []int32 // the indices, from N on, of the slacks that may move

	// elastic is 1 while restoring, when the objective is left out and each row is
	// relaxed by its weight times its multiplier, and otherwise 0.
	elastic float64
	// changed says that the derivatives are newer than the last factorisation.
	changed bool
}

// iterate is a primal point with what the line search knows of it.
type iterate struct {
	v, c []float64
	gaps []float64 // the distance to each bound
	merits
}

// merits is what the line search judges a point by.
type merits struct {
	f float64
	// theta is the sum of |c - s|. The barrier function is f + mu*barrier.
	theta, barrier float64
}

func (x *iterates) allocate(hessian bool) {
	p := x.problem
	x.at = p.NewPoint(hessian)
	x.now = iterate{v: simd.Floats(p.N + p.M), c: x.at.C}
	x.trial = iterate{v: simd.Floats(p.N + p.M), c: simd.Floats(p.M)}
	x.at.X = x.now.v[:p.N]
}

// placeSlacks completes the present iterate from its variables and values.
func (x *iterates) placeSlacks(margin float64) {
	now := &x.now
	now.f = x.at.F
	p, b := x.problem, &x.bounds
	slacks := x.slackValues(now)
	for i, c := range now.c {
		if p.Equation[p.N+i] {
			slacks[i] = p.Lower[p.N+i]
		} else {
			slacks[i] = p.Inside(p.N+i, c, margin)
		}
	}
	for k, at := range b.at {
		now.gaps[k] = max(b.sign[k]*(now.v[at]-b.value[k]), 1e-30)
	}
	x.assess(now)
}

// inferMultipliers sets those of the bounds from the point's net multipliers, or
// else from stationarity. A bound that is far away gets next to none.
func (x *iterates) inferMultipliers(haveZ bool) {
	b := &x.bounds
	for k, gap := range x.now.gaps {
		var net float64
		switch j := int(b.at[k]); {
		case j >= x.problem.N:
			net = -x.at.Y[j-x.problem.N]
		case haveZ:
			net = x.at.Z[j]
		default:
			net = x.at.Stationarity[j]
		}
		z, w := max(0, b.sign[k]*net), b.weight[k]
		if gap*w > z && gap > 1e-2 {
			z = min(z, 1e-4*w/gap)
		}
		b.z[k] = z
	}
}

// move sets the trial point along the step d, and reports whether the problem has
// a value there.
func (x *iterates) move(alpha float64, d []float64) bool {
	t, b := &x.trial, &x.bounds
	vector.AddScaled(t.v, alpha, x.now.v, d)
	v, gaps, sign, value := t.v, t.gaps[:len(b.at)], b.sign[:len(b.at)], b.value[:len(b.at)]
	for k, at := range b.at {
		gaps[k] = sign[k] * (v[at] - value[k])
		if gaps[k] <= 1e-12*math.Abs(value[k]) { // too small for the difference to resolve
			gaps[k] = x.now.gaps[k] + alpha*b.dgap[k]
			v[at] = value[k] + sign[k]*gaps[k]
		}
	}
	t.f = x.problem.Values(t.c, t.v[:x.problem.N])
	x.assess(t)
	return !math.IsNaN(t.f + t.barrier)
}

// assess completes an iterate whose values are known.
func (x *iterates) assess(it *iterate) {
	it.theta, it.barrier = vector.Distance(it.c, x.slackValues(it)), x.bounds.barrier(it.gaps)
}

// swap exchanges the present and the trial point.
func (x *iterates) swap() {
	x.now, x.trial = x.trial, x.now
	x.at.X, x.at.C, x.at.F = x.now.v[:x.problem.N], x.now.c, x.now.f
}

// differentiate evaluates the derivatives at the present point.
func (x *iterates) differentiate() bool {
	x.changed = true
	return x.problem.Differentiate(&x.at, 1-x.elastic)
}

func (x *iterates) measure() prep.Errors {
	x.bounds.multipliers(x.at.Z)
	return x.problem.Measure(&x.at)
}

func (x *iterates) rowWeight() float64 { return max(1, x.problem.RowWeight) }

// meanDualError returns the weighted mean of the errors in stationarity.
func (x *iterates) meanDualError() float64 {
	return vector.WeightedDistance(x.at.Stationarity, x.at.Z, x.problem.Present) / max(1, x.problem.VariableWeight)
}

// slackValues returns the slacks of an iterate.
func (x *iterates) slackValues(it *iterate) []float64 { return it.v[x.problem.N:] }

// squares returns half the sum of squares of c - s, per weight.
func (x *iterates) squares(it *iterate) float64 { return x.problem.Squares(it.c, x.slackValues(it)) }

// chargeRows sets the multipliers to the misses, and differentiates there.
func (x *iterates) chargeRows() bool {
	x.problem.ChargeRows(x.at.Y, x.now.c, x.slackValues(&x.now))
	return x.differentiate()
}
