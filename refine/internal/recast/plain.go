package recast

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Plain returns the model with bounds in place of its sets, and a control in place of each
// delayed value. It is for work in which all controls are given.
func (p *Problem) Plain() (*model.Model, error) {
	return p.model.Recast(func(m *model.Model) error {
		m.Views = p.model.Views
		for _, s := range m.Choices() {
			s.Choice = nil
		}
		for _, s := range m.Delays() {
			s.Kind = model.Control
			if m.ValueOf(s.Formula) == 0 {
				replace(m, s, s.Of)
			}
		}
		return nil
	})
}

// replace makes one signal stand wherever another did, and removes that.
func replace(m *model.Model, old, by *model.Symbol) {
	r := m.Rewriter(nil)
	r.Set(old.ID, by.ID)
	m.EachTimed(r.Apply)
	m.Views = slices.Clone(m.Views)
	for i, v := range m.Views {
		m.Views[i].X, m.Views[i].Y = r.Apply(v.X), r.Apply(v.Y)
	}
	for _, s := range ofKind(m, model.Point) {
		if s.Of == old {
			s.Of = by
		}
	}
	m.Remove(old)
}

// Lagged returns an ordinary model near one with delays and no sets. Each delay is a chain of
// first-order lags (the linear chain trick), so no time is cut and all are free to move far.
func (p *Problem) Lagged() (*model.Model, error) {
	const lags = 3
	return p.model.Recast(func(m *model.Model) error {
		g := m.Graph
		for _, s := range m.Delays() {
			input := s.Of
			for i := 1; i <= lags && m.ValueOf(s.Formula) > 0; i++ {
				lag := m.AddSymbol(s.Pos, fmt.Sprintf("lag %d of %s", i, s.Name), model.State)
				for _, phase := range m.Phases {
					phase.Rates[lag] = model.Formula{ID: g.Div(g.Scale(lags, g.Sub(input.ID, lag.ID)), s.Formula), Pos: s.Pos}
				}
				// It starts with what the delay will give out when the chain has passed it on.
				passed := g.Add(startOf(m), g.Scale((lags-float64(i)+0.5)/lags, s.Formula))
				first := equation(lag.Name+" at the start", s.Pos, newPoint(m, lag.Name+" at the start", lag, startOf(m)))
				first.Body = g.Sub(first.Body, substituted(m, p.pasts[s.ID], m.Time, passed))
				m.Conditions, input = append(m.Conditions, first), lag
			}
			replace(m, s, input)
		}
		return nil
	})
}

// Marching returns the times after the start that a simulation up to an end needs as mesh points,
// so that each interval looks back only to earlier ones, and to no kink within one.
func (p *Problem) Marching(start, end float64) (times []float64, err error) {
	if err := p.checkSteps(end - start); err != nil {
		return nil, err
	}
	const perStep = 8 // so that the polynomials are near the states that they stand for
	for k := 1.0; start+k*p.step()/perStep < end; k++ {
		times = append(times, start+k*p.step()/perStep)
	}
	return times, nil
}

// Strays names the controls that take other values in a solution than those of their sets.
func (p *Problem) Strays(s *ocp.Solution) (names []string) {
	for _, choice := range p.choices {
		levels := levelsOf(p.model, choice)
		strays := func(phase ocp.Phase) bool {
			return slices.ContainsFunc(signalOf(&phase, choice.Name).Values, func(x float64) bool { return !slices.Contains(levels, x) })
		}
		if slices.ContainsFunc(s.Phases, strays) {
			names = append(names, choice.Name)
		}
	}
	return names
}

// Completed returns a table with what a Plain model needs to be laid through it: a control from a
// set jumps at the row where it changes, and each delayed value has a column.
func (p *Problem) Completed(table *ocp.Guess) *ocp.Guess {
	for _, values := range table.Values {
		if len(values) != len(table.Time) {
			return table
		}
	}
	table, out := p.numbered(table), &ocp.Guess{Values: map[string][]float64{}}
	add := func(row, heldFrom int) {
		out.Time = append(out.Time, table.Time[row])
		for name, values := range table.Values {
			from := row
			if s := p.model.Lookup(name); s != nil && s.Choice != nil {
				from = heldFrom
			}
			out.Values[name] = append(out.Values[name], values[from])
		}
	}
	for row := range table.Time {
		changes := func(s *model.Symbol) bool {
			values := table.Values[s.Name]
			return values != nil && values[row] != values[row-1]
		}
		if row > 0 && table.Time[row] > table.Time[row-1] && slices.ContainsFunc(p.choices, changes) {
			add(row, row-1)
		}
		add(row, row)
	}
	for _, s := range p.delays {
		out.Values[s.Name] = p.delayedColumn(out, s)
	}
	return out
}

// numbered returns a table with a column that counts the phases, if its repeated times are their joints.
func (p *Problem) numbered(table *ocp.Guess) *ocp.Guess {
	numbers := make([]float64, len(table.Time))
	for row := 1; row < len(numbers); row++ {
		numbers[row] = numbers[row-1]
		if table.Time[row] == table.Time[row-1] {
			numbers[row]++
		}
	}
	if table.Values["phase"] != nil || len(table.Values) == 0 || !slices.Equal(numbers[max(len(numbers)-1, 0):], []float64{float64(len(p.model.Phases) - 1)}) {
		return table
	}
	own := &ocp.Guess{Time: table.Time, Values: maps.Clone(table.Values)}
	own.Values["phase"] = numbers
	return own
}

// delayedColumn is rough, since it only shapes the states between the rows.
func (p *Problem) delayedColumn(table *ocp.Guess, s *model.Symbol) []float64 {
	m, column, of := p.model, make([]float64, len(table.Time)), table.Values[s.Of.Name]
	for row, time := range table.Time {
		if earlier := time - m.ValueOf(s.Formula); earlier >= table.Time[0] && of != nil {
			column[row] = poly.Linear(table.Time, of, earlier)
			continue
		}
		column[row] = m.Graph.Value(p.pasts[s.ID], func(id sym.ID) float64 {
			if id == m.Time {
				return time
			}
			return m.Symbol(id).Value
		})
		column[row] = finite.Or(column[row], 0)
	}
	return column
}
