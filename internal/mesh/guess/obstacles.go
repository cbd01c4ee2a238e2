package guess

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// A path straight through the middle of an obstacle has no slope to either side. A solver
// would keep to it, and leap the obstacle between two nodes. So such a guess is bowed round it.

// avoidObstacles bows a state for each obstacle that the guess passes through the middle of.
func (c *Guesser) avoidObstacles(a *trajectory.Arc, phase int) {
	const clearance = 1.5 // times the way out
	ph := c.form.Phases[phase]
	for l, limit := range ph.Paths {
		if limit.Obstacle == nil {
			continue
		}
		sample := c.deepestMiss(a, phase, l)
		if sample <= 0 || sample == len(a.Tau)-1 {
			continue
		}
		i, way := c.across(a, phase, l, sample)
		for s := 0; s < len(a.Tau) && i >= 0; s++ {
			a.Signals[i][s] = ph.Ranges[i].Clip(a.Signals[i][s] + clearance*way*arch(a.Tau[s], a.Tau[sample]))
		}
	}
}

// across returns the state that lies most across the path at a sample within an obstacle, since
// it moves least for its way out, and that way. It is -1 if the path leans to a side already.
func (c *Guesser) across(a *trajectory.Arc, phase, l, sample int) (state int, way float64) {
	const symmetric = 1.25 // the most that the two ways out may differ, as a ratio
	state, least := -1, math.Inf(1)
	for _, i := range c.form.Phases[phase].Paths[l].Obstacle {
		up, down := c.wayOut(a, phase, l, sample, i, 1), c.wayOut(a, phase, l, sample, i, -1)
		move := (slices.Max(a.Signals[i]) - slices.Min(a.Signals[i])) / min(up, down)
		leans := max(up, down) > symmetric*min(up, down)
		if leans && move < 1 {
			return -1, 0
		}
		if !leans && finite.Is(up) && move < least {
			state, way, least = i, up, move
			if down < up {
				way = -down
			}
		}
	}
	return state, way
}

// arch rises from 0 at the ends of a phase to 1 at its peak.
func arch(tau, peak float64) float64 {
	return math.Sin(math.Pi / 2 * min(tau/peak, (1-tau)/(1-peak)))
}

// deepestMiss returns the sample at which a limit is missed the most, or -1.
func (c *Guesser) deepestMiss(a *trajectory.Arc, phase, l int) int {
	m, limit := c.probes.Phases[phase].Limits, c.form.Phases[phase].Paths[l]
	deepest, depth := -1, 0.0
	c.probes.Sweep(m, phase, a, func(first, n int) {
		for lane, value := range m.Out(l)[:n] {
			if miss := max(limit.Lo-value, value-limit.Hi); miss > depth {
				deepest, depth = first+lane, miss
			}
		}
	})
	return deepest
}

// wayOut returns about how far a state must move one way, at a sample, to meet a limit. It is
// infinite if that cannot be done within the state's bounds.
func (c *Guesser) wayOut(a *trajectory.Arc, phase, l, sample, state int, sign float64) float64 {
	const nearest, furthest, passes = 1e-15, 1e15, 3
	ph, m := c.form.Phases[phase], c.probes.Phases[phase].Limits
	probe.Fill(m, a, sample)
	var ways tape.Lanes
	inside, outside := nearest, furthest
	for range passes {
		floats.LogSpan(ways[:], inside, outside)
		for lane, way := range ways {
			m.In(state)[lane] = ph.Ranges[state].Clip(a.Signals[state][sample] + sign*way)
		}
		m.Run(tape.Width)
		lane := slices.IndexFunc(m.Out(l)[:], func(value float64) bool { return value >= ph.Paths[l].Lo && value <= ph.Paths[l].Hi })
		if lane <= 0 {
			return math.Inf(1)
		}
		inside, outside = ways[lane-1], ways[lane]*(1+1e-12)
	}
	return outside
}
