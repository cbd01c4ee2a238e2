package model

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// numbers is the part of a model that has no unknowns.
type numbers struct {
	consts []*Symbol
	claims []Constraint // relations among consts, which only Check needs

	evaluator *sym.Evaluator // of both
	covered   int            // how many of both it was made for
}

// Const adds a const, and returns it.
func (m *Model) Const(pos Pos, name string, f sym.ID) sym.ID {
	n := m.claim(pos, name, false)
	if n == nil || f == Bad {
		return Bad
	}
	if !m.fixed(f) {
		return m.Fail(pos, "a const cannot depend on %s; write let %s = ...", m.describe(m.culprit(f, ^consts)), name)
	}
	s := m.newSymbol(pos, name, Const)
	s.Formula, s.Value = f, m.Graph.Value(f, func(id sym.ID) float64 { return m.symbols[id].Value })
	m.numbers.consts = append(m.numbers.consts, s)
	n.ID, n.Symbol = s.ID, s
	return s.ID
}

// Set gives a const a new value, and those defined from it follow. If it
// fails, nothing changes. Only the first call allocates.
func (m *Model) Set(name string, value float64) error {
	s := m.Lookup(name)
	if s == nil || s.Kind != Const {
		return m.notConst(name)
	}
	if math.IsNaN(value) {
		return fmt.Errorf("cannot set %s to NaN", name)
	}
	old, before := *s, m.undefinedConst()
	s.Value, s.Overridden = value, true
	m.evaluate()
	if c := m.undefinedConst(); c != nil && before == nil {
		*s = old
		m.evaluate()
		return m.Errorf(c.Pos, "with %s = %g, the const %s has no value", name, value, c.Name)
	}
	return nil
}

func (m *Model) notConst(name string) error {
	if s := m.Lookup(name); s != nil {
		return fmt.Errorf("only a const can be set, not %s", m.describe(s.ID))
	}
	if m.names[name] != nil {
		return fmt.Errorf("only a const can be set, and %s is not declared as one", name)
	}
	var known []string
	for _, c := range m.numbers.consts {
		known = append(known, c.Name)
	}
	hint := spell.Suggest(name, known)
	const few = 12
	if hint == "" && 0 < len(known) && len(known) <= few {
		hint = "; it has " + strings.Join(known, ", ")
	}
	return fmt.Errorf("%s has no const %q%s", m.Name, name, hint)
}

func (m *Model) undefinedConst() *Symbol {
	for _, c := range m.numbers.consts {
		if math.IsNaN(c.Value) {
			return c
		}
	}
	return nil
}

// evaluate brings the consts and the claims up to date. A const's node is
// younger than its formula, so the evaluator reaches them in the right order.
func (m *Model) evaluate() {
	n := &m.numbers
	if size := len(n.consts) + len(n.claims); n.evaluator == nil || n.covered != size {
		var roots []sym.ID
		for _, c := range n.consts {
			roots = append(roots, c.Formula, c.ID)
		}
		for _, c := range n.claims {
			roots = append(roots, c.Lower, c.Body, c.Upper)
		}
		n.evaluator, n.covered = m.Graph.Evaluator(roots...), size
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
	values := g.Values(func(id sym.ID) float64 { return m.symbols[id].Value }, f)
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
	for _, c := range m.numbers.claims {
		values := m.numbers.evaluator.Values
		const roundoff = 1e-12
		x := values[c.Body]
		slack := roundoff * min(math.Abs(x), math.MaxFloat64)
		if !(values[c.Lower]-slack <= x && x <= values[c.Upper]+slack) {
			return m.Errorf(c.Pos, "%s is false, and has no unknown that could make it true", c.Text)
		}
	}
	return nil
}
