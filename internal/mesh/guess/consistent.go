package guess

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// matchVelocities makes each velocity of a DAE of high index the slope of its position,
// whatever its own guess. The hidden constraints tie the two, and are nonlinear in the
// velocities: linearised about wrong ones, they lead the first step away from the positions too.
func (c *Guesser) matchVelocities(t *trajectory.Trajectory, phase int) {
	g, ph, a := c.form.Graph, c.form.Phases[phase], &t.Arcs[phase]
	var constrained []sym.ID
	for _, path := range ph.Paths {
		if path.Index > 0 {
			constrained = append(constrained, g.Inputs(path.Body.Exact)...)
		}
	}
	if constrained == nil {
		return
	}
	states, fixed := canon.IDs(c.form.Signals[:c.form.States]), slices.Concat(c.form.Consts, canon.IDs(c.form.Params))
	_, duration := c.probes.Phases[phase].Span()
	for x, rate := range ph.Rates {
		moving := slices.DeleteFunc(g.Inputs(rate.Exact), func(id sym.ID) bool { return slices.Contains(fixed, id) })
		if len(moving) != 1 || !slices.Contains(constrained, states[x]) || slices.Min(a.Signals[x]) == slices.Max(a.Signals[x]) {
			continue
		}
		v := slices.Index(states, moving[0])
		factors, rest, linear := g.Affine(rate.Exact, moving)
		if v < 0 || v == x || !linear {
			continue
		}
		factor, offset := c.valueOf(factors[0], t), c.valueOf(rest, t)
		for k := range a.Mesh.Degrees {
			tau, position, velocity := a.In(a.Tau, k), a.In(a.Signals[x], k), a.In(a.Signals[v], k)
			for s := range tau {
				before, after := max(s-1, 0), min(s+1, len(tau)-1)
				slope := (position[after] - position[before]) / ((tau[after] - tau[before]) * duration)
				velocity[s] = ph.Ranges[v].Clip(finite.Or((slope-offset)/factor, velocity[s]))
			}
		}
	}
}
