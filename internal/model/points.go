package model

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// instants is the work of At.
type instants struct {
	// movers holds what moves formulas to a time. They are kept, so that lets which
	// share their parts are moved in linear time, but only for a few times at once.
	movers map[instant]*sym.Rewriter
	pos    Pos // of the present call
	text   string
	nodes  int // made so far
}

type instant struct {
	when    sym.ID
	reading bool
}

type pointKey struct {
	of   *Symbol
	when sym.ID
}

// eagerNodes is how many nodes At makes before it leaves the rest to Check, which
// can count them all first, and so refuse a model that is too large at once.
const eagerNodes = 1 << 18

// At returns the value of f at a time: its functions of time become Points,
// and t becomes the time. At t itself, that is f, and at t less a delay they become Delayed.
func (m *Model) At(pos Pos, f sym.ID, when Term) sym.ID { return m.at(pos, f, when, false) }

// at is At. The Points are readings if that is asked for, or if the time is a datum.
func (m *Model) at(pos Pos, f sym.ID, when Term, reading bool) sym.ID {
	switch {
	case f == Bad || when.ID == Bad:
		return Bad
	case when.ID == m.Time:
		return f
	case m.mentions(when.ID)&missing != 0:
		return when.ID
	case m.mentions(when.ID)&clock != 0:
		return m.delayed(pos, f, when)
	case m.mentions(when.ID)&^(consts|params) != 0:
		return m.Fail(pos, "the time in %s(%s) may use only consts and params; for a product, write *", m.Format(f), m.text(when))
	}
	reading = reading || m.mentions(when.ID)&measured != 0
	if m.pending(f) || m.instants.nodes > eagerNodes && m.Symbol(f) == nil && m.mentions(f)&functions != 0 {
		op := operation{kind: valueAt, of: f, arg: when.ID, reading: reading}
		id := m.hold(pos, m.Format(f)+"("+m.text(when)+")", op, 1<<Point)
		m.placeholders.byNode[id].when = when.Text
		return id
	}
	return m.move(pos, f, when, reading)
}

// move returns the value at a time of a formula without placeholders.
func (m *Model) move(pos Pos, f sym.ID, when Term, reading bool) sym.ID {
	const kept = 8
	if !m.roomFor(pos, 0) {
		return Bad
	}
	in, key := &m.instants, instant{when.ID, reading}
	in.pos, in.text = pos, m.text(when)
	if s := m.Symbol(f); s != nil && s.Kind.Varies() {
		return m.point(s, key)
	}
	if in.movers[key] == nil {
		if len(in.movers) == kept {
			clear(in.movers)
		}
		put(&in.movers, key, m.substitution(varying, func(x sym.ID) sym.ID {
			if x == m.Time {
				return m.freeze(key.when)
			}
			return m.point(m.Symbol(x), key)
		}))
	}
	before := m.Graph.Len()
	moved := in.movers[key].Apply(f)
	in.nodes += m.Graph.Len() - before
	return moved
}

func (m *Model) point(of *Symbol, at instant) sym.ID {
	key := pointKey{of, at.when}
	if id, ok := m.points[key]; ok {
		if s := m.symbols[id]; s.Reading && !at.reading {
			s.Reading = false
			m.Revision++
		}
		return id
	}
	s := m.newSymbol(m.instants.pos, of.Name+"("+m.instants.text+")", Point)
	s.Of, s.Formula, s.Reading, m.points[key] = of, at.when, at.reading, s.ID
	return s.ID
}

// roomForValues reports whether the values that At has left to Check fit the graph.
func (m *Model) roomForValues() bool {
	var firsts []*placeholder
	formulas := map[sym.ID][]sym.ID{} // by time
	for _, p := range m.placeholders.all {
		if p.op.kind == valueAt && !p.made {
			if formulas[p.op.arg] == nil {
				firsts = append(firsts, p)
			}
			formulas[p.op.arg] = append(formulas[p.op.arg], p.op.of)
		}
	}
	var last []sym.ID
	total, nodes := 0, 0
	for _, p := range firsts {
		if roots := formulas[p.op.arg]; !slices.Equal(roots, last) {
			moving := slices.DeleteFunc(m.Graph.Reach(roots...), func(id sym.ID) bool { return !m.Varies(id) })
			last, nodes = roots, len(moving)
		}
		total += nodes
		if !m.roomFor(p.pos, total) {
			return false
		}
	}
	return true
}
