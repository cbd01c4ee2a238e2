package scaling

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

// Rounded returns a trajectory with the width of each kink set to a share of the size
// of its argument. A jump is kept as wide as the gap between the nodes on either
// side of it, or no derivative would see it.
func Rounded(c *probe.Set, t *trajectory.Trajectory, share float64) *trajectory.Trajectory {
	const far = 1000
	if len(c.Form.Kinks) == 0 {
		return t
	}
	rounded := *t
	rounded.Widths, rounded.Modes = nil, nil
	c.RunBoundary(t)
	for i := range c.KinksOf(-1) {
		rounded.Widths = append(rounded.Widths, share*cmp.Or(math.Abs(c.Boundary.Out(2*(1+len(c.Form.Conditions)) + i)[0]), 1))
	}
	for phase, ph := range c.Phases {
		for i, kink := range ph.Kinks {
			size, gap, _ := SurveyKink(c, t, phase, i)
			width := share * cmp.Or(size, 1)
			if kink.Jumps {
				width = max(width, gap/4)
			}
			if kink.Far {
				width = far * cmp.Or(size, 1)
			}
			rounded.Widths = append(rounded.Widths, width)
		}
	}
	return &rounded
}

// SurveyKink returns the size of a kink's argument along a trajectory, the
// largest step that it takes across zero, and the share of the phase at which
// it comes nearest zero.
func SurveyKink(c *probe.Set, t *trajectory.Trajectory, phase, kink int) (size, gap, tau float64) {
	ph, a := c.Phases[phase], &t.Arcs[phase]
	before, nearest := math.NaN(), math.Inf(1)
	c.Sweep(ph.Limits, phase, a, func(first, n int) {
		for lane, value := range ph.Height(kink)[:n] {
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
