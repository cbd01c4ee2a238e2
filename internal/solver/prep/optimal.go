package prep

import "math"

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
	var primal, dual, complementarity, multipliers, weights float64
	n, m := len(at.X), len(at.C)
	absent, perWeight, z, stationarity := p.Absent[:n], p.perWeight[:n], at.Z[:n], at.Stationarity[:n]
	for j, x := range at.X {
		if absent[j] {
			continue
		}
		dual = greater(dual, math.Abs(stationarity[j]-z[j])*perWeight[j])
		if z[j] != 0 {
			complementarity = greater(complementarity, p.pressure(j, x, z[j]))
			multipliers, weights = multipliers+math.Abs(z[j]), weights+p.Weight[j]
		}
	}
	lower, upper, weight, perWeight, y := p.Lower[n:][:m], p.Upper[n:][:m], p.Weight[n:][:m], p.perWeight[n:][:m], at.Y[:m]
	for i, c := range at.C {
		primal = greater(primal, greater(lower[i]-c, c-upper[i])*perWeight[i])
		if !p.Equation[n+i] && y[i] != 0 {
			complementarity = greater(complementarity, p.pressure(n+i, c, -y[i]))
		}
		multipliers, weights = multipliers+math.Abs(y[i])*weight[i], weights+weight[i]
	}
	const usual = 100
	dualScale := greater(1, multipliers/weights/usual)
	return Errors{primal, dual / dualScale, complementarity / dualScale, dualScale}
}

// pressure returns the error in complementarity of variable or row i, for a
// multiplier that is positive on the lower bound.
func (p *Problem) pressure(i int, value, multiplier float64) float64 {
	gap := value - p.Lower[i]
	if multiplier < 0 {
		multiplier, gap = -multiplier, p.Upper[i]-value
	}
	return multiplier * p.perWeight[i] * -greater(-gap, -1e4)
}

// HoldsUnscaled reports whether a point is also optimal in the problem's own
// units, which scales chosen at a distant start can hide. There, a miss counts
// against the size of its bound, and the projected gradient against the
// largest term that it sums.
func (p *Problem) HoldsUnscaled(at *Point) bool {
	if !p.Policy.TestUnscaled {
		return true
	}
	primal, dual := 100*p.Options.Tol, max(5e-5, 100*p.Options.Tol)
	gradient := greater(p.objective, p.steepest(at.Gradient))
	size, upset := gradient, p.scratch
	clear(upset)
	for k, e := range p.Jacobian {
		if j := int(e.Col); !p.Absent[j] {
			size = greater(size, math.Abs(at.Y[e.Row]*at.Jacobian[k]))
			if x := at.X[j]; x < p.Lower[j] || x > p.Upper[j] { // Finish will move it back
				upset[e.Row] += at.Jacobian[k] * (p.Inside(j, x, 0) - x)
			}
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
		if descends(j, x, at.Stationarity[j], 1) {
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
		dst[e.Col] = greater(dst[e.Col], math.Abs(at.Jacobian[k])/greater(p.RowScale(int(e.Row)), math.Abs(at.C[e.Row])))
	}
}

// Diverges reports whether the objective is falling without end along points
// that are feasible for their size.
func (p *Problem) Diverges(at *Point, e Errors) bool {
	endless, size := p.Policy.Endless, 1.0
	for _, x := range at.X {
		size = greater(size, math.Abs(x))
	}
	return (at.F < -endless || (size > endless && at.F < 0)) && e.Primal <= 1e-6*size
}
