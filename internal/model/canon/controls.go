package canon

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// classifyControls finds how the controls enter the smoothed formulas of a phase.
func (l *lowering) classifyControls(ph *Phase, formulas []sym.ID) {
	g, controls := l.g, IDs(l.Signals[l.States:])
	ph.Free = l.freeControls(ph)
	ph.Affine, ph.Angle = slices.Clone(ph.Free), make([]bool, len(l.Signals))
	followers := func(i int) bool { return l.Signals[i].Kind == model.Algebraic && !l.Signals[i].IsSide }
	for _, e := range g.Hessian(g.Dot(g.Vars(len(formulas)), formulas), controls) {
		i, j := l.States+int(e.Row), l.States+int(e.Col)
		switch {
		case followers(i) || followers(j): // a control that acts through it may curve
			for k := l.States; k < len(l.Signals); k++ {
				ph.Affine[k] = ph.Affine[k] && !l.inEquation(ph, k)
			}
		case i == j:
			ph.Affine[i], ph.Angle[i] = false, l.periodic(formulas, i)
		}
	}
	l.findMirrors(ph, formulas)
	var free []sym.ID
	for i, v := range l.Signals {
		if ph.Free[i] {
			free = append(free, v.ID)
		}
	}
	for _, c := range ph.Paths {
		c.Linear = !c.OnStates && !c.Split && l.mentionsOnly(c.Body.Smooth, l.Uniforms(), IDs(l.Params), free) && len(g.Hessian(c.Body.Smooth, controls)) == 0
		inputs := g.Inputs(c.Body.Smooth)
		for i, v := range l.Signals {
			if ph.Affine[i] && !c.Linear && !c.Equation() && (!c.Internal || c.Whole != nil) && slices.Contains(inputs, v.ID) {
				c.Steers = append(c.Steers, i)
			}
		}
	}
}

// freeControls marks those that no equation fixes. One on the states may fix any
// control, through the dynamics. Those that determine algebraic variables fix none.
func (l *lowering) freeControls(ph *Phase) []bool {
	free := make([]bool, len(l.Signals))
	for _, r := range ph.Ranges[:l.States] {
		if slices.ContainsFunc(r.limits, (*Constraint).Equation) {
			return free
		}
	}
	var algebraics []sym.ID
	for _, v := range l.Signals {
		if v.Kind == model.Algebraic && !v.IsSide {
			algebraics = append(algebraics, v.ID)
		}
	}
	var determining []*Constraint
	for _, c := range ph.Paths {
		if c.Equation() && !c.Implied && slices.ContainsFunc(l.g.Inputs(c.Body.Exact), func(id sym.ID) bool { return slices.Contains(algebraics, id) }) {
			determining = append(determining, c)
		}
	}
	if len(determining) > len(algebraics) {
		determining = nil
	}
	for i, v := range l.Signals {
		free[i] = v.Kind == model.Control && !slices.ContainsFunc(ph.Paths, func(c *Constraint) bool {
			return c.Equation() && !c.Implied && c.ConeOf != v.ID && !slices.Contains(determining, c) && (c.OnStates || slices.Contains(l.g.Inputs(c.Body.Exact), v.ID))
		})
	}
	return free
}

// inEquation reports whether a path equation mentions a signal.
func (l *lowering) inEquation(ph *Phase, signal int) bool {
	return slices.ContainsFunc(ph.Paths, func(c *Constraint) bool {
		return c.Equation() && slices.Contains(l.g.Inputs(c.Body.Exact), l.Signals[signal].ID)
	})
}
