package adapt

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/transcribe"
)

// shrink is how much narrower a zone is than the stretch in which its event was found.
const shrink = 16

// marked reports whether any interval from first to last needs refinement.
func (p *planner) marked(first, last int) bool {
	return slices.Max(p.excess[max(first, 0):min(last+1, len(p.excess))]) > 1
}

// Holds returns the value at which a control rests all through interval k, if
// that is a bound or zero.
func Holds(c *transcribe.Compiled, a *transcribe.Arc, phase, control, k int, scale float64) (value float64, ok bool) {
	samples, r := a.In(a.Signals[control], k), &c.Phases[phase].Ranges[control]
	for _, value := range []float64{r.Lo, r.Hi, 0} {
		if max(slices.Max(samples)-value, value-slices.Min(samples)) <= 2e-4*scale {
			return value, true
		}
	}
	return 0, false
}

// findSwitches puts a zone of constant control about each jump of an affine
// control: between two values that it holds, or from one to a singular arc.
func (p *planner) findSwitches() {
	for i, affine := range p.ph.Affine {
		if !affine || p.Signals[i].Internal {
			continue
		}
		holds := func(k int) (float64, bool) { return Holds(p.Compiled, p.arc, p.phase, i, k, p.scales.Signals[i]) }
		previous, before := -1, math.NaN() // the last interval that holds a value
		for k := 0; k <= len(p.plans); k++ {
			after := math.NaN()
			if k < len(p.plans) {
				var ok bool
				if after, ok = holds(k); !ok {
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
	a, degrees := p.arc, p.arc.Mesh.Degrees
	curve, limits := a.Signals[control], &p.ph.Ranges[control]
	// A jump is smeared over one interval, or over the constant ones about it.
	entry, exit := first, last
	for entry < last && degrees[entry] <= 2 && degrees[entry+1] <= 2 {
		entry++
	}
	for exit > first && degrees[exit] <= 2 && degrees[exit-1] <= 2 {
		exit--
	}
	switch {
	case last < first || (exit <= entry+1 && math.Abs(after-before) > 0):
		p.locate(control, first, last, before, after)
	case entry < exit:
		p.locate(control, first, entry, before, limits.Clip(curve[a.Offsets[entry+1]]))
		p.locate(control, exit, last, limits.Clip(curve[a.Offsets[exit]-1]), after)
	}
}

// locate finds the time of a jump between two values within a run of intervals:
// that which gives the same integral as the control there.
func (p *planner) locate(control, first, last int, before, after float64) {
	a, mesh := p.arc, p.arc.Mesh
	if !(math.Abs(after-before) > 0.02*p.scales.Signals[control]) || !p.marked(first-1, last+1) {
		return
	}
	if last < first { // it lies on a mesh point, and needs room to move
		p.zones = append(p.zones, zone{mesh.Breaks[first], min(mesh.Width(last), mesh.Width(first)) / 6, 2})
		p.calm(last, first)
		return
	}
	var integral float64
	for k := first; k <= last; k++ {
		rule := p.Scheme.Rule(mesh.Degrees[k])
		for j, s := range rule.AtPoints {
			integral += mesh.Width(k) * rule.Weights[j] * a.In(a.Signals[control], k)[s]
		}
	}
	width := mesh.Breaks[last+1] - mesh.Breaks[first]
	share := (integral/width - after) / (before - after)
	if share < -0.5 || share > 1.5 {
		return
	}
	p.zones = append(p.zones, zone{mesh.Breaks[first] + min(max(share, 0), 1)*width, width / shrink, 2})
	p.calm(first, last)
}

// calm withdraws the plans for intervals whose errors a zone explains, unless
// they are far too large for that.
func (p *planner) calm(first, last int) {
	for k := first; k <= last; k++ {
		p.plans[k] = plan{1, p.arc.Mesh.Degrees[k]}
		if p.excess[k] > 1 && p.arc.Mesh.Degrees[k] > 2 {
			p.plans[k].degree = min(p.plans[k].degree+1, p.highestDegree())
		}
	}
}

// findContacts puts a zone about each entry to a constraint and each exit,
// other than the switches of affine controls.
func (p *planner) findContacts() {
	for i, multiplier := range p.arc.Bounds {
		if multiplier != nil && !p.ph.Affine[i] {
			p.findContactsOf(multiplier, p.scales.Signals[i], i < p.States)
		}
	}
	for i, path := range p.ph.Paths {
		if !path.Equation() && !path.Internal {
			p.findContactsOf(p.arc.Paths[i], p.scales.Paths[p.phase][i], path.OnStates)
		}
	}
}

// touch is a point of the mesh with the pressure of a constraint on it.
type touch struct {
	interval  int
	tau, mass float64
	active    bool
}

func (p *planner) findContactsOf(multiplier []float64, scale float64, onStates bool) {
	a := p.arc
	var points []touch
	for k, degree := range a.Mesh.Degrees {
		rule := p.Scheme.Rule(degree)
		for j, s := range rule.AtPoints {
			density := math.Abs(a.In(multiplier, k)[s]) * scale / p.scales.Cost
			mass := density * rule.Weights[j] * a.Mesh.Width(k)
			points = append(points, touch{k, a.In(a.Tau, k)[s], mass, density > 1e-4 && mass > 1e-8})
		}
	}
	// On an arc along a constraint some points may float just off it, so a
	// contact ends only where a whole interval does.
	for i := 0; i < len(points); i++ {
		if !points[i].active {
			continue
		}
		entry := i
		for j := i; j < len(points) && points[j].interval <= points[i].interval+1; j++ {
			if points[j].active {
				i = j
			}
		}
		if onStates && i-entry <= 1 { // a touch at one time
			p.addContact(points, entry, 1, true)
			continue
		}
		p.addContact(points, entry, 1, onStates)
		p.addContact(points, i, -1, onStates)
	}
}

// addContact adds the zone for an end of a contact, from which the contact runs
// in the direction inward. A constraint on states puts an impulse on the
// multiplier there, which the mesh shares between the two points nearest it.
func (p *planner) addContact(points []touch, end, inward int, impulse bool) {
	if end == 0 || end == len(points)-1 {
		return
	}
	at, outside, inside := points[end], points[end-inward], points[end+inward]
	if !p.marked(min(outside.interval, inside.interval), max(outside.interval, inside.interval)) {
		return
	}
	centre := (at.tau + outside.tau) / 2
	if impulse && inside.mass < 1e3*at.mass {
		centre = (at.tau*at.mass + inside.tau*inside.mass) / (at.mass + inside.mass)
	}
	p.zones = append(p.zones, zone{centre, math.Abs(inside.tau-outside.tau) / 4, 4})
}
