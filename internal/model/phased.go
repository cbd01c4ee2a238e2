package model

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// phased is a let that a phase may give another formula. If it is a function,
// each call of it is such a let in turn.
type phased struct {
	name  string
	value Array // placeholders

	variants  []variant // of a function, starting with that for all phases
	calls     []phasedCall
	expanding bool
}

// phasedFormula is what a scope makes of a let.
type phasedFormula struct {
	value Array
	pos   Pos
}

type variant struct {
	scope *Phase
	pos   Pos
	f     *Macro
}

type phasedCall struct {
	let  *phased
	args []Array
}

// PhasedLet is LetArray for a name that phases may give other formulas. Its first
// formula holds in every phase that gives none. In a later one, the name itself
// stands for the first.
func (m *Model) PhasedLet(pos Pos, name string, a Array) Array {
	n, first := m.claimPhased(pos, name)
	switch {
	case n == nil || a.Bad():
		return Scalar(Bad)
	case first:
		n.Value = m.startLet(pos, n.phased, a)
	case n.Macro != nil:
		m.Fail(pos, "%s is a function of %s, at %s, so it must be one here too", name, Arguments(n.Macro.Args), n.Pos.From(pos))
	default:
		m.overrideLet(m.scope, pos, n.phased, a)
	}
	return n.Value
}

// PhasedMacro is PhasedLet for a function.
func (m *Model) PhasedMacro(pos Pos, name string, f *Macro) {
	n, first := m.claimPhased(pos, name)
	switch {
	case n == nil || f == nil || !first && n.Macro == nil && n.Value.Bad():
		return
	case first:
		n.Macro = &Macro{f.Args, f.Steps, func(args []Array) Array { return m.callPhased(n.phased, args) }}
	case n.Macro == nil || n.Macro.Args != f.Args:
		m.Fail(pos, "%s must take the same arguments here as at %s", name, n.Pos.From(pos))
		return
	}
	v := variant{m.scope, pos, f}
	n.phased.variants = append(n.phased.variants, v)
	for _, call := range n.phased.calls {
		m.overrideLet(v.scope, pos, call.let, n.phased.expand(v, call.args))
	}
}

// claimPhased returns the name that a let gives a formula in the present scope, or nil.
func (m *Model) claimPhased(pos Pos, name string) (n *Name, first bool) {
	n = m.names[name]
	first = n == nil || n.phased == nil
	if first {
		n = m.claim(pos, name, true)
		if n == nil {
			return nil, false
		}
		n.phased = &phased{name: name}
		put(&m.Shared.stated.lets, n.phased, phasedFormula{Scalar(Bad), pos})
	} else if old, repeated := m.scope.stated.lets[n.phased]; repeated {
		m.Fail(pos, "%s is already declared, at %s; only another phase may give it another formula", name, old.pos.From(pos))
		return nil, false
	}
	m.Revision++
	put(&m.scope.stated.lets, n.phased, phasedFormula{Scalar(Bad), pos})
	return n, first
}

// startLet gives a let its first formula, and returns its placeholders.
func (m *Model) startLet(pos Pos, let *phased, a Array) Array {
	put(&m.Shared.stated.lets, let, phasedFormula{a, pos})
	if _, claimed := m.scope.stated.lets[let]; claimed {
		m.scope.stated.lets[let] = phasedFormula{a, pos}
	}
	let.value = m.generate(pos, a.Shape, func(i int) sym.ID {
		return m.hold(pos, let.name+a.Shape.Subscript(i), operation{kind: phasedLet, let: let, element: i}, local)
	})
	return let.value
}

func (m *Model) overrideLet(scope *Phase, pos Pos, let *phased, a Array) {
	first := m.Shared.stated.lets[let]
	if a.Bad() || first.value.Bad() {
		return
	}
	if a.Shape.Rank > 0 && !a.Shape.matches(first.value.Shape) {
		m.Fail(pos, "%s is %s, at %s, so it cannot be %s here", let.name, first.value.Shape, first.pos.From(pos), a.Shape)
		return
	}
	r := m.firstFormulas(func(other *phased) bool { return other == let })
	put(&scope.stated.lets, let, phasedFormula{m.generate(pos, a.Shape, func(i int) sym.ID { return r.Apply(a.At(i)) }), pos})
}

// firstFormulas returns what replaces the chosen lets by their first formulas.
func (m *Model) firstFormulas(chosen func(*phased) bool) (r *sym.Rewriter) {
	r = m.substitution(local, func(x sym.ID) sym.ID {
		if op := m.placeholders.byNode[x].op; op.kind == phasedLet && chosen(op.let) {
			return r.Apply(m.Shared.stated.lets[op.let].value.At(op.element))
		}
		return x
	})
	return r
}

// callPhased returns a let that is a call of each variant of f in its phase.
func (m *Model) callPhased(f *phased, args []Array) Array {
	first := f.variants[0]
	a := first.f.Apply(args)
	if f.expanding || a.Bad() {
		return a
	}
	let := &phased{name: f.name + "(…)"}
	m.startLet(first.pos, let, a)
	f.calls = append(f.calls, phasedCall{let, args})
	for _, v := range f.variants[1:] {
		m.overrideLet(v.scope, v.pos, let, f.expand(v, args))
	}
	return let.value
}

// expand calls a later variant, in which the function's own name means the first.
func (f *phased) expand(v variant, args []Array) Array {
	f.expanding = true
	defer func() { f.expanding = false }()
	return v.f.Apply(args)
}
