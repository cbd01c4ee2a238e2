package canon

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// sole returns the one variable of a constraint that is linear in it, with
// consts for coefficients, and records the slope and the offset.
func (l *lowering) sole(c *Constraint) (variable sym.ID, ok bool) {
	g, body := l.g, c.Body.Exact
	unknowns := slices.DeleteFunc(g.Inputs(body), func(id sym.ID) bool { return slices.Contains(l.Consts, id) })
	switch {
	case len(unknowns) == 0:
		c.offset = body
		return sym.Zero, true
	case len(unknowns) > 1:
		return 0, false
	case body == unknowns[0]:
		c.slope = sym.One
		return body, true
	}
	slope := g.Diff(body, unknowns[0])
	if !l.constant(slope) || slices.ContainsFunc(g.Reach(body), l.isKink) {
		return 0, false
	}
	r := g.Rewriter(g)
	r.Set(unknowns[0], sym.Zero)
	c.slope, c.offset = slope, r.Apply(body)
	return unknowns[0], true
}

// foldBounds moves each linear constraint on one variable into that variable's range.
func (l *lowering) foldBounds() {
	fold := func(c *Constraint, r *Range) { c.Folded, r.limits = r, append(r.limits, c) }
	params := IDs(l.Params)
	l.ParamRanges = make([]Range, len(params)+1) // the last is for constraints on consts alone
	for _, c := range l.Conditions {
		l.numbers.all = append(l.numbers.all, c)
		variable, ok := l.sole(c)
		switch i, isPoint := l.pointOf[variable]; {
		case !ok:
		case isPoint:
			fold(c, &l.Points[i].Range)
		case variable == sym.Zero:
			fold(c, &l.ParamRanges[len(params)])
		default:
			fold(c, &l.ParamRanges[slices.Index(params, variable)])
		}
	}
	for _, ph := range l.Phases {
		l.numbers.all = append(l.numbers.all, ph.Paths...)
		ph.Ranges = make([]Range, len(l.Signals))
		ph.Paths = slices.DeleteFunc(ph.Paths, func(c *Constraint) bool {
			variable, ok := l.sole(c)
			i := l.signalIndex(variable)
			// A bound has the variable's name on its multiplier, which would hide that of a stated limit.
			if ok && i >= 0 && !c.Implied && !c.Split && c.Whole == nil && (c.Internal || !l.Signals[i].Internal) {
				fold(c, &ph.Ranges[i])
			}
			return c.Folded != nil
		})
	}
}

func (l *lowering) markNegotiable() {
	later := func(id sym.ID) bool {
		i, isPoint := l.pointOf[id]
		return isPoint && l.Points[i].Place != Place{}
	}
	entry := func(id sym.ID) bool { // only the dynamics lead into a later stretch of a signal
		i, isPoint := l.pointOf[id]
		return isPoint && l.Points[i].Place == Place{} && l.Signals[l.Points[i].Signal].StretchOf != ""
	}
	for _, c := range l.Conditions {
		inputs := l.g.Inputs(c.Body.Exact)
		c.Negotiable = !c.Internal && slices.ContainsFunc(inputs, later) && !slices.ContainsFunc(inputs, entry)
	}
}

// startInvariants imposes those at the start of their phases, and marks the limits on states.
func (l *lowering) startInvariants() {
	states := IDs(l.Signals[:l.States])
	for k, ph := range l.Phases {
		for _, c := range ph.Paths {
			c.OnStates = l.mentionsOnly(c.Body.Exact, l.Consts, IDs(l.Params), states, []sym.ID{l.Time})
			if c.OnStates && !c.Equation() {
				c.Obstacle = curvedIn(l.g, c.Body.Exact, states)
			}
		}
		for _, c := range l.m.Entry(k) {
			body := l.at(l.integrated.Apply(l.copy.Apply(c.Body)), Place{k, 0})
			l.Conditions = append(l.Conditions, l.constraint(c.Text, c.Pos, sym.Zero, body, sym.Zero))
		}
	}
}

// curvedIn returns which of some variables a formula mentions, or nil unless it is nonlinear in several.
func curvedIn(g *sym.Graph, f sym.ID, vars []sym.ID) (which []int) {
	var mentioned []sym.ID
	for _, id := range g.Inputs(f) {
		if i := slices.Index(vars, id); i >= 0 {
			which, mentioned = append(which, i), append(mentioned, id)
		}
	}
	if len(which) < 2 {
		return nil
	}
	if _, _, linear := g.Affine(f, mentioned); linear {
		return nil
	}
	return which
}

// classify finds how the controls and time enter each phase.
func (l *lowering) classify() {
	g := l.g
	calls := func(formulas []sym.ID) []sym.ID {
		return slices.DeleteFunc(g.Reach(formulas...), func(id sym.ID) bool { return g.Op(id) != sym.OpCall })
	}
	l.Calls = calls(l.Stated())
	for _, kink := range l.Kinks {
		for _, id := range g.Inputs(kink.Argument) {
			if i := l.signalIndex(id); kink.Phase >= 0 && !kink.Far && i >= l.States && !l.Signals[i].Internal && !slices.Contains(l.Phases[kink.Phase].Kinked, i) {
				l.Phases[kink.Phase].Kinked = append(l.Phases[kink.Phase].Kinked, i)
			}
		}
	}
	for _, ph := range l.Phases {
		var formulas []sym.ID
		for _, f := range ph.formulas() {
			formulas = append(formulas, f.Smooth)
		}
		ph.Timed = slices.Contains(g.Inputs(formulas...), l.Time)
		ph.Calls = calls(ph.Stated())
		if l.opts.Modes { // what counts is how the controls enter each piece
			for i, f := range formulas {
				formulas[i] = l.Unrounded(f)
			}
		}
		l.classifyControls(ph, formulas)
	}
}
