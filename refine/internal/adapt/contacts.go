package adapt

import (
	"math"
	"slices"
)

// marked reports whether any interval from first to last needs refinement.
func (p *planner) marked(first, last int) bool {
	return slices.Max(p.excess[max(first, 0):min(last+1, len(p.excess))]) > 1
}

// findContacts puts a zone about each entry to a constraint and each exit,
// other than the switches of affine controls.
func (p *planner) findContacts() {
	for i, multiplier := range p.arc.Bounds {
		if multiplier != nil && !p.switching[i] {
			p.findContactsOf(multiplier, p.scales.Signals[i], i < p.form.States)
		}
	}
	for i, path := range p.ph.Paths {
		if !path.Equation() && !path.Split && (!path.Internal || path.Whole != nil) {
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
		rule := p.scheme.Rule(degree)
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
			known := len(p.zones)
			p.addContact(points, entry, 1, true)
			if len(p.zones) > known {
				p.zones[known].touch = true
			}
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
	p.zones = append(p.zones, zone{centre, math.Abs(inside.tau-outside.tau) / 4, false})
}
