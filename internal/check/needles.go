package check

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/transcribe"
)

// Needles tries far-off values of each control that enters nonlinearly, one time
// and one control at a time. By Pontryagin's principle none may lower the
// Hamiltonian, yet derivatives see only the nearest dip in it. Needles returns
// what the best values would gain in all, and adds that to the errors in the
// trajectory's report. If there is any gain, it returns a copy with those values.
func (c *Checker) Needles(t *transcribe.Trajectory, scales *transcribe.Scales, r *Report) (gain float64, better *transcribe.Trajectory) {
	c.Load(t.Params)
	better, worst := t.WithOwnControls(c.States), tally{}
	for phase, ph := range c.Phases {
		a := &t.Arcs[phase]
		for i := c.States; i < len(c.Signals); i++ {
			if !c.searchable(ph.Phase, i) {
				continue
			}
			for k, degree := range a.Mesh.Degrees {
				rule := c.Scheme.Rule(degree)
				for s, share := range rule.Samples {
					value, fall := c.lowest(phase, a, a.Offsets[k]+s, i, transcribe.Inside(ph.Phase, a.Mesh, k, share), scales.Signals[i])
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
	return ph.Free[control] && !ph.Affine[control] && !slices.ContainsFunc(ph.Paths, func(path *canon.Constraint) bool {
		return slices.Contains(c.Graph.Inputs(path.Body.Exact), c.Signals[control].ID)
	})
}

// lowest returns the best of some values of a control that lie well away from
// its value at a sample, and how far that lowers the Hamiltonian.
func (c *Checker) lowest(phase int, a *transcribe.Arc, sample, control int, tau, scale float64) (value, fall float64) {
	ph := c.Phases[phase]
	m, limits := ph.Level, &ph.Ranges[control]
	for i, curve := range a.Signals {
		m.In(i).Fill(ph.Ranges[i].Clip(curve[sample]))
	}
	m.In(len(a.Signals)).Fill(tau)
	for i, curve := range a.Costates {
		m.In(len(a.Signals) + 1 + i).Fill(curve[sample])
	}
	values, reach := m.In(control), 2*scale
	if ph.Angle[control] {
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
