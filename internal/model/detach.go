package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// detached is the work of Detach, and the Revision that it is for.
type detached struct {
	formulas *Detached
	revision int
}

// Detach returns a copy of the lets of a model that has passed Check, or nil if it
// has none. The curves of fits count as lets, and so does a const matrix with zeros,
// whose shape its Symbols do not show. The copy is made once for each Revision.
//
// Check resolves only the lets that statements use, since to resolve one may add a
// point to the mesh or make a control continuous. Detach adds nothing to the model.
// A let that has no meaning, as one defined from itself, becomes NaN.
func (m *Model) Detach() *Detached {
	if m.detached.revision != m.Revision {
		m.detached = detached{m.detach(m.shownLets()), m.Revision}
	}
	return m.detached.formulas
}

func (m *Model) shownLets() (lets []Let) {
	for name, n := range m.names {
		if (n.let || n.phased != nil || n.Array != nil && slices.Contains(n.Value.Elements(), sym.Zero)) && !n.Value.Bad() {
			lets = append(lets, Let{name, n.Value})
		}
	}
	slices.SortFunc(lets, func(a, b Let) int { return m.names[a.Name].Order - m.names[b.Name].Order })
	for _, s := range m.Series() {
		if s.OnCurve && m.NameOf(s.Residuals[0].Curve) == "" {
			lets = append(lets, Let{s.Name, Scalar(s.Residuals[0].Curve)})
		}
	}
	return lets
}

func (m *Model) detach(lets []Let) *Detached {
	if len(lets) == 0 {
		return nil
	}
	c := &copier{m: m, to: NewDetached(), rewriters: make([]*sym.Rewriter, len(m.Phases))}
	for _, let := range lets {
		var elements []sym.ID
		for _, f := range let.Value.Elements() {
			elements = append(elements, c.inAll(f))
		}
		c.to.Lets = append(c.to.Lets, Let{let.Name, Shaped(let.Value.Shape, elements)})
	}
	return c.to
}

// copier takes formulas from a model to a Detached, and resolves their placeholders.
type copier struct {
	m         *Model
	to        *Detached
	rewriters []*sym.Rewriter // by phase, as far as they are needed
}

// inAll returns one formula that is f in every phase.
func (c *copier) inAll(f sym.ID) sym.ID {
	if c.m.mentions(f)&local == 0 {
		return c.in(0, f)
	}
	g, last := c.to.Model.Graph, len(c.m.Phases)-1
	next := c.in(last, f)
	merged := next
	for k := last - 1; k >= 0; k-- {
		if own := c.in(k, f); own != next {
			merged = g.Apply(sym.OpIf, g.Apply(sym.OpLessEq, c.to.Phase, g.Num(float64(k))), own, merged)
			next = own
		}
	}
	return merged
}

// in returns what f is in phase k.
func (c *copier) in(k int, f sym.ID) sym.ID {
	if c.rewriters[k] == nil {
		busy := map[sym.ID]bool{}
		c.rewriters[k] = c.m.Graph.Rewriter(c.to.Model.Graph)
		c.rewriters[k].Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
			if n.Op != sym.OpVar {
				return 0, false
			}
			image := Bad
			if !busy[old] {
				busy[old] = true
				image = c.variable(k, old)
			}
			if image == Bad {
				image = c.to.Model.Graph.Num(math.NaN())
			}
			return image, true
		}
	}
	return c.rewriters[k].Apply(f)
}

func (c *copier) variable(k int, id sym.ID) sym.ID {
	switch s := c.m.Symbol(id); {
	case id == c.m.Time:
		return c.to.Model.Time
	case s == nil:
		return c.placeholder(k, c.m.placeholders.byNode[id].op)
	case s.Kind == Point:
		return c.to.At(c.in(k, s.Of.ID), c.in(k, s.Formula))
	case s.Kind == Integral:
		return c.integral(s.Formula, s.Phase)
	case s.Kind.Varies():
		return c.to.Curve(s.Name).ID
	default:
		return c.to.Number(s.Name).ID
	}
}

func (c *copier) placeholder(k int, op operation) sym.ID {
	m, phase := c.m, c.m.Phases[k]
	switch op.kind {
	case phasedLet:
		let, own := phase.stated.lets[op.let]
		if !own {
			let = m.Shared.stated.lets[op.let]
		}
		return c.in(k, let.value.At(op.element))
	case stateRate:
		return c.rate(k, m.Symbol(op.of))
	case formulaRate:
		return c.chainRule(k, c.in(k, op.of))
	case slopeOf:
		return c.to.Model.Graph.Diff(c.in(k, op.of), c.in(k, op.arg))
	case valueAt:
		return c.to.At(c.inAll(op.of), c.in(k, op.arg))
	case integralOf:
		return c.integral(op.of, op.phase)
	}
	return Bad // an empty cell
}

// rate returns that of a variable in phase k or, if the model gives it none, the
// slope of its curve.
func (c *copier) rate(k int, x *Symbol) sym.ID {
	for _, scope := range []*Phase{c.m.Phases[k], &c.m.Shared} {
		if rate, ok := scope.Rates[x]; ok {
			return c.in(k, rate.ID)
		}
	}
	return c.to.Model.RateOf(Pos{}, c.to.Curve(x.Name).ID)
}

// chainRule returns the rate in phase k of a formula that has been copied.
func (c *copier) chainRule(k int, f sym.ID) sym.ID {
	to, g := c.to.Model, c.to.Model.Graph
	sum := g.Diff(f, to.Time)
	for _, id := range g.Inputs(f) {
		s := to.Symbol(id)
		if s == nil || !s.Kind.Varies() || id == c.to.Phase {
			continue
		}
		x := c.m.Lookup(s.Name)
		if x == nil {
			return Bad // the slope of a slope
		}
		sum = g.Add(sum, g.Mul(g.Diff(f, id), c.rate(k, x)))
	}
	return sum
}

// integral returns that of f over one phase, or over all for nil.
func (c *copier) integral(f sym.ID, over *Phase) sym.ID {
	k := slices.Index(c.m.Phases, over)
	if k < 0 {
		return c.to.Integral(c.inAll(f))
	}
	g := c.to.Model.Graph
	within := g.Apply(sym.OpEqual, c.to.Phase, g.Num(float64(k)))
	return c.to.Integral(g.Apply(sym.OpIf, within, c.in(k, f), sym.Zero))
}
