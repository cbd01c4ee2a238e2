package model

import (
	"math"
	"slices"
	"strconv"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Bad stands for a formula whose mistake has been recorded. It is no node, and
// no model that passes Check holds it.
const Bad sym.ID = -1

// Limits that keep a few lines of diff or x(when) from filling the memory.
const (
	maxNodes       = 1 << 23
	maxDiffNodes   = 1 << 18 // in a formula to differentiate
	maxDerivatives = 1 << 22 // of one call, with the two orders that solving adds
	maxOrder       = 4       // of diff on a table or a Go function
)

type integralKey struct {
	integrand sym.ID
	phase     *Phase
}

// Apply returns the result of an arithmetic operation.
func (m *Model) Apply(pos Pos, op sym.Op, args ...sym.ID) sym.ID {
	if slices.Contains(args, Bad) {
		return Bad
	}
	if op == sym.OpDiv && args[1] == sym.Zero {
		return m.Fail(pos, "division by zero")
	}
	result := m.Graph.Apply(op, args...)
	if x, ok := m.Graph.Number(result); ok && math.IsNaN(x) {
		return m.noValue(pos, op, args)
	}
	switch op {
	case sym.OpNeg, sym.OpAdd, sym.OpSub, sym.OpMul:
	default:
		if !slices.Contains(args, result) {
			m.place(result, pos)
		}
	}
	return result
}

func (m *Model) noValue(pos Pos, op sym.Op, args []sym.ID) sym.ID {
	if len(args) == 1 {
		return m.Fail(pos, "%s(%s) has no value", op.String(), m.Format(args[0]))
	}
	return m.Fail(pos, "(%s) %s (%s) has no value", m.Format(args[0]), op.String(), m.Format(args[1]))
}

// place records where a node was first written.
func (m *Model) place(id sym.ID, pos Pos) {
	n := m.Graph.Node(id)
	if _, known := m.places[id]; known || n.Op == sym.OpNum || n.Op == sym.OpVar {
		return
	}
	m.places[id] = pos
	if n.Op == sym.OpNeg || n.Op == sym.OpPick { // the operation itself lies below
		m.place(n.Args[0], pos)
	}
}

// PosOf returns where a function call, a division or a power was first written.
func (m *Model) PosOf(id sym.ID) (Pos, bool) {
	pos, ok := m.places[id]
	return pos, ok
}

// Call returns the results of a table or a Go function.
func (m *Model) Call(pos Pos, f sym.Func, args []sym.ID) []sym.ID {
	takes, gives := f.Size()
	if len(args) != takes {
		m.Fail(pos, "%s takes %s, not %d", f.Name(), Arguments(takes), len(args))
	}
	if len(args) != takes || slices.Contains(args, Bad) {
		return slices.Repeat([]sym.ID{Bad}, gives)
	}
	results := m.Graph.Call(f, args)
	for _, id := range results {
		m.place(id, pos)
	}
	return results
}

// Arguments returns "1 argument", "2 arguments" and so on.
func Arguments(n int) string {
	if n == 1 {
		return "1 argument"
	}
	return strconv.Itoa(n) + " arguments"
}

// At returns the value of f at a time: its functions of time become Points,
// and t becomes the time. At t itself, that is f.
func (m *Model) At(pos Pos, f sym.ID, when Term) sym.ID {
	switch {
	case f == Bad || when.ID == Bad:
		return Bad
	case when.ID == m.Time:
		return f
	case m.mentions(when.ID)&clock != 0:
		return m.Fail(pos, "%s(%s) is a value at a moving time, but delays are not supported; for a product, write *",
			m.Format(f), m.text(when))
	case m.mentions(when.ID)&^(consts|params) != 0:
		return m.Fail(pos, "the time in %s(%s) may use only consts and params; for a product, write *", m.Format(f), m.text(when))
	case !m.roomLeft(pos):
		return Bad
	}
	if s := m.Symbol(f); s != nil && s.Kind.Varies() {
		return m.point(pos, s, when)
	}
	r := m.instant(when.ID)
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if s := m.Symbol(old); s != nil && s.Kind.Varies() {
			return m.point(pos, s, when), true
		}
		written, ok := m.places[old]
		if !ok || n.Op < sym.OpNeg {
			return 0, false
		}
		image := m.Graph.Apply(n.Op, n.Operands()...)
		m.place(image, written)
		return image, true
	}
	return r.Apply(f)
}

