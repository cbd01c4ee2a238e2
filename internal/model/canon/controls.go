package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// classifyControls finds how the controls enter the smoothed formulas of a phase.
func (l *lowering) classifyControls(ph *Phase, formulas []sym.ID) {
	g, controls := l.g, IDs(l.Signals[l.States:])
	ph.Free = l.freeControls(ph)
	ph.Affine, ph.Angle = slices.Clone(ph.Free), make([]bool, len(l.Signals))
	for _, e := range g.Hessian(g.Dot(g.Vars(len(formulas)), formulas), controls) {
		if i := l.States + int(e.Row); e.Row == e.Col {
			ph.Affine[i], ph.Angle[i] = false, l.periodic(formulas, i)
		}
	}
	var free []sym.ID
	for i, v := range l.Signals {
		if ph.Free[i] {
			free = append(free, v.ID)
		}
	}
	for _, c := range ph.Paths {
		c.Linear = !c.OnStates && l.mentionsOnly(c.Body.Smooth, l.Uniforms(), IDs(l.Params), free) && len(g.Hessian(c.Body.Smooth, controls)) == 0
	}
}

// freeControls marks those that no equation has a hand in. One on the states
// may fix any control, through the dynamics.
func (l *lowering) freeControls(ph *Phase) []bool {
	free := make([]bool, len(l.Signals))
	for _, r := range ph.Ranges[:l.States] {
		if slices.ContainsFunc(r.limits, (*Constraint).Equation) {
			return free
		}
	}
	for i, v := range l.Signals {
		free[i] = v.Kind == model.Control && !slices.ContainsFunc(ph.Paths, func(c *Constraint) bool {
			return c.Equation() && !c.Implied && (c.OnStates || slices.Contains(l.g.Inputs(c.Body.Exact), v.ID))
		})
	}
	return free
}

// periodic reports whether a signal enters only through sines, cosines and
// tangents, and a full turn of it changes none of them.
func (l *lowering) periodic(formulas []sym.ID, signal int) bool {
	g, angle := l.g, l.Signals[signal].ID
	if slices.ContainsFunc(l.Points, func(p Point) bool { return p.Signal == signal }) {
		return false
	}
	exposed := map[sym.ID]bool{angle: true}
	for _, id := range g.Reach(formulas...) {
		n := g.Node(id)
		if !slices.ContainsFunc(n.Operands(), func(operand sym.ID) bool { return exposed[operand] }) {
			continue
		}
		if n.Op != sym.OpSin && n.Op != sym.OpCos && n.Op != sym.OpTan {
			exposed[id] = true
		} else if turns, ok := g.Number(g.Diff(n.Args[0], angle)); !ok || turns != math.Trunc(turns) {
			return false
		}
	}
	return !slices.ContainsFunc(formulas, func(f sym.ID) bool { return exposed[f] })
}
