package program

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Denoised returns the trajectory at a point, after each signal that is all but constant
// has been made so, and each param that is all but on a bound has been put there. It
// returns nil if there are none.
func (p *Program) Denoised(at *nlp.Point) *trajectory.Trajectory {
	const noise = 1e-6 // of a variable's scale
	s, x, changed := p.Shape(), slices.Clone(at.X), false
	snap := func(vars []int, levels ...func(j int) float64) {
		for _, level := range levels {
			if slices.ContainsFunc(vars, func(j int) bool { return !(math.Abs(x[j]-level(j)) <= noise) }) {
				continue
			}
			for _, j := range vars {
				changed, x[j] = changed || x[j] != level(j), level(j)
			}
			return
		}
	}
	lower, upper := func(j int) float64 { return s.Lower[j] }, func(j int) float64 { return s.Upper[j] }
	for j := range p.form.Params {
		snap([]int{j}, lower, upper)
	}
	for i := range p.form.Signals {
		var vars []int
		for node := range p.nodes {
			if p.uses(node, i) {
				vars = append(vars, p.variable(node, i))
			}
		}
		first := x[vars[0]]
		if i < p.form.States {
			snap(vars, func(int) float64 { return first })
		} else {
			snap(vars, func(int) float64 { return 0 }, lower, upper)
		}
	}
	if !changed {
		return nil
	}
	return p.Trajectory(&nlp.Point{X: x, Y: at.Y, Z: at.Z})
}
