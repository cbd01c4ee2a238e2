package adapt

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// leastJump is the share of its scale by which a control must jump to count as switching.
const leastJump = 0.02

// Holds returns the value at which a control rests all through interval k, if it does.
func Holds(a *trajectory.Arc, control, k int, scale float64) (value float64, ok bool) {
	samples := a.In(a.Signals[control], k)
	return samples[len(samples)-1], slices.Max(samples)-slices.Min(samples) <= 1e-3*scale
}

// jumps reports whether an affine control jumps at mesh point k.
func jumps(affine []bool, a *trajectory.Arc, k int, scales []float64) bool {
	for i, curve := range a.Signals {
		if affine[i] && math.Abs(curve[a.Offsets[k]]-curve[a.Offsets[k]-1]) > leastJump*scales[i] {
			return true
		}
	}
	return false
}

// Switches returns the mesh points of an arc at which an affine control jumps.
func Switches(ph *canon.Phase, affine []bool, a *trajectory.Arc, scales *scaling.Scales) (switches []int) {
	for k := 1; k < len(a.Mesh.Degrees); k++ {
		if jumps(affine, a, k, scales.Signals) && !slices.Contains(ph.Breaks, a.Mesh.Breaks[k]) {
			switches = append(switches, k)
		}
	}
	return switches
}

// findSwitches finds each jump of an affine control: between two values that it
// holds, or from one to a singular arc. A free point that has settled stays.
func (p *planner) findSwitches() {
	for _, k := range p.arc.Mesh.Free {
		if jumps(p.affine, p.arc, k, p.scales.Signals) {
			p.switches = append(p.switches, p.arc.Mesh.Breaks[k])
		}
	}
	for i, affine := range p.affine {
		if !affine || p.form.Signals[i].Internal {
			continue
		}
		previous, before := -1, math.NaN() // the last interval that holds a value
		for k := 0; k <= len(p.plans); k++ {
			after := math.NaN()
			if k < len(p.plans) {
				var ok bool
				if after, ok = Holds(p.arc, i, k, p.scales.Signals[i]); !ok {
					continue
				}
			}
			p.examine(i, previous+1, k-1, before, after)
			previous, before = k, after
		}
	}
}

// examine looks at a run of intervals, perhaps empty, in which a control holds
// no value. It holds the given ones on either side, or NaN at an end of the phase.
func (p *planner) examine(control, first, last int, before, after float64) {
	a, curve := p.arc, p.arc.Signals[control]
	settled := func(k int) bool {
		return slices.Contains(a.Mesh.Free, k) && math.Abs(curve[a.Offsets[k]]-curve[a.Offsets[k]-1]) > leastJump*p.scales.Signals[control]
	}
	switch {
	case last < first && settled(first):
	case last <= first+1 && !settled(first) && !settled(last) && !settled(last+1) && p.locate(control, first, last, before, after):
	case first < last:
		if !settled(first) && !settled(first+1) {
			p.locate(control, first, first, before, curve[a.Offsets[first+1]])
		}
		if !settled(last) && !settled(last+1) {
			p.locate(control, last, last, curve[a.Offsets[last]-1], after)
		}
	}
}

// locate finds the time of a jump between two values within a run of intervals:
// that which gives the same integral as the control there. It reports whether
// the control looks like such a jump, smeared.
func (p *planner) locate(control, first, last int, before, after float64) bool {
	a, mesh := p.arc, p.arc.Mesh
	if !(math.Abs(after-before) > leastJump*p.scales.Signals[control]) {
		return false
	}
	var passed float64
	for k := first; k <= last; k++ {
		rule := p.scheme.Rule(mesh.Degrees[k])
		for j, s := range rule.AtPoints {
			passed += mesh.Width(k) * rule.Weights[j] * (a.In(a.Signals[control], k)[s] - after) / (before - after)
		}
	}
	width := mesh.Breaks[last+1] - mesh.Breaks[first]
	if passed < -width/2 || passed > 3*width/2 {
		return false
	}
	if tau := mesh.Breaks[first] + min(max(passed, 0), width); tau > 0 && tau < 1 {
		p.switches = append(p.switches, tau)
		p.withdraw(min(first, last), max(first, last))
	}
	return true
}

// withdraw withdraws the plans to split intervals whose errors a switch explains.
func (p *planner) withdraw(first, last int) {
	for k := first; k <= last && !p.plain; k++ {
		if degree := p.arc.Mesh.Degrees[k]; p.plans[k].pieces > 1 {
			p.plans[k] = plan{1, min(degree+1, max(degree, p.highestDegree()))}
		}
	}
}
