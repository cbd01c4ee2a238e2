package check

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// judgeControls asks what a richer control would gain. By Pontryagin's
// principle the best control minimises the Hamiltonian at every time, and the
// scheme enforces that only at its points. So at each sample it takes a Newton
// step on the Hamiltonian, no further than the bounds allow and the control's
// own roughness suggests, and counts the gain and the effect on the states.
func (c *Checker) judgeControls(phase int) {
	a := &c.t.Arcs[phase]
	if len(c.form.Signals) == c.form.States {
		return
	}
	// A smooth control's error is largest at an end and swings about zero, so its
	// gain is a small part of the peak. That of a smeared switch is spread out.
	k, peak, spread := -1, 0.0, 0.0
	c.probes.SweepHamiltonian(phase, a, func(first, n int) {
		for lane := range n {
			if first+lane == a.Offsets[k+1] {
				k, peak, spread = k+1, 0, 0
				c.setFreedom(phase, k)
			}
			rule, sample := c.scheme.Rule(a.Mesh.Degrees[k]), first+lane-a.Offsets[k]
			part := a.Mesh.Width(k) / float64(2*len(rule.AtPoints)+1)
			gain := c.judgeSample(phase, k, lane, part)
			peak = max(peak, part*gain)
			if c.scheme.Adaptive() && sample > 0 {
				spread += a.Mesh.Width(k) * rule.Weights[sample-1] * gain
			}
			if sample == len(rule.Samples)-1 {
				c.charge(phase, k, max(peak, spread))
			}
		}
	})
}

// judgeHulls charges for the room that is left, at the points, to a constraint
// that binds on Bernstein's coefficients.
func (c *Checker) judgeHulls(phase int) {
	ph, a := c.probes.Phases[phase], &c.t.Arcs[phase]
	if !slices.ContainsFunc(ph.Form.Paths, c.hulled) {
		return
	}
	k := 0
	c.probes.Sweep(ph.Limits, phase, a, func(first, n int) {
		for s := first; s < first+n; s++ {
			if s == a.Offsets[k+1] {
				k++
			}
			for i, path := range ph.Form.Paths {
				if value := ph.Limits.Out(i)[s-first]; c.hulled(path) {
					room := min(value-path.Lo, path.Hi-value)
					c.charge(phase, k, a.Paths[i][s]*room*a.Mesh.Width(k)/float64(4*(a.Mesh.Degrees[k]+1)))
				}
			}
		}
	})
}

// judgeSample returns the gain, per unit of tau, at the sample in a lane. It notes
// the effect on the states of changing the control for the given part of the phase.
func (c *Checker) judgeSample(phase, k, lane int, part float64) (gain float64) {
	ph := c.probes.Phases[phase]
	m, signals := ph.Hamiltonian, len(c.form.Signals)
	for i := c.form.States; i < signals; i++ {
		u, slope, curvature := m.In(i)[lane], m.Out(i)[lane], max(m.Out(signals + i - c.form.States)[lane], 0)
		room := u - ph.Form.Ranges[i].Lo
		if slope < 0 {
			room = ph.Form.Ranges[i].Hi - u
		}
		step := min(room, c.freedom[i], math.Abs(slope)/curvature)
		if !(step > 0) {
			step = 0
		} else {
			gain += step * (math.Abs(slope) - curvature*step/2)
		}
		if c.t.Arcs[phase].Affine[i] { // the Hamiltonian does not say where it lies between its bounds
			continue
		}
		for j, e := range ph.Leverage {
			if int(e.Col) == i && step > 0 {
				err := relative(0.75*part*step*m.Out(2*signals - c.form.States + j)[lane], c.sizes[e.Row])
				c.states[e.Row].reach(err, c.time(phase, m.In(signals)[lane]))
				c.blame(phase, k, err)
			}
		}
	}
	return gain
}

// setFreedom bounds the error of each control in interval k by how badly it
// joins its neighbours. One that rests on a bound may be wrong altogether.
func (c *Checker) setFreedom(phase, k int) {
	ph, a := c.probes.Phases[phase], &c.t.Arcs[phase]
	c.freedom = zeros(c.freedom, len(c.form.Signals))
	for i := c.form.States; i < len(c.form.Signals); i++ {
		samples, r, near := a.In(a.Signals[i], k), &ph.Form.Ranges[i], 1e-6*c.sizes[i]
		if len(a.Mesh.Degrees) == 1 || slices.Max(samples) <= r.Lo+near || slices.Min(samples) >= r.Hi-near {
			c.freedom[i] = 2 * c.sizes[i]
			continue
		}
		if c.t.Arcs[phase].Affine[i] { // it may be a smeared switch
			c.freedom[i] = slices.Max(samples) - slices.Min(samples)
		}
		for joint := max(k, 1); joint <= k+1 && joint < len(a.Mesh.Degrees); joint++ {
			c.freedom[i] = max(c.freedom[i], c.mismatch(a, a.Signals[i], joint, a.Mesh.Width(k)))
		}
	}
}

// mismatch returns the jump of a control at a mesh point. Where the scheme keeps
// controls continuous, it is the jump in the top coefficient over a given width.
func (c *Checker) mismatch(a *trajectory.Arc, curve []float64, joint int, width float64) float64 {
	if c.scheme.Explicit() || c.scheme.Adaptive() {
		return math.Abs(curve[a.Offsets[joint]] - curve[a.Offsets[joint]-1])
	}
	rule := c.scheme.Rule(0)
	top := func(k int) float64 {
		return rule.Top(a.In(curve, k)) * math.Pow(width/a.Mesh.Width(k), float64(len(rule.AtPoints)-1))
	}
	return math.Abs(top(joint) - top(joint-1))
}

func (c *Checker) hulled(path *canon.Constraint) bool { return c.scheme.Adaptive() && path.Linear }
