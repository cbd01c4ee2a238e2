package canon

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Pole is a value of a state at which a formula has a pole or a branch point. No true
// trajectory passes it, yet Newton's method or a coarse mesh can step across.
type Pole struct {
	Signal int
	// Node is the operation. Edge is its argument, which is linear in the state.
	Node sym.ID
	Edge *Constraint
	// TwoSided says that the formula has values on both sides. Otherwise the Edge must not be negative.
	TwoSided bool
}

// findDomains looks at each root, logarithm and division whose argument is linear in one
// signal, unless an if may guard it. A control is kept within the domain of a root. For a
// state, the edge is listed among the Poles.
func (l *lowering) findDomains() {
	g := l.g
	for _, ph := range l.Phases {
		order := g.Reach(ph.Stated()...)
		if slices.ContainsFunc(order, func(id sym.ID) bool { return g.Op(id) == sym.OpIf && !l.constant(g.Node(id).Args[0]) }) {
			continue
		}
		for _, id := range order {
			argument, ok := SingularArgument(g, id)
			if !ok {
				continue
			}
			c, divides := l.internal("the argument of a root is not negative", argument, l.inf), g.Op(id) == sym.OpDiv
			variable, ok := l.sole(c)
			switch i := l.signalIndex(variable); {
			case !ok || i < 0:
			case i >= l.States && !divides && g.Op(id) != sym.OpLog:
				ph.Paths = append(ph.Paths, c)
			case i < l.States && (!divides || !l.vanishesAtEdge(g.Node(id).Args[0], variable, c)):
				ph.Poles, l.numbers.all = append(ph.Poles, Pole{i, id, c, divides}), append(l.numbers.all, c)
			}
		}
	}
}

// SingularArgument returns the operand at whose zero an operation is singular, if there is one.
func SingularArgument(g *sym.Graph, id sym.ID) (argument sym.ID, ok bool) {
	n := g.Node(id)
	switch n.Op {
	case sym.OpDiv:
		return n.Args[1], true
	case sym.OpPow:
		power, fixed := g.Number(n.Args[1])
		return n.Args[0], fixed && power != math.Trunc(power)
	}
	return n.Args[0], n.Op == sym.OpSqrt || n.Op == sym.OpLog
}

// vanishesAtEdge reports whether a numerator is zero where a linear constraint's body is, as in sin(x) / x.
func (l *lowering) vanishesAtEdge(numerator, variable sym.ID, edge *Constraint) bool {
	r := l.g.Rewriter(l.g)
	r.Set(variable, l.g.Neg(l.g.Div(edge.offset, edge.slope)))
	return math.Abs(l.trial(r.Apply(numerator), 0)) <= 1e-12*math.Abs(l.trial(numerator, 0))
}

// Domain returns the range that the Poles leave to a state that takes a given value.
func (p *Problem) Domain(phase, state int, value float64) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	for _, pole := range p.Phases[phase].Poles {
		if pole.Signal != state {
			continue
		}
		switch at := p.Solve(pole.Edge, 0); {
		case pole.TwoSided && value > at, !pole.TwoSided && p.Slope(pole.Edge) > 0:
			lo = max(lo, at)
		case pole.TwoSided && value < at, !pole.TwoSided && p.Slope(pole.Edge) < 0:
			hi = min(hi, at)
		}
	}
	return lo, hi
}

// Implied marks the bounds of a state that the dynamics keep by themselves.
type Implied struct{ Lo, Hi bool }

// ImpliedBounds returns those of each phase and state, for the present consts. A bound is
// implied if the state's rate cannot point outwards on it, whatever values the other
// variables take within their own bounds: Nagumo's condition.
func (p *Problem) ImpliedBounds() [][]Implied {
	all := make([][]Implied, len(p.Phases))
	for k, ph := range p.Phases {
		for i, r := range ph.Ranges[:p.States] {
			if !r.Bounded() {
				continue
			}
			if all[k] == nil {
				all[k] = make([]Implied, p.States)
			}
			rate := p.rateBounds(ph, i)
			all[k][i] = Implied{Lo: r.Lo > math.Inf(-1) && rate(r.Lo).Lo >= 0, Hi: r.Hi < math.Inf(1) && rate(r.Hi).Hi <= 0}
		}
	}
	return all
}

// rateBounds returns a function that bounds a state's rate, given that state's value.
func (p *Problem) rateBounds(ph *Phase, state int) func(x float64) interval.Interval {
	rate := ph.Rates[state].Exact
	if slices.ContainsFunc(p.Graph.Reach(rate), func(id sym.ID) bool { return p.Graph.Op(id) == sym.OpCall }) {
		return func(float64) interval.Interval { return interval.Entire }
	}
	e := interval.NewEvaluator(p.Graph, rate)
	e.Values[p.Time] = interval.Entire
	for i, id := range p.Consts {
		e.Values[id] = interval.Point(p.ConstValues[i])
	}
	for j, v := range p.Params {
		e.Values[v.ID] = interval.Interval{Lo: p.ParamRanges[j].Lo, Hi: p.ParamRanges[j].Hi}
	}
	for i, v := range p.Signals {
		e.Values[v.ID] = interval.Interval{Lo: ph.Ranges[i].Lo, Hi: ph.Ranges[i].Hi}
	}
	return func(x float64) interval.Interval {
		e.Values[p.Signals[state].ID] = interval.Point(x)
		e.Run()
		return e.Values[rate]
	}
}
