package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// addTangents states what follows where a state is fixed on one of its own
// bounds at an end of a phase, as an altitude is at a landing: its rate there
// cannot point outwards. Bounds at the nodes alone would enforce that only to
// first order, with multipliers that grow as the mesh is refined.
func (l *lowering) addTangents() {
	g, states := l.g, IDs(l.Signals[:l.States])
	for _, point := range slices.Clone(l.Points) {
		ph, fixed := l.Phases[point.Phase], slices.IndexFunc(point.limits, (*Constraint).Equation)
		if fixed < 0 || point.Signal >= l.States || (point.Tau != 0 && point.Tau != 1) {
			continue
		}
		rate, by := ph.Rates[point.Signal].Exact, point.limits[fixed]
		if !l.mentionsOnly(rate, l.Consts, IDs(l.Params), states, []sym.ID{l.Time}) || slices.ContainsFunc(g.Reach(rate), l.isKink) {
			continue
		}
		rate = l.at(rate, point.Place)
		if !slices.ContainsFunc(g.Inputs(rate), l.undecided) {
			continue
		}
		value := g.Div(g.Sub(by.lower, by.offset), by.slope)
		for _, limit := range ph.Ranges[point.Signal].limits {
			for side, bound := range []sym.ID{limit.lower, limit.upper} {
				room := g.Sub(g.Add(g.Mul(limit.slope, value), limit.offset), bound)
				if limit.Equation() || l.trial(room, 0) != 0 {
					continue
				}
				l.rely(room, unchanged)
				l.rely(limit.slope, sameSign)
				inwards := math.Copysign(1, l.trial(limit.slope, 0)) * float64(1-2*side) * (1 - 2*point.Tau)
				text := "the rate of " + l.Signals[point.Signal].Name + " keeps " + limit.Text + " beside " + by.Text
				tangent := l.internal(text, g.Scale(inwards, rate), l.inf)
				tangent.Tangent = true
				l.Conditions, l.numbers.all = append(l.Conditions, tangent), append(l.numbers.all, tangent)
			}
		}
	}
}

// undecided reports whether a variable is neither a const nor a fixed point value.
func (l *lowering) undecided(id sym.ID) bool {
	if i, isPoint := l.pointOf[id]; isPoint {
		return !slices.ContainsFunc(l.Points[i].limits, (*Constraint).Equation)
	}
	return !slices.Contains(l.Consts, id)
}
