package model

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Recast is Fork for a model that is solved or judged in place of this one. The copy has a
// graph of its own, in which the nodes so far keep their IDs, so many can be made without
// this one growing. It has no lets and no views.
func (m *Model) Recast(edit func(fork *Model) error) (*Model, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	own := *m
	own.Graph, own.places.index, own.located, own.Views = m.Graph.Clone(), slices.Clone(m.places.index), nil, nil
	fork, err := own.Fork(edit)
	if fork != nil {
		fork.detached = detached{nil, fork.Revision}
	}
	return fork, err
}

// Remove takes symbols out of a fork.
func (m *Model) Remove(symbols ...*Symbol) {
	gone := make(map[*Symbol]bool, len(symbols))
	for _, s := range symbols {
		gone[s] = true
	}
	m.Symbols = slices.DeleteFunc(m.Symbols, func(s *Symbol) bool { return gone[s] })
}

// Rewriter returns one within the graph, whose new nodes keep the places of the old. The rule may be nil.
func (m *Model) Rewriter(rule func(old sym.ID, n sym.Node) (sym.ID, bool)) *sym.Rewriter {
	r := m.Graph.Rewriter(m.Graph)
	r.Rule = func(old sym.ID, n sym.Node) (sym.ID, bool) {
		if rule != nil {
			if image, ok := rule(old, n); ok {
				return image, true
			}
		}
		return m.keepPlace(old, n)
	}
	return r
}

// EachTimed replaces the formulas of a fork that are functions of time: the rates, the jumps,
// the path constraints and the integrands.
func (m *Model) EachTimed(image func(sym.ID) sym.ID) {
	for _, p := range m.Phases {
		for _, formulas := range []map[*Symbol]Formula{p.Rates, p.Jumps} {
			for _, s := range inOrder(formulas) {
				formulas[s] = Formula{image(formulas[s].ID), formulas[s].Pos}
			}
		}
		for i := range p.Paths {
			p.Paths[i].Body = image(p.Paths[i].Body)
		}
	}
	for _, s := range m.Symbols {
		if s.Kind == Integral {
			s.Formula = image(s.Formula)
		}
	}
}

// EachEnd replaces the objective of a fork, and the residuals of its fits.
func (m *Model) EachEnd(image func(sym.ID) sym.ID) {
	m.Objective, m.Fits = image(m.Objective), slices.Clone(m.Fits)
	for i := range m.Fits {
		residuals := slices.Clone(m.Fits[i].Residuals)
		for k := range residuals {
			r := &residuals[k]
			r.ID, r.Fitted, r.Datum, r.Sigma = image(r.ID), image(r.Fitted), image(r.Datum), image(r.Sigma)
		}
		m.Fits[i].Residuals = residuals
	}
}
