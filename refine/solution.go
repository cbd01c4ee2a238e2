package refine

import (
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// solution reports a round in the model's own terms.
func (r *run) solution(best *round) *ocp.Solution {
	s := solution.Describe(r.probes, best.trajectory)
	s.Iterations, s.Meshes = r.iterations, r.meshes
	if !r.opts.fixed() {
		s.Tol = r.opts.Tol
	}
	if report := best.report; report != nil {
		s.ErrorEstimate, s.Findings = report.Error, make([]ocp.Finding, len(report.Findings))
		for i, f := range report.Findings {
			s.Findings[i] = ocp.Finding(f)
		}
		for phase, errors := range report.Intervals {
			s.Phases[phase].Errors = errors
		}
		r.noteFeatures(best)
		if r.opts.Sensitivity {
			s.Sensitivity = r.sensitivity(best)
		}
	}
	s.Status, s.Notes = best.status, r.notes
	return s
}
