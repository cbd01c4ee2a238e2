package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Term is a formula and how it was written. Without Text, messages format it.
type Term struct {
	ID   sym.ID
	Text string
}

func (m *Model) text(t Term) string {
	if t.Text != "" {
		return t.Text
	}
	return m.Format(t.ID)
}

// Sign is the sign of a relation.
type Sign uint8

// The signs. A constraint does not tell Less from LessEq, nor Greater from GreaterEq.
const (
	Equal Sign = iota
	Less
	LessEq
	Greater
	GreaterEq
)

func (s Sign) String() string { return [...]string{"=", "<", "<=", ">", ">="}[s] }

func (s Sign) rises() bool { return s == Less || s == LessEq }
func (s Sign) falls() bool { return s == Greater || s == GreaterEq }

// Relation is a chain such as a <= b <= c: Signs[i] stands between Terms[i]
// and Terms[i+1].
type Relation struct {
	Terms []Term
	Signs []Sign
}

// sound reports whether r has no mistake, and records a new one.
func (m *Model) sound(pos Pos, r Relation) bool {
	if slices.ContainsFunc(r.Terms, func(t Term) bool { return t.ID == Bad }) {
		return false
	}
	if slices.ContainsFunc(r.Signs, Sign.rises) && slices.ContainsFunc(r.Signs, Sign.falls) {
		m.Fail(pos, "the signs of a chain must point one way, as in lo <= x <= hi")
		return false
	}
	return true
}

// Test returns a formula that is 1 where r holds, and 0 elsewhere.
func (m *Model) Test(pos Pos, r Relation) sym.ID {
	if !m.sound(pos, r) {
		return Bad
	}
	ops := [...]sym.Op{sym.OpEqual, sym.OpLess, sym.OpLessEq, sym.OpLess, sym.OpLessEq}
	all := sym.One
	for i, sign := range r.Signs {
		a, b := r.Terms[i].ID, r.Terms[i+1].ID
		if sign.falls() {
			a, b = b, a
		}
		all = m.Graph.Mul(all, m.Apply(pos, ops[sign], a, b))
	}
	return all
}

// Constrain adds the constraints of a relation. Those that vary in time hold in
// the present phase, or in all if none has been entered.
func (m *Model) Constrain(pos Pos, r Relation) { m.constrain(m.scope, pos, r) }

func (m *Model) constrain(scope *Phase, pos Pos, r Relation) {
	m.Revision++
	if !m.sound(pos, r) {
		return
	}
	last := len(r.Signs)
	switch {
	case last > 1 && slices.Max(r.Signs) == Equal: // x(0) = y(0) = 0 fixes both
		for _, term := range r.Terms[:last] {
			m.constrain(scope, pos, Relation{Terms: []Term{term, r.Terms[last]}, Signs: r.Signs[:1]})
		}
	case slices.ContainsFunc(r.Terms, func(t Term) bool { return m.pending(t.ID) }):
		open := &Relation{Signs: r.Signs}
		for _, term := range r.Terms {
			open.Terms = append(open.Terms, Term{term.ID, m.text(term)})
		}
		m.stated.relations = append(m.stated.relations, statedRelation{scope, Constraint{Pos: pos, Text: m.stated.note}, open})
	default:
		for _, c := range m.constraints(pos, r, m.stated.note) {
			m.stated.relations = append(m.stated.relations, statedRelation{scope: scope, constraint: c})
		}
	}
}

// Noting makes the texts of further constraints end in a note, such as
// " for i = 3", which tells apart those of one line. It returns the note before.
func (m *Model) Noting(note string) (before string) {
	before, m.stated.note = m.stated.note, note
	return before
}

// constraints returns those of a relation that has no placeholders.
func (m *Model) constraints(pos Pos, r Relation, note string) (all []Constraint) {
	if len(r.Signs) == 2 && !slices.Contains(r.Signs, Equal) && m.fixed(r.Terms[0].ID) && m.fixed(r.Terms[2].ID) {
		c := Constraint{Pos: pos, Lower: r.Terms[0].ID, Body: r.Terms[1].ID, Upper: r.Terms[2].ID}
		c.Text = m.text(r.Terms[0]) + " " + r.Signs[0].String() + " " + m.phrase(r.Terms[1], r.Signs[1], r.Terms[2])
		if r.Signs[0].falls() {
			c.Lower, c.Upper = c.Upper, c.Lower
		}
		all = append(all, c)
	} else {
		for i, sign := range r.Signs {
			all = append(all, m.pair(pos, r.Terms[i], sign, r.Terms[i+1]))
		}
	}
	for i, c := range all {
		all[i].Text += note
		if !m.fixed(c.Body) && (c.Lower == m.Graph.Num(math.Inf(1)) || c.Upper == m.Graph.Num(math.Inf(-1))) {
			m.Fail(pos, "no finite value satisfies %s", all[i].Text)
		}
	}
	return all
}

func (m *Model) phrase(left Term, sign Sign, right Term) string {
	return m.text(left) + " " + sign.String() + " " + m.text(right)
}

// pair returns the constraint that relates two terms.
func (m *Model) pair(pos Pos, left Term, sign Sign, right Term) Constraint {
	g := m.Graph
	body, bound, rises, falls := left.ID, right.ID, sign.rises(), sign.falls()
	switch {
	case m.fixed(right.ID):
	case m.fixed(left.ID):
		body, bound, rises, falls = right.ID, left.ID, falls, rises
	default:
		body, bound = g.Sub(left.ID, right.ID), sym.Zero
	}
	c := Constraint{Text: m.phrase(left, sign, right), Pos: pos, Lower: bound, Body: body, Upper: bound}
	if rises {
		c.Lower = g.Num(math.Inf(-1))
	} else if falls {
		c.Upper = g.Num(math.Inf(1))
	}
	return c
}

// Bound gives a param or a function of time new bounds, in all phases. A bound
// that is not made of consts becomes a constraint.
func (m *Model) Bound(pos Pos, x sym.ID, lower, upper Term) {
	m.Revision++
	if x == Bad || lower.ID == Bad || upper.ID == Bad {
		return
	}
	s := m.Symbol(x)
	if s == nil || s.Kind != Param && !s.Kind.Varies() || s.Kind == Delayed {
		m.Fail(pos, "only a param, a state, a control or an algebraic variable has bounds, not %s", m.describe(x))
		return
	}
	side := func(bound Term, sign Sign, none float64) sym.ID {
		if m.fixed(bound.ID) {
			return bound.ID
		}
		m.constrain(&m.Shared, pos, Relation{Terms: []Term{{ID: x}, bound}, Signs: []Sign{sign}})
		return m.Graph.Num(none)
	}
	s.Lower, s.Upper = side(lower, GreaterEq, math.Inf(-1)), side(upper, LessEq, math.Inf(1))
}
