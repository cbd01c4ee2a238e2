package refine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/recast"
)

// finish descends at the tolerance that was asked for, and has the verifier judge
// the outcome as the user gets it. If that refuses what it passed as a form, the form is solved more finely.
func (r *restated) finish(walk *recast.Walk, from start, best *ocp.Solution) (*ocp.Solution, error) {
	const mostTries, margin, mostFiner = 3, 3, 30
	opts := r.own()
	best, err := r.descend(walk, from, best, opts)
	if err != nil || !isUsable(best) {
		return best, err
	}
	status, notes := best.Status, best.Notes
	for try := 1; ; try++ {
		toSpare := max(opts.Tol/finite.Or(best.ErrorEstimate, opts.Tol), 1) // a tolerance that the form already meets would change nothing
		report, failure := r.judge(best)
		if failure != nil {
			return stoppedOr(r.ctx, best, fmt.Errorf("the solution could not be verified: %w", failure))
		}
		best.Status, best.Notes, best.ErrorEstimate, best.Findings = status, notes, report.Error, report.Findings
		if r.opts.fixed() {
			return best, nil
		}
		best.Tol = r.opts.Tol
		if report.Error <= r.opts.Tol || status != ocp.Optimal {
			return best, nil
		}
		refused := withStatus(best, ocp.Inaccurate, refusal(report, r.opts.Tol))
		if try == mostTries {
			return refused, nil
		}
		opts.Tol /= min(margin*toSpare*report.Error/r.opts.Tol, mostFiner)
		best, err = r.solveAgain(best, opts)
		if errors.Is(err, errBroken) || err == nil && !isUsable(best) {
			return refused, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// solveAgain solves the form of a solution, in which the events that have met stay together.
func (r *restated) solveAgain(s *ocp.Solution, opts Options) (*ocp.Solution, error) {
	f, err := r.formOf(s)
	if err != nil {
		return nil, err
	}
	return r.solveForm(f, start{from: s}, opts)
}

func (r *restated) formOf(s *ocp.Solution) (*recast.Form, error) {
	at, err := r.TimingOf(s)
	if err != nil {
		return nil, err
	}
	return r.Form(at)
}

// judge has the verifier judge a solution twice. Its dynamics, limits and objective are held to the
// model as written, which no mistake in restating can mislead. Its optimality is that on its own form.
func (r *restated) judge(s *ocp.Solution) (*verify.Report, error) {
	began, tol, scope := time.Now(), r.opts.Tol, verify.Optimum
	defer func() { r.seconds.Check += time.Since(began).Seconds() }()
	if r.opts.fixed() {
		scope = verify.Estimate
	}
	written, err := verify.AsWritten(r.ctx, r.model, s, tol, verify.Dynamics)
	if err != nil {
		return nil, err
	}
	f, err := r.formOf(s)
	if err != nil {
		return nil, err
	}
	report, err := verify.New(f.Model).Verify(r.ctx, f.Cut(s), tol, scope)
	if err != nil {
		return nil, err
	}
	report.Findings, report.Intervals = f.Unfold(report.Findings), written.Intervals
	objective := report.Findings[0]
	if off := math.Abs(written.Objective - report.Objective); off != 0 {
		objective.Error = min(finite.Or(off/report.Size, 1), 1)
	}
	report.Findings = recast.Worst(report.Findings, append(written.Findings, objective)...)
	report.Error = slices.MaxFunc(report.Findings, func(a, b ocp.Finding) int { return cmp.Compare(a.Error, b.Error) }).Error
	return report, nil
}

// verifyRestated is what Verify finds for a model that is not ordinary. Where events are at one time
// the objective may have a corner, so they are parted each way and solved for, which can only refute.
func verifyRestated(ctx context.Context, m *model.Model, s *ocp.Solution, tol float64) (*verify.Report, error) {
	r, err := newRestated(ctx, m, Options{Tol: tol}, new(tally))
	if err != nil {
		return nil, err
	}
	report, err := r.judge(s)
	if err != nil || report.Error > tol {
		return report, err
	}
	at, err := r.TimingOf(s)
	if err != nil {
		return nil, err
	}
	claimed := *s
	claimed.Status, claimed.Findings, claimed.Maximize, claimed.ObjectiveFloor = ocp.Optimal, report.Findings, m.Maximize, report.Size
	best, err := r.descend(r.Walk(at, true), start{from: &claimed}, &claimed, r.own())
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	// Two solutions that pass may each be off by the tolerance.
	by := min(gain(best, &claimed)/2, 1)
	if by <= tol && best.Status != ocp.Optimal {
		by = 1
	}
	if by > tol {
		report.Findings, report.Error = append(report.Findings, ocp.Finding{Subject: "the order of the events", Error: by, Time: s.FinalTime}), by
	}
	return report, nil
}
