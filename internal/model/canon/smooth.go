package canon

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
)

// smoothKinks deals with the kinks that could not be lifted. One whose time is known
// gets a mesh point. Any other is rounded off over a width. Where the form has Modes, a
// width of zero makes it exact instead: an internal signal then says which piece holds,
// and a path constraint on the surface's height keeps the trajectory on that side.
func (l *lowering) smoothKinks() {
	unknowns := slices.Concat(IDs(l.Signals), IDs(l.Params), l.PointIDs())
	l.squareNorms(l.Conditions)
	l.smoothIn(l.boundaryFormulas(), -1, unknowns)
	for k, ph := range l.Phases {
		l.squareNorms(ph.Paths)
		l.boundInfinities(k)
		if l.constant(ph.Start) && l.constant(ph.End) {
			l.smoothIn(ph.formulas(), k, unknowns)
			l.breakAtKinks(ph, unknowns)
		} else {
			l.smoothIn(ph.formulas(), k, append(slices.Clip(unknowns), l.Time))
		}
	}
}

// ownArgument returns the formula that is zero on a kink, as package switching defines it.
func ownArgument(g *sym.Graph, n sym.Node) sym.ID {
	if n.Op == sym.OpLess || n.Op == sym.OpLessEq {
		return g.Sub(n.Args[1], n.Args[0])
	}
	return g.Sub(n.Args[0], n.Args[1])
}

func smooths(formulas []*Formula) []sym.ID {
	ids := make([]sym.ID, len(formulas))
	for i, f := range formulas {
		ids[i] = f.Smooth
	}
	return ids
}

// smoothing is the work of smoothIn.
type smoothing struct {
	*lowering
	phase int
	moves []bool
	// kinks gives the index of each surface's Kink, by its name.
	kinks map[string]int
}

func (l *lowering) smoothIn(formulas []*Formula, phase int, unknowns []sym.ID) {
	g := l.g
	if !slices.ContainsFunc(g.Reach(smooths(formulas)...), func(id sym.ID) bool { return l.isKink(id) || l.isNorm(id) }) {
		return
	}
	s, r := smoothing{l, phase, g.Dependents(unknowns...), map[string]int{}}, g.Rewriter(g)
	r.Rule = s.rule
	for _, f := range formulas {
		f.Smooth = r.Apply(f.Smooth)
	}
}

func (s *smoothing) rule(old sym.ID, n sym.Node) (sym.ID, bool) {
	g := s.g
	switch {
	case int(old) >= len(s.moves) || !s.moves[old]:
		return 0, false
	case n.Op == sym.OpIf && s.moves[g.Node(old).Args[0]]:
		return blend(g, n.Args[0], n.Args[1], n.Args[2]), true
	case s.isNorm(old):
		// Its derivatives at the apex are to be zero. An if would do that too, but make gates of all their products.
		apex := g.Apply(sym.OpEqual, n.Args[0], sym.Zero)
		return g.Mul(g.Sub(sym.One, apex), g.Apply(sym.OpSqrt, g.Add(n.Args[0], apex))), true
	case !s.isKink(old) || s.constant(g.Sub(n.Args[0], n.Args[1])):
		return 0, false
	}
	if side, known := s.sideInPhase(ownArgument(g, g.Node(old))); known {
		return switching.Piece(g, n, side, false), true
	}
	kink, flipped := s.kinkOf(old, n)
	rounded := round(g, n, kink.Width)
	if kink.Side < 0 {
		return rounded, true
	}
	return g.Apply(sym.OpIf, kink.Width, rounded, switching.Piece(g, n, s.Signals[kink.Side].ID, flipped)), true
}

// sideInPhase returns the side of a kink's own argument if that is the time less the
// end of some phase, as in if(t > t1, a, b). It is then the same all through this one.
func (s *smoothing) sideInPhase(argument sym.ID) (side sym.ID, known bool) {
	g := s.g
	slope := g.Diff(argument, s.Time)
	if s.phase < 0 || slope == sym.Zero || !s.constant(slope) || !s.mentionsOnly(argument, s.Consts, IDs(s.Params), []sym.ID{s.Time}) {
		return 0, false
	}
	atZero := g.Rewriter(g)
	atZero.Set(s.Time, sym.Zero)
	when := g.Neg(g.Div(atZero.Apply(argument), slope))
	for k := range len(s.Phases) + 1 {
		joint := s.Phases[max(k-1, 0)].End
		if k == 0 {
			joint = s.Phases[0].Start
		}
		if !s.coincide(when, joint) {
			continue
		}
		s.rely(slope, sameSign)
		if s.phase >= k == (s.trial(slope, 0) > 0) {
			return sym.One, true
		}
		return sym.Zero, true
	}
	return 0, false
}

