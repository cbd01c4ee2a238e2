package prep

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Errors are the scaled errors in the optimality conditions.
type Errors struct {
	Primal, Dual, Complementarity float64
	// DualScale is what the last two were divided by, as the multipliers are large:
	// s_d of Wächter and Biegler (2006), eq. (6).
	DualScale float64
}

// Max returns the largest, or NaN.
func (e Errors) Max() float64 { return max(e.Primal, e.Dual, e.Complementarity) }

// leastWeight keeps the test within reach of rounding on very fine meshes.
const leastWeight = 1e-4

// greater is max without its care for NaN and signed zeros, which hot loops pay for.
func greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

// Measure returns the errors at a differentiated point: those of Wächter and
// Biegler (2006), eq. (5), each taken per unit of its weight.
func (p *Problem) Measure(at *Point) Errors {
	n := p.N
	primal := max(vector.MaxExcess(p.Lower[n:], at.C, p.perWeight[n:]), vector.MaxExcess(at.C, p.Upper[n:], p.perWeight[n:]))
	dual, dualScale := vector.MaxDistance(at.Stationarity, at.Z, p.perWeight), p.dualScale(at)
	return Errors{primal, dual / dualScale, p.complementarity(at) / dualScale, dualScale}
}

// dualScale returns that of Errors.
func (p *Problem) dualScale(at *Point) float64 {
	const usual = 100
	multipliers, weights := vector.WeightedNorm(at.Y, p.Weight[p.N:])+vector.WeightedNorm(at.Z, p.Present), p.RowWeight
	if multipliers <= usual*weights {
		return 1
	}
	for j, z := range at.Z {
		if z != 0 && !p.Absent[j] {
			weights += p.Weight[j]
		}
	}
	return greater(1, multipliers/weights/usual)
}

// complementarity returns the largest pressure.
func (p *Problem) complementarity(at *Point) (largest float64) {
	if p.Policy.TestUnscaled {
		for j, z := range at.Z {
			if z != 0 && !p.Absent[j] {
				largest = greater(largest, p.pressure(j, at.X[j], z))
			}
		}
	} else { // all gaps count alike
		largest = vector.MaxPressure(farthest, at.X, p.Lower, p.Upper, at.Z, p.perWeight)
	}
	for _, i := range p.inequalities {
		if y := at.Y[i]; y != 0 {
			largest = greater(largest, p.pressure(p.N+int(i), at.C[i], -y))
		}
	}
	return largest
}

// farthest is the most that the distance to a bound counts for.
const farthest = 1e4

// pressure returns the error in complementarity of variable or row i, for a
// multiplier that is positive on the lower bound.
func (p *Problem) pressure(i int, value, multiplier float64) float64 {
	gap := value - p.Lower[i]
	if multiplier < 0 {
		multiplier, gap = -multiplier, p.Upper[i]-value
	}
	switch {
	case gap <= farthest:
	case p.Policy.TestUnscaled && math.IsInf(gap, 1):
		// With no such bound, the multiplier is merely an error in stationarity. What
		// that is worth in the problem's own units has a test of its own.
		gap = 1
	default:
		gap = farthest
	}
	return multiplier * p.perWeight[i] * gap
}

// HoldsUnscaled reports whether a point is also optimal in the problem's own
// units, which scales chosen at a distant start can hide.
func (p *Problem) HoldsUnscaled(at *Point) bool {
	return p.holdsRelatively(at, 100*p.Options.Tol) && p.holdsAbsolutely(at)
}

// holdsAbsolutely tests the bounds of Options.Unscaled.
func (p *Problem) holdsAbsolutely(at *Point) bool {
	want := p.Options.Unscaled
	if want == (nlp.Tolerances{}) {
		return true
	}
	got := p.unscaledErrors(at)
	meets := func(got, want float64) bool { return want == 0 || got <= want }
	return meets(got.Violation, want.Violation) && meets(got.Stationarity, want.Stationarity) && meets(got.Complementarity, want.Complementarity)
}

// unscaledErrors returns the errors at a point in the problem's own units, as they
// will be once Finish has moved it back within its bounds.
func (p *Problem) unscaledErrors(at *Point) (e nlp.Tolerances) {
	press := func(i int, value, multiplier float64) {
		if multiplier != 0 && !p.Equation[i] {
			e.Complementarity = max(e.Complementarity, p.pressure(i, value, multiplier)/p.perWeight[i]/p.objective)
		}
	}
	for j, x := range at.X {
		if !p.Absent[j] {
			e.Stationarity = max(e.Stationarity, math.Abs(at.Stationarity[j]-at.Z[j])/p.objective)
			press(j, x, at.Z[j])
		}
	}
	for i, upset := range p.upset(at) {
		c := at.C[i] + upset
		e.Violation = max(e.Violation, math.Abs(c-p.Clip(p.N+i, c))/p.RowScale(i))
		press(p.N+i, c, -at.Y[i])
	}
	return e
}

