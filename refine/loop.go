package refine

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/refine/internal/adapt"
)

// The rules that make refinement end.
const (
	mostRounds = 40
	// leastTol is the least error that rounding allows refinement to aim at.
	leastTol = 1e-13
)

// progress tells whether refinement is getting anywhere.
type progress struct {
	// worst and mean are the errors when each last halved. objective is the lowest so far.
	worst, mean, objective float64
	idle                   int     // rounds since either did
	latest                 float64 // the last round's error
}

func (p *progress) note(latest *round) {
	p.idle++
	err, objective := latest.report.Error, latest.trajectory.Objective
	if err < p.worst/2 {
		p.worst, p.idle = err, 0
	}
	// A smaller error must fall itself, and so must one that grows with the mesh.
	if mean := meanError(latest); mean < p.mean/2 && err > gross/10 && err <= p.latest {
		p.mean, p.idle = mean, 0
	}
	// A switch that is still on its way gains about as much as the error says.
	if gain := (p.objective - objective) / latest.report.Size; gain > err/2 && gain < 1 {
		p.idle = max(p.idle-1, 0)
	}
	p.objective, p.latest = min(p.objective, objective), err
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

// refine solves again, as the verifier's findings direct, until it passes a solution.
func (r *run) refine(latest *round) *round {
	var best *round
	p := progress{worst: math.Inf(1), mean: math.Inf(1), objective: math.Inf(1), latest: math.Inf(1)}
	for count := 1; r.judge(latest); count++ {
		err := latest.report.Error
		if err <= r.opts.Tol {
			return latest
		}
		if best == nil || err <= best.report.Error || latest.report.Endless != "" {
			best = latest
		}
		p.note(latest)
		if p.idle == 0 {
			r.effort = effort{}
		}
		if p.idle >= r.patience(latest) || r.effort.exhausted() || count >= mostRounds || err < leastTol/10 {
			return r.fallShort(best, "the error has stopped falling")
		}
		next, why := r.improve(latest, p.idle > 0)
		switch {
		case r.stopped():
			return r.cutShort(best)
		case next == nil:
			return r.fallShort(best, why)
		case next.status == nlp.Unbounded:
			r.explain(next)
			return next
		case !next.solved():
			return r.fallShort(best, "the solve on a finer mesh ended as "+next.status.String())
		}
		latest = next
	}
	return r.cutShort(cmp.Or(best, latest))
}

// patience returns the number of rounds in which the error must halve. No mesh gets
// near the noise of a Go function, which its derivatives magnify.
func (r *run) patience(latest *round) int {
	const magnified = 100
	switch _, noise := r.noisiest(latest.trajectory); {
	case noise <= r.opts.Tol && r.stalls > 0:
		return r.stalls
	case noise <= r.opts.Tol:
		return 6
	case latest.report.Error > magnified*noise:
		return 1
	}
	return 0
}

// improve solves again after the verifier has refused a round: from another value of a
// param on a plateau, from better controls, in better scales, or on a better mesh. It
// returns nil, and why, if nothing is left to try.
func (r *run) improve(refused *round, stalled bool) (next *round, why string) {
	report := refused.report
	if report.Endless != "" {
		return nil, ""
	}
	if j := slices.IndexFunc(r.form.Params, func(v canon.Variable) bool { return v.Name == report.Idle }); j >= 0 {
		switch {
		case r.form.ParamGuesses[j] != canon.NoGuess && !slices.Contains(r.hint.Forget, j):
			r.hint.Forget = append(r.hint.Forget, j)
			return r.startCold(), ""
		case report.Defect <= r.opts.Tol && report.Findings[0].Error <= r.opts.Tol: // no mesh will mend it
			return nil, ""
		}
	}
	if next := r.leaveSpurious(report); next != nil {
		return next, ""
	}
	t := task{meshes: refused.trajectory.MeshesLike(refused.program.Meshes), scales: r.rescale(refused), start: refused.trajectory, warm: true, limit: iterationLimit}
	r.affine = scaling.NearlyAffine(r.probes, t.start, &t.scales, r.affine)
	if stalled || r.isLoose(refused, &t.scales) {
		r.strictness /= 30
	}
	r.tighten(report.Error)
	t.tol = r.finalTol()
	far := report.FarGain > max(report.Findings[0].Error/4, r.opts.Tol)
	if far && r.isTrapped(refused) {
		if next := r.escape(t, refused); next != nil || stalled {
			return next, "no solution was found from better controls"
		}
	}
	if t.scales.Ratio(&refused.program.Scales) <= misscaled || r.isResolved(refused) {
		goal := adapt.Goal{
			Errors: report.Intervals, Tol: max(r.opts.Tol, leastTol), Cautious: stalled, Close: report.Error < 30*r.opts.Tol,
			Rough: report.Findings[0].Error > gross, Sparse: r.isSparse(), Switching: r.switching(),
		}
		t.meshes = adapt.Next(r.form, r.scheme, t.start, &t.scales, goal)
	}
	if r.unknowns(t.meshes) > mostRefined || r.stalls > 0 && !r.affords(t.meshes) {
		return nil, "a finer mesh would be too large"
	}
	if far {
		t.start = r.withBetterControls(t.start, report.Better)
	}
	return r.advance(t), ""
}

// affords reports whether a solution that only leads to another is worth a solve on some meshes.
func (r *run) affords(meshes []scheme.Mesh) bool {
	const usualIterations, mostWork = 20, 600_000 // unknowns times iterations: about a second
	work := usualIterations * r.unknowns(meshes)
	for _, m := range r.meshes {
		work += m.Iterations * m.Variables
	}
	return work <= mostWork
}

// isLoose reports whether what the solver's barrier left in the objective counts in a
// round's error, and new scales will not mend that.
func (r *run) isLoose(refused *round, next *scaling.Scales) bool {
	gap := refused.trajectory.Gap / refused.report.Size
	return gap > max(r.opts.Tol/10, refused.report.Error/100) && next.Cost > refused.program.Scales.Cost/10 && refused.program.Nearness == 0
}

// isResolved reports whether a round's own solve went far enough for its errors to be
// those of its mesh, whatever its scales were.
func (r *run) isResolved(refused *round) bool {
	return refused.report.Error < 0.3 && refused.trajectory.Gap < refused.report.Error*refused.report.Size/10
}

// advance carries out a task that follows a solution. Kinks are exact if they can be.
// If the warm start fails, they are rounded off and proximal steps take over.
func (r *run) advance(t task) *round {
	if r.opts.Cold {
		t.start, t.warm = r.guess(t.meshes), false
		t.limit *= 3
		return r.attempt(t)
	}
	if next := r.attempt(r.withModes(t)); next.solved() || r.stopped() || r.effort.exhausted() {
		return next
	}
	r.guarded, t.warm, t.nearness = true, false, firstNearness/nearnessRatio
	return r.descend(t, r.attempt)
}

// switching marks the controls of each phase that jump from one value to another.
func (r *run) switching() [][]bool {
	marks := make([][]bool, len(r.affine))
	for phase, affine := range r.affine {
		for i, v := range r.form.Signals {
			isCone := slices.ContainsFunc(r.form.Phases[phase].Paths, func(c *canon.Constraint) bool { return c.ConeOf == v.ID })
			marks[phase] = append(marks[phase], affine[i] && !v.Internal || isCone)
		}
	}
	return marks
}

// isWide reports whether the states are so many that a dense matrix of them is costly.
func (r *run) isWide() bool { return r.form.States > 20 }

// isSparse reports whether a wide model is coupled about as sparsely as a grid.
func (r *run) isSparse() bool {
	const perState = 8 // slopes of the rates, the cost and the limits
	return r.isWide() && !slices.ContainsFunc(r.probes.Phases, func(ph *probe.Phase) bool { return len(ph.Slopes) > perState*r.form.States })
}

func (r *run) unknowns(meshes []scheme.Mesh) (n int) {
	for _, mesh := range meshes {
		for _, degree := range mesh.Degrees {
			n += len(r.scheme.Rule(degree).AtPoints) * len(r.form.Signals)
		}
	}
	return n
}

// cutShort ends a run that was stopped.
func (r *run) cutShort(best *round) *round {
	best.status = nlp.Limit
	if best.report == nil {
		r.note("%s before the solution was verified.", capital(whyStopped(r.ctx)))
	} else {
		r.note("%s, so this is the best solution so far; its estimated error is %.2g.", capital(whyStopped(r.ctx)), best.report.Error)
	}
	return best
}

// fallShort ends a refinement that has not reached the tolerance.
func (r *run) fallShort(best *round, why string) *round {
	best.status = nlp.Inaccurate
	report, worst := best.report, best.report.Worst()
	if report.Idle != "" || report.Endless != "" || report.Saddle {
		r.note("%s", refusal(report, r.opts.Tol))
		return best
	}
	r.note("The tolerance %g was not reached, as %s. The error is about %.2g, in %s, and arises mostly near t = %.6g.", r.opts.Tol, why, worst.Error, worst.Subject, worst.Time)
	if worst.Error < 0.05 {
		r.note("This solution meets a tolerance of %.0e.", math.Pow(10, math.Ceil(math.Log10(worst.Error))))
	}
	switch {
	case report.FarGain > worst.Error/4:
		r.note("A far-off value of %s would lower the objective, but no solution was found from there. The best control may chatter. If so, give it a set of values and a dwell, as in control %[1]s in {-1, 1} dwell 0.1.", report.Better[0].Name)
	case report.Drifting != "":
		r.note("The objective would still gain if %s moved far, so there may be no optimum. A bound or a cost may be missing.", report.Drifting)
	}
	r.noteCauses(best)
	return best
}

// effort is the work that has been spent since the error last halved.
type effort struct{ iterations, work int }

func (e *effort) spend(iterations, unknowns int) {
	e.iterations, e.work = e.iterations+iterations, e.work+iterations*unknowns
}

// exhausted reports whether it is time to give up. Unlike a time limit, that is the same
// on any machine: some seconds of work, but at least a few solves however large.
func (e *effort) exhausted() bool {
	const mostWork = 6_000_000 // unknowns times iterations
	return e.work > mostWork && e.iterations > 2*iterationLimit
}
