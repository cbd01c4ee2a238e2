package model

import (
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Check returns the mistakes in single statements or, if there are none, in the
// model as a whole. Each is an *Error. After it succeeds there is at least one
// phase. It allocates and writes only if there are new statements or mistakes.
func (m *Model) Check() error {
	if len(m.mistakes) > 0 {
		return m.Mistakes()
	}
	if m.checked != m.Revision {
		m.verdict = join(m.gaps())
		m.checked = m.Revision
	}
	if m.verdict != nil {
		return m.verdict
	}
	return m.checkNumbers()
}

// gaps lowers the statements, and returns what the model lacks.
func (m *Model) gaps() []*Error {
	m.dropMadeSpan()
	if !slices.ContainsFunc(m.Symbols, func(s *Symbol) bool { return s.Kind == Param || s.Kind.Varies() }) {
		return []*Error{m.mistake(Pos{}, "the model has nothing to solve for; declare a state, a control or a param")}
	}
	if len(m.Phases) == 0 {
		m.Phases, m.spanIsMade = []*Phase{{Start: sym.Zero, End: sym.One}}, true
	}
	if e := m.refuseBranches(); e != nil {
		return []*Error{e}
	}
	found := m.lower()
	lowered := len(found) == 0
	if pos, needed := m.needsTime(); needed && m.spanIsMade {
		found = append(found, m.mistake(pos, "the model has no time span; add a line such as: time from 0 to 1"))
	}
	if !lowered {
		return found
	}
	for _, s := range m.Symbols {
		if s.Kind == State && len(found) <= maxShown {
			if e := m.missingRate(s); e != nil {
				found = append(found, e)
			}
		}
	}
	if s := m.looseAlgebraic(); s != nil {
		found = append(found, m.mistake(s.Pos, "no path equation is left to fix the algebraic variable %s; add one, or declare %[1]s as a control", s.Name))
	}
	if len(found) > 0 {
		return found
	}
	return m.reduceIndex()
}

// looseAlgebraic returns an algebraic variable if there are more of them than
// path equations, and if possible one that no equation mentions. A solver would
// take it for a control, and answer another question.
func (m *Model) looseAlgebraic() *Symbol {
	var equations []sym.ID
	for _, p := range append([]*Phase{&m.Shared}, m.Phases...) {
		for _, c := range p.Paths {
			if c.Lower == c.Upper {
				equations = append(equations, c.Body)
			}
		}
	}
	loose := slices.DeleteFunc(slices.Clone(m.Symbols), func(s *Symbol) bool { return s.Kind != Algebraic || s.Lower == s.Upper })
	if len(loose) <= len(equations) {
		return nil
	}
	mentioned := m.Graph.Inputs(equations...)
	for _, s := range loose {
		if _, ok := slices.BinarySearch(mentioned, s.ID); !ok {
			return s
		}
	}
	return loose[len(loose)-1]
}

// needsTime finds a statement that means nothing without a time span.
func (m *Model) needsTime() (Pos, bool) {
	for _, s := range m.Symbols {
		if s.Kind != Const && s.Kind != Param {
			return s.Pos, true
		}
	}
	if paths := slices.Concat(m.Shared.Paths, m.Phases[0].Paths); len(paths) > 0 {
		return paths[0].Pos, true
	}
	return Pos{}, false
}

func (m *Model) missingRate(s *Symbol) *Error {
	if _, ok := m.Shared.Rates[s]; ok {
		return nil
	}
	var lacking []*Phase
	var names []string
	for _, p := range m.Phases {
		if _, ok := p.Rates[s]; !ok {
			lacking, names = append(lacking, p), append(names, p.Name)
		}
	}
	switch len(lacking) {
	case len(m.Phases):
		return m.mistake(s.Pos, "the state %s has no rate; add %[1]s' = ..., or declare it as a control or a param", s.Name)
	case 0:
		return nil
	}
	return m.mistake(lacking[0].Pos, "the state %s has no rate in phase %s; add %[1]s' = ... there, or before the first phase",
		s.Name, strings.Join(names, ", "))
}
