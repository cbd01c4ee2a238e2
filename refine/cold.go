package refine

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// The first mesh of a refinement has at least firstIntervals, of firstDegree.
// Each follows at most firstSwing of the dynamics.
const firstIntervals, firstDegree, firstSwing = 12, 4, 1.5

// firstMesh returns the mesh to start on, made finer by a factor. It fits the pace of a
// trajectory or, for nil, of the guess.
func (r *run) firstMesh(factor float64, along *trajectory.Trajectory) []scheme.Mesh {
	const mostTimes, finest = 16, 1e-7
	if r.given != nil {
		return r.given
	}
	fineness := 3.0
	if r.scheme.Adaptive() {
		fineness = 1
	}
	n := fineness * firstIntervals
	meshes := program.Uniform(r.form, int(n), firstDegree)
	if along == nil {
		along = r.guess(meshes)
	}
	for phase, ph := range r.form.Phases {
		pace := scaling.PaceOf(r.probes, along, phase)
		need := pace.Swing / firstSwing * fineness
		if r.scheme.Explicit() {
			need = max(need, pace.Decay/float64(r.opts.Substeps))
		}
		count := int(factor * min(max(n, need), mostTimes*n))
		meshes[phase] = scheme.Uniform(count, firstDegree, ph.Breaks)
		if len(ph.Breaks) > max(mostTimes*count, 2*len(r.form.Conditions)) { // they make it far finer than it need be, and bind nothing
			meshes[phase] = scheme.Uniform(count, firstDegree/2, ph.Breaks)
		}
		if !r.scheme.Explicit() { // fast decay makes boundary layers
			meshes[phase] = meshes[phase].Graded(max(1/pace.Decay, finest))
		}
	}
	return meshes
}

// coldTask returns the task of solving from a guess.
func (r *run) coldTask(meshes []scheme.Mesh, start *trajectory.Trajectory) task {
	const rough = 1e-7 // will do on a first mesh
	start = scaling.Rounded(r.probes, start, r.rounding)
	t := task{meshes: meshes, scales: scaling.ForGuess(r.probes, start, true), tol: r.finalTol(), limit: iterationLimit}
	t.start = r.offAxis(start, &t.scales)
	if !r.opts.fixed() {
		t.tol = max(rough, t.tol)
	}
	return t
}

// startCold solves on the first mesh. It starts from the guess or from a simulation of
// the guessed controls, whichever is nearer to feasible, and then from the other. If both
// fail it goes by continuation.
func (r *run) startCold() *round {
	r.allowRedundancy()
	if reached := r.sequence(); reached != nil {
		return reached
	}
	meshes := r.firstMesh(1, nil)
	t := r.coldTask(meshes, r.guess(meshes))
	guessed, simulation := t.start, sync.OnceValue(func() *trajectory.Trajectory { return r.simulatedStart(r.guess) })
	other := simulation
	t.guessed = true
	if r.isFarBehind(t, simulation) {
		t, other = r.coldTask(simulation().Meshes(), simulation()), func() *trajectory.Trajectory { return guessed }
	}
	first := r.attemptTrusted(t)
	if r.result.Nudged {
		r.noteNudge(t.start)
	}
	if first.solved() || r.stopped() || first.message == endless {
		return first
	}
	undefined := r.result.Iterations == 0 && first.status == nlp.Failed
	if undefined && simulation() == nil && r.noteUndefined(guessed) {
		first.message = ""
		return first
	}
	r.guarded = true
	found, start, base := first, other(), simulation()
	if base != nil && r.leavesBehind(base) {
		base = cmp.Or(r.simulatedStart(r.excited), base)
		start = base
	}
	if start != nil {
		found = r.attemptTrusted(r.coldTask(start.Meshes(), start))
	}
	if !found.solved() && !r.stopped() {
		found = r.continuation(first, cmp.Or(base, r.guess(r.firstMesh(simulationFineness, nil))))
	}
	switch {
	case !found.solved():
	case undefined:
		r.note("The model has no value on the guess, so the solve started from a simulation of the guessed controls.")
	default:
		r.note("The first solve ended as %v, so the problem was solved from another start.", first.status)
	}
	return found
}

// isFarBehind reports whether the start of a task is far less feasible than a simulation.
// That of a wide model may cost more than the solve that it would spare.
func (r *run) isFarBehind(t task, simulation func() *trajectory.Trajectory) bool {
	const far = 4
	defect := r.defect(t.start, &t.scales)
	if defect < far || r.opts.Cold || r.isWide() || r.guesser.Insists(r.hint) || simulation() == nil {
		return false
	}
	var sum float64
	for _, m := range r.misses(simulation(), &t.scales) {
		sum += m.relative
	}
	return far*sum < defect
}

// simulationFineness is that of the mesh that a simulation is laid on, beside the first.
const simulationFineness = 2

// simulatedStart returns the trajectory that some controls produce, on a mesh that
// fits its own pace. It is nil if the plant runs away from the values that it is meant to take.
func (r *run) simulatedStart(controls func([]scheme.Mesh) *trajectory.Trajectory) *trajectory.Trajectory {
	meshes := r.firstMesh(simulationFineness, nil)
	start := r.simulateOn(meshes, controls)
	for start != nil {
		finer := r.firstMesh(simulationFineness, start)
		if 2*intervals(finer) <= 3*intervals(meshes) {
			break
		}
		meshes, start = finer, r.simulateOn(finer, controls)
	}
	return start
}

// simulateOn is simulatedStart for given meshes. It keeps the states within their bounds.
func (r *run) simulateOn(meshes []scheme.Mesh, controls func([]scheme.Mesh) *trajectory.Trajectory) *trajectory.Trajectory {
	const tol, steps, runaway, vast = 1e-4, 20_000, 100, 1e12
	guessed, start := r.guess(meshes), controls(meshes)
	if r.guesser.Simulate(r.ctx, start, tol, steps) != nil {
		return nil
	}
	for i := range r.form.States {
		lo, hi := start.Range(i)
		from, to := guessed.Range(i)
		if size := guessed.Size(i); size > 0 && (hi-lo > vast*size || to > from && hi-lo > runaway*max(size, to-from) && keepsGrowing(start, i)) {
			return nil
		}
		for phase, a := range start.Arcs {
			for s, x := range a.Signals[i] {
				a.Signals[i][s] = r.form.Phases[phase].Ranges[i].Clip(x)
			}
		}
	}
	return start
}

// keepsGrowing reports whether a signal goes well beyond the range of its first half, as a swing does not.
func keepsGrowing(t *trajectory.Trajectory, signal int) bool {
	const well = 1.1
	var values []float64
	for _, a := range t.Arcs {
		values = append(values, a.Signals[signal]...)
	}
	early := values[:(len(values)+1)/2]
	return slices.Max(values)-slices.Min(values) > well*(slices.Max(early)-slices.Min(early))
}
