package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// The ladder to a fixed mesh starts at from lowestRung to firstRung intervals, or as many as
// stability takes. Each mesh has rise times as many as the last, or on the first step at least
// leastRise. A finer first mesh spares the next no iterations, on the bundled problems.
const lowestRung, firstRung, rise, leastRise = 12, 16, 8, 3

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
	roughly := func(from *round) scaling.Scales { // an objective below the tolerance says nothing of what matters to it
		scales := r.rescale(from)
		if math.Abs(from.trajectory.Objective) < tol*from.program.Scales.Cost {
			scales.Cost, scales.Envelopes = from.program.Scales.Cost, from.program.Scales.Envelopes
		}
		return scales
	}
	var last *round
	for _, n := range r.ladder(t) {
		t.meshes = program.Uniform(r.form, n, program.FixedDegree)
		if last != nil {
			t.scales, t.start, t.warm = roughly(last), last.trajectory, true
		} else if n > lowestRung {
			t.start, t.warm = r.guess(t.meshes), false
		}
		last = r.attemptTrusted(t)
		if r.stopped() {
			last.status = nlp.Limit // whatever became of it, it is not on the mesh that was asked for
			return last
		}
		if !last.solved() {
			last = nil
		} else if t.warm && r.result.Iterations <= 1 { // the meshes agree, so what is gained on a coarse one holds on the finest
			t.tol = r.finalTol()
		}
	}
	if last == nil {
		return nil
	}
	last = r.attemptTrusted(task{meshes: r.given, scales: roughly(last), start: last.trajectory, warm: true, tol: r.finalTol(), limit: iterationLimit})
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
		n /= rise
		if n < leastRise*least {
			n = max(min(n, firstRung), least)
		}
		n = math.Floor(n)
		ladder = append(ladder, int(n))
	}
	slices.Reverse(ladder)
	return ladder
}

// settle finishes a solve on a fixed mesh. It takes out the slack, and solves again
// until the scales fit the solution, since in others a program may only look converged.
func (r *run) settle(latest *round) *round {
	const most, loose = 14, 5
	for count := 0; r.judge(latest); count++ {
		t, old, scales := latest.trajectory, &latest.program.Scales, r.rescale(latest)
		precise := t.Gap <= r.opts.Tol/2*latest.report.Size || scales.Cost > old.Cost/loose
		fits := precise && scales.Ratio(old) <= misscaled && latest.program.Nearness == 0
		if fits && r.slack == r.leastSlack() {
			return latest
		}
		if fits {
			r.tighten(0)
		}
		next := r.attempt(task{meshes: t.Meshes(), scales: scales, start: t, warm: true, tol: r.finalTol(), limit: iterationLimit})
		if r.stopped() {
			break
		}
		if !next.solved() || count == most {
			// Rounding may keep a solver from being sure in scales that fit. If it stays put there, that will do.
			stays := next.status == nlp.Inaccurate && math.Abs(next.trajectory.Objective-t.Objective) <= r.opts.Tol*latest.report.Size && next.violation <= r.opts.Tol
			if !fits && !stays {
				latest.status = nlp.Inaccurate
				r.note("The solution could not be confirmed in scales that fit it, so it may be no optimum on this mesh.")
			}
			return latest
		}
		latest = next
		last := len(r.meshes) - 1 // it is still the one mesh
		r.meshes[last].Iterations += r.meshes[last-1].Iterations
		r.meshes = slices.Delete(r.meshes, last-1, last)
	}
	return r.cutShort(latest)
}
