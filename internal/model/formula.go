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
	if power, ok := m.evenPower(op, args); ok {
		return power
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

// places says where nodes were first written. The many nodes of one place share it.
type places struct {
	index   []int32 // by node, into written, plus one
	written []Pos
}

// place records where a node was first written.
func (m *Model) place(id sym.ID, pos Pos) {
	p := &m.places
	if len(p.written) == 0 || p.written[len(p.written)-1] != pos {
		p.written = append(p.written, pos)
	}
	m.placeAt(id, int32(len(p.written)))
}

func (m *Model) placeAt(id sym.ID, index int32) {
	n, p := m.Graph.Node(id), &m.places
	if p.of(id) != 0 || n.Op == sym.OpNum || n.Op == sym.OpVar {
		return
	}
	p.index = append(p.index, make([]int32, max(0, int(id)+1-len(p.index)))...)
	p.index[id] = index
	if n.Op == sym.OpNeg || n.Op == sym.OpPick { // the operation itself lies below
		m.placeAt(n.Args[0], index)
	}
}

func (p *places) of(id sym.ID) int32 {
	if id < 0 || int(id) >= len(p.index) {
		return 0
	}
	return p.index[id]
}

// PosOf returns where a function call, a division or a power was first written.
func (m *Model) PosOf(id sym.ID) (Pos, bool) {
	if i := m.places.of(id); i > 0 {
		return m.places.written[i-1], true
	}
	return Pos{}, false
}

// substitution returns what replaces the variables of some kinds in formulas.
// The new nodes keep the places of the old.
func (m *Model) substitution(of kinds, replace func(variable sym.ID) sym.ID) *sym.Rewriter {
	r := m.Graph.SparseRewriter(func(id sym.ID) bool { return m.mentions(id)&of != 0 })
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if n.Op == sym.OpVar {
			return replace(old), true
		}
		return m.keepPlace(old, n)
	}
	return r
}

// keepPlace is the rule of a Rewriter that gives a new node the place of the old.
func (m *Model) keepPlace(old sym.ID, n sym.Node) (sym.ID, bool) {
	written := m.places.of(old)
	if written == 0 || n.Op < sym.OpNeg {
		return 0, false
	}
	image := m.Graph.Apply(n.Op, n.Operands()...)
	m.placeAt(image, written)
	return image, true
}

// Mod returns a less a whole multiple of b, with the sign of b.
func (m *Model) Mod(pos Pos, a, b sym.ID) sym.ID {
	turns := m.Apply(pos, sym.OpFloor, m.Apply(pos, sym.OpDiv, a, b))
	return m.Apply(pos, sym.OpSub, a, m.Apply(pos, sym.OpMul, b, turns))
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
	if p, ok := f.(Periodic); ok {
		args = m.wrapped(pos, p, args)
	}
	results := m.Graph.Call(m.own(f), args)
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
	name := "integral(" + m.text(f) + ")"
	if m.pending(f.ID) {
		return m.hold(pos, name, operation{kind: integralOf, of: f.ID, phase: key.phase}, 1<<Integral)
	}
	return m.integral(pos, name, key)
}

func (m *Model) integral(pos Pos, name string, key integralKey) sym.ID {
	if id, ok := m.integrals[key]; ok {
		return id
	}
	s := m.newSymbol(pos, name, Integral)
	s.Formula, s.Phase, m.integrals[key] = key.integrand, key.phase, s.ID
	return s.ID
}

// Diff returns the partial derivative of f in x, which is a symbol or t.
func (m *Model) Diff(pos Pos, f, x sym.ID) sym.ID {
	switch {
	case f == Bad || x == Bad || !m.roomFor(pos, 0):
		return Bad
	case x != m.Time && m.Symbol(x) == nil:
		return m.Fail(pos, "diff needs t or a declared variable to differentiate in, not %s", m.describe(x))
	case m.pending(f):
		return m.hold(pos, "diff("+m.Format(f)+", "+m.NameOf(x)+")", operation{kind: slopeOf, of: f, arg: x}, m.mentions(f))
	case x == m.Time && m.mentions(f)&clock == 0 && m.mentions(f)&functions != 0:
		return m.Fail(pos, "diff is a partial derivative, so diff(%s, t) would be 0; write x' for the rate of x", m.Format(f))
	case !m.differentiable(pos, f, x):
		return Bad
	}
	slope := m.Graph.Diff(f, x)
	m.place(slope, pos)
	return slope
}

// differentiable reports whether f has a derivative in x that is within the limits.
func (m *Model) differentiable(pos Pos, f, x sym.ID) bool {
	g := m.Graph
	nodes := g.Reach(f)
	if len(nodes) > maxDiffNodes {
		m.Fail(pos, "diff takes a formula of at most %d operations", maxDiffNodes)
		return false
	}
	for _, id := range nodes {
		if g.Op(id) == sym.OpCall {
			c := g.Called(id)
			if n := len(c.Args); c.Len()*n*n*n > maxDerivatives || c.Order >= maxOrder {
				m.Fail(pos, "this needs too many derivatives of %s", c.Func.Name())
				return false
			}
		}
		if s := m.Symbol(id); s != nil && s.Kind == Integral && m.mentions(x)&varying == 0 && slices.Contains(g.Inputs(s.Formula), x) {
			m.Fail(pos, "diff cannot see into %s; write it inside the integral", s.Name)
			return false
		}
	}
	return true
}
