// Package restate puts a model into the terms of a sampled system: explicit rates of states
// under inputs that are held. Algebraic variables become functions of those, the rate of a
// control becomes its move from the last sample, and a const may become a forecast.
package restate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// Options say what a model is wanted for.
type Options struct {
	// Steps is the number of samples in the time span. Zero makes SampleTime a const.
	Steps int
	// Forecasts names the consts that get a Forecast, and Unknowns those that are to be
	// variables of the formulas, with no other const in between.
	Forecasts, Unknowns []string
	// MovingEnd makes t in a value at the end move on with Elapsed.
	MovingEnd bool
	// Outputs are formulas in the model language.
	Outputs []string
}

// Model is a fork of the user's model, with no algebraic variable and no rate of a control.
type Model struct {
	*model.Model
	Source *model.Model

	// States and Inputs are the author's. The states that hold the last inputs come after them.
	States, Inputs []*model.Symbol
	Moves          []Move
	// Algebraics holds the formula of each algebraic variable, and Outputs that of each
	// element of those asked for.
	Algebraics, Outputs []Named
	// OutputOf gives for each of the Outputs its place among those asked for.
	OutputOf  []int
	Forecasts []*Forecast
	Unknowns  []*model.Symbol

	// SampleTime and Elapsed are consts for the caller to keep up to date. Each may be nil.
	SampleTime, Elapsed *model.Symbol
	// Frozen says that a value at the end mentions t, and does not move on.
	Frozen bool

	opts     Options
	revision int
	expanded []*model.Symbol // the consts that have been replaced by their formulas
}

// Named is a formula with a name.
type Named struct {
	Name string
	ID   sym.ID
}

