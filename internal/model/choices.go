package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Choice is the set that a control takes its values from. Its formulas are of consts.
type Choice struct {
	Values []sym.ID
	// Dwell is the least time for which a value is held, the first and the last too.
	Dwell sym.ID
}

// Choose confines a control to some values, which also give it its bounds.
func (m *Model) Choose(pos Pos, x sym.ID, values []sym.ID, dwell sym.ID) {
	m.Revision++
	if x == Bad || !m.limit(pos, dwell, consts, "a dwell", "") {
		return
	}
	s, g := m.Symbol(x), m.Graph
	switch {
	case s == nil || s.Declared() != Control || s.Hidden():
		m.Fail(pos, "only a control takes its values from a set, not %s; write a range, as in [0, 1]", m.describe(x))
		return
	case s.Rate != nil:
		m.noRate(pos, s)
		return
	case len(values) == 0:
		m.Fail(pos, "the set of %s has no values", s.Name)
		return
	case slices.ContainsFunc(values, func(v sym.ID) bool { return !m.limit(pos, v, consts, "the set of ", s.Name) }):
		return
	}
	s.Choice, s.Lower, s.Upper = &Choice{values, dwell}, values[0], values[0]
	largest := g.Num(math.MaxFloat64 / 2) // a claim allows for rounding
	for _, v := range values {
		s.Lower, s.Upper = g.Apply(sym.OpMin, s.Lower, v), g.Apply(sym.OpMax, s.Upper, v)
		m.assert(pos, g.Neg(largest), v, largest, "the values of "+s.Name+" must be finite")
	}
	m.assert(pos, sym.Zero, dwell, largest, "the dwell of "+s.Name+" must be finite, and not negative")
}

func (m *Model) noRate(pos Pos, s *Symbol) sym.ID {
	return m.Fail(pos, "%s takes its values from a set, so it jumps and has no rate; to keep it from switching often, give it a dwell", s.Name)
}

// Choices returns the controls that have a Choice.
func (m *Model) Choices() []*Symbol {
	return slices.DeleteFunc(slices.Clone(m.Symbols), func(s *Symbol) bool { return s.Choice == nil })
}

// IsOrdinary reports whether the model has no delay and no control from a set. One that
// has must be restated before it is transcribed.
func (m *Model) IsOrdinary() bool { return m.Ordinary("") == nil }

// Ordinary returns an error unless the model IsOrdinary. It says that a user, such as
// "a controller", cannot take it.
func (m *Model) Ordinary(user string) error {
	for _, s := range m.Symbols {
		switch {
		case s.Kind == Delayed:
			return m.Errorf(s.Pos, "%s cannot take a delay, such as %s", user, s.Name)
		case s.Choice != nil:
			return m.Errorf(s.Pos, "%s cannot take a control from a set, such as %s", user, s.Name)
		}
	}
	return nil
}
