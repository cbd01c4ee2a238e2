package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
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
	x.now = iterate{v: make([]float64, p.N+p.M), c: x.at.C}
	x.trial = iterate{v: make([]float64, p.N+p.M), c: make([]float64, p.M)}
	x.at.X = x.now.v[:p.N]
}

// placeSlacks completes the present iterate from its variables and values.
func (x *iterates) placeSlacks(margin float64) {
	now := &x.now
	now.f = x.at.F
	for i, c := range now.c {
		now.v[x.problem.N+i] = x.problem.Inside(x.problem.N+i, c, margin)
	}
	for i := range now.gaps {
		k := &x.bounds.list[i]
		now.gaps[i] = max(k.sign*(now.v[k.at]-k.value), 1e-30)
	}
	x.assess(now)
}

// inferMultipliers sets those of the bounds from the point's net multipliers, or
// else from stationarity. A bound that is far away gets next to none.
func (x *iterates) inferMultipliers(haveZ bool) {
	for i, gap := range x.now.gaps {
		k, w := &x.bounds.list[i], x.bounds.weights[i]
		switch j := int(k.at); {
		case j >= x.problem.N:
			k.z = max(0, -k.sign*x.at.Y[j-x.problem.N])
		case haveZ:
			k.z = max(0, k.sign*x.at.Z[j])
		default:
			k.z = max(0, k.sign*x.at.Stationarity[j])
		}
		if gap > k.z/w && gap > 1e-2 {
			k.z = min(k.z, 1e-4*w/gap)
		}
	}
}

// move sets the trial point along the step d, and reports whether the problem has
// a value there.
func (x *iterates) move(alpha float64, d []float64) bool {
	t := &x.trial
	copy(t.v, x.now.v)
	dense.Axpy(t.v, alpha, d)
	for i, gap := range x.now.gaps {
		k := &x.bounds.list[i]
		t.gaps[i] = k.sign * (t.v[k.at] - k.value)
		if t.gaps[i] <= 1e-12*math.Abs(k.value) { // too small for the difference to resolve
			t.gaps[i] = gap + alpha*k.dgap
			t.v[k.at] = k.value + k.sign*t.gaps[i]
		}
	}
	t.f = x.problem.Values(t.c, t.v[:x.problem.N])
	x.assess(t)
	return !math.IsNaN(t.f + t.barrier)
}

// assess completes an iterate whose values are known.
func (x *iterates) assess(it *iterate) {
	it.theta, it.barrier = 0, x.bounds.barrier(it.gaps)
	for i, slack := range it.v[x.problem.N:] {
		it.theta += math.Abs(it.c[i] - slack)
	}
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
	var sum float64
	for j, r := range x.at.Stationarity {
		if !x.problem.Absent[j] {
			sum += math.Abs(r - x.at.Z[j])
		}
	}
	return sum / max(1, x.problem.VariableWeight)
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
