package model

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Arbitrary returns a number in [1, 2) that depends on its arguments alone. Formulas that
// agree where their variables take such values are taken to be the same.
func Arbitrary(id sym.ID, trial int) float64 {
	var source rand.PCG
	source.Seed(uint64(id), uint64(trial))
	return 1 + float64(source.Uint64()>>11)/(1<<53)
}

// trial returns the value of a const, and an arbitrary one for any other variable.
func (m *Model) trial(id sym.ID, trial int) float64 {
	if s := m.Symbol(id); s != nil && s.Kind == Const {
		return s.Value
	}
	return Arbitrary(id, trial)
}

// cancels reports whether some terms add up to nothing at a few arbitrary points where f is zero.
func (m *Model) cancels(terms []sym.ID, f sym.ID) bool {
	const trials, steps, rounding = 3, 60, 1e-11
	g := m.Graph
	moving := slices.DeleteFunc(g.Inputs(f), func(id sym.ID) bool { return !m.Varies(id) })
	gradient := g.Jacobian([]sym.ID{f}, moving)
	onto, at := g.Evaluator(append(sym.ValuesOf(gradient), f)...), g.Evaluator(terms...)
	for trial := range trials {
		moved := map[sym.ID]float64{}
		value := func(id sym.ID) float64 { return m.trial(id, trial) + moved[id] }
		for range steps { // of Newton's method
			onto.Run(value)
			var length float64
			for _, slope := range gradient {
				length += onto.Values[slope.Value] * onto.Values[slope.Value]
			}
			for _, slope := range gradient {
				moved[moving[slope.Col]] -= onto.Values[f] * onto.Values[slope.Value] / length
			}
		}
		at.Run(value)
		var sum, size float64
		for _, term := range terms {
			sum, size = sum+at.Values[term], size+math.Abs(at.Values[term])
		}
		if !(math.Abs(sum) <= rounding*size) {
			return false
		}
	}
	return true
}

// RateIn returns the rate of a state in a phase.
func (m *Model) RateIn(p *Phase, state *Symbol) Formula {
	if own, ok := p.Rates[state]; ok {
		return own
	}
	return m.Shared.Rates[state]
}

// Entry returns the invariants that must be imposed at the start of phase k: those that
// the phase before it does not hand on.
func (m *Model) Entry(k int) (conditions []Constraint) {
	p := m.Phases[k]
	for _, c := range p.Paths {
		same := func(other Constraint) bool { return other.Role == Invariant && other.Body == c.Body }
		if c.Role != Invariant || k > 0 && len(p.Jumps) == 0 && slices.ContainsFunc(m.Phases[m.Before(k)].Paths, same) {
			continue
		}
		if k > 0 {
			c.Text += inPhase(p)
		}
		conditions = append(conditions, c)
	}
	return conditions
}
