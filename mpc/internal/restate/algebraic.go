package restate

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/root"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// eliminateAlgebraics replaces each algebraic variable by its formula in the states and the
// inputs. That leaves an ODE, if the index is one.
func (m *Model) eliminateAlgebraics() error {
	unknowns := m.symbols(model.Algebraic)
	if len(unknowns) == 0 {
		return nil
	}
	if len(m.Phases) > 1 {
		return m.Errorf(unknowns[0].Pos, "the algebraic variable %s can be solved for only in a model of one phase", unknowns[0].Name)
	}
	g, p := m.Graph, m.Phases[0]
	p.Paths = slices.DeleteFunc(p.Paths, func(c model.Constraint) bool { return c.Role == model.Invariant || c.Role == model.Watched }) // they hold if they do now
	for _, z := range unknowns {
		m.Algebraics = append(m.Algebraics, Named{z.Name, z.ID})
	}
	ranges := m.takeRanges(unknowns)
	for left := slices.Clone(unknowns); len(left) > 0; {
		r := g.Rewriter(g)
		if z, formula := m.takeExplicit(left); z != nil {
			r.Set(z.ID, formula)
			left = slices.DeleteFunc(left, func(s *model.Symbol) bool { return s == z })
		} else {
			formulas, err := m.takeImplicit(left, ranges)
			if err != nil {
				return err
			}
			r.SetAll(IDs(left), formulas)
			left = nil
		}
		m.rewriteTimed(r)
	}
	m.replacePoints(unknowns)
	m.remove(unknowns...)
	return nil
}

// IDs returns the nodes of some symbols.
func IDs(symbols []*model.Symbol) []sym.ID {
	all := make([]sym.ID, len(symbols))
	for i, s := range symbols {
		all[i] = s.ID
	}
	return all
}

// Names returns those of some symbols.
func Names(symbols []*model.Symbol) (names []string) {
	for _, s := range symbols {
		names = append(names, s.Name)
	}
	return names
}

// takeRanges makes constraints of the bounds, and returns them with the guesses at the start.
func (m *Model) takeRanges(unknowns []*model.Symbol) map[*model.Symbol]root.Span {
	g, ranges := m.Graph, map[*model.Symbol]root.Span{}
	atStart := g.Rewriter(g)
	atStart.Set(m.Time, m.Phases[0].Start)
	for _, z := range unknowns {
		r := root.Span{Lo: m.value(z.Lower), Guess: math.NaN(), Hi: m.value(z.Upper)}
		for _, p := range []*model.Phase{&m.Shared, m.Phases[0]} {
			if guess, ok := p.Guesses[z]; ok {
				r.Guess = m.value(atStart.Apply(guess.ID))
			}
		}
		ranges[z] = r
		if z.Lower != m.infinity(-1) || z.Upper != m.infinity(1) {
			m.unbind(z)
		}
	}
	return ranges
}

// takeExplicit removes an equation that has just one of the unknowns, and is linear in it.
func (m *Model) takeExplicit(unknowns []*model.Symbol) (z *model.Symbol, formula sym.ID) {
	g, p := m.Graph, m.Phases[0]
	for i, c := range p.Paths {
		within := slices.DeleteFunc(slices.Clone(unknowns), func(z *model.Symbol) bool { return c.Lower != c.Upper || !m.mentions(c.Body, z) })
		if len(within) != 1 {
			continue
		}
		if slopes, rest, linear := g.Affine(c.Body, IDs(within)); linear {
			p.Paths = slices.Delete(p.Paths, i, i+1)
			return within[0], g.Div(g.Sub(c.Lower, rest), slopes[0])
		}
	}
	return nil, sym.Zero
}

// takeImplicit removes an equation for each of the unknowns, and returns their common root.
func (m *Model) takeImplicit(unknowns []*model.Symbol, ranges map[*model.Symbol]root.Span) ([]sym.ID, error) {
	g, p := m.Graph, m.Phases[0]
	var residuals []sym.ID
	p.Paths = slices.DeleteFunc(p.Paths, func(c model.Constraint) bool {
		taken := len(residuals) < len(unknowns) && c.Lower == c.Upper && m.mentions(c.Body, unknowns...)
		if taken {
			residuals = append(residuals, g.Sub(c.Body, c.Lower))
		}
		return taken
	})
	var spans []root.Span
	for _, z := range unknowns {
		if len(residuals) < len(unknowns) || !slices.Contains(g.Inputs(residuals...), z.ID) {
			return nil, m.Errorf(z.Pos, "no equation gives %s from the states and the inputs, as a closed loop needs", z.Name)
		}
		spans = append(spans, ranges[z])
	}
	args := slices.DeleteFunc(g.Inputs(residuals...), func(id sym.ID) bool { return slices.Contains(IDs(unknowns), id) })
	if len(args) == 0 {
		args = []sym.ID{m.Time}
	}
	return g.Call(root.New(g, unknowns[0].Name, residuals, IDs(unknowns), args, spans, &m.Source.DataRevision), args), nil
}

// replacePoints restates the values of the unknowns at the ends. A first value is dropped,
// since it follows from the states.
func (m *Model) replacePoints(unknowns []*model.Symbol) {
	points := slices.DeleteFunc(m.symbols(model.Point), func(s *model.Symbol) bool { return !slices.Contains(unknowns, s.Of) })
	m.Conditions = slices.DeleteFunc(m.Conditions, func(c model.Constraint) bool { return m.atStart(c.Body) && m.mentions(c.Body, points...) })
	r := m.Graph.Rewriter(m.Graph)
	for _, point := range points {
		if !m.isStart(point.Formula) || m.mentions(m.Objective, point) {
			r.Set(point.ID, m.At(point.Pos, m.Algebraics[slices.Index(unknowns, point.Of)].ID, model.Term{ID: point.Formula}))
		}
	}
	m.rewriteEnds(r)
	m.remove(points...)
}
