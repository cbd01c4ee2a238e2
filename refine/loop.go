package refine

import (
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/adapt"
	"github.com/ocpsolve/ocpsolve/internal/transcribe"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// The rules that make refinement end.
const (
	mostRounds = 40
	// patience is the number of rounds in which the error must halve.
	patience = 6
	// leastTol is the least error that rounding allows refinement to aim at.
	leastTol = 1e-13
)

// refine solves on ever better meshes until the check passes. Unless the first
// mesh is trusted from an earlier solve, it takes a second mesh to bear it out.
func (r *run) refine(latest *round, trusted bool) *round {
	var best, before *round
	mark, idle, faltered := math.Inf(1), 0, false
	for count := 1; ; count++ {
		r.check(latest)
		err := latest.report.Error
		if tune("DBG", 0) == float64(count) {
			a := latest.trajectory.Arcs[0]
			for k, d := range a.Mesh.Degrees {
				fmt.Fprintf(os.Stderr, "DBG %.6f %.0e d%d %v e%.0e %.3f\n", a.Mesh.Breaks[k], a.Mesh.Width(k), d, slices.Contains(a.Mesh.Loose, k), latest.report.Intervals[0][k], a.In(a.Signals[r.compiled.States], k))
			}
		}
		if best == nil || err <= best.report.Error {
			best = latest
		}
		if err <= r.opts.Tol && ((before == nil && trusted) || r.agree(before, latest)) {
			return latest
		}
		if idle++; err < mark/2 {
			mark, idle = err, 0
		}
		faltered = faltered || idle > 0
		if idle >= patience || count >= mostRounds || err < leastTol/10 && r.opts.Tol < leastTol {
			return r.fallShort(best, "the error has stopped falling")
		}
		r.compiled.Calm(latest.trajectory, &latest.program.Scales)
		meshes := r.nextMeshes(latest, faltered)
		if r.unknowns(meshes) > mostRefined {
			return r.fallShort(best, "a finer mesh would be too large")
		}
		r.tighten(err)
		next := r.continueOn(meshes, latest, r.finalTol())
		if !next.solved() && !r.stopped() {
			r.slack = latest.slack
			next = r.continueOn(r.enrich(latest.trajectory.Meshes(), true), latest, r.finalTol())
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

func (r *run) nextMeshes(latest *round, plain bool) []transcribe.Mesh {
	meshes := latest.trajectory.Meshes()
	if latest.report.Error <= r.opts.Tol {
		return r.enrich(meshes, false)
	}
	goal := adapt.Goal{Errors: latest.report.Intervals, Tol: max(r.opts.Tol, leastTol), Plain: plain}
	return adapt.Next(r.compiled, latest.trajectory, &latest.program.Scales, goal)
}

// enrich returns meshes that are better everywhere: of a higher degree where
// that is possible and split is not set, and otherwise with halved intervals.
func (r *run) enrich(meshes []transcribe.Mesh, split bool) []transcribe.Mesh {
	richer := make([]transcribe.Mesh, len(meshes))
	for phase, mesh := range meshes {
		m := &richer[phase]
		for k, degree := range mesh.Degrees {
			if slices.Contains(mesh.Loose, k) {
				m.Loose = append(m.Loose, len(m.Breaks))
			}
			m.Breaks = append(m.Breaks, mesh.Breaks[k])
			if r.scheme.Adaptive() && !split && degree > 2 && degree < transcribe.MaxDegree {
				m.Degrees = append(m.Degrees, degree+1)
			} else {
				m.Breaks, m.Degrees = append(m.Breaks, mesh.At(k, 0.5)), append(m.Degrees, degree, degree)
			}
		}
		m.Breaks = append(m.Breaks, 1)
	}
	return richer
}

func (r *run) unknowns(meshes []transcribe.Mesh) (n int) {
	for _, mesh := range meshes {
		for _, degree := range mesh.Degrees {
			n += len(r.scheme.Rule(degree).AtPoints) * len(r.compiled.Signals)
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
	}
	r.check(latest)
	return latest
}
