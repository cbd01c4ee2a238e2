package refine

import (
	"github.com/ocpsolve/ocpsolve/internal/transcribe"
)

const (
	// fixedDegree is that of Radau's intervals when their number is given.
	fixedDegree = 3
	// The first mesh of a refinement has at least firstIntervals, of firstDegree.
	// Each follows at most firstSwing of the dynamics.
	firstIntervals, firstDegree, firstSwing = 12, 4, 1.5
)

// firstMesh returns the mesh to start on, made finer by a factor.
func (r *run) firstMesh(factor float64) []transcribe.Mesh {
	if r.opts.Steps > 0 {
		return r.uniform(r.opts.Steps, fixedDegree)
	}
	fineness := 3.0
	if r.scheme.Adaptive() {
		fineness = 1
	}
	n := fineness * firstIntervals
	meshes := r.uniform(int(n), firstDegree)
	guess := r.guess(meshes)
	for phase, ph := range r.compiled.Phases {
		pace := r.compiled.PaceOf(guess, phase)
		need := pace.Swing / firstSwing * fineness
		if r.scheme.Explicit() {
			need = max(need, pace.Decay/float64(r.opts.Substeps))
		}
		meshes[phase] = transcribe.Uniform(int(factor*min(max(n, need), 16*n)), firstDegree, ph.Breaks)
		if !r.scheme.Explicit() { // fast decay makes boundary layers
			meshes[phase] = meshes[phase].Graded(max(1/pace.Decay, 1e-7))
		}
	}
	return meshes
}

// firstTol is the tolerance on the first mesh.
func (r *run) firstTol() float64 {
	if r.opts.Steps > 0 {
		return r.finalTol()
	}
	return max(1e-7, r.finalTol())
}

func (r *run) coldTask(meshes []transcribe.Mesh, start *transcribe.Trajectory) task {
	r.roundKinks(r.compiled, start)
	return task{meshes: meshes, scales: r.compiled.ScalesFor(start, nil), start: start, tol: r.firstTol(), limit: coldLimit}
}

// startCold solves on the first mesh from the guess. If that fails it tries what
// an expert would, and returns the first success or else the most telling failure.
func (r *run) startCold() *round {
	r.allowRedundancy()
	if climbed := r.climb(); climbed != nil {
		return climbed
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
