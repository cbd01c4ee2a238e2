package adapt

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model"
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
		if jumps(p.switching, p.arc, k, p.scales.Signals) {
			p.switches = append(p.switches, p.arc.Mesh.Breaks[k])
			for i := range p.arc.Signals {
				p.keepSides(i, k)
			}
		}
	}
	for i, affine := range p.switching {
		if !affine {
			if v := p.form.Signals[i]; v.Kind == model.Control && !v.Internal {
				p.findLeaps(i)
			}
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

// findLeaps finds the jumps of a control that is not affine, as from one dip of the
// Hamiltonian to another. They show as changes far larger than those beside them.
func (p *planner) findLeaps(control int) {
	const least, isolated = 0.1, 4 // of the control's scale, and times the changes beside it
	a, curve := p.arc, p.arc.Signals[control]
	// change is how far the control moves at the points of an interval.
	change := func(k int) float64 { return slices.Max(a.In(curve, k)[1:]) - slices.Min(a.In(curve, k)[1:]) }
	standsOut := func(jump float64, before, after int) bool {
		return math.Abs(jump) > max(least*p.scales.Signals[control], isolated*max(change(before), change(after)))
	}
	for k := 1; k < len(p.plans); k++ {
		before, known := curve[a.Offsets[k]-1], len(p.switches)
		switch free := slices.Contains(a.Mesh.Free, k); {
		case free && math.Abs(curve[a.Offsets[k]]-before) > least*p.scales.Signals[control],
			p.marked(k-1, k) && standsOut(curve[a.Offsets[k]]-before, k-1, k):
			p.switches = append(p.switches, a.Mesh.Breaks[k])
		case k+1 < len(p.plans) && p.marked(k, k) && standsOut(curve[a.Offsets[k+1]]-before, k-1, k+1):
			p.locate(control, k, k, before, curve[a.Offsets[k+1]])
		}
		if len(p.switches) > known && slices.Contains(p.switches[:known], p.switches[known]) {
			p.switches = p.switches[:known]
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
		p.sides = append(p.sides, side{control, tau, mesh.Breaks[first] - narrowest, before}, side{control, tau, mesh.Breaks[last+1] + narrowest, after})
		p.withdraw(min(first, last), max(first, last))
	}
	return true
}

// withdraw withdraws the plans to split intervals whose errors a switch explains.
func (p *planner) withdraw(first, last int) {
	for k := first; k <= last && !p.cautious; k++ {
		if degree := p.arc.Mesh.Degrees[k]; p.plans[k].pieces > 1 {
			p.plans[k] = plan{1, min(degree+1, max(degree, p.highestDegree()))}
		}
	}
}

// side is the value that a control has from a switch to a time before or after it.
type side struct {
	control          int
	at, reach, value float64
}

// keepSides records those on which a control that jumps at mesh point k holds a value.
func (p *planner) keepSides(control, k int) {
	a, scale := p.arc, p.scales.Signals[control]
	if curve := a.Signals[control]; !p.switching[control] || math.Abs(curve[a.Offsets[k]]-curve[a.Offsets[k]-1]) <= leastJump*scale {
		return
	}
	for i, outwards := range [2]float64{-narrowest, narrowest} {
		if value, holds := Holds(a, control, k-1+i, scale); holds {
			p.sides = append(p.sides, side{control, a.Mesh.Breaks[k], a.Mesh.Breaks[k] + outwards, value})
		}
	}
}

// rests returns the sides that lie on a bound, as intervals of the new mesh.
func (p *planner) rests(mesh scheme.Mesh) (rests []scheme.Rest) {
	for _, s := range p.sides {
		limits := &p.ph.Ranges[s.control]
		bound := limits.Lo
		if limits.Hi-s.value < s.value-limits.Lo {
			bound = limits.Hi
		}
		point, _ := slices.BinarySearch(mesh.Breaks, s.at)
		if p.cautious || !slices.Contains(mesh.Switches, point) || !(math.Abs(s.value-bound) <= 1e-3*p.scales.Signals[s.control]) {
			continue
		}
		// The first interval always counts, and further ones if they lie mostly within reach.
		k, step := point, 1
		if s.reach < s.at {
			k, step = point-1, -1
		}
		for first := k; k >= 0 && k < len(mesh.Degrees) && (k == first || (s.reach-mesh.At(k, 0.5))*float64(step) > 0); k += step {
			rests = append(rests, scheme.Rest{Interval: k, Signal: s.control, Value: bound})
		}
	}
	return rests
}
