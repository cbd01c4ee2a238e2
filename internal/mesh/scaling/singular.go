package scaling

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// NearlyAffine returns, for each phase, the controls that are marked in known and
// each bounded control in which the Hamiltonian of a solution barely curves, as when
// a tiny penalty has been added to a singular problem. Such a control would chatter
// just as an affine one does.
func NearlyAffine(probes *probe.Set, t *trajectory.Trajectory, scales *Scales, known [][]bool) [][]bool {
	const barely = 3e-3 // of the control's effect through the dynamics
	form, affine := probes.Form, make([][]bool, len(known))
	probes.Load(t)
	for phase, ph := range probes.Phases {
		a := &t.Arcs[phase]
		affine[phase] = slices.Clone(known[phase])
		for i := form.States; i < len(form.Signals) && probes.Scheme.Adaptive(); i++ {
			if !ph.Form.Free[i] || affine[phase][i] || !ph.Form.Ranges[i].Bounded() {
				continue
			}
			var curvature, effect float64
			probes.SweepHamiltonian(phase, a, func(first, n int) {
				curvatures := ph.Curvature(i)[:n]
				curvature = max(curvature, slices.Max(curvatures), -slices.Min(curvatures))
				for j, e := range ph.Leverage {
					for lane := 0; lane < n && int(e.Col) == i; lane++ {
						effect = max(effect, math.Abs(a.Costates[e.Row][first+lane]*ph.Lever(j)[lane]))
					}
				}
			})
			affine[phase][i] = curvature*scales.Signals[i] < barely*effect
		}
	}
	return affine
}
