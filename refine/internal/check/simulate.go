package check

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Simulate replaces the states of a trajectory, after their first values, by
// those that its controls produce, and sets its Objective. If the integration
// breaks down it reports where, and leaves NaN from there on.
func (c *Checker) Simulate(t *trajectory.Trajectory, tol float64) (failure canon.Place, ok bool) {
	scales := scaling.For(c.probes, t, nil, true)
	c.t, ok, t.Objective = t, true, 0
	r := c.replayer
	for i := range c.form.States {
		r.ode.Tolerance[i] = 1e-3 * tol * scales.Signals[i]
	}
	r.ode.Tolerance[c.form.States], r.ode.Relative, r.n = 1e-3*tol*scales.Terms, tol, 1
	defer func() { r.ode.Relative = 0 }()
	for r.phase = range t.Arcs {
		a := &t.Arcs[r.phase]
		c.enter(r.phase)
		for r.first = range a.Mesh.Degrees {
			if !r.carry(a) && ok {
				failure, ok = canon.Place{Phase: r.phase, Tau: a.Mesh.At(r.first, r.ode.T[0])}, false
			}
		}
	}
	c.probes.RunBoundary(t)
	t.Objective += c.probes.Boundary.Out(0)[0]
	return failure, ok
}

// enter sets the states at the start of a phase from the conditions that link it
// to the one before.
func (c *Checker) enter(phase int) {
	if phase == 0 {
		return
	}
	c.probes.RunBoundary(c.t)
	for i, condition := range c.form.Conditions {
		if condition.Defines >= 0 && c.form.Points[condition.Defines].Phase == phase {
			c.t.Arcs[phase].Signals[c.form.Points[condition.Defines].Signal][0] += c.probes.Boundary.Out(1 + i)[0]
		}
	}
}

// carry integrates across the interval r.first, and reports whether it could.
func (r *replayer) carry(a *trajectory.Arc) bool {
	k := r.first
	r.prepare()
	samples := r.scheme.Rule(a.Mesh.Degrees[k]).Samples
	for s, share := range samples[1:] {
		r.ode.Advance(&tape.Lanes{share})
		for i, curve := range a.Signals[:r.form.States] {
			value := r.ode.X[i*tape.Width]
			if r.ode.Failed[0] {
				value = math.NaN()
			}
			a.In(curve, k)[s+1] = value
			if s+2 == len(samples) && a.Offsets[k+1] < len(curve) {
				curve[a.Offsets[k+1]] = value
			}
		}
	}
	r.t.Objective += r.ode.X[r.form.States*tape.Width]
	return !r.ode.Failed[0] && !slices.ContainsFunc(r.ode.X, math.IsNaN)
}
