package refine

import (
	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
)

const (
	// The first mesh of a refinement has at least firstIntervals, of firstDegree.
	// Each follows at most firstSwing of the dynamics.
	firstIntervals, firstDegree, firstSwing = 12, 4, 1.5
)

// firstMesh returns the mesh to start on, made finer by a factor.
func (r *run) firstMesh(factor float64) []scheme.Mesh {
	if r.given != nil {
		return r.given
	}
	fineness := 3.0
	if r.scheme.Adaptive() {
		fineness = 1
	}
	n := fineness * firstIntervals
	meshes := program.Uniform(r.form, int(n), firstDegree)
	guess := r.guess(meshes)
	for phase, ph := range r.probes.Phases {
		pace := scaling.PaceOf(r.probes, guess, phase)
		need := pace.Swing / firstSwing * fineness
		if r.scheme.Explicit() {
			need = max(need, pace.Decay/float64(r.opts.Substeps))
		}
		meshes[phase] = scheme.Uniform(int(factor*min(max(n, need), 16*n)), firstDegree, ph.Form.Breaks)
		if !r.scheme.Explicit() { // fast decay makes boundary layers
			meshes[phase] = meshes[phase].Graded(max(1/pace.Decay, 1e-7))
		}
	}
	return meshes
}

// firstTol is the tolerance on the first mesh.
func (r *run) firstTol() float64 {
	if r.opts.fixed() {
		return r.finalTol()
	}
	return max(1e-7, r.finalTol())
}

func (r *run) coldTask(meshes []scheme.Mesh, start *trajectory.Trajectory) task {
	start = scaling.Rounded(r.probes, start, r.rounding)
	return task{meshes: meshes, scales: scaling.For(r.probes, start, nil, true), start: start, tol: r.firstTol(), limit: coldLimit}
}

// startCold solves on the first mesh from the guess. If that fails it tries what
// an expert would, and returns the first success or else the most telling failure.
func (r *run) startCold() *round {
	r.allowRedundancy()
	if reached := r.sequence(); reached != nil {
		return reached
	}
	meshes := r.firstMesh(1)
	t := r.coldTask(meshes, r.guess(meshes))
	t.limit = firstLimit
	first := r.attempt(t)
	if r.result.Nudged {
		r.noteNudge(t.start)
	}
	if first.solved() || r.stopped() {
		return first
	}
	return r.remedy(first, t)
}
