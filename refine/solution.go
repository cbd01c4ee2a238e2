package refine

import (
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// solution reports a round in the model's own terms.
func (r *run) solution(best *round) *ocp.Solution {
	s := best.solution
	if s == nil {
		s = solution.Describe(r.probes, best.trajectory)
	}
	solution.Finish(s, r.model)
	s.Iterations, s.Meshes = r.iterations, r.meshes
	if !r.opts.fixed() {
		s.Tol = r.opts.Tol
	}
	if report := best.report; report != nil {
		record(s, report)
		r.notes = append(r.notes, floorNote(report)...)
		r.noteFeatures(best)
		if r.ctx.Err() == nil {
			s.StandardErrors = r.standardErrors(best, s.Readings)
		}
		if r.opts.Sensitivity {
			s.Sensitivity = r.sensitivity(best)
		}
	}
	s.Status, s.Notes = best.status, r.notes
	return s
}
