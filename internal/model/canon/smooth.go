package canon

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
)

// smoothKinks deals with the kinks that could not be lifted. One whose time is
// known gets a mesh point. Any other is rounded off over a width that the
// refinement shrinks, while the check holds the answer to the exact formula.
func (l *lowering) smoothKinks() {
	unknowns := slices.Concat(IDs(l.Signals), IDs(l.Params), l.PointIDs())
	l.smoothIn(l.boundaryFormulas(), -1, unknowns)
	for k, ph := range l.Phases {
		if l.constant(ph.Start) && l.constant(ph.End) {
			l.smoothIn(ph.formulas(), k, unknowns)
		} else {
			l.smoothIn(ph.formulas(), k, append(slices.Clip(unknowns), l.Time))
		}
	}
}

// kinkArgument returns the formula that is zero on a kink.
func kinkArgument(g *sym.Graph, n sym.Node) sym.ID {
	if n.Op == sym.OpAbs {
		return n.Args[0]
	}
	return g.Sub(n.Args[1], n.Args[0])
}

func (l *lowering) smoothIn(formulas []*Formula, phase int, unknowns []sym.ID) {
	g := l.g
	if !slices.ContainsFunc(g.Reach(roots(formulas)...), l.isKink) {
		return
	}
	moves, r, half := g.Dependents(unknowns...), g.Rewriter(g), g.Num(0.5)
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if n.Op == sym.OpIf && moves[g.Node(old).Args[0]] {
			return blend(g, n.Args[0], n.Args[1], n.Args[2]), true
		}
		if !l.isKink(old) {
			return 0, false
		}
		stated := kinkArgument(g, g.Node(old))
		if !moves[old] {
			if phase >= 0 && !l.constant(stated) {
				l.breakAtZeros(l.Phases[phase], stated)
			}
			return 0, false
		}
		argument, width := kinkArgument(g, n), g.Var()
		jumps := n.Op == sym.OpLess || n.Op == sym.OpLessEq
		l.Kinks = append(l.Kinks, Kink{Phase: phase, Argument: stated, Width: width, Jumps: jumps, Node: old})
		if jumps {
			return g.Mul(half, g.Add(sym.One, g.Apply(sym.OpTanh, g.Div(argument, width)))), true
		}
		abs := g.Apply(sym.OpSqrt, g.Add(g.Mul(argument, argument), g.Mul(width, width)))
		switch sum := g.Add(n.Args[0], n.Args[1]); n.Op {
		case sym.OpMax:
			return g.Mul(half, g.Add(sum, abs)), true
		case sym.OpMin:
			return g.Mul(half, g.Sub(sum, abs)), true
		}
		return abs, true
	}
	for _, f := range formulas {
		f.Smooth = r.Apply(f.Exact)
	}
}

// blend mixes the branches of an if. Where one has no value the other stands in.
func blend(g *sym.Graph, share, a, b sym.ID) sym.ID {
	defined := func(x, other sym.ID) sym.ID {
		mayFail := func(id sym.ID) bool {
			return slices.Contains([]sym.Op{sym.OpSqrt, sym.OpLog, sym.OpPow, sym.OpDiv, sym.OpAsin, sym.OpAcos, sym.OpPick}, g.Op(id))
		}
		if !slices.ContainsFunc(g.Reach(x), mayFail) {
			return x
		}
		return g.Apply(sym.OpIf, g.Apply(sym.OpLess, g.Mul(x, x), g.Num(1e300)), x, other)
	}
	a, b = defined(a, b), defined(b, a)
	return g.Add(b, g.Mul(share, g.Sub(a, b)))
}

// breakAtZeros puts a break wherever a formula of time changes its sign.
func (l *lowering) breakAtZeros(ph *Phase, f sym.ID) {
	const samples, edge = 1 << 14, 1e-9
	g := l.g
	tau, r := g.Var(), g.Rewriter(g)
	r.Set(l.Time, ph.TimeAt(g, tau))
	f = r.Apply(f)
	for _, id := range g.Inputs(f) {
		if id != tau {
			l.rely(id, unchanged)
		}
	}
	m := tape.Compile(g, l.Consts, []sym.ID{tau}, []sym.ID{f}).NewMachine(l.ConstValues)
	// narrow looks at the pieces of [lo, lo+(Width-1)*step] for changes of sign.
	var narrow func(lo, step float64)
	narrow = func(lo, step float64) {
		for i := range tape.Width {
			m.In(0)[i] = lo + float64(i)*step
		}
		m.Run(tape.Width)
		values := *m.Out(0)
		for i := range tape.Width - 1 {
			switch at := lo + float64(i)*step; {
			case (values[i] > 0) == (values[i+1] > 0):
			case step > 1e-16:
				narrow(at, step/(tape.Width-1))
			case at > edge && at < 1-edge:
				ph.addBreak(at)
			}
		}
	}
	for i := 0; i < samples; i += tape.Width - 1 {
		narrow(float64(i)/samples, 1.0/samples)
	}
}
