package prep

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// scaling holds the factors on the objective and the rows.
type scaling struct {
	objective float64
	rows      []float64 // empty if the rows are not scaled
	userY     []float64
}

// chooseScales shrinks the objective and each row whose gradient at the start is
// steep (Wächter and Biegler, 2006, section 3.8), and rescales the point. It also
// magnifies those that are gentle both there and some way off: any point would
// meet the tolerance on them.
func (p *Problem) chooseScales(at *Point) {
	const steepest, gentle, least = 100, 1e-2, 1e-8
	p.rows, p.userY = slices.Grow(p.rows, p.M)[:p.M], slices.Grow(p.userY[:0], p.M)[:p.M]
	clear(p.rows)
	slope, magnify := p.raiseSlopes(at, math.Inf(1)), false
	if slope < gentle || (p.M > 0 && slices.Min(p.rows) < gentle) {
		magnify = p.lookAround(at)
		if magnify {
			slope = max(slope, p.raiseSlopes(p.spare(), gentle))
		}
	}
	factor := func(slope float64) float64 {
		if magnify && slope > 0 && slope < gentle {
			return min(1/least, gentle/slope)
		}
		return max(least, steepest/max(steepest, slope))
	}
	p.objective = factor(slope)
	for i, slope := range p.rows {
		scale := factor(slope)
		p.rows[i] = scale
		p.Lower[p.N+i] *= scale
		p.Upper[p.N+i] *= scale
		at.C[i] *= scale
		at.Y[i] *= p.objective / scale
	}
	if !slices.ContainsFunc(p.rows, func(scale float64) bool { return scale != 1 }) {
		p.rows = p.rows[:0]
	}
	at.F *= p.objective
	p.scale(&at.Derivatives)
	for _, v := range [][]float64{at.Z, at.Stationarity, at.Hessian} {
		for i := range v {
			v[i] *= p.objective
		}
	}
}

// raiseSlopes raises each of rows to that row's steepest slope at a point, and returns
// the objective's. No slope counts for more than most.
func (p *Problem) raiseSlopes(at *Point, most float64) float64 {
	for k, e := range p.Jacobian {
		if !p.Absent[e.Col] {
			p.rows[e.Row] = max(p.rows[e.Row], min(most, math.Abs(at.Jacobian[k])))
		}
	}
	return min(most, p.steepest(at.Gradient))
}

// lookAround gives the spare point the unscaled derivatives some way off another,
// and reports whether they are finite.
func (p *Problem) lookAround(at *Point) bool {
	var random rand.PCG
	random.Seed(1, 2)
	near := p.spare()
	for j, x := range at.X {
		near.X[j] = p.draw(&random, j, x, 0.5)
	}
	clear(near.Y)
	p.user.Derivatives(near.Derivatives, near.X, 1, near.Y)
	p.tame(&near.Derivatives)
	return finite(near.Gradient) && finite(near.Jacobian)
}

// scale scales first derivatives. The Hessian is scaled through its multipliers.
func (p *Problem) scale(d *nlp.Derivatives) {
	if p.objective != 1 {
		for j := range d.Gradient {
			d.Gradient[j] *= p.objective
		}
	}
	if len(p.rows) > 0 {
		for k, e := range p.Jacobian {
			d.Jacobian[k] *= p.rows[e.Row]
		}
	}
}

// userMultipliers returns the weights on the problem's own rows.
func (p *Problem) userMultipliers(y []float64) []float64 {
	if len(p.rows) == 0 {
		return y
	}
	for i, scale := range p.rows {
		p.userY[i] = y[i] * scale
	}
	return p.userY
}

// RowScale returns the factor on row i.
func (p *Problem) RowScale(i int) float64 {
	if len(p.rows) == 0 {
		return 1
	}
	return p.rows[i]
}

// Objective returns a scaled objective in the problem's own units.
func (p *Problem) Objective(f float64) float64 { return f / p.objective }
