package program

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// extractCostates finds the costates at the mesh points, as the slopes of what
// an interval adds to the Lagrangian in the states at its ends, and then the
// polynomials between.
func (p *Program) extractCostates(a *trajectory.Arc, phase int, y []float64) {
	l, intervals := &p.layout[phase], len(a.Mesh.Degrees)
	a.Costates = a.NewCurves(p.form.States)
	states, units := p.form.States, p.costateUnits()
	if p.scheme.Explicit() {
		p.joinCostates(a, phase, y, units)
		return
	}
	multiplier := func(k, j, i int) float64 { return y[l.defects[k]+j*states+i] * units[i] }
	for k := range intervals {
		first, last := a.Offsets[k], a.Offsets[k+1]-1
		for j, slopes := range p.rule(phase, k).Slopes {
			before, after, rows := slopes[0], slopes[len(slopes)-1], y[l.defects[k]+j*states:][:states]
			for i, curve := range a.Costates[:states] {
				curve[first] -= before * rows[i] * units[i]
				curve[last] += after * rows[i] * units[i]
			}
		}
	}
	p.addEndSlopes(a, phase, multiplier)
	var known [scheme.MaxDegree + 2]float64
	for k := range intervals {
		rule := p.rule(phase, k)
		n, start, end := len(rule.Points), a.Offsets[k], a.Offsets[k+1]-1 // the samples that give the ends
		kicked := p.scheme.Adaptive() && (p.kicked(a, phase, k) || p.changesMode(phase, k+1))
		if p.scheme.Adaptive() && k+1 < intervals && !p.isBreak(phase, k+1) {
			end++
		}
		for i, curve := range a.Costates {
			for j := range n {
				known[j] = multiplier(k, j, i)
			}
			known[n], known[n+1] = curve[start], curve[end]
			if kicked {
				known[n+1] = known[n-1]
			}
			samples := a.In(curve, k)
			for s, weights := range rule.ToCostate {
				samples[s] = poly.Dot(weights, known[:])
			}
		}
	}
}

// costateUnits returns what takes the multiplier of each state's row to its costate.
func (p *Program) costateUnits() []float64 {
	units := make([]float64, p.form.States)
	vector.Reciprocal(units, p.Scales.Cost, p.Scales.Signals)
	return units
}

// joinCostates is extractCostates for an explicit scheme. Its multipliers are the costates
// at the ends of the intervals, and straight lines join those.
func (p *Program) joinCostates(a *trajectory.Arc, phase int, y, units []float64) {
	l, samples := &p.layout[phase], p.rule(phase, 0).Samples
	opens := make([]bool, len(l.rules)) // the interval has a start of its own
	for k := range opens {
		opens[k] = k == 0 || p.isBreak(phase, k)
		for i := 0; i < len(units) && opens[k]; i++ {
			a.Costates[i][a.Offsets[k]] = y[l.defects[k]+i] * units[i]
		}
	}
	p.addEndSlopes(a, phase, func(k, _, i int) float64 { return y[l.defects[k]+i] * units[i] })
	for i, curve := range a.Costates {
		var start float64
		for k, row := range l.defects {
			line, end := curve[k*len(samples):][:len(samples)], y[row+i]*units[i]
			if opens[k] {
				start = line[0]
			}
			for s, c := range samples {
				line[s] = (1-c)*start + c*end
			}
			start = end
		}
	}
}

// kicked reports whether a limit on the states gives the costates an impulse at
// the end of interval k, so that those beyond are no guide to those before.
func (p *Program) kicked(a *trajectory.Arc, phase, k int) bool {
	impulse := func(multiplier []float64, scale float64) bool {
		if multiplier == nil {
			return false
		}
		samples := a.In(multiplier, k)
		last := math.Abs(samples[len(samples)-1])
		return last*scale*a.Mesh.Width(k) > 1e-5*p.Scales.Cost && last > 5*math.Abs(samples[len(samples)-2])
	}
	for i, path := range p.form.Phases[phase].Paths {
		if path.OnStates && !path.Equation() && impulse(a.Paths[i], p.Scales.Paths[phase][i]) {
			return true
		}
	}
	for i, multiplier := range a.Bounds[:p.form.States] {
		if impulse(multiplier, p.Scales.Signals[i]) {
			return true
		}
	}
	return false
}

// changesMode reports whether a kink does so at mesh point k.
func (p *Program) changesMode(phase, k int) bool {
	for index, modes := range p.Modes {
		if p.form.Kinks[index].Phase == phase && k < len(modes) && modes[k] != modes[k-1] {
			return true
		}
	}
	return false
}

// isBreak reports whether mesh point k is one where the costates may jump.
func (p *Program) isBreak(phase, k int) bool {
	breaks := p.form.Phases[phase].Breaks
	if len(breaks) == 0 {
		return false
	}
	_, found := slices.BinarySearch(breaks, p.Meshes[phase].Breaks[k])
	return found
}

// addEndSlopes adds the Hamiltonian's part to the costates at the ends of
// intervals. Where an interval shares an end's costate with a neighbour that
// needs no such part, it is left out.
func (p *Program) addEndSlopes(a *trajectory.Arc, phase int, multiplier func(k, point, state int) float64) {
	ph, intervals := p.probes.Phases[phase], len(a.Mesh.Degrees)
	inputs := len(p.form.Signals) + 1
	more := func(lane, k, sample int) {
		point := lane % 2 * (len(p.rule(phase, k).Points) - 1)
		for i := range p.form.States {
			ph.Hamiltonian.In(inputs + i)[lane] = multiplier(k, point, i)
		}
		for i, curve := range a.Paths {
			ph.Hamiltonian.In(inputs + p.form.States + i)[lane] = inner(curve, sample)
		}
	}
	use := func(first, n int) {
		for k := first; k < first+n; k++ {
			rule, h := p.rule(phase, k), a.Mesh.Width(k)
			for i, curve := range a.Costates {
				slopes := ph.Hamiltonian.Out(i)[2*(k-first):]
				start, end := slopes[0]+inner(a.Bounds[i], a.Offsets[k]), slopes[1]+inner(a.Bounds[i], a.Offsets[k+1]-1)
				switch {
				case p.scheme.Explicit():
					start, end = (start+end)/2, 0
				case rule.Points[0] != 0:
					start = 0
				}
				curve[a.Offsets[k]] += finite.Or(h*rule.Weights[0]*start, 0)
				curve[a.Offsets[k+1]-1] -= finite.Or(h*rule.Weights[len(rule.Weights)-1]*end, 0)
			}
		}
	}
	if !p.scheme.Explicit() && !p.scheme.Adaptive() {
		p.ends(ph.Hamiltonian, a, phase, 0, intervals, more, use)
		return
	}
	for k := range intervals {
		if edge := k + 1; (p.scheme.Explicit() && (k == 0 || p.isBreak(phase, k))) || (p.scheme.Adaptive() && (edge == intervals || p.isBreak(phase, edge))) {
			p.ends(ph.Hamiltonian, a, phase, k, k+1, more, use)
		}
	}
}

// inner returns a multiplier's density at a sample, but 0 at the ends of the
// phase, where it belongs to the conditions there.
func inner(curve []float64, sample int) float64 {
	if sample == 0 || sample >= len(curve)-1 {
		return 0
	}
	return curve[sample]
}
