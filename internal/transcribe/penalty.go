package transcribe

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The objective barely depends on the details of a singular control, or on the
// time at which it starts, so both would follow the errors of the scheme. Two
// small penalties hold them. They are shares of the objective's scale, they
// vanish as the mesh fits the solution, and no reported objective includes them.

// Penalties are the weights of the two.
type Penalties struct {
	// Tether is what it costs to shift a loose point by the whole of its play.
	Tether float64
	// Roughness is for an Adaptive scheme alone.
	Roughness float64
}

func (p *Program) addTethers(phase int) {
	mesh := p.Meshes[phase]
	for i, k := range mesh.Loose {
		j, reach := p.layout[phase].shifts+i, play*(mesh.Width(k-1)+mesh.Width(k))/2
		p.quadratic.Add(j, j, 2*p.Tether/(reach*reach))
	}
}

// addRoughness charges each affine control for the squares of its Legendre
// coefficients beyond the linear one, and of its jumps other than at switches.
// A ramp is free, so the penalty never keeps a control from switching.
func (p *Program) addRoughness(phase int) {
	ph, mesh := p.Phases[phase], p.Meshes[phase]
	for i := p.States; i < len(p.Signals) && p.Roughness > 0; i++ {
		for k := 0; k < len(mesh.Degrees) && ph.Affine[i] && !p.Signals[i].Internal; k++ {
			rule, start := p.rule(phase, k), p.layout[phase].starts[k]
			first, stride := p.variable(start+1, i), len(p.Signals)
			for j, row := range rule.bends {
				for l, bend := range row[:j+1] {
					p.quadratic.Add(first+j*stride, first+l*stride, 2*p.Roughness*bend)
				}
			}
			if k > 0 && !p.isBreak(phase, k) && !slices.Contains(mesh.Switches, k) {
				jump := append([]float64{-1}, rule.spread[0]...)
				for j, a := range jump {
					for l, b := range jump[:j+1] {
						p.quadratic.Add(first+(j-1)*stride, first+(l-1)*stride, 2*p.Roughness*a*b)
					}
				}
			}
		}
	}
}

// bends returns the quadratic form, in the values at the points, that sums the
// squares of Legendre's coefficients from degree two on. It is nil if there are none.
func bends(points []float64) (form [][]float64) {
	if len(points) < 3 {
		return nil
	}
	moments := Moments(points)
	for j := range points {
		row := make([]float64, len(points))
		for _, moment := range moments[2:] {
			floats.AddScaled(row, moment[j], moment)
		}
		form = append(form, row)
	}
	return form
}
