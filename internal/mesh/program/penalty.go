package program

import (
	"slices"
)

// The objective barely depends on the details of a singular control, or on the
// time at which it starts, so both would follow the errors of the scheme. Two
// small penalties hold them. They are shares of the objective's scale, they
// vanish as the mesh fits the solution, and no reported objective includes them.

func (p *Program) addProximal(phase int) {
	mesh := p.Meshes[phase]
	for i, k := range mesh.Free {
		j, reach := p.layout[phase].shifts+i, moveLimit*(mesh.Width(k-1)+mesh.Width(k))/2
		p.quadratic.Add(j, j, 2*p.Proximal/(reach*reach))
	}
}

// addRegularisation charges each affine control for the squares of its Legendre
// coefficients beyond the linear one, and of its jumps other than at switches.
// A ramp is free, so the penalty never keeps a control from switching.
func (p *Program) addRegularisation(phase int) {
	mesh := p.Meshes[phase]
	for i := p.form.States; i < len(p.form.Signals) && p.Regularisation > 0; i++ {
		for k := 0; k < len(mesh.Degrees) && p.Affine[phase][i] && !p.form.Signals[i].Internal; k++ {
			rule, start := p.rule(phase, k), p.layout[phase].starts[k]
			first, stride := p.variable(start+1, i), len(p.form.Signals)
			for j, row := range rule.Bends {
				for l, bend := range row[:j+1] {
					p.quadratic.Add(first+j*stride, first+l*stride, 2*p.Regularisation*bend)
				}
			}
			if k > 0 && !p.isBreak(phase, k) && !slices.Contains(mesh.Switches, k) {
				jump := append([]float64{-1}, rule.Spread[0]...)
				for j, a := range jump {
					for l, b := range jump[:j+1] {
						p.quadratic.Add(first+(j-1)*stride, first+(l-1)*stride, 2*p.Regularisation*a*b)
					}
				}
			}
		}
	}
}
