package verify

import (
	"context"
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// AsWritten judges a solution against a model that may have delays and controls from a set,
// in the scope Trajectory or Dynamics. It works out each delayed value itself, from the
// solution's curves and the model's history, and checks the sets and their dwells.
func AsWritten(ctx context.Context, m *model.Model, s *ocp.Solution, tol float64, scope Scope) (*Report, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if len(s.Phases) != len(m.Phases) {
		return nil, fmt.Errorf("it has %d phases, and the model has %d", len(s.Phases), len(m.Phases))
	}
	fed, err := m.Recast(feed)
	if err != nil {
		return nil, err
	}
	shifted, err := withDelayed(m, s)
	if err != nil {
		return nil, err
	}
	report, err := New(fed).Verify(ctx, shifted, tol, scope)
	if err != nil {
		return nil, err
	}
	for k := range s.Phases {
		report.Intervals[k] = coarsened(report.Intervals[k], &shifted.Phases[k], &s.Phases[k])
	}
	for _, choice := range m.Choices() {
		for _, f := range judgeChoice(m, choice, s) {
			if f.Error > tol/10 {
				report.Findings, report.Error = append(report.Findings, f), max(report.Error, f.Error)
			}
		}
	}
	return report, nil
}

// feed makes each delayed value its history at first, and then a control, whose curve is to be given.
// It gives the formulas the exact values of the sets, which rounding may move a polynomial off.
func feed(m *model.Model) error {
	g, r := m.Graph, m.Rewriter(nil)
	for _, s := range m.Choices() {
		r.Set(s.ID, nearestValue(m, s.Choice, s.ID))
	}
	for _, s := range m.Delays() {
		s.Kind = model.Control
		later := nearestValue(m, s.Of.Choice, s.ID)
		if m.ValueOf(s.Formula) > 0 {
			early := g.Apply(sym.OpLess, m.Time, g.Add(m.Phases[0].Start, s.Formula))
			later = g.Apply(sym.OpIf, early, m.Past(s), later)
		}
		r.Set(s.ID, later)
	}
	jumps := make([]map[*model.Symbol]model.Formula, len(m.Phases))
	for k, p := range m.Phases { // a jump takes the values just before, which the curves have
		jumps[k], p.Jumps = p.Jumps, nil
	}
	m.EachTimed(r.Apply)
	for k, p := range m.Phases {
		p.Jumps = jumps[k]
	}
	return nil
}
