package recast

import (
	"maps"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// What follows turns guesses for the controls from a set into guesses for the weights of their modes.

// nearness returns a weight for each mode, given values of the controls that need not be in their
// sets: the nearer, the more. A value of model.Bad is not known.
func (r *Relaxation) nearness(g *group, values []sym.ID) []sym.ID {
	const least = 1e-9 // of the range of a set: so that a value in it is at some distance
	graph, weights, sum := r.Model.Graph, make([]sym.ID, len(g.modes)), sym.Zero
	for k, mode := range g.modes {
		distance := graph.Num(least)
		for j, i := range g.members {
			if levels := levelsOf(r.model, r.choices[i]); values[j] != model.Bad && len(levels) > 1 {
				off := graph.Apply(sym.OpAbs, graph.Sub(values[j], graph.Num(levels[mode[j]])))
				distance = graph.Add(distance, graph.Scale(1/(slices.Max(levels)-slices.Min(levels)+least), off))
			}
		}
		weights[k] = graph.Div(sym.One, distance)
		sum = graph.Add(sum, weights[k])
	}
	for k := range weights {
		weights[k] = graph.Div(weights[k], sum)
	}
	return weights
}

// guessWeights turns the guesses of a group's controls into guesses of its weights. With none, those are equal.
func (r *Relaxation) guessWeights(g *group) {
	m := r.Model
	for _, phase := range m.Phases {
		var values []sym.ID
		for _, i := range g.members {
			values = append(values, guessOf(m, phase, m.Symbol(r.choices[i].ID)))
		}
		for k, guess := range r.nearness(g, values)[1:] {
			weight := m.Symbol(g.weights[k+1])
			phase.Guesses[weight] = model.Guess{Formula: model.Formula{ID: guess, Pos: weight.Pos}}
		}
	}
}

// guessOf returns that of a signal in a phase as a formula of time, or model.Bad.
func guessOf(m *model.Model, phase *model.Phase, s *model.Symbol) sym.ID {
	g, start, end := m.Graph, phase.Start, phase.End
	guess, given := phase.Guesses[s]
	if !given {
		guess, given = m.Shared.Guesses[s]
		start, end = startOf(m), endOf(m)
	}
	switch {
	case !given:
		return model.Bad
	case !guess.Line:
		return guess.ID
	}
	return g.Add(guess.ID, g.Mul(g.Div(g.Sub(m.Time, start), g.Sub(end, start)), g.Sub(guess.To, guess.ID)))
}

// Guess returns a table of guesses for the problem as one for the relaxation.
func (r *Relaxation) Guess(table *ocp.Guess) *ocp.Guess {
	if table == nil {
		return nil
	}
	m, out := r.Model, &ocp.Guess{Time: table.Time, Values: maps.Clone(table.Values)}
	for _, g := range r.groups {
		values, known := slices.Repeat([]sym.ID{model.Bad}, len(g.members)), false
		for j, i := range g.members {
			if s := r.choices[i]; len(table.Values[s.Name]) == len(table.Time) {
				values[j], known = s.ID, true
			}
		}
		weights := r.nearness(g, values)
		e := m.Graph.Evaluator(weights...)
		for row := 0; row < len(table.Time) && known; row++ {
			e.Run(func(id sym.ID) float64 { return table.Values[m.Symbol(id).Name][row] })
			for k, weight := range g.weights[1:] {
				name := m.Symbol(weight).Name
				out.Values[name] = append(out.Values[name], e.Values[weights[k+1]])
			}
		}
	}
	return out
}

// GuessParams makes some values the guesses of the relaxation's params.
func (r *Relaxation) GuessParams(values map[string]float64) { guessParams(r.Model, values) }