// New restates a model.
func New(source *model.Model, opts Options) (*Model, error) {
	if err := cmp.Or(source.Check(), source.Ordinary("a sampled system")); err != nil {
		return nil, err
	}
	if branch := source.FirstBranch(); branch != nil {
		return nil, source.Errorf(branch.Pos, "a sampled system cannot take a branch, such as phase %s", branch.Name)
	}
	m := &Model{Source: source, opts: opts}
	_, err := source.Fork(func(fork *model.Model) error {
		m.Model, m.revision = fork, source.Revision
		for _, step := range []func() error{m.moveEnd, m.readOutputs, m.expandConsts, m.holdInputs, m.eliminateAlgebraics, m.placeForecasts} {
			if err := cmp.Or(step(), fork.Mistakes()); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Current reports whether the model still stands for its source.
func (m *Model) Current() bool {
	return m.revision == m.Source.Revision && !slices.ContainsFunc(m.expanded, func(s *model.Symbol) bool { return s.Overridden })
}

func (m *Model) symbols(kind model.Kind) []*model.Symbol {
	return slices.DeleteFunc(slices.Clone(m.Symbols), func(s *model.Symbol) bool { return s.Kind != kind })
}

func (m *Model) remove(symbols ...*model.Symbol) {
	m.Symbols = slices.DeleteFunc(m.Symbols, func(s *model.Symbol) bool { return slices.Contains(symbols, s) })
}

// mentions reports whether a formula has any of the symbols.
func (m *Model) mentions(f sym.ID, symbols ...*model.Symbol) bool {
	return slices.ContainsFunc(m.Graph.Inputs(f), func(id sym.ID) bool { return slices.Contains(symbols, m.Symbol(id)) })
}

// atStart reports whether a formula has point values, and all of them at the start.
func (m *Model) atStart(f sym.ID) (found bool) {
	for _, id := range m.Graph.Inputs(f) {
		if s := m.Symbol(id); s != nil && s.Kind == model.Point {
			if !m.isStart(s.Formula) {
				return false
			}
			found = true
		}
	}
	return found
}

func (m *Model) value(f sym.ID) float64 {
	return m.Graph.Value(f, func(id sym.ID) float64 {
		if s := m.Symbol(id); s != nil {
			return s.Value
		}
		return 0
	})
}

func (m *Model) isStart(when sym.ID) bool {
	start := m.Phases[0].Start
	return when == start || m.Fixed(when) && m.Fixed(start) && m.value(when) == m.value(start)
}

func (m *Model) duration() sym.ID {
	return m.Graph.Sub(m.Phases[len(m.Phases)-1].End, m.Phases[0].Start)
}

// rewriteTimed replaces the formulas that are functions of time.
func (m *Model) rewriteTimed(r *sym.Rewriter) {
	for _, p := range m.Phases {
		for _, formulas := range []map[*model.Symbol]model.Formula{p.Rates, p.Jumps} {
			for _, s := range m.Symbols { // in order, so that the nodes are
				if f, ok := formulas[s]; ok {
					formulas[s] = model.Formula{ID: r.Apply(f.ID), Pos: f.Pos}
				}
			}
		}
		p.Paths = m.rewriteConstraints(r, p.Paths)
	}
	for _, s := range m.symbols(model.Integral) {
		s.Formula = r.Apply(s.Formula)
	}
	for i := range m.Views {
		v := &m.Views[i]
		v.X, v.Y = r.Apply(v.X), r.Apply(v.Y)
	}
	for _, named := range [][]Named{m.Algebraics, m.Outputs} {
		for i := range named {
			named[i].ID = r.Apply(named[i].ID)
		}
	}
}

// rewriteEnds replaces the formulas of point values and integrals.
func (m *Model) rewriteEnds(r *sym.Rewriter) {
	m.Objective, m.Conditions = r.Apply(m.Objective), m.rewriteConstraints(r, m.Conditions)
}

// rewriteConstraints takes any bound that is no longer fixed into the body.
func (m *Model) rewriteConstraints(r *sym.Rewriter, constraints []model.Constraint) (all []model.Constraint) {
	g := m.Graph
	for _, c := range constraints {
		c.Lower, c.Body, c.Upper = r.Apply(c.Lower), r.Apply(c.Body), r.Apply(c.Upper)
		side := func(lower, bound, upper sym.ID) {
			all = append(all, model.Constraint{Text: c.Text, Pos: c.Pos, Lower: lower, Body: g.Sub(c.Body, bound), Upper: upper})
		}
		if c.Lower == c.Upper && !m.Fixed(c.Lower) {
			side(sym.Zero, c.Lower, sym.Zero)
			continue
		}
		if !m.Fixed(c.Lower) {
			side(sym.Zero, c.Lower, m.infinity(1))
			c.Lower = m.infinity(-1)
		}
		if !m.Fixed(c.Upper) {
			side(m.infinity(-1), c.Upper, sym.Zero)
			c.Upper = m.infinity(1)
		}
		if c.Lower != m.infinity(-1) || c.Upper != m.infinity(1) {
			all = append(all, c)
		}
	}
	return all
}

// unbind turns the bounds of a symbol into a path constraint.
func (m *Model) unbind(s *model.Symbol) {
	text := fmt.Sprintf("%s in [%s, %s]", s.Name, m.Format(s.Lower), m.Format(s.Upper))
	for _, p := range m.Phases {
		p.Paths = append(p.Paths, model.Constraint{Text: text, Pos: s.Pos, Lower: s.Lower, Body: s.ID, Upper: s.Upper})
	}
	s.Lower, s.Upper = m.infinity(-1), m.infinity(1)
}

func (m *Model) readOutputs() error {
	for asked, text := range m.opts.Outputs {
		a := lang.Array(m.Model, lang.Source{At: model.Pos{File: text}, Text: text})
		if a.Bad() {
			return m.Mistakes()
		}
		for i, f := range a.Elements() {
			for _, id := range m.Graph.Inputs(f) {
				if s := m.Symbol(id); id != m.Time && (s == nil || s.Kind != model.Const && !s.Kind.Varies()) {
					return fmt.Errorf("%s cannot be measured, since it uses %s; only t, consts, states, controls and algebraic variables can", text, m.NameOf(id))
				}
			}
			name := text
			if s := m.Symbol(f); a.Shape.Rank > 0 && s != nil {
				name = s.Name
			} else if a.Shape.Rank > 0 {
				name = fmt.Sprintf("%s[%d]", text, i+1)
			}
			m.Outputs, m.OutputOf = append(m.Outputs, Named{name, f}), append(m.OutputOf, asked)
		}
	}
	return nil
}

// consts returns the elements of the consts of some names.
func (m *Model) consts(names []string) (all []*model.Symbol, err error) {
	for _, name := range names {
		if err := m.CheckConst(name); err != nil {
			return nil, err
		}
		for _, s := range m.Elements(name) {
			switch {
			case s.Structural:
				return nil, fmt.Errorf("%s cannot vary, since the form of the model depends on it", s.Name)
			case slices.Contains(all, s):
				return nil, fmt.Errorf("%s is named twice", s.Name)
			}
			all = append(all, s)
		}
	}
	return all, nil
}

// expandConsts writes out the consts that follow from those which are to vary.
func (m *Model) expandConsts() (err error) {
	forecast, err := m.consts(m.opts.Forecasts)
	if err != nil {
		return err
	}
	for _, s := range forecast {
		m.Forecasts = append(m.Forecasts, &Forecast{Const: s})
	}
	m.Unknowns, err = m.consts(m.opts.Unknowns)
	varying := slices.Concat(forecast, m.Unknowns)
	if err != nil || len(varying) == 0 {
		return err
	}
	r := m.Graph.Rewriter(m.Graph)
	for _, s := range m.symbols(model.Const) {
		if !s.Overridden && !slices.Contains(varying, s) && m.mentions(s.Formula, varying...) {
			r.Set(s.ID, r.Apply(s.Formula))
			varying, m.expanded = append(varying, s), append(m.expanded, s)
		}
	}
	for _, s := range m.Symbols {
		if s.Kind.Varies() {
			s.Lower, s.Upper = r.Apply(s.Lower), r.Apply(s.Upper)
		}
	}
	m.rewriteTimed(r)
	m.rewriteEnds(r)
	return nil
}
