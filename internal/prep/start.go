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

func (p *Problem) start() []float64 {
	if warm := p.Options.Warm; warm != nil {
		return warm.X
	}
	return p.shape.Start
}

// Inside returns the value nearest x that keeps the given margin from the
// bounds of variable or row i. The margin is relative to the size of the bound
// and to the width of the range (Wächter and Biegler, 2006, section 3.6).
func (p *Problem) Inside(i int, x, margin float64) float64 {
	lo, hi := p.Lower[i], p.Upper[i]
	room := func(bound float64) float64 {
		size := max(1, math.Abs(bound))
		if p.Stages != nil { // its units are chosen well, but not its origin
			if size = 1; i >= p.N {
				size = p.Weight[i]
			}
		}
		return margin * min(size, hi-lo)
	}
	if lo > math.Inf(-1) {
		x = max(x, lo+room(lo))
	}
	if hi < math.Inf(1) {
		x = min(x, hi-room(hi))
	}
	return x
}

// Start sets at to the scaled starting point, the given margin inside the
// bounds of the variables, with its values and derivatives. It moves off a
// point where those are not finite, and reports whether it found one where they are.
func (p *Problem) Start(at *Point, margin float64) bool {
	clear(at.Y)
	clear(at.Z)
	if warm := p.Options.Warm; warm != nil {
		copy(at.Y, warm.Y)
		copy(at.Z, warm.Z)
		p.presolveMultipliers(at)
	}
	evaluate := func(shift func(j int, x float64) float64) bool {
		for j, x := range p.start() {
			at.X[j] = p.Inside(j, shift(j, x), margin)
		}
		at.F = p.Values(at.C, at.X)
		return !math.IsNaN(at.F) && p.Differentiate(at, 1)
	}
	unmoved := func(_ int, x float64) float64 { return x }
	if !evaluate(unmoved) && !p.nudge(evaluate) {
		evaluate(unmoved)
		return false
	}
	if p.Stages == nil {
		p.chooseScales(at)
	}
	return true
}

// nudge tries ever larger moves, in one direction and at random.
func (p *Problem) nudge(evaluate func(shift func(j int, x float64) float64) bool) bool {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range []float64{1e-2, 1e-1, 1, 10} {
		for _, mean := range []float64{1, -1, 0, 0} {
			p.nudged = evaluate(func(j int, x float64) float64 {
				x = p.Inside(j, x, 0)
				return p.Inside(j, x+size*max(1, math.Abs(x))*(mean+rng.Float64()-0.5), min(size, 0.1))
			})
			if p.nudged {
				return true
			}
		}
	}
	return false
}

// presolveMultipliers is the reverse of postsolve.
func (p *Problem) presolveMultipliers(at *Point) {
	for _, s := range p.singletons {
		at.Z[s.variable] -= at.Y[s.row] * s.slope
	}
	for _, i := range p.ignored {
		at.Y[i] = 0
	}
}

// chooseScales shrinks the objective and each row whose gradient at the start
// is steep (Wächter and Biegler, 2006, section 3.8), and rescales the point.
func (p *Problem) chooseScales(at *Point) {
	const steepest, least = 100, 1e-8
	factor := func(slope float64) float64 { return max(least, steepest/max(steepest, slope)) }
	p.objective = factor(p.steepest(at.Gradient))
	p.rows, p.userY = slices.Grow(p.rows, p.M)[:p.M], slices.Grow(p.userY[:0], p.M)[:p.M]
	clear(p.rows)
	for k, e := range p.Jacobian {
		if !p.Absent[e.Col] {
			p.rows[e.Row] = max(p.rows[e.Row], math.Abs(at.Jacobian[k]))
		}
	}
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
