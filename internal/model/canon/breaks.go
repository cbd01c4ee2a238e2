package canon

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// breakAtKinks puts a break wherever a formula of time alone changes its piece: at a
// kink, at a whole number under floor, and at the points of a table that is not smooth.
func (l *lowering) breakAtKinks(ph *Phase, unknowns []sym.ID) {
	g := l.g
	order := g.Reach(ph.Stated()...)
	var moves, timed []bool
	for _, id := range order {
		n := g.Node(id)
		if !l.isKink(id) && n.Op != sym.OpFloor && n.Op != sym.OpCall {
			continue
		}
		if moves == nil {
			moves, timed = g.Dependents(unknowns...), g.Dependents(l.Time)
		}
		switch {
		case n.Op == sym.OpCall:
			call := g.Called(id)
			table, ok := call.Func.(model.Gridded)
			for i, arg := range call.Args {
				if ok && table.Smoothness() <= 0 && timed[arg] && !moves[arg] {
					grid := table.Grid(i)
					l.restsOnData = true
					l.breakAtChanges(ph, arg, func(x float64) float64 {
						return float64(sort.Search(len(grid), func(k int) bool { return grid[k] > x }))
					})
				}
			}
		case moves[id] || !timed[id]:
		case n.Op == sym.OpFloor:
			l.breakAtChanges(ph, n.Args[0], math.Floor)
		default:
			l.breakAtChanges(ph, ownArgument(g, n), func(x float64) float64 { return sym.OpLess.Eval(0, x, 0) })
		}
	}
}

// breakAtChanges puts a break wherever the piece that a formula of time falls in changes.
func (l *lowering) breakAtChanges(ph *Phase, f sym.ID, piece func(float64) float64) {
	const samples, edge, mostBreaks = 1 << 14, 1e-9, 1 << 17
	g := l.g
	tau, r := g.Var(), g.Rewriter(g)
	r.Set(l.Time, ph.TimeAt(g, tau))
	f = r.Apply(f)
	l.restsOnData = l.restsOnData || slices.ContainsFunc(g.Reach(f), func(id sym.ID) bool { return g.Op(id) == sym.OpCall })
	for _, id := range g.Inputs(f) {
		if id != tau {
			l.rely(id, unchanged)
		}
	}
	m := tape.Compile(g, l.Consts, []sym.ID{tau}, []sym.ID{f}).NewMachine(l.ConstValues)
	// narrow looks at the pieces of [lo, hi] for changes.
	var narrow func(lo, hi float64)
	narrow = func(lo, hi float64) {
		var at tape.Lanes
		floats.Span(at[:], lo, hi)
		*m.In(0) = at
		m.Run(tape.Width)
		pieces := *m.Out(0)
		for i, x := range pieces {
			pieces[i] = piece(x)
		}
		for i := range tape.Width - 1 {
			switch {
			case !(math.Abs(pieces[i]-pieces[i+1]) > 0) || len(ph.Breaks) >= mostBreaks:
			case at[i+1]-at[i] > 4e-16:
				narrow(at[i], at[i+1])
			case at[i] > edge && at[i] < 1-edge:
				ph.addBreak(at[i])
			}
		}
	}
	for i := 0; i < samples; i += tape.Width - 1 {
		narrow(float64(i)/samples, float64(i+tape.Width-1)/samples)
	}
}
