package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// stated holds statements as they were made, placeholders and all. Check lowers
// them into the fields that solvers read.
type stated struct {
	relations []statedRelation
	terms     []objectiveTerm
	views     []statedView
	claims    []claim

	note string // see Noting
}

// scoped holds the like for the statements that a phase may override.
type scoped struct {
	rates, jumps map[*Symbol]Formula
	guesses      map[*Symbol]Guess
	lets         map[*phased]phasedFormula
}

// statedRelation is a constraint or, if open is set, a relation with
// placeholders. The constraint then holds only its place and its note.
type statedRelation struct {
	scope      *Phase
	constraint Constraint
	open       *Relation
}

// objectiveTerm is a formula, or else a fit.
type objectiveTerm struct {
	scope    *Phase
	pos      Pos
	formula  Term
	fit      *Fit
	maximize bool
}

type statedView struct {
	view View
	pos  Pos
}

// Span gives the model its one phase, which has no name.
func (m *Model) Span(pos Pos, start, end sym.ID) {
	m.dropMadeSpan()
	switch {
	case len(m.Phases) == 0:
		m.addPhase(pos, "", start, end)
	case m.Phases[0].Name == "":
		m.Fail(pos, "the time span is already given, at %s; for several, write phase NAME from A to B", m.Phases[0].Pos.From(pos))
	default:
		m.Fail(pos, "the phases give the time span already, so this line must go")
	}
}

// Phase adds a phase after the others, and enters it.
func (m *Model) Phase(pos Pos, name string, start, end sym.ID) {
	m.dropMadeSpan()
	switch old := m.phaseNamed(name); {
	case !IsName(name):
		m.Fail(pos, "%q is not a name for a phase: a name is a letter, then letters, digits and underscores", name)
	case old != nil:
		m.Fail(pos, "there is already a phase %s, at %s", name, old.Pos.From(pos))
	case len(m.Phases) == 1 && m.Phases[0].Name == "":
		m.Fail(pos, "a model has either phases or one time span; remove the time span at %s", m.Phases[0].Pos.From(pos))
	}
	m.scope = m.addPhase(pos, name, start, end)
}

// Enter makes further statements hold in the named phase, or in all for "".
func (m *Model) Enter(pos Pos, name string) {
	if name == "" {
		m.scope = &m.Shared
	} else if p := m.phaseNamed(name); p != nil {
		m.scope = p
	} else {
		m.Fail(pos, "there is no phase %s%s", name, spell.Suggest(name, m.phaseNames()))
	}
}

func (m *Model) phaseNamed(name string) *Phase {
	if i := slices.IndexFunc(m.Phases, func(p *Phase) bool { return p.Name == name }); i >= 0 {
		return m.Phases[i]
	}
	return nil
}

func (m *Model) addPhase(pos Pos, name string, start, end sym.ID) *Phase {
	m.Revision++
	for _, time := range []sym.ID{start, end} {
		if m.limit(pos, time, consts|params, "a start or end time", "") {
			if x, ok := m.Graph.Number(time); ok && math.IsInf(x, 0) {
				m.Fail(pos, "a time span must be finite; end at a param for a free final time, or at a large number for an endless horizon")
			}
		}
	}
	if start != Bad && end != Bad {
		if duration, ok := m.Graph.Number(m.Graph.Sub(end, start)); ok && duration < 0 {
			m.Fail(pos, "time cannot run backwards, from %s to %s", m.Format(start), m.Format(end))
		}
	}
	p := &Phase{Name: name, Pos: pos, Start: start, End: end}
	m.Phases = append(m.Phases, p)
	return p
}

func (m *Model) dropMadeSpan() {
	if m.spanIsMade {
		m.Phases, m.spanIsMade = nil, false
	}
}

// Rate gives a state its derivative in time.
func (m *Model) Rate(pos Pos, x, f sym.ID) { m.change(pos, &m.scope.stated.rates, "rate", x, f) }

// Jump makes a state change by f on entry to the present phase.
func (m *Model) Jump(pos Pos, x, f sym.ID) {
	if m.scope == &m.Shared || m.scope == m.Phases[0] {
		m.Fail(pos, "a jump happens on entry to a phase from the one before, so it must stand in the second phase or a later one")
		return
	}
	m.change(pos, &m.scope.stated.jumps, "jump", x, f)
}

// change enters the rate or the jump of a state.
func (m *Model) change(pos Pos, all *map[*Symbol]Formula, what string, x, f sym.ID) {
	m.Revision++
	if x == Bad {
		return
	}
	s := m.Symbol(x)
	if s == nil || s.Declared() != State {
		m.Fail(pos, "only a state has a %s, not %s", what, m.describe(x))
	} else if old, ok := (*all)[s]; ok {
		m.Fail(pos, "%s already has a %s, at %s", s.Name, what, old.Pos.From(pos))
	} else {
		put(all, s, Formula{f, pos})
	}
}

func put[K comparable, V any](all *map[K]V, key K, value V) {
	if *all == nil {
		*all = map[K]V{}
	}
	(*all)[key] = value
}

// Optimize adds f to the objective. The first call sets the sense, and f is
// subtracted if a later one, in another phase, has the opposite sense.
func (m *Model) Optimize(pos Pos, f Term, maximize bool) {
	m.Revision++
	if f.ID != Bad && (m.pending(f.ID) || m.isNumber(pos, f)) {
		m.addTerm(objectiveTerm{scope: m.scope, pos: pos, formula: f, maximize: maximize})
	}
}

