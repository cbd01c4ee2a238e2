package verify

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// findIdleParam looks for a param that the objective depends on, but not here. It is
// then on a plateau, where every derivative vanishes however poor the fit.
func (t *trial) findIdleParam() {
	const plainly = 0.01 // of the objective: a param priced so high plainly has an effect
	s := t.statement
	if t.report.Zero || !t.hasCostates {
		return
	}
	for i, slot := range s.slots[:s.params] {
		in, least := input{-1, i}, 10*t.tol*min(t.report.Size, t.variablePart())
		if s.timeSlope(i) > 0 || t.priceOf(in) > plainly*t.report.Size || !s.reachesObjective(i) || t.leastPriceOf(i) > plainly*t.report.Size {
			continue
		}
		d := t.displace(in)
		if one := t.influenceOf(d); one.first+one.second <= least || t.levelsOff(i, d, 1) || t.levelsOff(i, d, -1) {
			t.report.Idle = slot.symbol.Name
			t.find("the param "+slot.symbol.Name, 1, t.time(place{}))
			return
		}
	}
}

// leastPriceOf returns the costates times the exact change in the rates, if a param moves by its
// size whichever way makes that less. It shows a param in which the rates peak, as in a heading.
func (t *trial) leastPriceOf(param int) float64 {
	prices := t.rateChanges(param, func(g *grid, j, i int) float64 { return g.middles.row(j)[g.phase.costateIn(i)] })
	return min(prices[0], prices[1])
}

// levelsOff reports whether the objective nears an asymptote as a param moves one way, and
// is already within the tolerance of it. Its infimum is then never reached.
func (t *trial) levelsOff(param int, d displacement, way float64) bool {
	// From a tenth of the move to all of it, the change must grow, or the objective is just flat
	// beyond a kink. Twice the move must add less than half as much again.
	const tenth, grows, saturates = 0.1, 1.01, 1.5
	change := func(times float64) float64 { return t.changeUnder(d, way*times, everyStep) }
	whole := change(1)
	return whole < t.tol*t.report.Size && whole > grows*change(tenth) && change(2) < saturates*whole && t.allows(param, way*d.slots[param])
}

// allows reports whether the conditions still hold if a param alone is moved.
func (t *trial) allows(param int, move float64) bool {
	ends, slots := t.statement.ends, slices.Clone(t.slots)
	slots[param] += move
	ends.run(slots, t.sides, t.multipliers)
	defer ends.run(t.slots, t.sides, t.multipliers)
	for i := range ends.conditions {
		if lo, value, hi := ends.condition(i); !(max(lo-value, value-hi) <= t.tol*t.conditionSize(i)) {
			return false
		}
	}
	return true
}

// reachesObjective reports whether a param is in the objective, or drives a state that is.
func (s *statement) reachesObjective(param int) bool {
	slots, states := make([]bool, len(s.slots)), make([]bool, len(s.signals))
	for _, e := range s.ends.jacobian[:s.ends.rowStart[1]] {
		slots[e.Col] = true
		if slot := s.slots[e.Col]; slot.kind == model.Point {
			states[slot.signal] = true
		}
	}
	for changed := true; changed; {
		changed = false
		mark := func(flag *bool) { changed, *flag = changed || !*flag, true }
		for _, p := range s.phases {
			for _, e := range p.jacobian[:p.rowStart[p.flows()]] {
				row, column := int(e.Row), int(e.Col)
				switch {
				case row < p.states && !states[row], row >= p.states && !slots[p.integrals[row-p.states]]:
				case column < p.states:
					mark(&states[column])
				case column > p.tau():
					mark(&slots[p.slotAt(column)])
				}
			}
		}
	}
	return slots[param]
}
