package model

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// numbers is the part of a model that has no unknowns.
type numbers struct {
	consts   []*Symbol
	claims   []claim
	premises []premise
	reliedOn map[sym.ID]float64 // the premises, by formula

	evaluator *sym.Evaluator // of all three; nil if they have changed
	saved     []Symbol       // scratch, to undo a Set
}

// claim is a relation among consts, which only Check needs.
type claim struct {
	constraint Constraint
	otherwise  string // the message if it is false; "" for the usual one
}

// premise is a value of the consts that the statements were read with, such as a size.
type premise struct {
	formula sym.ID
	value   float64
	pos     Pos
}

// Const adds a const, and returns it.
func (m *Model) Const(pos Pos, name string, f sym.ID) sym.ID {
	return m.ConstArray(pos, name, Scalar(f)).At(0)
}

// ConstArray is Const for any shape.
func (m *Model) ConstArray(pos Pos, name string, a Array) Array {
	n := m.claim(pos, name, false)
	if n == nil || a.Bad() {
		return Scalar(Bad)
	}
	for i := range a.Shape.Len() {
		if f := a.At(i); !m.fixed(f) {
			return Scalar(m.Fail(pos, "a const cannot depend on %s; write let %s = ...", m.describe(m.culprit(f, ^consts)), name))
		}
	}
	values := m.Graph.Values(m.constValue, a.Elements()...)
	m.numbers.evaluator = nil
	return m.populate(n, name, a.Shape, func(i int, element string) *Symbol {
		s, f := m.script.symbolFor(element), a.At(i)
		value, overridden := m.script.override(name, element)
		if !overridden {
			value = values[f]
		}
		if a.Shape.Rank == 2 && f == sym.Zero && value == 0 { // a sparse matrix gives sparse derivatives
			*s = Symbol{Name: element, Kind: Const, Pos: pos, Structural: true}
		} else {
			m.numbers.consts = append(m.numbers.consts, m.enlist(s, pos, element, Const))
		}
		s.Formula, s.Value, s.Overridden = f, value, overridden
		return s
	})
}

func (m *Model) constValue(id sym.ID) float64 { return m.symbols[id].Value }

// Rely returns the present value of a Fixed formula, for a statement that can
// be read only with that value. If the value changes, the model is read anew.
func (m *Model) Rely(pos Pos, f sym.ID) float64 {
	n := &m.numbers
	if x, ok := m.Graph.Number(f); ok {
		return x
	}
	if x, ok := n.reliedOn[f]; ok {
		return x
	}
	x := m.Graph.Value(f, m.constValue)
	put(&n.reliedOn, f, x)
	n.premises, n.evaluator = append(n.premises, premise{f, x, pos}), nil
	for open := []sym.ID{f}; len(open) > 0; open = open[1:] {
		for _, id := range m.Graph.Inputs(open[0]) {
			if s := m.symbols[id]; !s.Structural {
				s.Structural, open = true, append(open, s.Formula)
			}
		}
	}
	return x
}

// Whole is Rely for a size or an index, which messages call by subject.
func (m *Model) Whole(pos Pos, a Array, subject string) (int, bool) {
	const roundoff, largest = 1e-9, 1e9 // 0.3 / 0.1 is meant as 3
	f := m.Single(pos, a, subject)
	if !m.limit(pos, f, consts, subject, "") {
		return 0, false
	}
	x := m.Rely(pos, f)
	switch whole := math.Round(x); {
	case math.Abs(x) > largest:
		m.Fail(pos, "%s cannot be as large as %g", subject, x)
	case !(math.Abs(x-whole) <= roundoff):
		m.Fail(pos, "%s must be a whole number, not %v", subject, x)
	default:
		return int(whole), true
	}
	return 0, false
}

func (m *Model) undefinedConst() *Symbol {
	for _, c := range m.numbers.consts {
		if math.IsNaN(c.Value) {
			return c
		}
	}
	return nil
}

// evaluate brings the consts, the claims and the premises up to date. A const's node is
// younger than its formula, so the evaluator reaches them in the right order.
func (m *Model) evaluate() {
	n := &m.numbers
	if n.evaluator == nil {
		var roots []sym.ID
		for _, c := range n.consts {
			roots = append(roots, c.Formula, c.ID)
		}
		for _, c := range n.claims {
			roots = append(roots, c.constraint.Lower, c.constraint.Body, c.constraint.Upper)
		}
		for _, p := range n.premises {
			roots = append(roots, p.formula)
		}
		n.evaluator = m.Graph.Evaluator(roots...)
	}
	n.evaluator.Run(func(id sym.ID) float64 {
		s := m.symbols[id]
		if !s.Overridden {
			s.Value = n.evaluator.Values[s.Formula]
		}
		return s.Value
	})
}

// whyUndefined says why a formula of the consts has no value.
func (m *Model) whyUndefined(f sym.ID) string {
	g := m.Graph
	values := g.Values(m.constValue, f)
	for _, id := range g.Reach(f) {
		if g.Op(id) != sym.OpPick || !math.IsNaN(values[id]) {
			continue
		}
		call := g.Called(g.Node(id).Args[0])
		var args []float64
		for _, arg := range call.Args {
			args = append(args, values[arg])
		}
		if fallible, ok := call.Func.(Fallible); ok {
			return m.Format(id) + " " + cmp.Or(fallible.Fault(args), "is not a number")
		}
	}
	return m.Format(f) + " is not a number"
}

// checkNumbers returns an error for the first const with no value, or else the
// first claim that is false.
func (m *Model) checkNumbers() error {
	if c := m.undefinedConst(); c != nil {
		return m.Errorf(c.Pos, "the const %s has no value: %s", c.Name, m.whyUndefined(c.Formula))
	}
	if len(m.numbers.claims) > 0 && m.numbers.evaluator == nil {
		m.evaluate()
	}
	for _, claim := range m.numbers.claims {
		c, values := claim.constraint, m.numbers.evaluator.Values
		const roundoff = 1e-12
		x := values[c.Body]
		slack := roundoff * min(math.Abs(x), math.MaxFloat64)
		if !(values[c.Lower]-slack <= x && x <= values[c.Upper]+slack) {
			return m.Errorf(c.Pos, "%s", cmp.Or(claim.otherwise, c.Text+" is false, and has no unknown that could make it true"))
		}
	}
	return nil
}
