package verify

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// integrate sweeps the phases. Integrals and their weights may depend on each
// other, so it repeats that until they have settled.
func (t *trial) integrate() {
	const mostPasses = 6
	s := t.statement
	for k, p := range s.phases {
		p.load(t.slots, t.weights, t.columnSizes(p))
		t.grids = append(t.grids, t.newGrid(k))
	}
	t.settleSides()
	t.weighIntegrals() // which is final for an integral that only adds to the objective
	for range mostPasses {
		slots, weights := slices.Clone(t.slots), slices.Clone(t.weights)
		t.report.Undefined = false
		for _, g := range t.grids {
			g.phase.load(t.slots, t.weights, t.columnSizes(g.phase))
			g.allocate()
			newSweep(t, g).run()
		}
		t.collectIntegrals()
		t.settleSides()
		t.weighIntegrals()
		settled := func(before, now float64) bool { return !(math.Abs(now-before) > t.tol/1000*math.Abs(now)) }
		again := false
		for i, slot := range s.slots {
			if slot.kind == model.Integral {
				again = again || !settled(weights[i], t.weights[i]) || slot.inPhase && !settled(slots[i], t.slots[i])
			}
		}
		if !again {
			break
		}
	}
	for _, g := range t.grids {
		g.pinStairs()
		g.slopes = g.evaluate(g.phase.slopes, g.middles, len(g.steps), len(g.phase.jacobian))
		g.curvatures = g.evaluate(g.phase.curvatures, g.middles, len(g.steps), len(g.phase.hessian))
	}
	t.report.Objective = s.sign*s.ends.objective() + 0
}

func (t *trial) collectIntegrals() {
	for i, slot := range t.statement.slots {
		if slot.kind == model.Integral {
			t.slots[i], t.sizes.slots[i] = 0, 0
		}
	}
	for _, g := range t.grids {
		for j, i := range g.phase.integrals {
			t.slots[i] += g.integrals[j]
			t.sizes.slots[i] += g.magnitudes[j]
			t.sizes.slotReaches[i] = t.sizes.slots[i]
		}
	}
}

// settleSides chooses the side of each kink outside the phases. One that the solution rests on
// may have any: it gets that which best gives the integrals the costates claimed for them.
func (t *trial) settleSides() {
	ends := t.statement.ends
	t.sides = ends.exactSides(t.slots)
	ends.run(t.slots, t.sides, t.multipliers)
	var resting []int
	for i, c := range ends.conditions {
		_, height, _ := ends.condition(i)
		if c.kind == onSurface && !ends.scope.surfaces[c.index].jumps && math.Abs(height) <= onSurfaceShare*t.tol*ends.spread(1+i, t.sizes.slots) {
			t.sides[c.index], resting = 0.5, append(resting, c.index)
		}
	}
	if len(t.prices) == 0 {
		return
	}
	for _, surface := range resting {
		below, above := t.slopesAcross(surface)
		var along, length float64
		for _, p := range t.prices {
			rise := (above[p.slot] - below[p.slot]) * t.sizes.slots[p.slot]
			along, length = along+rise*(p.claimed-below[p.slot])*t.sizes.slots[p.slot], length+rise*rise
		}
		t.sides[surface] = min(max(finite.Or(along/length, 0.5), 0), 1)
	}
}

// slopesAcross returns the Lagrangian's slopes in the slots on the two sides of a surface outside the phases.
func (t *trial) slopesAcross(surface int) (below, above []float64) {
	ends, sides := t.statement.ends, slices.Clone(t.sides)
	defer ends.run(t.slots, t.sides, t.multipliers)
	slopesOn := func(side float64) []float64 {
		sides[surface] = side
		ends.run(t.slots, sides, t.multipliers)
		return t.slotSlopes()
	}
	return slopesOn(0), slopesOn(1)
}

// weighIntegrals evaluates the boundary, and sets the Lagrangian's slope in each integral.
func (t *trial) weighIntegrals() {
	t.statement.ends.run(t.slots, t.sides, t.multipliers)
	copy(t.weights, t.slotSlopes())
}

// slotSlopes returns the Lagrangian's slope in each slot.
func (t *trial) slotSlopes() []float64 {
	ends, slopes := t.statement.ends, make([]float64, len(t.slots))
	for k, e := range ends.jacobian {
		weight := 1.0
		if e.Row > 0 {
			weight = t.multipliers[e.Row-1]
		}
		slopes[e.Col] += weight * ends.slope(k)
	}
	for _, g := range t.grids {
		for j, pull := range g.slotPull {
			slopes[g.phase.scope.slots[j]] += pull
		}
	}
	return slopes
}
