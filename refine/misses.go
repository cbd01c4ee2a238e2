package refine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
)

// miss is how far a trajectory is from a condition or a limit.
type miss struct {
	text     string
	relative float64 // to its scale
}

// misses lists the conditions and limits that a trajectory misses, the worst first.
func (r *run) misses(t *trajectory.Trajectory, scales *scaling.Scales) (misses []miss) {
	r.probes.RunBoundary(t)
	for i, c := range r.form.Conditions {
		value := r.probes.Boundary.Out(1 + i)[0]
		if by := max(c.Lo-value, value-c.Hi); by > 0 && !c.Tangent {
			misses = append(misses, miss{fmt.Sprintf("%s is missed by %.4g", c.Text, by), by / scales.Conditions[i]})
		}
	}
	for phase, ph := range r.probes.Phases {
		for i, c := range ph.Form.Paths {
			var worst, tau float64
			r.probes.Sweep(ph.Limits, phase, &t.Arcs[phase], func(first, n int) {
				for lane, value := range ph.Limits.Out(i)[:n] {
					if by := max(c.Lo-value, value-c.Hi); by > worst {
						worst, tau = by, t.Arcs[phase].Tau[first+lane]
					}
				}
			})
			if worst > 0 && !c.Internal && !c.Equation() && c.OnStates {
				text := fmt.Sprintf("%s is missed by %.4g near t = %.4g", c.Text, worst, r.time(canon.Place{Phase: phase, Tau: tau}))
				misses = append(misses, miss{text, worst / scales.Paths[phase][i]})
			}
		}
	}
	slices.SortStableFunc(misses, func(a, b miss) int { return cmp.Compare(b.relative, a.relative) })
	return misses
}

// missTexts says those that count.
func (r *run) missTexts(t *trajectory.Trajectory, scales *scaling.Scales) (texts []string) {
	misses := r.misses(t, scales)
	for _, m := range misses {
		if m.relative > misses[0].relative/100 {
			texts = append(texts, m.text)
		}
	}
	return texts
}

// defect returns how far a trajectory is from following the dynamics, in units of the states' scales.
func (r *run) defect(t *trajectory.Trajectory, scales *scaling.Scales) (sum float64) {
	r.probes.Load(t)
	for phase, ph := range r.probes.Phases {
		a := &t.Arcs[phase]
		_, duration := ph.Span()
		r.probes.Sweep(ph.Rates, phase, a, func(first, n int) {
			for i, x := range a.Signals[:r.form.States] {
				for s := max(first, 1); s < first+n; s++ {
					step := duration * (a.Tau[s] - a.Tau[s-1])
					sum += finite.Or(math.Abs(x[s]-x[s-1]-step*ph.Rates.Out(i)[s-first])/scales.Signals[i], 0)
				}
			}
		})
	}
	return sum
}
