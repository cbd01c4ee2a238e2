package refine

import (
	"fmt"
	"slices"
	"time"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// judge has the verifier judge the latest round, and reports whether it could before
// the run was stopped.
//
// Where doing nothing is best, all that a solver returns is noise, and noise has no
// size to be measured against. So a round that is refused is offered again with its
// noise taken out. That stands if it passes, or shows a far-off control that the noise hid.
func (r *run) judge(latest *round) bool {
	start := time.Now()
	defer func() { r.checking += time.Since(start) }()
	scope := verify.Refinement
	if r.opts.fixed() {
		scope = verify.Estimate
	}
	ask := func(t *trajectory.Trajectory) (*ocp.Solution, *verify.Report) {
		s := solution.Describe(r.probes, t)
		report, err := r.verifier.Verify(r.ctx, s, r.opts.Tol, scope)
		if err != nil && r.ctx.Err() == nil {
			r.err = fmt.Errorf("the solution could not be verified: %w", err)
		}
		return s, report
	}
	latest.solution, latest.report = ask(latest.trajectory)
	if latest.report == nil {
		return false
	}
	if latest.report.Error > r.opts.Tol && latest.program == r.current {
		if clean := latest.program.Denoised(&r.result.Point); clean != nil {
			s, report := ask(clean)
			if report != nil && (report.Error <= r.opts.Tol || report.FarGain > latest.report.FarGain) {
				latest.trajectory, latest.solution, latest.report = clean, s, report
			}
		}
	}
	r.estimate, r.objectiveError = latest.report.Error, latest.report.Findings[0].Error
	r.meshes[len(r.meshes)-1].ErrorEstimate = r.estimate
	if log := r.opts.Log; log != nil {
		worst := latest.report.Worst()
		fmt.Fprintf(log, "estimated error %.2g in %s near t = %.6g; in the objective %.2g\n", worst.Error, worst.Subject, worst.Time, latest.report.Findings[0].Error)
	}
	return true
}

// isZero reports whether the objective has no size of its own.
func isZero(report *verify.Report) bool { return report.Zero || report.Size == 0 }

// rescale returns the scales for a solve that follows a successful one. A variable
// that is tiny in its old scale is taken for noise, unless the verifier has found
// fault with it or with the objective.
func (r *run) rescale(from *round) scaling.Scales {
	matters := func(name string) bool {
		return from.report != nil && slices.ContainsFunc(from.report.Findings, func(f ocp.Finding) bool {
			return f.Error > gross && (f.Subject == name || f.Subject == "objective" && from.trajectory.Gap > gross*from.report.Size)
		})
	}
	scales := scaling.ForSolution(r.probes, from.trajectory, &from.program.Scales, matters)
	if from.report != nil && isZero(from.report) {
		scales.Cost = from.program.Scales.Cost
	}
	return scales
}

// gross is an error so large that more than the mesh may be wrong.
const gross = 0.01

// misscaled is the factor by which scales may be off before a solution found in them is suspect.
const misscaled = 100