// instant returns what moves formulas to a time. It is kept, so that lets which
// share their parts are moved in linear time, but only for a few times at once:
// each is as large as the graph.
func (m *Model) instant(when sym.ID) *sym.Rewriter {
	const kept = 8
	if m.instants[when] == nil {
		if len(m.instants) == kept {
			clear(m.instants)
		}
		m.instants[when] = m.Graph.Rewriter(m.Graph)
		m.instants[when].Set(m.Time, when)
	}
	return m.instants[when]
}

func (m *Model) point(pos Pos, of *Symbol, when Term) sym.ID {
	key := pointKey{of, when.ID}
	if id, ok := m.points[key]; ok {
		return id
	}
	s := m.newSymbol(pos, of.Name+"("+m.text(when)+")", Point)
	s.Of, s.Formula, m.points[key] = of, when.ID, s.ID
	return s.ID
}

type pointKey struct {
	of   *Symbol
	when sym.ID
}

// Integral returns the integral of f over the present phase, or over all
// phases if none has been entered.
func (m *Model) Integral(pos Pos, f Term) sym.ID {
	if f.ID == Bad {
		return Bad
	}
	key := integralKey{integrand: f.ID}
	if m.scope != &m.Shared {
		key.phase = m.scope
	}
	if id, ok := m.integrals[key]; ok {
		return id
	}
	s := m.newSymbol(pos, "integral("+m.text(f)+")", Integral)
	s.Formula, s.Phase, m.integrals[key] = f.ID, key.phase, s.ID
	return s.ID
}

// Diff returns the partial derivative of f in x, which is a symbol or t.
func (m *Model) Diff(pos Pos, f, x sym.ID) sym.ID {
	switch {
	case f == Bad || x == Bad || !m.roomLeft(pos):
		return Bad
	case x != m.Time && m.Symbol(x) == nil:
		return m.Fail(pos, "diff needs t or a declared variable to differentiate in, not %s", m.describe(x))
	case x == m.Time && m.mentions(f)&clock == 0 && m.mentions(f)&functions != 0:
		return m.Fail(pos, "diff is a partial derivative, so diff(%s, t) would be 0; a state's rate is given by x' = ...", m.Format(f))
	}
	g := m.Graph
	nodes := g.Reach(f)
	if len(nodes) > maxDiffNodes {
		return m.Fail(pos, "diff takes a formula of at most %d operations", maxDiffNodes)
	}
	for _, id := range nodes {
		if g.Op(id) == sym.OpCall {
			c := g.Called(id)
			if n := len(c.Args); c.Len()*n*n*n > maxDerivatives || c.Order >= maxOrder {
				return m.Fail(pos, "this needs too many derivatives of %s", c.Func.Name())
			}
		}
		if s := m.Symbol(id); s != nil && s.Kind == Integral && m.mentions(x)&varying == 0 && slices.Contains(g.Inputs(s.Formula), x) {
			return m.Fail(pos, "diff cannot see into %s; write it inside the integral", s.Name)
		}
	}
	slope := g.Diff(f, x)
	m.place(slope, pos)
	return slope
}

func (m *Model) roomLeft(pos Pos) bool {
	if m.Graph.Len() > maxNodes {
		m.Fail(pos, "the model has grown beyond the limit of %d operations", maxNodes)
	}
	return m.Graph.Len() <= maxNodes
}