// kinkOf returns the Kink for the surface of a node, and whether the node is flipped.
func (s *smoothing) kinkOf(old sym.ID, n sym.Node) (kink *Kink, flipped bool) {
	g, name := s.g, fmt.Sprintf("the side of kink %d", old)
	if from, ok := s.origin[old]; ok && s.m.Graph.Op(from) == n.Op {
		var surface switching.Surface
		surface, flipped = switching.Of(s.m.Graph, from)
		name = s.surfaceNames()[surface]
	}
	i, known := s.kinks[name]
	if !known {
		stated, height := s.Unrounded(ownArgument(g, g.Node(old))), ownArgument(g, n)
		if flipped {
			stated, height = g.Neg(stated), g.Neg(height)
		}
		i, s.kinks[name] = len(s.Kinks), len(s.Kinks)
		s.Kinks = append(s.Kinks, Kink{Phase: s.phase, Argument: stated, Width: g.Var(), Node: old, Side: -1})
		if s.opts.Modes && s.phase >= 0 {
			s.addMode(&s.Kinks[i], name, Formula{height, stated})
		}
	}
	kink = &s.Kinks[i]
	kink.Jumps = kink.Jumps || switching.Jumps(n.Op)
	return kink, flipped
}

// Unrounded returns a formula with every width set to zero.
func (p *Problem) Unrounded(f sym.ID) sym.ID {
	r := p.Graph.Rewriter(p.Graph)
	for _, kink := range p.Kinks {
		r.Set(kink.Width, sym.Zero)
	}
	return r.Apply(f)
}

// addMode gives a kink its side and the constraint on its height.
func (s *smoothing) addMode(kink *Kink, name string, height Formula) {
	kink.Side = slices.IndexFunc(s.Signals, func(v Variable) bool { return v.Name == name })
	if kink.Side < 0 {
		kink.Side, s.Signals = len(s.Signals), append(s.Signals, Variable{Name: name, Kind: model.Algebraic, ID: s.g.Var(), Internal: true, IsSide: true, Pure: true})
		for _, ph := range s.Phases {
			ph.Ranges, ph.Guesses = append(ph.Ranges, Range{}), append(ph.Guesses, NoGuess)
		}
	}
	ph, c := s.Phases[s.phase], s.internal("the height for "+name, height.Exact, s.inf)
	c.Body, c.lower, c.Kink = height, s.minus, len(s.Kinks)-1
	c.OnStates = s.mentionsOnly(height.Exact, s.Consts, IDs(s.Params), IDs(s.Signals[:s.States]), []sym.ID{s.Time})
	kink.Path, ph.Paths, s.numbers.all = len(ph.Paths), append(ph.Paths, c), append(s.numbers.all, c)
}

// round returns a kink that is rounded off over a width.
func round(g *sym.Graph, n sym.Node, width sym.ID) sym.ID {
	argument, half := ownArgument(g, n), g.Num(0.5)
	if switching.Jumps(n.Op) {
		sign := g.Apply(sym.OpTanh, g.Div(argument, width))
		if n.Op == sym.OpSign {
			return sign
		}
		return g.Mul(half, g.Add(sym.One, sign))
	}
	abs := g.Apply(sym.OpSqrt, g.Add(g.Mul(argument, argument), g.Mul(width, width)))
	switch sum := g.Add(n.Args[0], n.Args[1]); n.Op {
	case sym.OpMax:
		return g.Mul(half, g.Add(sum, abs))
	case sym.OpMin:
		return g.Mul(half, g.Sub(sum, abs))
	}
	return abs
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
	if holds, fixed := g.Number(share); fixed {
		return g.Apply(sym.OpIf, g.Num(holds), a, b)
	}
	a, b = defined(a, b), defined(b, a)
	return g.Add(b, g.Mul(share, g.Sub(a, b)))
}

// boundInfinities gives a finite value to the branch of a limit that stands for no
// limit, as in v <= if(c, 2, inf): the other branch, and far beyond.
func (l *lowering) boundInfinities(phase int) {
	g := l.g
	for _, c := range l.Phases[phase].Paths {
		far, r := sym.Zero, g.Rewriter(g)
		r.Rule = func(_ sym.ID, n sym.Node) (sym.ID, bool) {
			for i := 1; i <= 2 && n.Op == sym.OpIf; i++ {
				if !l.constant(n.Args[i]) || !math.IsInf(l.trial(n.Args[i], 0), 0) {
					continue
				}
				if far == sym.Zero {
					far = g.Var()
				}
				l.rely(n.Args[i], unchanged)
				n.Args[i] = g.Add(n.Args[3-i], g.Scale(math.Copysign(1, l.trial(n.Args[i], 0)), far))
				return g.Apply(sym.OpIf, n.Args[:]...), true
			}
			return 0, false
		}
		bounded := r.Apply(c.Body.Smooth)
		if far != sym.Zero {
			l.inherit(r)
			c.Body.Smooth, l.Kinks = bounded, append(l.Kinks, Kink{Phase: phase, Width: far, Far: true, Side: -1})
			l.Kinks[len(l.Kinks)-1].Argument = l.Unrounded(bounded)
		}
	}
}
