package guess

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/root"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// algebraics solves the path equations of a phase for its algebraic variables.
type algebraics struct {
	unknowns []int // among the signals
	solve    func(dst, args []float64)
	// args holds the signals, the time, the params and the consts, of which the unknowns are idle.
	args, values []float64
}

// Determined returns the algebraic variables that a simulation of a phase solves for, and their
// equations. There are none unless the two are as many.
func (c *Guesser) Determined(phase int) (unknowns []int, equations []*canon.Constraint) {
	ph := c.form.Phases[phase]
	var ids []sym.ID
	for i, v := range c.form.Signals {
		if v.Kind == model.Algebraic && !v.Internal && !v.IsSide && ph.Ranges[i].Lo < ph.Ranges[i].Hi {
			unknowns, ids = append(unknowns, i), append(ids, v.ID)
		}
	}
	for _, path := range ph.Paths {
		if len(ids) > 0 && path.Equation() && !path.Implied && !path.Internal &&
			slices.ContainsFunc(c.form.Graph.Inputs(path.Body.Exact), func(id sym.ID) bool { return slices.Contains(ids, id) }) {
			equations = append(equations, path)
		}
	}
	if len(equations) != len(unknowns) {
		return nil, nil
	}
	return unknowns, equations
}

// algebraicsOf returns nil if a phase has none to solve for. The search starts from their first values in t.
func (c *Guesser) algebraicsOf(t *trajectory.Trajectory, phase int) *algebraics {
	unknowns, equations := c.Determined(phase)
	if len(unknowns) == 0 {
		return nil
	}
	form, g := c.form, c.form.Graph
	args := slices.Concat(canon.IDs(form.Signals), []sym.ID{form.Time}, canon.IDs(form.Params), form.Consts)
	var ids, residuals []sym.ID
	var spans []root.Span
	for k, i := range unknowns {
		limits := &form.Phases[phase].Ranges[i]
		ids, residuals = append(ids, args[i]), append(residuals, g.Sub(equations[k].Body.Exact, g.Num(equations[k].Lo)))
		spans, args[i] = append(spans, root.Span{Lo: limits.Lo, Guess: t.Arcs[phase].Signals[i][0], Hi: limits.Hi}), g.Var()
	}
	return &algebraics{
		unknowns: unknowns, solve: root.New(g, "", residuals, ids, args, spans, &form.Model.DataRevision).Evaluator(0),
		args: slices.Concat(make([]float64, len(form.Signals)+1), t.Params, form.ConstValues), values: make([]float64, len(unknowns)),
	}
}

// complete sets the unknowns among the signals at a time, to NaN if there is no root.
func (a *algebraics) complete(signals []float64, time float64) {
	a.args[copy(a.args, signals)] = time
	for _, i := range a.unknowns {
		a.args[i] = 0
	}
	a.solve(a.values, a.args)
	for k, i := range a.unknowns {
		signals[i] = a.values[k]
	}
}
