package model

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// lowering turns the statements, as they were made, into the fields that solvers read.
type lowering struct {
	m         *Model
	resolvers []*resolver // by phase
	of        map[*Phase]*resolver
	pos       Pos // of the statement in hand
	branches  bool
}

// lower fills in the model's fields afresh, and returns the mistakes that only
// the whole model shows. Further statements may mend those, so they are not kept.
func (m *Model) lower() []*Error {
	m.Conditions, m.Objective, m.Fits, m.Views, m.located = nil, sym.Zero, nil, nil, nil
	m.numbers.claims, m.numbers.evaluator = nil, nil
	for _, p := range append([]*Phase{&m.Shared}, m.Phases...) {
		p.Rates, p.Guesses, p.Jumps, p.Paths = nil, nil, nil, nil
	}
	l := &lowering{m: m, of: map[*Phase]*resolver{}, branches: m.FirstBranch() != nil}
	for _, p := range m.Phases {
		l.of[p] = l.newResolver(p)
		l.resolvers = append(l.resolvers, l.of[p])
	}
	spent, claims := m.expansion, len(m.stated.claims)
	if m.roomForValues() {
		l.assignEquations()
		l.lowerRates()
		l.lowerJumps()
		l.lowerGuesses()
		l.lowerRelations()
		l.lowerObjective()
		l.lowerViews()
		l.lowerHiddenRates()
		if l.branches {
			l.pinPoints()
		}
		m.claimHistories()
	}
	m.numbers.claims = append(m.numbers.claims, m.stated.claims[:claims]...)
	return m.endLowering(spent, claims)
}

// endLowering takes the claims and the mistakes that have been made since there were so
// many steps spent and claims stated, and returns the mistakes.
func (m *Model) endLowering(spent, claims int) []*Error {
	m.numbers.claims = append(m.numbers.claims, m.stated.claims[claims:]...)
	m.stated.claims = m.stated.claims[:claims]
	found := m.mistakes
	m.mistakes, m.exhausted, m.expansion = nil, false, spent
	return found
}

// inOrder returns the symbols that have a statement, oldest first.
func inOrder[V any](statements map[*Symbol]V) []*Symbol {
	symbols := make([]*Symbol, 0, len(statements))
	for s := range statements {
		symbols = append(symbols, s)
	}
	slices.SortFunc(symbols, func(a, b *Symbol) int { return int(a.ID - b.ID) })
	return symbols
}

func (l *lowering) lowerRates() {
	m := l.m
	for _, p := range append([]*Phase{&m.Shared}, m.Phases...) {
		for s, rate := range p.stated.rates {
			if !m.pending(rate.ID) {
				put(&p.Rates, s, rate)
			}
		}
	}
	for _, r := range l.resolvers {
		for col, s := range r.rates.states {
			if row := r.rates.rowOf[col]; row >= 0 {
				l.pos = r.rates.equations[row].pos
				put(&r.phase.Rates, s, Formula{r.closed.Apply(m.RateOf(l.pos, s.ID)), l.pos})
			}
		}
	}
}

// lowerHiddenRates comes last, since to resolve a formula may make a control continuous.
func (l *lowering) lowerHiddenRates() {
	for s, rate := range l.m.Shared.stated.rates {
		if s.Rate != nil {
			put(&l.m.Shared.Rates, s, rate)
		}
	}
}

// lowerJumps resolves each jump in the phase before, whose values it uses.
func (l *lowering) lowerJumps() {
	for k, p := range l.m.Phases {
		for _, s := range inOrder(p.stated.jumps) {
			jump := p.stated.jumps[s]
			l.pos = jump.Pos
			put(&p.Jumps, s, Formula{l.resolvers[l.m.Before(k)].closed.Apply(jump.ID), jump.Pos})
		}
	}
}

func (l *lowering) lowerGuesses() {
	m := l.m
	lower := func(into *Phase, s *Symbol, g Guess, first, last *resolver) {
		l.pos = g.Pos
		g.ID, g.To = first.closed.Apply(g.ID), last.closed.Apply(g.To)
		if m.guessIsSound(s, g) {
			put(&into.Guesses, s, g)
		}
	}
	for _, s := range inOrder(m.Shared.stated.guesses) {
		g := m.Shared.stated.guesses[s]
		if g.Line || m.mentions(g.ID)&local == 0 {
			lower(&m.Shared, s, g, l.resolvers[0], l.resolvers[len(l.resolvers)-1])
			continue
		}
		for _, r := range l.resolvers {
			if _, own := r.phase.stated.guesses[s]; !own {
				lower(r.phase, s, g, r, r)
			}
		}
	}
	for _, r := range l.resolvers {
		for _, s := range inOrder(r.phase.stated.guesses) {
			lower(r.phase, s, r.phase.stated.guesses[s], r, r)
		}
	}
}

