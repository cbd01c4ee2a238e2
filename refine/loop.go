package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/refine/internal/adapt"
)

// The rules that make refinement end.
const (
	mostRounds = 40
	// patience is the number of rounds in which the error must halve.
	patience = 6
	// mostFailures bounds the finer meshes on which the warm start fails.
	mostFailures = 6
	// leastTol is the least error that rounding allows refinement to aim at.
	leastTol = 1e-13
)

// refineOrRestart gives a refinement that ends far from the tolerance a second
// try, since a first mesh can lead to a false optimum that no finer one leaves.
func (r *run) refineOrRestart(first *round, trusted bool) *round {
	const farOff = 1e-3
	notes := len(r.notes)
	best := r.refine(first, trusted)
	if best.status != nlp.Inaccurate || best.report.Error < max(farOff, r.opts.Tol) || r.unknowns(best.trajectory.Meshes()) > mostRefined/100 {
		return best
	}
	said, failures := slices.Clone(r.notes), r.failures
	r.notes, r.rounding, r.failures = r.notes[:notes], firstRounding, failures/2
	if again := r.fromMesh(4); again.solved() {
		r.note("Refinement from the first mesh led nowhere, so it started again from a finer one.")
		again = r.refine(again, false)
		if again.report.Error < best.report.Error {
			return again
		}
	}
	r.notes = said
	return best
}

// refine solves on ever better meshes until the check passes. Unless the first
// mesh is trusted from an earlier solve, it takes a second mesh to bear it out.
func (r *run) refine(latest *round, trusted bool) *round {
	var best, before *round
	marks, idle, manner := []float64{math.Inf(1), math.Inf(1)}, 0, adapt.Thrifty
	for count := 1; ; count++ {
		r.check(latest)
		err := latest.report.Error
		if best == nil || err <= best.report.Error {
			best = latest
		}
		if err <= r.opts.Tol && ((before == nil && trusted) || r.agree(before, latest)) {
			return latest
		}
		idle++
		for i, measure := range []float64{err, meanError(latest)} {
			if measure < marks[i]/2 && (i == 0 || err > 1e-3) {
				marks[i], idle = measure, 0
			}
		}
		switch {
		case err <= r.opts.Tol:
			manner = adapt.Enrich
		case idle > 0 || manner == adapt.Enrich:
			manner = adapt.Plain
		}
		if idle >= patience || r.failures >= mostFailures || count >= mostRounds || err < leastTol/10 && r.opts.Tol < leastTol {
			return r.fallShort(best, "the error has stopped falling")
		}
		r.affine = scaling.NearlyAffine(r.probes, latest.trajectory, &latest.program.Scales, r.affine)
		meshes := r.nextMeshes(latest, manner)
		if r.unknowns(meshes) > r.largest {
			return r.fallShort(best, "a finer mesh would be too large")
		}
		r.tighten(err)
		if unexplained := latest.report.Unexplained; unexplained > r.opts.Tol/2 && unexplained > err/10 && count > 1 {
			r.strictness /= 100
		}
		next := r.continueOn(meshes, latest)
		if !next.solved() && !r.stopped() {
			r.slack = latest.slack
			next = r.continueOn(r.nextMeshes(latest, adapt.Halve), latest)
		}
		switch {
		case r.stopped():
			best.status = nlp.Limit
			r.note("%s, so this is the best solution so far; its estimated error is %.2g.", capital(next.message), best.report.Error)
			return best
		case !next.solved():
			return r.fallShort(best, "the solve on a finer mesh ended as "+next.status.String())
		}
		before, latest = latest, next
	}
}

// meanError returns the mean over time of the intervals' errors. At a jump the
// largest may stay large while it is confined to ever less time.
func meanError(r *round) (mean float64) {
	for phase, errors := range r.report.Intervals {
		for k, err := range errors {
			mean += min(err, 1) * r.trajectory.Arcs[phase].Mesh.Width(k)
		}
	}
	return mean
}

// agree reports whether the objective changed between two meshes by no more than
// the tolerance, or than the check of the first led one to expect.
func (r *run) agree(before, latest *round) bool {
	if before == nil {
		return false
	}
	change := math.Abs(latest.trajectory.Objective - before.trajectory.Objective)
	expected := before.report.Findings[0].Error * before.report.Size
	doubt := max(1, change/expected)
	return change <= r.opts.Tol*latest.report.Size || (doubt <= 10 && doubt*latest.report.Findings[0].Error <= r.opts.Tol)
}

func (r *run) nextMeshes(latest *round, manner adapt.Manner) []scheme.Mesh {
	goal := adapt.Goal{Errors: latest.report.Intervals, Tol: max(r.opts.Tol, leastTol), Manner: manner, Affine: r.affine}
	return adapt.Next(r.form, r.scheme, latest.trajectory, &latest.program.Scales, goal)
}

func (r *run) unknowns(meshes []scheme.Mesh) (n int) {
	for _, mesh := range meshes {
		for _, degree := range mesh.Degrees {
			n += len(r.scheme.Rule(degree).AtPoints) * len(r.form.Signals)
		}
	}
	return n
}

// fallShort ends a refinement that has not reached the tolerance.
func (r *run) fallShort(best *round, why string) *round {
	best.status = nlp.Inaccurate
	if worst := best.report.Worst(); worst.Error > r.opts.Tol {
		r.note("The tolerance %g was not reached, as %s. The error is about %.2g, in %s, and arises mostly near t = %.6g.",
			r.opts.Tol, why, worst.Error, worst.Subject, worst.Time)
	} else {
		r.note("The check finds an error of only %.2g, but no second mesh bears that out, as %s.", worst.Error, why)
	}
	r.noteKinks(best)
	return best
}
