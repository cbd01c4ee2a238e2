package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// delayed returns the value of f at a time that mentions t, which must be t less a
// formula of consts. Each function of time in f becomes a Delayed symbol.
func (m *Model) delayed(pos Pos, f sym.ID, when Term) sym.ID {
	g, text := m.Graph, m.Format(f)+"("+m.text(when)+")"
	slopes, rest, affine := g.Affine(when.ID, []sym.ID{m.Time})
	switch {
	case !affine || slopes[0] != sym.One || m.Varies(rest):
		return m.Fail(pos, "the delay in %s varies, and only a constant delay can be solved, as in x(t - 1); for a product, write *", text)
	case !m.fixed(rest):
		return m.Fail(pos, "the delay in %s depends on %s, and only a constant delay can be solved; make it a const, and sweep that",
			text, m.describe(m.culprit(rest, ^consts)))
	case m.mentions(f)&local != 0:
		return m.Fail(pos, "%s cannot be delayed; give it a name with an algebraic variable, and delay that", m.describe(m.culprit(f, local)))
	}
	delay := g.Neg(rest)
	advance := text + " looks ahead, but a delay cannot be negative; for a product, write *"
	if x, ok := g.Number(delay); ok && x < 0 && m.mentions(f)&functions != 0 {
		return m.Fail(pos, "%s", advance)
	}
	if m.mentions(f)&functions != 0 {
		m.assert(pos, sym.Zero, delay, g.Num(math.Inf(1)), advance)
	}
	before := len(m.mistakes)
	earlier := m.substitution(varying, func(x sym.ID) sym.ID {
		if x == m.Time {
			return when.ID
		}
		return m.lagged(pos, m.Symbol(x), delay)
	}).Apply(f)
	if len(m.mistakes) > before {
		return Bad
	}
	return earlier
}

// lagged returns the symbol for a function of time, some time earlier.
func (m *Model) lagged(pos Pos, of *Symbol, delay sym.ID) sym.ID {
	if of.Kind == Delayed {
		of, delay = of.Of, m.Graph.Add(of.Formula, delay)
	}
	if of.Hidden() {
		m.Fail(pos, "the rate %s cannot be delayed; give it a name with an algebraic variable, and delay that", of.Name)
	}
	if id, ok := m.delays[pointKey{of, delay}]; ok {
		return id
	}
	s := m.newSymbol(pos, of.Name+"("+m.Format(m.Graph.Sub(m.Time, delay))+")", Delayed)
	for m.delayNames[s.Name] { // a formula is not written in full
		s.Name += "*"
	}
	s.Of, s.Formula = of, delay
	put(&m.delays, pointKey{of, delay}, s.ID)
	put(&m.delayNames, s.Name, true)
	return s.ID
}

// assert claims that a formula of consts lies between two others.
func (m *Model) assert(pos Pos, lower, f, upper sym.ID, otherwise string) {
	m.Revision++
	m.stated.claims = append(m.stated.claims, claim{Constraint{Pos: pos, Lower: lower, Body: f, Upper: upper}, otherwise})
}

// History gives a function of time its value before the start.
func (m *Model) History(pos Pos, x, f sym.ID) {
	m.Revision++
	if x == Bad || f == Bad {
		return
	}
	const allowed = consts | params | clock | 1<<Point
	switch s := m.Symbol(x); {
	case s == nil || !s.Kind.Varies() || s.Kind == Delayed || s.Hidden():
		m.Fail(pos, "only a state, a control or an algebraic variable has a history, not %s", m.describe(x))
	case s.History != nil:
		m.Fail(pos, "%s already has a history, at %s", s.Name, s.History.Pos.From(pos))
	case m.mentions(f)&^allowed != 0:
		m.Fail(pos, "the history of %s may use only t, consts, params and values such as %[1]s(0), not %s", s.Name, m.describe(m.culprit(f, ^allowed)))
	default:
		s.History = &Formula{f, pos}
	}
}

// claimHistories claims that whatever has no history is delayed by 0.
func (m *Model) claimHistories() {
	for _, s := range m.Delays() {
		if s.Of.History == nil {
			c := Constraint{Pos: s.Pos, Lower: m.Graph.Num(math.Inf(-1)), Body: s.Formula, Upper: sym.Zero}
			otherwise := fmt.Sprintf("%s needs the value of %s before the start; add history %[2]s = ..., or for a product, write *", s.Name, s.Of.Name)
			m.numbers.claims = append(m.numbers.claims, claim{c, otherwise})
		}
	}
}

// Delays returns the Delayed symbols.
func (m *Model) Delays() []*Symbol {
	return slices.DeleteFunc(slices.Clone(m.Symbols), func(s *Symbol) bool { return s.Kind != Delayed })
}

// Past returns what a Delayed symbol is until its delay has passed: its history, as a formula of the present t.
func (m *Model) Past(delayed *Symbol) sym.ID {
	if delayed.Of.History == nil { // then the delay is 0
		return sym.Zero
	}
	r := m.Rewriter(nil)
	r.Set(m.Time, m.Graph.Sub(m.Time, delayed.Formula))
	return r.Apply(delayed.Of.History.ID)
}