func (l *lowering) lowerRelations() {
	m := l.m
	for i := range m.stated.relations {
		s := &m.stated.relations[i]
		l.pos = s.constraint.Pos
		switch {
		case s.open == nil:
			l.file(s.scope, s.constraint)
		case s.scope == &m.Shared:
			l.lowerShared(s)
		default:
			for _, c := range l.of[s.scope].constraints(s) {
				l.file(s.scope, c)
			}
		}
	}
}

// constraints returns what a relation with placeholders asks in the phase: nothing,
// if it gives rates.
func (r *resolver) constraints(s *statedRelation) []Constraint {
	if r.rates.consumed[s] {
		return nil
	}
	closed := Relation{Signs: s.open.Signs}
	for _, term := range s.open.Terms {
		closed.Terms = append(closed.Terms, Term{r.closed.Apply(term.ID), term.Text})
	}
	return r.m.constraints(s.constraint.Pos, closed, s.constraint.Text)
}

// lowerShared files a relation with placeholders that stands before the first phase.
func (l *lowering) lowerShared(s *statedRelation) {
	m := l.m
	var mentions kinds
	culprit := Bad
	for _, term := range s.open.Terms {
		mentions |= m.mentions(term.ID)
		if m.mentions(term.ID)&local != 0 {
			culprit = term.ID
		}
	}
	var each [][]Constraint
	same, varies := true, mentions&varying != 0
	for _, r := range l.resolvers {
		own := r.constraints(s)
		each = append(each, own)
		same = same && slices.Equal(own, each[0])
		varies = varies || slices.ContainsFunc(own, func(c Constraint) bool { return m.Varies(c.Body) })
		if culprit == Bad {
			break
		}
	}
	switch {
	case same:
		for _, c := range each[0] {
			l.file(&m.Shared, c)
		}
	case !varies && mentions&(1<<Point|1<<Integral) != 0:
		l.ambiguous(culprit)
	default:
		for k, own := range each {
			for _, c := range own {
				if !m.Varies(c.Body) {
					c.Text += inPhase(m.Phases[k])
				}
				l.file(m.Phases[k], c)
			}
		}
	}
}

// file puts a constraint where it belongs.
func (l *lowering) file(scope *Phase, c Constraint) {
	m := l.m
	c.Body = l.pinned(scope, c.Body)
	switch {
	case m.fixed(c.Body):
		m.numbers.claims = append(m.numbers.claims, claim{constraint: c})
	case m.Varies(c.Body):
		scope.Paths = append(scope.Paths, c)
	default:
		m.Conditions = append(m.Conditions, c)
	}
}

func (l *lowering) lowerObjective() {
	m := l.m
	for _, term := range m.stated.terms {
		l.pos = term.pos
		f := term.formula
		if term.fit != nil {
			f.ID = l.lowerFit(term.scope, *term.fit)
		} else {
			f.ID = l.once(term.scope, f.ID)
		}
		if !m.isNumber(term.pos, f) {
			continue
		}
		if term.maximize != m.Maximize {
			f.ID = m.Graph.Neg(f.ID)
		}
		m.Objective = m.Graph.Add(m.Objective, f.ID)
	}
}

func (l *lowering) lowerViews() {
	for _, s := range l.m.stated.views {
		l.pos = s.pos
		v := s.view
		v.X, v.Y = l.overTime(v.X), l.overTime(v.Y)
		l.m.Views = append(l.m.Views, v)
	}
}

// overTime returns one formula that is f in every phase.
func (l *lowering) overTime(f sym.ID) sym.ID {
	m, images := l.m, l.inEach(f)
	if l.branches && len(images) > 1 {
		m.Fail(l.pos, "%s differs between branches, so no plot can have it; write show Y against X instead", m.Format(f))
	}
	f = images[len(images)-1]
	for k, image := range slices.Backward(images[:len(images)-1]) {
		f = m.Graph.Apply(sym.OpIf, m.Graph.Apply(sym.OpLessEq, m.Time, m.Phases[k].End), image, f)
	}
	return f
}
