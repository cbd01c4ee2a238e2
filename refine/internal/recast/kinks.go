package recast

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// A kink at a fixed time, such as the edge of a tariff, would slide through the mesh of a
// phase whose ends are free. So it is an event, and each piece takes one branch of it.

// mostKinks bounds them, since each makes a phase.
const mostKinks = 5000

// kink is a time at which a formula of time alone changes its branch.
type kink struct {
	time float64
	// The branch depends on how far a is above b.
	a, b sym.ID
}

// kinks holds those that have been found, rising, up to a horizon.
type kinks struct {
	found   []kink
	horizon float64
	// timed marks the nodes that mention t, and no unknown. It is nil until the first search.
	timed []bool
}

// when returns the time of a kink as a formula, which follows the consts to first order.
func (k kink) when(m *model.Model) sym.ID {
	const before = 1e-9 // of the time: the argument itself may jump there
	g := m.Graph
	at := g.Num(k.time - before*math.Abs(k.time))
	argument := g.Sub(k.a, k.b)
	argument, slope := substituted(m, argument, m.Time, at), m.ValueOf(substituted(m, g.Diff(argument, m.Time), m.Time, at))
	if finite.Not(1 / slope) {
		return g.Num(k.time)
	}
	return g.Sub(g.Num(k.time), g.Scale(1/slope, g.Sub(argument, g.Num(m.ValueOf(argument)))))
}

// kinksUntil returns those from the start to an end, and the first beyond if that is near.
func (p *Problem) kinksUntil(start, end float64) ([]kink, error) {
	const ahead = 2 // time spans are searched, so that a free end can move
	if k := &p.kinks; k.timed == nil || start+(end-start)*(1+ahead)/2 > k.horizon {
		k.horizon = start + ahead*(end-start)
		p.findKinks(start)
	}
	found := p.kinks.found
	n := sort.Search(len(found), func(i int) bool { return found[i].time > end })
	if len(found) >= ahead*mostKinks || n > mostKinks {
		return nil, p.model.Errorf(p.model.Phases[0].Pos, "the formulas of time have over %d kinks and steps, which is too many beside free times or switches", mostKinks)
	}
	return found[:min(n+1, len(found))], nil
}

// timedFormulas returns those that are evaluated along the trajectory.
func timedFormulas(m *model.Model) (all []sym.ID) {
	m.EachTimed(func(f sym.ID) sym.ID {
		all = append(all, f)
		return f
	})
	return all
}

func (p *Problem) findKinks(start float64) {
	m, g, k := p.model, p.model.Graph, &p.kinks
	roots := timedFormulas(m)
	for _, s := range p.delays {
		roots = append(roots, p.pasts[s.ID])
	}
	unknowns := slices.DeleteFunc(g.Inputs(roots...), func(id sym.ID) bool { return id == m.Time || m.Fixed(id) })
	k.found, k.timed = nil, g.Dependents(m.Time)
	for id, moves := range g.Dependents(unknowns...) {
		k.timed[id] = k.timed[id] && !moves
	}
	for _, id := range g.Reach(roots...) {
		n := g.Node(id)
		switch table, args := p.roughTable(id); {
		case table != nil:
			for i, arg := range args {
				if k.timed[arg] {
					p.findChanges(start, arg, sym.Zero, func(x float64) float64 { return float64(cellOf(table.Grid(i), x)) })
				}
			}
		case !k.timed[id]:
		case n.Op == sym.OpFloor:
			p.findChanges(start, n.Args[0], sym.Zero, math.Floor)
		case switching.IsKink(n.Op):
			p.findChanges(start, n.Args[0], n.Args[1], func(x float64) float64 { return sym.OpLess.Eval(0, x, 0) })
		}
	}
	// Of several at one time the innermost stays, which the others follow from.
	const same = 1e-12
	near := func(a, b kink) bool { return math.Abs(a.time-b.time) <= same*(math.Abs(start)+k.horizon-start) }
	k.found = slices.DeleteFunc(k.found, func(a kink) bool { return near(a, kink{time: start}) })
	slices.SortStableFunc(k.found, func(a, b kink) int {
		if near(a, b) {
			return 0
		}
		return cmp.Compare(a.time, b.time)
	})
	k.found = slices.CompactFunc(k.found, near)
}

