package model

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// resolver replaces placeholders by what they are in one phase.
type resolver struct {
	l     *lowering
	m     *Model
	phase *Phase
	// open leaves the rates of states, and what needs them. closed leaves nothing.
	open, closed *sym.Rewriter
	rates        *rateSystem
}

func (l *lowering) newResolver(phase *Phase) *resolver {
	r := &resolver{l: l, m: l.m, phase: phase}
	r.open, r.closed = r.substitution(r.unfold), r.substitution(r.resolve)
	return r
}

// substitution applies a rule to each placeholder, and reports any that needs itself.
func (r *resolver) substitution(rule func(id sym.ID, p *placeholder) sym.ID) *sym.Rewriter {
	busy := map[sym.ID]bool{}
	return r.m.substitution(pending, func(id sym.ID) sym.ID {
		p := r.m.placeholders.byNode[id]
		if busy[id] {
			r.m.Fail(r.definedAt(p), "%s is defined from itself%s", p.name, inPhase(r.phase))
			return sym.One
		}
		busy[id] = true
		defer delete(busy, id)
		if image := rule(id, p); image != Bad {
			return image
		}
		return sym.One // any node will do after a mistake, and this one may divide
	})
}

func (r *resolver) definedAt(p *placeholder) Pos {
	if p.op.kind == phasedLet {
		return r.let(p).pos
	}
	return p.pos
}

// inPhase ends a message with the name of a phase, if it has one.
func inPhase(p *Phase) string {
	if p.Name == "" {
		return ""
	}
	return " in phase " + p.Name
}

func (r *resolver) let(p *placeholder) phasedFormula {
	if own, ok := r.phase.stated.lets[p.op.let]; ok {
		return own
	}
	return r.m.Shared.stated.lets[p.op.let]
}

// unfold is the rule of open.
func (r *resolver) unfold(id sym.ID, p *placeholder) sym.ID {
	switch op := p.op; {
	case op.kind == phasedLet:
		return r.open.Apply(r.let(p).value.At(op.element))
	case op.kind != formulaRate && op.kind != slopeOf || r.m.pending(r.open.Apply(op.of)):
		return id
	case op.kind == formulaRate:
		return r.m.RateOf(p.pos, r.open.Apply(op.of))
	default:
		return r.m.Diff(p.pos, r.open.Apply(op.of), op.arg)
	}
}

// resolve is the rule of closed.
func (r *resolver) resolve(_ sym.ID, p *placeholder) sym.ID {
	m, op := r.m, p.op
	switch op.kind {
	case phasedLet:
		return r.closed.Apply(r.let(p).value.At(op.element))
	case stateRate:
		return r.rateOf(m.Symbol(op.of))
	case formulaRate:
		rate := m.RateOf(p.pos, r.closed.Apply(op.of))
		if rate == Bad {
			return Bad
		}
		return r.closed.Apply(rate)
	case slopeOf:
		return m.Diff(p.pos, r.closed.Apply(op.of), op.arg)
	case valueAt:
		return r.l.valueAt(p, r.phase)
	case integralOf:
		return r.l.integral(p)
	}
	return m.Fail(r.l.pos, "%s is empty; only fit leaves out empty cells", p.name)
}

// inEach returns what a formula is in each phase, or just once if that is the same in all.
func (l *lowering) inEach(f sym.ID) []sym.ID {
	switch mentions := l.m.mentions(f); {
	case mentions&pending == 0:
		return []sym.ID{f}
	case mentions&local == 0:
		return []sym.ID{l.resolvers[0].closed.Apply(f)}
	}
	images := make([]sym.ID, len(l.resolvers))
	for k, r := range l.resolvers {
		images[k] = r.closed.Apply(f)
	}
	if slices.Min(images) == slices.Max(images) {
		return images[:1]
	}
	return images
}

// once resolves a formula that holds at no time in particular.
func (l *lowering) once(scope *Phase, f sym.ID) sym.ID {
	m := l.m
	if !m.pending(f) {
		return l.pinned(scope, f)
	}
	if scope != &m.Shared {
		return l.pinned(scope, l.of[scope].closed.Apply(f))
	}
	images := l.inEach(f)
	if len(images) > 1 && !m.Varies(images[0]) {
		l.ambiguous(f)
	}
	return l.pinned(scope, images[0])
}

func (l *lowering) ambiguous(f sym.ID) {
	m := l.m
	m.Fail(l.pos, "%s differs by phase, so say when, as in %[1]s(%s), or move this line into a phase",
		m.NameOf(m.culprit(f, local)), m.Format(m.Phases[len(m.Phases)-1].End))
}

func (l *lowering) valueAt(p *placeholder, scope *Phase) sym.ID {
	m, when, k := l.m, Term{p.op.arg, p.when}, 0
	if len(m.Phases) > 1 && m.mentions(p.op.of)&local != 0 {
		k = m.locate(p.pos, p.name, when.ID, scope)
	}
	if k < 0 {
		return m.Fail(p.pos, "%s: %s is not the start or the end of a phase, nor a fixed time inside one", p.name, m.text(when))
	}
	f := p.op.of
	if m.pending(f) {
		f = l.resolvers[k].closed.Apply(f)
	}
	p.made = true
	return m.move(p.pos, f, when, p.op.reading)
}

func (l *lowering) integral(p *placeholder) sym.ID {
	m, phase := l.m, p.op.phase
	if phase != nil {
		return m.integral(p.pos, p.name, integralKey{l.of[phase].closed.Apply(p.op.of), phase})
	}
	integrands := l.inEach(p.op.of)
	if len(integrands) == 1 {
		return m.integral(p.pos, p.name, integralKey{integrand: integrands[0]})
	}
	sum := sym.Zero
	for k, f := range integrands {
		if f != sym.Zero {
			sum = m.Graph.Add(sum, m.integral(p.pos, p.name+inPhase(m.Phases[k]), integralKey{f, m.Phases[k]}))
		}
	}
	return sum
}
