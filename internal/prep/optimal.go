package prep

import "math"

// Errors are the scaled errors in the optimality conditions.
type Errors struct {
	Primal, Dual, Complementarity float64
	// Excuse is what the last two were divided by, as the multipliers are large.
	Excuse float64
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
func (p *Problem) Measure(at *Point) (e Errors) {
	var multipliers, weights float64
	// press accounts for a multiplier that is positive on the lower bound.
	press := func(i int, value, multiplier, perWeight float64) {
		gap := value - p.Lower[i]
		if multiplier < 0 {
			gap = p.Upper[i] - value
		}
		e.Complementarity = greater(e.Complementarity, math.Abs(multiplier)*perWeight*-greater(-gap, -1e4))
	}
	for j, x := range at.X {
		if p.Absent[j] {
			continue
		}
		z, perWeight := at.Z[j], p.perWeight[j]
		e.Dual = greater(e.Dual, math.Abs(at.Stationarity[j]-z)*perWeight)
		if z != 0 {
			press(j, x, z, perWeight)
			multipliers, weights = multipliers+math.Abs(z), weights+p.Weight[j]
		}
	}
	for i, c := range at.C {
		k := p.N + i
		y, perWeight := at.Y[i], p.perWeight[k]
		e.Primal = greater(e.Primal, greater(p.Lower[k]-c, c-p.Upper[k])*perWeight)
		if y != 0 && !p.Equation[k] {
			press(k, c, -y, perWeight)
		}
		multipliers, weights = multipliers+math.Abs(y)*p.Weight[k], weights+p.Weight[k]
	}
	const usual = 100
	e.Excuse = greater(1, multipliers/weights/usual)
	e.Dual, e.Complementarity = e.Dual/e.Excuse, e.Complementarity/e.Excuse
	return e
}

// HoldsUnscaled reports whether a point is also optimal in the problem's own
// units, which scales chosen at a distant start can hide. There, a miss counts
// against the size of its bound, and the projected gradient against the
// largest term that it sums.
func (p *Problem) HoldsUnscaled(at *Point) bool {
	if p.Stages != nil {
		return true
	}
	primal, dual := 100*p.Options.Tol, max(5e-5, 100*p.Options.Tol)
	size := p.objective
	for j, g := range at.Gradient {
		if !p.Absent[j] {
			size = max(size, math.Abs(g))
		}
	}
	for k, e := range p.Jacobian {
		if !p.Absent[e.Col] {
			size = greater(size, math.Abs(at.Y[e.Row]*at.Jacobian[k]))
		}
	}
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
			(lo < hi && descends(p.N+i, c, -at.Y[i], unit)) {
			return false
		}
	}
	return true
}

// Diverges reports whether the objective is falling without end along points
// that are feasible for their size.
func (p *Problem) Diverges(at *Point, e Errors) bool {
	endless, size := 1e18, 1.0
	if p.Stages != nil { // its numbers should be of order one
		endless = 1e11
	}
	for _, x := range at.X {
		size = greater(size, math.Abs(x))
	}
	return (at.F < -endless || (size > endless && at.F < 0)) && e.Primal <= 1e-6*size
}
