package refine

import (
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/refine/internal/check"
)

// deepen looks beyond a solution whose controls lie in a dip of the Hamiltonian
// that is not the lowest. It refines on from the better values, and keeps the
// outcome if that is clearly better.
func (r *run) deepen(found *round) *round {
	if !found.solved() {
		return found
	}
	report := *found.report
	report.Findings, report.Intervals = slices.Clone(report.Findings), slices.Clone(report.Intervals)
	for phase, errors := range report.Intervals {
		report.Intervals[phase] = slices.Clone(errors)
	}
	trial := *found
	trial.report = &report
	if r.probe(&trial) <= r.opts.Tol {
		return found
	}
	notes := len(r.notes)
	r.probing, r.largest = true, min(r.largest, 10*r.unknowns(found.trajectory.Meshes())) // a control that chatters has no end of switches
	if next := r.continueOn(found.trajectory.Meshes(), &trial); next.solved() {
		next = r.refine(next, false)
		if r.beats(next, found) {
			r.note("The first optimum was beaten by a far-off value of a control, so the solve went on from there.")
			return next
		}
	}
	r.notes = r.notes[:notes]
	if report.Error <= 100*r.opts.Tol { // so little may come from the errors of the costates
		return found
	}
	r.note("Near t = %.6g a far-off value of a control would lower the objective, but no solution was found from there. "+
		"The best control may chatter.", report.Findings[0].Time)
	trial.status = nlp.Inaccurate
	return &trial
}

// beats reports whether the gain of one round over another is beyond what the
// errors in its states and limits could explain.
func (r *run) beats(next, found *round) bool {
	gain := (found.trajectory.Objective - next.trajectory.Objective) / found.report.Size
	if next.solved() {
		return gain > r.opts.Tol
	}
	return gain > r.opts.Tol && !slices.ContainsFunc(next.report.Findings[1:], func(f check.Finding) bool { return 10*f.Error > gain })
}

// probe adds what far-off controls would gain to the errors of a checked round,
// and returns it.
func (r *run) probe(checked *round) (gain float64) {
	start := time.Now()
	gain, checked.better = r.checker.Needles(checked.trajectory, &checked.program.Scales, checked.report)
	r.checking += time.Since(start)
	return gain
}
