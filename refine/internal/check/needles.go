package check

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// Needles tries far-off values of each control that enters nonlinearly, one time
// and one control at a time. By Pontryagin's principle none may lower the
// Hamiltonian, yet derivatives see only the nearest dip in it. Needles returns
// what the best values would gain in all, and adds that to the errors in the
// trajectory's report. If there is any gain, it returns a copy with those values.
func (c *Checker) Needles(t *trajectory.Trajectory, scales *scaling.Scales, r *Report) (gain float64, better *trajectory.Trajectory) {
	c.probes.Load(t)
	better, worst := t.WithOwnControls(c.form.States), tally{}
	for phase, ph := range c.probes.Phases {
		a := &t.Arcs[phase]
		for i := c.form.States; i < len(c.form.Signals); i++ {
			if !c.searchable(ph.Form, i) || a.Affine[i] {
				continue
			}
			for k, degree := range a.Mesh.Degrees {
				rule := c.scheme.Rule(degree)
				for s, share := range rule.Samples {
					value, fall := c.lowest(phase, a, a.Offsets[k]+s, i, probe.Inside(ph.Form, a.Mesh, k, share), scales.Signals[i])
					if !(fall > 0) {
						continue
					}
					better.Arcs[phase].Signals[i][a.Offsets[k]+s] = value
					fall = relative(fall*a.Mesh.Width(k)/float64(len(rule.Samples)), r.Size)
					worst.add(fall, c.time(phase, a.Mesh.At(k, share)))
					r.Intervals[phase][k] += fall * float64(len(rule.Samples))
				}
			}
		}
	}
	if worst.sum == 0 {
		return 0, nil
	}
	objective := &r.Findings[0]
	if worst.sum > objective.Error {
		objective.Time = worst.time
	}
	objective.Error = min(objective.Error+worst.sum, 1)
	r.Error = max(r.Error, objective.Error)
	return worst.sum, better
}

// searchable reports whether a control enters nonlinearly, and only its own bounds limit it.
func (c *Checker) searchable(ph *canon.Phase, control int) bool {
	return ph.Free[control] && !slices.ContainsFunc(ph.Paths, func(path *canon.Constraint) bool {
		return slices.Contains(c.form.Graph.Inputs(path.Body.Exact), c.form.Signals[control].ID)
	})
}

// lowest returns the best of some values of a control that lie well away from
// its value at a sample, and how far that lowers the Hamiltonian.
func (c *Checker) lowest(phase int, a *trajectory.Arc, sample, control int, tau, scale float64) (value, fall float64) {
	ph := c.probes.Phases[phase]
	m, limits := ph.Level, &ph.Form.Ranges[control]
	for i, curve := range a.Signals {
		m.In(i).Fill(ph.Form.Ranges[i].Clip(curve[sample]))
	}
	m.In(len(a.Signals)).Fill(tau)
	for i, curve := range a.Costates {
		m.In(len(a.Signals) + 1 + i).Fill(curve[sample])
	}
	values, reach := m.In(control), 2*scale
	if ph.Form.Angle[control] {
		reach = math.Pi
	}
	now := values[0]
	lo, hi := max(limits.Lo, now-reach), min(limits.Hi, now+reach)
	step := (hi - lo) / (tape.Width - 2)
	for lane := range tape.Width - 1 {
		values[1+lane] = lo + float64(lane)*step
	}
	m.Run(tape.Width)
	levels := m.Out(0)
	for lane, level := range levels {
		if gain := levels[0] - level; gain > max(fall, 1e-12*math.Abs(level)) && math.Abs(values[lane]-now) > 1.5*step {
			value, fall = values[lane], gain
		}
	}
	return value, fall
}
