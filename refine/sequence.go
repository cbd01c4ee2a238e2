package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
)

// The ladder to a fixed mesh starts at no fewer intervals than lowestRung. Each
// mesh has rise times as many as the last, or on the first step at least leastRise.
const lowestRung, rise, leastRise = 12, 8, 3

// sequence is grid sequencing. It reaches a fixed mesh through coarser ones, which are solved only
// roughly: the barrier problems on all meshes approximate one another, so the
// last mesh need follow only the end of the central path. It returns nil if
// there is no coarser mesh, or that way fails.
func (r *run) sequence() *round {
	const tol, limit = 1e-3, 40
	if r.opts.Cold || r.opts.Steps < leastRise*lowestRung {
		return nil
	}
	meshes := program.Uniform(r.form, lowestRung, program.FixedDegree)
	t := r.coldTask(meshes, r.guess(meshes))
	t.tol, t.limit = tol, limit
	var last *round
	for _, n := range r.ladder(t) {
		t.meshes = program.Uniform(r.form, n, program.FixedDegree)
		if last != nil {
			t.scales, t.start, t.warm = r.rescale(last), last.trajectory, true
		} else if n > lowestRung {
			t.start, t.warm = r.guess(t.meshes), false
		}
		last = r.attempt(t)
		if r.stopped() {
			return last
		} else if !last.solved() {
			last = nil
		}
	}
	if last == nil {
		return nil
	}
	t = task{meshes: r.firstMesh(1), scales: r.rescale(last), start: last.trajectory, warm: true, tol: r.finalTol(), limit: warmLimit}
	last = r.attempt(t)
	if last.solved() || r.stopped() {
		return last
	}
	return nil
}

// ladder returns the numbers of intervals to go by, given a cold start. An
// explicit scheme needs enough of them to be stable.
func (r *run) ladder(cold task) (ladder []int) {
	least := float64(lowestRung)
	if r.scheme.Explicit() {
		reach := 0.45 * float64(r.scheme.Order*r.opts.Substeps) // of one step, in time constants
		least = max(least, scaling.Stiffness(r.probes, cold.start, &cold.scales)/reach)
	}
	for n := float64(r.opts.Steps); n >= leastRise*least; {
		n = math.Floor(max(n/rise, least))
		ladder = append(ladder, int(n))
	}
	slices.Reverse(ladder)
	return ladder
}

// settle finishes a solve on a fixed mesh: it takes out the slack, and solves
// again if the objective has turned out far smaller than its scale.
func (r *run) settle(latest *round) *round {
	const most = 8
	for range most {
		t := latest.trajectory
		precise := t.Gap <= r.opts.Tol/2*math.Abs(t.Objective) || r.rescale(latest).Cost > latest.program.Scales.Cost/5
		if precise && r.slack == r.leastSlack() {
			break
		}
		r.tighten(0)
		next := r.attempt(task{latest.trajectory.Meshes(), r.rescale(latest), t, true, r.finalTol(), warmLimit})
		if !next.solved() {
			r.slack = latest.slack
			break
		}
		latest = next
		last := len(r.meshes) - 1 // it is still the one mesh
		r.meshes[last].Iterations += r.meshes[last-1].Iterations
		r.meshes = slices.Delete(r.meshes, last-1, last)
	}
	r.check(latest)
	return latest
}
