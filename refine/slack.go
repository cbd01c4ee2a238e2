package refine

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/transcribe"
)

// slack is how far the problem is eased while the mesh is coarse.
type slack struct {
	// rounding is the width of the kinks, as a share of their arguments' sizes.
	rounding float64
	// give is that of transcribe.Program.
	give float64
}

// The slack on the first mesh, where there is any.
const firstRounding, firstGive = 1e-2, 1e-4

// allowRedundancy gives way on the conditions if the dynamics preserve a
// constraint, since that makes some of them follow from the others.
func (r *run) allowRedundancy() {
	for _, ph := range r.compiled.Phases {
		if slices.ContainsFunc(ph.Paths, func(c *canon.Constraint) bool { return c.Implied }) {
			r.give = firstGive
		}
	}
}

// leastSlack is the slack that can no longer matter at the tolerance.
func (r *run) leastSlack() slack {
	least := slack{rounding: r.rounding, give: min(r.give, r.opts.Tol/50)}
	if len(r.compiled.Kinks) > 0 {
		least.rounding = min(r.rounding, r.opts.Tol/10)
	}
	return least
}

// tighten takes out slack, by a bounded factor and no faster than the error falls.
func (r *run) tighten(err float64) {
	least := r.leastSlack()
	r.rounding = max(r.rounding/10, least.rounding)
	r.give = min(r.give, max(r.give/1000, err/1000, least.give))
}

// roundKinks sets the width of each kink from the size of its argument along a
// trajectory. A jump is kept as wide as the gap between the nodes on either
// side of it, or no derivative would see it.
func (r *run) roundKinks(c *transcribe.Compiled, t *transcribe.Trajectory) {
	if len(c.Kinks) == 0 {
		return
	}
	c.RunBoundary(t)
	for i, kink := range c.KinksOf(-1) {
		c.ConstValues[kink.Width] = r.rounding * cmp.Or(math.Abs(c.Boundary.Out(2*(1+len(c.Conditions)) + i)[0]), 1)
	}
	for phase, ph := range c.Phases {
		for i, kink := range ph.Kinks {
			size, gap, _ := surveyKink(c, t, phase, i)
			width := r.rounding * cmp.Or(size, 1)
			if kink.Jumps {
				width = max(width, gap/4)
			}
			c.ConstValues[kink.Width] = width
		}
	}
	c.Load(t.Params)
}

// surveyKink returns the size of a kink's argument along a trajectory, the
// largest step that it takes across zero, and the share of the phase at which
// it comes nearest zero.
func surveyKink(c *transcribe.Compiled, t *transcribe.Trajectory, phase, kink int) (size, gap, tau float64) {
	ph, a := c.Phases[phase], &t.Arcs[phase]
	before, nearest := math.NaN(), math.Inf(1)
	c.Sweep(ph.Limits, phase, a, func(first, n int) {
		for lane, value := range ph.Limits.Out(2*len(ph.Paths) + kink)[:n] {
			if math.Abs(value) > size && !math.IsInf(value, 0) {
				size = math.Abs(value)
			}
			if math.Abs(value) < nearest {
				nearest, tau = math.Abs(value), a.Tau[first+lane]
			}
			if value*before < 0 {
				gap = max(gap, math.Abs(value-before))
			}
			before = value
		}
	})
	return size, gap, tau
}
