package canon

import (
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Misses holds the size against which the miss of each constraint counts.
type Misses struct {
	Conditions []float64
	Paths      [][]float64
}

// Elastic returns the problem of coming as close to p's Negotiable conditions and its
// path constraints as its dynamics and bounds allow. Its objective is the sum of the
// squares of their misses. Its variables and constraints are p's, so that the two share trajectories.
func (p *Problem) Elastic(sizes Misses) (*Problem, error) {
	opts := p.opts
	opts.elastic = &sizes
	return Lower(p.Model, opts)
}

// waived is a constraint that an elastic problem does not impose, with its bounds.
type waived struct {
	*Constraint
	lower, upper sym.ID
	size         float64
}

func (l *lowering) waive(c *Constraint, size float64) waived {
	w := waived{c, c.lower, c.upper, size}
	c.lower, c.upper = l.minus, l.inf
	return w
}

// waiveConditions must precede foldBounds.
func (l *lowering) waiveConditions() (all []waived) {
	for i, c := range l.Conditions {
		if c.Negotiable {
			all = append(all, l.waive(c, l.opts.elastic.Conditions[i]))
		}
	}
	return all
}

// chargeMisses replaces the objective. It must follow smoothKinks.
func (l *lowering) chargeMisses(conditions []waived) {
	l.Cost, l.Sign = l.squares(conditions), 1
	for k, ph := range l.Phases {
		var paths []waived
		for i, c := range ph.Paths {
			onControls := l.mentionsOnly(c.Body.Exact, l.Consts, IDs(l.Params), IDs(l.Signals[l.States:]))
			if (!c.Internal || c.Whole != nil) && !c.Split && !c.Equation() && !onControls {
				paths = append(paths, l.waive(c, l.opts.elastic.Paths[k][i]))
			}
		}
		perShare := l.g.Div(sym.One, ph.Duration(l.g))
		sum := l.squares(paths)
		ph.Cost = Formula{l.g.Mul(sum.Smooth, perShare), l.g.Mul(sum.Exact, perShare)}
	}
}

func (l *lowering) squares(all []waived) (sum Formula) {
	g := l.g
	square := func(w waived, body sym.ID) sym.ID {
		miss := g.Sub(body, w.lower)
		if w.lower != w.upper {
			miss = g.Sub(body, g.Apply(sym.OpMin, g.Apply(sym.OpMax, body, w.lower), w.upper))
		}
		miss = g.Scale(1/w.size, miss)
		return g.Mul(miss, miss)
	}
	for _, w := range all {
		sum = Formula{g.Add(sum.Smooth, square(w, w.Body.Smooth)), g.Add(sum.Exact, square(w, w.Body.Exact))}
	}
	return sum
}
