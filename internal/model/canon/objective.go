package canon

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// stateObjective turns each integral into a term of the phases' integrands if
// it only adds to the objective, and otherwise into a state.
func (l *lowering) stateObjective() {
	g := l.g
	if l.m.Maximize {
		l.Sign = -1
	}
	l.Cost = exact(g.Scale(l.Sign, l.copy.Apply(l.m.Objective)))
	integrands := make([]sym.ID, len(l.integrals))
	for i, s := range l.integrals {
		integrands[i] = l.copy.Apply(s.Formula)
	}
	others := slices.Concat(roots(l.boundaryFormulas()[1:]), roots(l.phaseFormulas()), integrands)
	for _, phase := range l.m.Phases {
		for _, jump := range phase.Jumps {
			others = append(others, l.copy.Apply(jump.ID))
		}
	}
	l.noteOrigins()
	elsewhere, r := g.Inputs(others...), g.Rewriter(g)
	for i, s := range l.integrals {
		id, state := l.copy.Apply(s.ID), -1
		weight, value := g.Diff(l.Cost.Exact, id), sym.Zero
		if slices.Contains(elsewhere, id) || !l.constant(weight) {
			state = l.addSignal(s.Name, model.State)
			value = l.point(state, Place{len(l.Phases) - 1, 1})
			l.Conditions = append(l.Conditions, l.internal(s.Name+" starts at 0", l.point(state, Place{}), sym.Zero))
		}
		for k, ph := range l.Phases {
			switch {
			case s.Phase != nil && s.Phase != l.m.Phases[k]:
			case state >= 0:
				ph.Rates[state] = exact(integrands[i])
			default:
				ph.Cost = exact(g.Add(ph.Cost.Exact, g.Mul(weight, integrands[i])))
			}
		}
		r.Set(id, value)
	}
	l.rewrite(r, slices.Concat(l.boundaryFormulas(), l.phaseFormulas()))
	l.integrated = r
}
