package program

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Covariance is that of the params of a fit, for residuals of unit variance.
type Covariance struct {
	*mat.SymDense
	// Undetermined marks the params that the data leave free.
	Undetermined []bool
}

// Covariance inverts the Gauss-Newton matrix at a solution, on the null space of the
// dynamics and of the limits that bind. It returns nil if that fails.
func (p *Program) Covariance(at *nlp.Point) *Covariance {
	// A faint prior holds what the data do not. Its variance shows which params those are.
	const prior, undetermined = 1e-11, 1e-3
	s, params := p.Shape(), len(p.form.Params)
	n, m := len(s.Start), len(s.RowLower)
	d := nlp.Derivatives{Gradient: make([]float64, n), Jacobian: make([]float64, len(s.Jacobian)), Hessian: make([]float64, len(s.Hessian))}
	p.Derivatives(d, at.X, 1, make([]float64, m))
	k := kkt.Structure{N: n, M: m, Jacobian: s.Jacobian, Hessian: slices.Clip(s.Hessian), Stages: s.Stages, Weight: slices.Concat(p.stages.Weight, p.stages.RowWeight)}
	k.Absent, k.Equation = p.inactive(at), slices.Concat(make([]bool, n), slices.Repeat([]bool{true}, m))
	p.eachResidualCurvature(at.X, func(i, j int32, value float64) {
		k.Hessian, d.Hessian = append(k.Hessian, nlp.Entry{Row: max(i, j), Col: min(i, j)}), append(d.Hessian, -value)
	})
	var trace float64
	for t, e := range k.Hessian {
		if e.Row == e.Col {
			trace += math.Abs(d.Hessian[t])
		}
	}
	system := kkt.New(k, p.compiled.opts.Threads)
	system.Matrix = kkt.Matrix{Hessian: d.Hessian, Jacobian: d.Jacobian, Diagonal: make([]float64, n+m)}
	floats.ScaleTo(system.Diagonal[:n], prior*trace, p.stages.Weight)
	verdict := system.Factor()
	if verdict == kkt.Singular { // some rows follow from others
		floats.ScaleTo(system.Diagonal[n:], prior/trace, p.stages.RowWeight)
		verdict = system.Factor()
	}
	if verdict != kkt.Convex {
		return nil
	}

	c := &Covariance{SymDense: mat.NewSymDense(params, nil), Undetermined: make([]bool, params)}
	column, unit := make([]float64, n+m), make([]float64, n+m)
	for j := range params {
		if k.Absent[j] {
			continue
		}
		clear(unit)
		unit[j] = 1
		system.Solve(column, unit)
		c.Undetermined[j] = !(math.Abs(column[j])*prior*trace < undetermined)
		for i, x := range column[:j+1] { // the sum of squares curves twice as much as the log-likelihood
			c.SetSym(i, j, 2*x*p.Scales.Params[i]*p.Scales.Params[j]/p.Scales.Cost)
		}
	}
	return c
}

// inactive marks the variables that their bounds hold, and then the rows that do not bind.
// A param counts as free even on a bound, since its spread is still of interest.
func (p *Program) inactive(at *nlp.Point) (marks []bool) {
	s := p.Shape()
	rows := make([]float64, len(s.RowLower))
	p.Values(rows, at.X)
	for j, x := range at.X {
		pressed := math.Abs(at.Z[j]) > p.stages.Weight[j]*min(x-s.Lower[j], s.Upper[j]-x)
		marks = append(marks, s.Lower[j] == s.Upper[j] || pressed && j >= len(p.form.Params))
	}
	for i, c := range rows {
		slack := min(c-s.RowLower[i], s.RowUpper[i]-c)
		marks = append(marks, s.RowLower[i] < s.RowUpper[i] && math.Abs(at.Y[i])*p.stages.RowWeight[i] <= slack)
	}
	return marks
}

// eachResidualCurvature calls f with the entries that the curvature of the residuals adds
// to the objective's Hessian. Gauss and Newton leave those out.
func (p *Program) eachResidualCurvature(x []float64, f func(i, j int32, value float64)) {
	form, g := p.form, p.form.Graph
	unknowns, weights := slices.Concat(canon.IDs(form.Params), form.PointIDs()), g.Vars(len(form.Residuals))
	entries := g.Hessian(g.Dot(weights, form.Residuals), unknowns)
	if len(entries) == 0 {
		return
	}
	known, variables, units := map[sym.ID]float64{}, make([]int32, len(unknowns)), make([]float64, len(unknowns))
	for i, id := range form.Consts {
		known[id] = form.ConstValues[i]
	}
	for k, id := range unknowns {
		var origin float64
		if point := k - len(form.Params); point < 0 {
			variables[k], units[k], origin = int32(k), p.Scales.Params[k], p.Scales.ParamOrigin(k)
		} else {
			signal := form.Points[point].Signal
			variables[k], units[k], origin = p.points[point], p.Scales.Signals[signal], p.Scales.Origin(signal)
		}
		if p.outer != nil {
			units[k] *= p.outer.shares[variables[k]]
		}
		known[id] = origin + units[k]*x[variables[k]]
	}
	value := func(id sym.ID) float64 { return known[id] }
	residuals := g.Values(value, form.Residuals...)
	for i, r := range form.Residuals {
		known[weights[i]] = 2 * residuals[r]
	}
	curvatures := g.Values(value, sym.ValuesOf(entries)...)
	for _, e := range entries {
		f(variables[e.Row], variables[e.Col], curvatures[e.Value]*units[e.Row]*units[e.Col]/p.Scales.Cost)
	}
}
