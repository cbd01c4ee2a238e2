package refine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/refine/internal/adapt"
)

// slack is how far the problem is eased while the mesh is coarse.
type slack struct {
	// rounding is the width of the kinks, as a share of their arguments' sizes.
	rounding float64
	// relaxation is that of program.Settings.
	relaxation float64
}

// The slack on the first mesh, where there is any.
const firstRounding, firstRelaxation = 1e-2, 1e-4

// allowRedundancy gives way on the conditions if the dynamics preserve a
// constraint, since that makes some of them follow from the others.
func (r *run) allowRedundancy() {
	for _, ph := range r.form.Phases {
		if slices.ContainsFunc(ph.Paths, func(c *canon.Constraint) bool { return c.Implied }) {
			r.relaxation = firstRelaxation
		}
	}
}

// leastSlack is the slack that can no longer matter at the tolerance.
func (r *run) leastSlack() slack {
	least := slack{rounding: r.rounding, relaxation: min(r.relaxation, r.strictness*r.opts.Tol/50)}
	if slices.ContainsFunc(r.form.Kinks, func(k canon.Kink) bool { return !k.Far }) {
		least.rounding = min(r.rounding, r.opts.Tol/10)
	}
	return least
}

// tighten takes out slack, by a bounded factor and no faster than the error falls.
func (r *run) tighten(err float64) {
	least := r.leastSlack()
	r.rounding = max(r.rounding/10, least.rounding)
	r.relaxation = min(r.relaxation, max(r.relaxation/1000, err/1000, least.relaxation))
}

// widths returns that of each kink for a task: zero for one that has a mode.
func (r *run) widths(probes *probe.Set, t task) []float64 {
	widths := scaling.Rounded(probes, t.start, r.rounding).Widths
	if probes == r.probes {
		r.narrow(widths)
	}
	for i, modes := range t.modes {
		if modes != nil {
			widths[i] = 0
		}
	}
	return widths
}

// narrow keeps the widths of continuous kinks from outgrowing their first ones by much. A
// rounded saturation rewards an ever larger argument, which would widen it in turn.
func (r *run) narrow(widths []float64) {
	const growth = 10
	if r.kinkSizes == nil {
		r.kinkSizes = floats.ScaleTo(make([]float64, len(widths)), 1/r.rounding, widths)
	}
	for i, kink := range r.form.Kinks {
		if !kink.Jumps && !kink.Far {
			widths[i] = min(widths[i], growth*r.kinkSizes[i]*r.rounding)
		}
	}
}

// withModes returns a task in which each kink that can be is exact. Its modes follow one
// another as they do along the start, with a free mesh point at each change.
func (r *run) withModes(t task) task {
	if slices.ContainsFunc(r.form.Kinks, func(k canon.Kink) bool { return k.Side >= 0 }) {
		t.meshes, t.modes = adapt.Modes(r.probes, t.start, t.meshes)
	}
	return t
}
