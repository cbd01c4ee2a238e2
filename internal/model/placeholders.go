package model

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// placeholder is a variable of the graph that stands for a formula which only the
// whole model can give. Check replaces it.
type placeholder struct {
	op    operation
	name  string // for messages
	pos   Pos
	kinds kinds

	when string // how the time of a valueAt was written
	made bool   // Check has put a valueAt into the graph
}

// operation is what a placeholder stands for.
type operation struct {
	kind    operationKind
	of, arg sym.ID
	phase   *Phase
	let     *phased
	element int
	reading bool
}

type operationKind uint8

const (
	stateRate   operationKind = iota // of a state
	formulaRate                      // of a formula with placeholders
	phasedLet                        // an element of a let
	slopeOf                          // of a formula, in the variable arg
	valueAt                          // of a formula, at the time arg
	integralOf                       // of a formula, over a phase or all
	emptyCell                        // of a data set; the nodes of a column tell them apart
)

type placeholders struct {
	all         []*placeholder
	byNode      map[sym.ID]*placeholder
	byOperation map[operation]sym.ID
}

// hold returns the placeholder of an operation, which counts as mentioning some kinds.
func (m *Model) hold(pos Pos, name string, op operation, mentions kinds) sym.ID {
	all := &m.placeholders
	if id, ok := all.byOperation[op]; ok {
		return id
	}
	p := &placeholder{op: op, name: name, pos: pos, kinds: mentions | pending | m.mentions(op.of)&missing}
	id := m.Graph.Var()
	all.all = append(all.all, p)
	put(&all.byNode, id, p)
	put(&all.byOperation, op, id)
	return id
}

func (p *placeholder) describe() string {
	switch p.op.kind {
	case stateRate, formulaRate:
		return "the rate " + p.name
	case phasedLet:
		return p.name + ", which differs by phase"
	case emptyCell:
		return "the empty cell " + p.name
	}
	return p.name
}

// RateOf returns the derivative of f along the trajectory. Each control in f
// becomes continuous.
func (m *Model) RateOf(pos Pos, f sym.ID) sym.ID {
	s := m.Symbol(f)
	switch {
	case f == Bad:
		return Bad
	case s != nil && s.Declared() == State:
		return m.hold(pos, s.Name+"'", operation{kind: stateRate, of: f}, 1<<State|local)
	case s != nil && s.Declared() == Control:
		return m.controlRate(pos, s)
	case s != nil && (s.Kind == Algebraic || s.Kind == Delayed):
		return m.Fail(pos, "only a state or a control has a rate, not %s", m.describe(f))
	case m.pending(f):
		return m.hold(pos, "("+m.Format(f)+")'", operation{kind: formulaRate, of: f}, 1<<State|local)
	}
	return m.chainRule(pos, f)
}

// controlRate turns a control into a state that a hidden control drives.
func (m *Model) controlRate(pos Pos, u *Symbol) sym.ID {
	if u.Choice != nil {
		return m.noRate(pos, u)
	}
	if u.Rate == nil {
		u.Kind, u.Rate = State, m.newSymbol(pos, u.Name+"'", Control)
		u.Rate.Of = u
		put(&m.Shared.stated.rates, u, Formula{u.Rate.ID, pos})
	}
	return u.Rate.ID
}

// chainRule is RateOf for a formula that has no placeholders.
func (m *Model) chainRule(pos Pos, f sym.ID) sym.ID {
	g := m.Graph
	if !m.Spend(pos, g.Len()/nodesPerStep) || !m.differentiable(pos, f, m.Time) {
		return Bad
	}
	moving := slices.DeleteFunc(g.Inputs(f), func(x sym.ID) bool { return !m.Varies(x) })
	sum := sym.Zero
	for _, e := range g.Jacobian([]sym.ID{f}, moving) {
		rate := sym.One
		if x := moving[e.Col]; x != m.Time {
			rate = m.RateOf(pos, x)
		}
		sum = m.Apply(pos, sym.OpAdd, sum, m.Apply(pos, sym.OpMul, e.Value, rate))
	}
	return sum
}

// stateOf returns the state that f is the rate of, or nil.
func (m *Model) stateOf(f sym.ID) *Symbol {
	if p := m.placeholders.byNode[f]; p != nil && p.op.kind == stateRate {
		return m.Symbol(p.op.of)
	}
	return nil
}
