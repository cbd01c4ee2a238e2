package model

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Fork returns a copy of a checked model, after edit has changed what solvers read of it.
// The copy shares the graph, the consts and the tables, so it follows their values, but
// it takes no further statements. Each of its phases holds the shared rates and paths too.
func (m *Model) Fork(edit func(fork *Model) error) (*Model, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	f := *m
	f.Symbols, f.symbols, f.mentioned = slices.Clone(m.Symbols), slices.Clone(m.symbols), slices.Clone(m.mentioned)
	f.Conditions, f.Views = slices.Clone(m.Conditions), slices.Clone(m.Views)
	f.names, f.lets, f.integrals, f.points = maps.Clone(m.names), maps.Clone(m.lets), maps.Clone(m.integrals), map[pointKey]sym.ID{}
	f.instants, f.mistakes = instants{}, nil
	for i, s := range f.Symbols {
		if s.Kind != Const {
			own := *s
			f.Symbols[i], f.symbols[s.ID] = &own, &own
		}
	}
	f.Shared, f.Phases = Phase{Guesses: rekeyed(&f, m.Shared.Guesses)}, nil
	for _, p := range m.Phases {
		f.Phases = append(f.Phases, &Phase{
			Name: p.Name, Pos: p.Pos, Start: p.Start, End: p.End, Skipped: p.Skipped, Paths: slices.Concat(m.Shared.Paths, p.Paths),
			Rates: rekeyed(&f, m.Shared.Rates, p.Rates), Guesses: rekeyed(&f, p.Guesses), Jumps: rekeyed(&f, p.Jumps),
		})
	}
	f.relink(m)
	err := edit(&f)
	f.checked = f.Revision
	return &f, cmp.Or(err, f.Mistakes())
}

// rekeyed joins statements under the fork's own symbols. The later win.
func rekeyed[V any](f *Model, statements ...map[*Symbol]V) map[*Symbol]V {
	all := map[*Symbol]V{}
	for _, some := range statements {
		for s, statement := range some {
			all[f.symbols[s.ID]] = statement
		}
	}
	return all
}

// relink makes the symbols of a fork point to its own symbols and phases.
func (m *Model) relink(source *Model) {
	for _, s := range m.Symbols {
		if s.Of != nil {
			s.Of = m.symbols[s.Of.ID]
		}
		if s.Rate != nil {
			s.Rate = m.symbols[s.Rate.ID]
		}
		if k := slices.Index(source.Phases, s.Phase); k >= 0 {
			s.Phase = m.Phases[k]
		}
		if s.Kind == Point {
			m.points[pointKey{s.Of, s.Formula}] = s.ID
		}
	}
}

// AddSymbol gives a fork a symbol that no text can name.
func (m *Model) AddSymbol(pos Pos, name string, kind Kind) *Symbol {
	return m.newSymbol(pos, name, kind)
}

// Redirect makes a Point of a fork the value of another symbol.
func (m *Model) Redirect(point, of *Symbol) {
	delete(m.points, pointKey{point.Of, point.Formula})
	point.Of, m.points[pointKey{of, point.Formula}] = of, point.ID
}

// Ends are the statements of a model that hold at no time in particular.
type Ends struct {
	Objective  sym.ID
	Conditions []Constraint
}

// freeze returns what t becomes in a value at a time.
func (m *Model) freeze(when sym.ID) sym.ID {
	if !slices.Contains(m.FrozenTimes, when) {
		m.FrozenTimes = append(m.FrozenTimes, when)
	}
	if m.script.lapse == nil {
		return when
	}
	return m.Graph.Add(when, m.script.lapse(when))
}

// Thawed returns the Ends as they would be if t, in each value at a time such as miss(5),
// stood for that time plus a formula of the time. The model itself stays as it is.
//
// A formula keeps no trace of where its numbers came from, so the text is read again.
func (m *Model) Thawed(lapse func(when sym.ID) sym.ID) (Ends, error) {
	if m.script.sealed {
		return Ends{}, errors.New("that takes a model whose statements are all text")
	}
	old, carried := *m, m.carried()
	defer func() { *m = old }()
	markers := map[sym.ID]sym.ID{} // the time of each
	carried.consts, carried.lapse = nil, func(when sym.ID) sym.ID {
		marker := m.Graph.Var()
		markers[marker] = when
		return marker
	}
	m.reset(old.Name)
	m.script = carried
	for _, step := range old.script.steps {
		step()
	}
	if m.gaps() != nil || m.Mistakes() != nil || len(m.Symbols) != len(old.Symbols) {
		return Ends{}, errors.New("the model would change its form")
	}
	twin := *m
	*m = old
	r := twin.rewriterInto(m)
	for marker, when := range markers {
		r.Set(marker, lapse(r.Apply(when)))
	}
	ends := Ends{r.Apply(twin.Objective), slices.Clone(twin.Conditions)}
	for i := range ends.Conditions {
		c := &ends.Conditions[i]
		c.Lower, c.Body, c.Upper = r.Apply(c.Lower), r.Apply(c.Body), r.Apply(c.Upper)
	}
	return ends, nil
}

// rewriterInto takes formulas to another reading of the same text, and to its tables.
func (m *Model) rewriterInto(other *Model) *sym.Rewriter {
	r := m.Graph.Rewriter(other.Graph)
	r.Set(m.Time, other.Time)
	for i, s := range m.Symbols {
		r.Set(s.ID, other.Symbols[i].ID)
	}
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if n.Op != sym.OpCall {
			return 0, false
		}
		call := m.Graph.Called(old)
		i := slices.IndexFunc(m.tables, func(t *table) bool { return t.own == call.Func })
		if i < 0 || call.Order > 0 {
			return 0, false
		}
		pick := other.Graph.Call(other.tables[i].own, r.ApplyAll(call.Args))[0]
		return other.Graph.Node(pick).Args[0], true
	}
	return r
}