// roughTable returns the table that a node is the value of, if that has kinks or steps, and its arguments.
func (p *Problem) roughTable(id sym.ID) (model.Gridded, []sym.ID) {
	g := p.model.Graph
	if g.Op(id) != sym.OpPick {
		return nil, nil
	}
	call := g.Called(g.Node(id).Args[0])
	if table, ok := call.Func.(model.Gridded); ok && table.Smoothness() <= 0 && call.Order == 0 {
		return table, call.Args
	}
	return nil, nil
}

// cellOf returns the number of points of a grid that are not above x.
func cellOf(grid []float64, x float64) int {
	return sort.Search(len(grid), func(i int) bool { return grid[i] > x })
}

// findChanges finds the times at which the branch of a - b changes, by repeated sampling.
func (p *Problem) findChanges(start float64, a, b sym.ID, branch func(float64) float64) {
	const batches = 1 << 11
	m, k, argument := p.model, &p.kinks, p.model.Graph.Sub(a, b)
	consts := slices.DeleteFunc(m.Graph.Inputs(argument), func(id sym.ID) bool { return id == m.Time })
	values := make([]float64, len(consts))
	for i, id := range consts {
		values[i] = m.Symbol(id).Value
	}
	machine := tape.Compile(m.Graph, consts, []sym.ID{m.Time}, []sym.ID{argument}).NewMachine(values)
	var narrow func(lo, hi float64)
	narrow = func(lo, hi float64) {
		var at tape.Lanes
		floats.Span(at[:], lo, hi)
		at[tape.Width-1] = hi
		*machine.In(0) = at
		machine.Run(tape.Width)
		out := *machine.Out(0)
		for i := range tape.Width - 1 {
			switch {
			case !(math.Abs(branch(out[i])-branch(out[i+1])) > 0) || len(k.found) > 4*mostKinks:
			case at[i+1]-at[i] > epsilon*max(math.Abs(at[i]), epsilon*(k.horizon-start)):
				narrow(at[i], at[i+1])
			default:
				k.found = append(k.found, kink{at[i+1], a, b})
			}
		}
	}
	ends := floats.Span(make([]float64, batches+1), start, k.horizon)
	for i := range batches {
		narrow(ends[i], ends[i+1])
	}
}

// branch returns the formula of a kink of time around some time, or false for any other
// node. Its operands have been rewritten by r, and n holds them.
func (l *timeline) branch(r *sym.Rewriter, old sym.ID, n sym.Node, time float64) (sym.ID, bool) {
	g, timed := l.m.Graph, l.kinks.timed
	if !l.frozen || int(old) >= len(timed) {
		return 0, false
	}
	at := func(f sym.ID) float64 { return l.m.ValueOf(substituted(l.m, f, l.m.Time, g.Num(time))) }
	if table, args := l.roughTable(old); table != nil {
		return l.tableBranch(g.Called(g.Node(old).Args[0]).Func, args, r.ApplyAll(args), 0, at), true
	}
	a, b := g.Node(old).Args[0], g.Node(old).Args[1]
	switch {
	case !timed[old]:
	case n.Op == sym.OpFloor || switching.Jumps(n.Op):
		return g.Num(at(old)), true
	case n.Op == sym.OpAbs:
		return g.Scale(math.Copysign(1, at(a)), n.Args[0]), true
	case n.Op == sym.OpMin || n.Op == sym.OpMax:
		if (at(a) > at(b)) == (n.Op == sym.OpMax) {
			return n.Args[0], true
		}
		return n.Args[1], true
	}
	return 0, false
}

// tableBranch returns a table at the images of its arguments, with one cell of the grid for
// each of them, from the first on, that is a formula of time.
func (l *timeline) tableBranch(f sym.Func, args, images []sym.ID, first int, at func(sym.ID) float64) sym.ID {
	g := l.m.Graph
	i := first + slices.IndexFunc(args[first:], func(arg sym.ID) bool { return l.kinks.timed[arg] })
	table, gridded := f.(model.Gridded)
	if i < first || !gridded {
		return g.Call(f, images)[0]
	}
	with := func(x float64) sym.ID {
		own := slices.Clone(images)
		own[i] = g.Num(x)
		return l.tableBranch(f, args, own, i+1, at)
	}
	if table.Smoothness() < 0 {
		return with(at(args[i]))
	}
	grid := table.Grid(i)
	cell := min(max(cellOf(grid, at(args[i])), 1), len(grid)-1)
	lo, hi := grid[cell-1], grid[cell]
	return g.Add(with(lo), g.Mul(g.Scale(1/(hi-lo), g.Sub(images[i], g.Num(lo))), g.Sub(with(hi), with(lo))))
}