// upset returns how the rows will change when Finish moves the variables back within
// their bounds. It lasts until the next call.
func (p *Problem) upset(at *Point) []float64 {
	if p.scratch == nil {
		p.scratch = make([]float64, p.M)
	}
	clear(p.scratch)
	for k, e := range p.Jacobian {
		if j := int(e.Col); at.X[j] < p.Lower[j] || at.X[j] > p.Upper[j] {
			p.scratch[e.Row] += at.Jacobian[k] * (p.Inside(j, at.X[j], 0) - at.X[j])
		}
	}
	return p.scratch
}

// holdsRelatively is the test in the problem's own units. There, a miss counts
// against the size of its bound, and the projected gradient against the
// largest term that it sums.
func (p *Problem) holdsRelatively(at *Point, tol float64) bool {
	if !p.Policy.TestUnscaled {
		return true
	}
	primal, dual := tol, max(5e-5, tol)
	gradient := greater(p.objective, p.steepest(at.Gradient))
	size, upset := gradient, p.upset(at)
	for k, e := range p.Jacobian {
		if !p.Absent[e.Col] {
			size = greater(size, math.Abs(at.Y[e.Row]*at.Jacobian[k]))
		}
	}
	size = min(size, max(20*gradient, 1e-8*size)) // large terms may be those of dependent rows, and cancel
	// descends reports whether the value can move down its slope.
	descends := func(i int, value, slope, unit float64) bool {
		room := value - p.Lower[i]
		if slope < 0 {
			room = p.Upper[i] - value
		}
		return math.Abs(slope)*unit > dual*size && room > dual*unit
	}
	for j, x := range at.X {
		if descends(j, x, at.Stationarity[j], 1) || p.slopesFar(at, j) {
			return false
		}
	}
	for i, c := range at.C {
		unit, lo, hi := p.RowScale(i), p.Lower[p.N+i], p.Upper[p.N+i]
		if lo-c > primal*max(unit, math.Abs(lo)) || c-hi > primal*max(unit, math.Abs(hi)) ||
			math.Abs(upset[i]) > 10*primal*max(unit, math.Abs(c)) ||
			(lo < hi && descends(p.N+i, c, -at.Y[i], unit)) {
			return false
		}
	}
	return true
}

// slopesFar reports whether doubling or zeroing variable j, if it has the room,
// promises a good part of the objective. On the way to infinity a slope can be tiny.
func (p *Problem) slopesFar(at *Point, j int) bool {
	const part = 1e-2
	x, slope := at.X[j], at.Stationarity[j]
	move := p.Clip(j, x-math.Copysign(x, slope)) - x
	return math.Abs(x) > 1 && -slope*move > part*max(math.Abs(at.F), p.objective)
}

// steepest returns the largest slope in a variable that is not fixed.
func (p *Problem) steepest(gradient []float64) (slope float64) {
	for j, g := range gradient {
		if !p.Absent[j] {
			slope = greater(slope, math.Abs(g))
		}
	}
	return slope
}

// Leverage sets dst to the most that a unit of each variable adds to the miss of
// a row, as HoldsUnscaled counts misses.
func (p *Problem) Leverage(dst []float64, at *Point) {
	clear(dst)
	for k, e := range p.Jacobian {
		scale := p.RowScale(int(e.Row))
		unit := greater(scale, math.Abs(at.C[e.Row]))
		if most := p.Options.Unscaled.Violation; most > 0 {
			unit = min(unit, scale*most/(1000*p.Options.Tol))
		}
		dst[e.Col] = greater(dst[e.Col], math.Abs(at.Jacobian[k])/unit)
	}
}

// HasLinearRows reports whether all the rows are known to be linear.
func (p *Problem) HasLinearRows() bool {
	return len(p.shape.Linear) == p.M && !slices.Contains(p.shape.Linear, false)
}

// IsLinear reports whether the problem is known to be a linear program.
func (p *Problem) IsLinear() bool { return p.HasHessian && len(p.Hessian) == 0 && p.HasLinearRows() }

// farOut is the size of a point, against that of the bounds, at which rounding has
// all but erased those. In a linear program such a point is a ray.
const farOut = 1e13

func (p *Problem) largestBound() float64 {
	largest := 1.0
	for i, lo := range p.Lower {
		for _, bound := range [2]float64{lo, p.Upper[i]} {
			if !math.IsInf(bound, 0) {
				largest = greater(largest, math.Abs(bound))
			}
		}
	}
	return largest
}

// Diverges reports whether the objective is falling without end along points
// that are feasible for their size.
func (p *Problem) Diverges(at *Point, e Errors) bool {
	endless, size := p.Policy.Endless, max(1, vector.MaxAbs(at.X))
	if size > farOut && !p.Policy.Prescaled && p.IsLinear() {
		endless = min(endless, farOut*p.largestBound())
	}
	return (at.F < -endless || (size > endless && at.F < 0)) && e.Primal <= 1e-6*size
}
