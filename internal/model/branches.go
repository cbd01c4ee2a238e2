package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// A phase may follow any earlier one, so the phases form a tree. Two of its branches may pass
// through one time, and a value at that time is then taken in the branch of its statement.

// Branch is Phase for one that starts from the end of a named phase.
func (m *Model) Branch(pos Pos, name string, start, end sym.ID, after string) {
	parent := slices.IndexFunc(m.Phases, func(p *Phase) bool { return p.Name == after && after != "" })
	if parent < 0 {
		m.Fail(pos, "there is no phase %s above this one%s", after, spell.Suggest(after, m.phaseNames()))
	}
	m.Phase(pos, name, start, end)
	if parent >= 0 {
		m.scope.Skipped = len(m.Phases) - 2 - parent
	}
}

func (m *Model) phaseNames() (names []string) {
	for _, p := range m.Phases {
		names = append(names, p.Name)
	}
	return names
}

// Before returns the phase from whose end phase k starts, or -1 for the first.
func (m *Model) Before(k int) int { return k - 1 - m.Phases[k].Skipped }

// FirstBranch returns the first phase that does not follow the one written before it, or nil.
func (m *Model) FirstBranch() *Phase {
	if k := slices.IndexFunc(m.Phases, func(p *Phase) bool { return p.Skipped > 0 }); k >= 0 {
		return m.Phases[k]
	}
	return nil
}

// PhasesOf returns the first and the last of the phases that a Point may lie in.
func (m *Model) PhasesOf(point *Symbol) (first, last int) {
	if k := slices.Index(m.Phases, point.Phase); k >= 0 {
		return k, k
	}
	return 0, len(m.Phases) - 1
}

// InLine reports whether two phases are one, or either leads to the other.
func (m *Model) InLine(j, k int) bool {
	j, k = min(j, k), max(j, k)
	for k > j {
		k = m.Before(k)
	}
	return j == k
}

// phaseAt returns the phase that holds a time, for a statement in phase scope, or -1. If a phase
// of another branch has as good a claim, it returns that too, and else -1.
//
// Times may depend on params, so they are compared at two arbitrary values of those.
func (m *Model) phaseAt(when sym.ID, scope int) (phase, rival int) {
	const sameTime = 1e-12 // relative, as in the canonical form
	values := func(f sym.ID) (x [2]float64) {
		for trial := range x {
			x[trial] = m.Graph.Value(f, func(id sym.ID) float64 { return m.trial(id, trial) })
		}
		return x
	}
	same := func(a, b [2]float64) bool {
		return math.Abs(a[0]-b[0]) <= sameTime*math.Abs(b[0]) && math.Abs(a[1]-b[1]) <= sameTime*math.Abs(b[1])
	}
	t := values(when)
	if when == m.Phases[0].Start || same(t, values(m.Phases[0].Start)) && !slices.ContainsFunc(m.Phases, func(p *Phase) bool { return p.End == when }) {
		return 0, -1
	}
	ends := func(p *Phase) bool { return p.End == when || same(t, values(p.End)) }
	holds := func(p *Phase) bool {
		start, end := values(p.Start), values(p.End)
		share := func(trial int) float64 { return (t[trial] - start[trial]) / (end[trial] - start[trial]) }
		return share(0) > 0 && share(0) < 1 && math.Abs(share(0)-share(1)) <= sameTime
	}
	for _, own := range []bool{true, false} {
		for _, claims := range []func(*Phase) bool{ends, holds} {
			phase = -1
			for k, p := range m.Phases {
				switch {
				case m.InLine(k, scope) != own || phase >= 0 && m.InLine(k, phase) || !claims(p):
				case phase >= 0:
					return phase, k
				default:
					phase = k
				}
			}
			if phase >= 0 {
				return phase, -1
			}
		}
	}
	return -1, -1
}

// location is a time in a statement of some phase, and where the present consts put it.
type location struct {
	when                sym.ID
	scope, phase, rival int
}

// locate is phaseAt for a result that must hold until the consts change. A time that could be
// in two branches is a mistake, unless the name of its value is empty.
func (m *Model) locate(pos Pos, name string, when sym.ID, scope *Phase) int {
	l := location{when: when, scope: max(slices.Index(m.Phases, scope), 0)}
	l.phase, l.rival = m.phaseAt(when, l.scope)
	m.located = append(m.located, l)
	if l.rival >= 0 && name != "" {
		m.Fail(pos, "%s could be in phase %s or in phase %s; move this line into the one that is meant", name, m.Phases[l.phase].Name, m.Phases[l.rival].Name)
	}
	return l.phase
}

// hasMoved reports whether the present consts put a time elsewhere.
func (m *Model) hasMoved(l location) bool {
	phase, rival := m.phaseAt(l.when, l.scope)
	return phase != l.phase || rival != l.rival
}

// pinnedKey is a Point in a phase other than its own.
type pinnedKey struct {
	point *Symbol
	phase *Phase
}

// pinPoints gives each Point of a model with branches its Phase, and each statement the Points of its own branch.
func (l *lowering) pinPoints() {
	m := l.m
	for _, s := range m.Symbols {
		if s.Kind == Point && m.points[pointKey{s.Of, s.Formula}] == s.ID {
			s.Phase = nil
			if k := m.locate(s.Pos, "", s.Formula, nil); k >= 0 {
				s.Phase = m.Phases[k]
			}
		}
	}
	for _, p := range append([]*Phase{&m.Shared}, m.Phases...) {
		for _, formulas := range []map[*Symbol]Formula{p.Rates, p.Jumps} {
			for _, s := range inOrder(formulas) {
				l.pos = formulas[s].Pos
				formulas[s] = Formula{l.pinned(p, formulas[s].ID), l.pos}
			}
		}
	}
	for _, s := range m.Symbols {
		if s.Kind == Integral && l.pinned(s.Phase, s.Formula) != s.Formula {
			m.Fail(s.Pos, "%s holds a value at a time that several branches pass through; give that value to a param", s.Name)
		}
	}
}

// pinned returns a formula with the Points that a statement in some scope means.
func (l *lowering) pinned(scope *Phase, f sym.ID) sym.ID {
	m := l.m
	if !l.branches || m.mentions(f)&(1<<Point) == 0 {
		return f
	}
	return m.substitution(1<<Point, func(id sym.ID) sym.ID {
		s := m.Symbol(id)
		k := m.locate(l.pos, s.Name, s.Formula, scope)
		if first, _ := m.phaseAt(s.Formula, 0); k == first {
			return id
		}
		key := pinnedKey{s, m.Phases[k]}
		if m.pinned[key] == nil {
			own := m.newSymbol(s.Pos, s.Name+inPhase(key.phase), Point)
			own.Of, own.Formula, own.Reading, own.Phase = s.Of, s.Formula, s.Reading, key.phase
			put(&m.pinned, key, own)
		}
		return m.pinned[key].ID
	}).Apply(f)
}

// refuseBranches returns a mistake if the model has branches and also what cuts time into pieces of its own.
func (m *Model) refuseBranches() *Error {
	branch := m.FirstBranch()
	for _, s := range m.Symbols {
		if branch != nil && (s.Kind == Delayed || s.Choice != nil) {
			return m.mistake(branch.Pos, "a model with a branch can have no delay and no control from a set, such as %s", s.Name)
		}
	}
	return nil
}
