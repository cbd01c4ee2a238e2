package model

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// kinds is a set of Kinds, and of the other things that a formula may mention.
type kinds uint16

const (
	clock    kinds = 1 << (Delayed + 1 + iota)
	measured       // a cell of a data set
	missing        // an empty one
	pending        // a placeholder
	local          // one that may stand for another formula in each phase

	consts    kinds = 1<<Const | measured
	params    kinds = 1 << Param
	functions kinds = 1<<State | 1<<Control | 1<<Algebraic | 1<<Delayed
	varying         = functions | clock
)

// mentions returns what a formula is made of. Each node is looked at once in
// the life of the model.
func (m *Model) mentions(f sym.ID) kinds {
	for id := sym.ID(len(m.mentioned)); id <= f; id++ {
		set := m.ownKinds(id)
		n := m.Graph.Node(id)
		for _, operand := range n.Operands() {
			set |= m.mentioned[operand]
		}
		m.mentioned = append(m.mentioned, set)
	}
	return m.mentioned[f]
}

// ownKinds returns what a node is, whatever its operands are.
func (m *Model) ownKinds(id sym.ID) kinds {
	switch op := m.Graph.Op(id); {
	case op == sym.OpCall:
		if _, ok := m.Graph.Called(id).Func.(*column); ok {
			return measured
		}
		return 0
	case op != sym.OpVar:
		return 0
	case id == m.Time:
		return clock
	case m.Symbol(id) != nil:
		return 1 << m.Symbol(id).Kind
	case m.placeholders.byNode[id] != nil:
		return m.placeholders.byNode[id].kinds
	}
	return 0
}

func (m *Model) pending(f sym.ID) bool { return m.mentions(f)&pending != 0 }

// Varies reports whether a formula mentions t or a function of time, or differs by phase.
func (m *Model) Varies(f sym.ID) bool { return m.mentions(f)&(varying|local) != 0 }

// Fixed reports whether a formula is sound, and made of numbers, consts and data.
func (m *Model) Fixed(f sym.ID) bool { return f != Bad && m.fixed(f) }

// ValueOf returns the present value of a formula that is Fixed.
func (m *Model) ValueOf(f sym.ID) float64 {
	return m.Graph.Value(f, func(id sym.ID) float64 { return m.Symbol(id).Value })
}

// fixed reports whether a formula is made of numbers and consts.
func (m *Model) fixed(f sym.ID) bool { return m.mentions(f)&^consts == 0 }

// culprit returns the first variable of f that is of one of the given kinds.
func (m *Model) culprit(f sym.ID, among kinds) sym.ID {
	for _, id := range m.Graph.Inputs(f) {
		if m.mentions(id)&among != 0 {
			return id
		}
	}
	return Bad
}

// describe says what a formula is: "the state x".
func (m *Model) describe(f sym.ID) string {
	if s := m.Symbol(f); s != nil {
		return "the " + s.Declared().String() + " " + s.Name
	}
	if p := m.placeholders.byNode[f]; p != nil {
		return p.describe()
	}
	if f == m.Time {
		return "the time t"
	}
	return "the formula " + m.Format(f)
}

var allowances = map[kinds]string{
	consts:                  "numbers and consts",
	consts | params:         "consts and params",
	consts | params | clock: "t, consts and params",
}

// limit reports whether f is sound and made of the allowed kinds alone. If it
// is not, the message says that the subject may use no others.
func (m *Model) limit(pos Pos, f sym.ID, allowed kinds, subject, name string) bool {
	if f == Bad {
		return false
	}
	if m.mentions(f)&^allowed != 0 {
		m.Fail(pos, "%s%s may use only %s, not %s", subject, name, allowances[allowed], m.describe(m.culprit(f, ^allowed)))
		return false
	}
	return true
}
