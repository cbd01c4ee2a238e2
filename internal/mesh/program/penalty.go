package program

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// The objective barely depends on the details of a singular control, or on the
// time at which it starts, so both would follow the errors of the scheme. Two
// small penalties hold them. They are shares of the objective's scale, they
// vanish as the mesh fits the solution, and no reported objective includes them.

func (p *Program) holdShifts(phase int) {
	p.eachShift(phase, func(a anchor, before, after float64) {
		reach := moveLimit * (before + after) / 2
		if p.isEvent(phase, a.point) {
			reach = 1 / a.unit
		}
		p.quadratic.Add(a.shift, a.shift, 2*p.Proximal/(reach*reach))
	})
}

// holdSaturated draws each control that acts through a kink gently towards zero. Beyond a
// saturation it has no effect, and the barrier would drive it away.
func (p *Program) holdSaturated(phase int) {
	starts := p.layout[phase].starts
	for _, i := range p.form.Phases[phase].Kinked {
		for at := starts[0]; at <= starts[len(starts)-1] && p.Saturation > 0; at++ {
			p.quadratic.Add(p.variable(at, i), p.variable(at, i), 2*p.Saturation*p.nodes[at].weight)
		}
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
			for j, row := range rule.Bends {
				for l, bend := range row[:j+1] {
					p.quadratic.Add(p.variable(start+1+j, i), p.variable(start+1+l, i), 2*p.Regularisation*bend)
				}
			}
			if k > 0 && !p.isBreak(phase, k) && !slices.Contains(mesh.Switches, k) {
				jump := append([]float64{-1}, rule.Spread[0]...)
				for j, a := range jump {
					for l, b := range jump[:j+1] {
						p.quadratic.Add(p.variable(start+j, i), p.variable(start+l, i), 2*p.Regularisation*a*b)
					}
				}
			}
		}
	}
}

// proximalTerm holds one outer variable near a value.
type proximalTerm struct{ weight, centre float64 }

// listProximal sets the proximal term about the Centre, and adds its diagonal to the Hessian.
func (p *Program) listProximal() {
	if p.Centre == nil || p.Nearness == 0 {
		return
	}
	p.proximal = make([]proximalTerm, len(p.shape.Start))
	for j := range p.proximal {
		p.shape.Hessian = append(p.shape.Hessian, nlp.Entry{Row: int32(j), Col: int32(j)})
	}
}

func (p *Program) centreProximal() {
	if p.proximal == nil {
		return
	}
	for j, x := range p.Sample(p.Centre).X {
		p.proximal[j] = proximalTerm{p.Nearness * p.stages.Weight[j], finite.Or(x, 0)}
	}
}

// proximity returns the proximal term at an outer point.
func (p *Program) proximity(x []float64) (sum float64) {
	for j, term := range p.proximal {
		sum += term.weight * (x[j] - term.centre) * (x[j] - term.centre) / 2
	}
	return sum
}

func (p *Program) addProximity(dst nlp.Derivatives, x []float64, sigma float64) {
	for j, term := range p.proximal {
		dst.Gradient[j] += term.weight * (x[j] - term.centre)
		if dst.Hessian != nil {
			dst.Hessian[len(p.sum.Hessian)+j] = sigma * term.weight
		}
	}
}
