package model

import (
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Operand is an array and how it was written. The statements here apply those for
// scalars to each element.
type Operand struct {
	Array Array
	Text  string
	// IsRate says that it was written as a rate and nothing more: x', T[i]'.
	IsRate bool
}

// term returns element i, with a text that tells it from the others.
func (m *Model) term(o Operand, i int) Term {
	f, shape := o.Array.At(i), o.Array.Shape
	switch {
	case shape.Rank == 0:
		return Term{f, o.Text}
	case o.Text == "" || m.NameOf(f) != "" || m.Graph.Op(f) == sym.OpNum:
		return Term{ID: f}
	case strings.ContainsAny(o.Text, " +-*/^"):
		return Term{f, "(" + o.Text + ")" + shape.Subscript(i)}
	}
	return Term{f, o.Text + shape.Subscript(i)}
}

// Chain is a Relation of arrays.
type Chain struct {
	Operands []Operand
	Signs    []Sign
}

// each calls f with the relation of each element, and returns what it gives.
func (m *Model) each(pos Pos, c Chain, f func(r Relation) sym.ID) Array {
	arrays := make([]Array, len(c.Operands))
	for k, o := range c.Operands {
		arrays[k] = o.Array
	}
	shape, ok := m.common(pos, "a relation", arrays...)
	if !ok || !m.affordsStatements(pos, shape) {
		return Scalar(Bad)
	}
	return m.generate(pos, shape, func(i int) sym.ID {
		r := Relation{Terms: make([]Term, len(c.Operands)), Signs: c.Signs}
		for k, o := range c.Operands {
			r.Terms[k] = m.term(o, i)
		}
		return f(r)
	})
}

// attempt runs a statement, and returns Bad if it has a mistake.
func (m *Model) attempt(statement func()) sym.ID {
	before := len(m.mistakes)
	statement()
	if len(m.mistakes) > before {
		return Bad
	}
	return sym.Zero
}

// affordsStatements reports whether a statement may be made for each element of a shape.
func (m *Model) affordsStatements(pos Pos, shape Shape) bool {
	return shape.Rank == 0 || m.Spend(pos, stepsPerStatement*shape.Len())
}

// Tests is Test for arrays.
func (m *Model) Tests(pos Pos, c Chain) Array {
	return m.each(pos, c, func(r Relation) sym.ID { return m.Test(pos, r) })
}

// Relate is Constrain for arrays. Where an equation has the rate of a state on
// its left, and nothing more, it is Rate.
func (m *Model) Relate(pos Pos, c Chain) {
	last := len(c.Signs)
	statesRates := slices.Max(c.Signs) == Equal && slices.ContainsFunc(c.Operands[:last], func(o Operand) bool { return o.IsRate })
	relate := func(r Relation) {
		if !statesRates {
			m.Constrain(pos, r)
			return
		}
		for k, left := range r.Terms[:last] {
			if x := m.stateOf(left.ID); x != nil && c.Operands[k].IsRate {
				m.Rate(pos, x.ID, r.Terms[last].ID)
			} else {
				m.Constrain(pos, Relation{Terms: []Term{left, r.Terms[last]}, Signs: c.Signs[:1]})
			}
		}
	}
	m.each(pos, c, func(r Relation) sym.ID { return m.attempt(func() { relate(r) }) })
}

// ForEach makes a statement about each element of x, such as its guess. The values
// must have the shape of x, or be scalars.
func (m *Model) ForEach(pos Pos, x Operand, values []Operand, statement func(x sym.ID, values []Term)) {
	shape := x.Array.Shape
	for _, v := range values {
		if given := v.Array.Shape; given.Len() != 1 && !given.matches(shape) && !x.Array.Bad() {
			m.Fail(pos, "%s is %s, but %s is %s", x.Text, shape, v.Text, given)
			return
		}
	}
	if !m.affordsStatements(pos, shape) {
		return
	}
	terms := make([]Term, len(values))
	m.generate(pos, shape, func(i int) sym.ID {
		for k, v := range values {
			terms[k] = m.term(v, min(i, v.Array.Shape.Len()-1))
		}
		return m.attempt(func() { statement(x.Array.At(i), terms) })
	})
}

// Plots is Plot for arrays: a view for each element.
func (m *Model) Plots(pos Pos, y, x Operand, surface *Term) {
	m.each(pos, Chain{Operands: []Operand{y, x}}, func(r Relation) sym.ID {
		return m.attempt(func() { m.Plot(pos, r.Terms[0], r.Terms[1], surface) })
	})
}