// isNumber reports whether a term of the objective does not vary in time.
func (m *Model) isNumber(pos Pos, f Term) bool {
	if m.Varies(f.ID) {
		m.Fail(pos, "the objective must be one number, but %s", m.whyVarying(f))
	}
	return !m.Varies(f.ID)
}

func (m *Model) addTerm(term objectiveTerm) {
	if sense, ok := m.senses[m.scope]; ok && sense != term.maximize {
		m.Fail(term.pos, "a model cannot both minimize and maximize; write one objective, with a minus before the terms that count the other way")
		return
	}
	if len(m.senses) == 0 {
		m.Maximize, m.ObjectivePos = term.maximize, term.pos
	}
	m.senses[m.scope] = term.maximize
	m.stated.terms = append(m.stated.terms, term)
}

// whyVarying says what varies in an objective, and what may have been meant.
func (m *Model) whyVarying(f Term) string {
	end := "tf"
	if n := len(m.Phases); n > 0 && m.Phases[n-1].End != Bad {
		end = m.Format(m.Phases[n-1].End)
	}
	x := m.culprit(f.ID, varying)
	if x == m.Time {
		return "t varies; for the least time, declare param tf, let the time end at tf, and minimize tf"
	}
	integrand := m.NameOf(x)
	if m.mentions(f.ID)&(1<<Integral|1<<Point) == 0 {
		integrand = m.text(f)
	}
	return fmt.Sprintf("%s varies in time; write %[1]s(%s) for its final value, or integral(%s)", m.NameOf(x), end, integrand)
}

// Guess makes f the start for x, in place of any earlier guess in the same phase.
func (m *Model) Guess(pos Pos, x, f sym.ID) {
	switch s := m.guessed(pos, x); {
	case s == nil || f == Bad:
	case s.Kind == Param:
		m.guessParam(pos, s, m.firstFormulas(func(*phased) bool { return true }).Apply(f))
	default:
		m.guess(s, Guess{Formula: Formula{f, pos}})
	}
}

func (m *Model) guessParam(pos Pos, s *Symbol, f sym.ID) {
	switch {
	case !m.limit(pos, f, consts|params, "the guess for the param ", s.Name):
	case m.guessNeeds(f, s):
		m.Fail(pos, "the guess for %s depends on itself", s.Name)
	default:
		put(&m.Shared.stated.guesses, s, Guess{Formula: Formula{f, pos}})
	}
}

// GuessLine makes a straight line the start for x.
func (m *Model) GuessLine(pos Pos, x, from, to sym.ID) {
	switch s := m.guessed(pos, x); {
	case s == nil:
	case s.Kind == Param:
		m.Fail(pos, "the param %s does not vary in time; write guess %[1]s = ...", s.Name)
	default:
		m.guess(s, Guess{Formula{from, pos}, true, to})
	}
}

// guess enters the guess of a function of time.
func (m *Model) guess(s *Symbol, g Guess) {
	if g.ID != Bad && g.To != Bad && (m.pending(g.ID) || m.pending(g.To) || m.guessIsSound(s, g)) {
		put(&m.scope.stated.guesses, s, g)
	}
}

func (m *Model) guessIsSound(s *Symbol, g Guess) bool {
	const subject = "the ends of the line for "
	if g.Line {
		return m.limit(g.Pos, g.ID, consts|params, subject, s.Name) && m.limit(g.Pos, g.To, consts|params, subject, s.Name)
	}
	return m.limit(g.Pos, g.ID, consts|params|clock, "the guess for ", s.Name)
}

// guessed returns the symbol x if it can have a guess.
func (m *Model) guessed(pos Pos, x sym.ID) *Symbol {
	m.Revision++
	s := m.Symbol(x)
	if s != nil && (s.Kind == Param || s.Kind.Varies() && s.Kind != Delayed) {
		return s
	}
	if x != Bad {
		m.Fail(pos, "only a param, a state, a control or an algebraic variable takes a guess, not %s", m.describe(x))
	}
	return nil
}

// guessNeeds reports whether f leads to a param through the guesses of params.
func (m *Model) guessNeeds(f sym.ID, param *Symbol) bool {
	seen := map[*Symbol]bool{}
	for open := []sym.ID{f}; len(open) > 0; open = open[1:] {
		if m.mentions(open[0])&params == 0 {
			continue
		}
		for _, id := range m.Graph.Inputs(open[0]) {
			s := m.Symbol(id)
			if guess, ok := m.Shared.stated.guesses[s]; ok && !seen[s] {
				open = append(open, guess.ID)
			}
			seen[s] = true
		}
	}
	return seen[param]
}

// Plot asks for a plan view of y against x, over the contours of surface unless that is nil.
func (m *Model) Plot(pos Pos, y, x Term, surface *Term) {
	m.Revision++
	if x.ID == Bad || y.ID == Bad || surface != nil && surface.ID == Bad {
		return
	}
	v := View{X: x.ID, Y: y.ID, XName: m.text(x), YName: m.text(y)}
	if surface != nil {
		for _, axis := range []sym.ID{x.ID, y.ID} {
			if s := m.Symbol(axis); s == nil || s.Kind != State || x.ID == y.ID {
				m.Fail(pos, "a plot over a surface needs two states as its axes, not %s", m.describe(axis))
				return
			}
		}
		for _, id := range m.Graph.Inputs(surface.ID) {
			if id != x.ID && id != y.ID && m.mentions(id)&^(consts|params) != 0 {
				m.Fail(pos, "the surface may use only %s, %s, consts and params, not %s", v.XName, v.YName, m.describe(id))
				return
			}
		}
		v.HasSurface, v.Surface, v.SurfaceName = true, surface.ID, m.text(*surface)
	}
	m.stated.views = append(m.stated.views, statedView{v, pos})
}
