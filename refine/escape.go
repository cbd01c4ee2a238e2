package refine

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/verify"
)

// Derivatives see only the nearest dip in the Hamiltonian. Where the verifier has found
// a deeper one, the next solve starts from it.

// isTrapped reports whether the mesh cannot be why far-off controls would be better: the
// states follow the dynamics, and no switch inside an interval explains so long a stretch.
func (r *run) isTrapped(refused *round) bool {
	const local = 0.2 // of a phase
	if refused.report.Defect > refused.report.FarGain/10 {
		return false
	}
	var width float64
	for _, c := range refused.report.Better {
		if c.Name == refused.report.Better[0].Name {
			width += refused.trajectory.Arcs[c.Phase].Mesh.Width(c.Interval)
		}
	}
	return width > local
}

// escape solves from the better controls, or from ever fewer of them, since together they
// may overshoot. It returns the first round that lowers the objective, or nil.
func (r *run) escape(t task, refused *round) *round {
	const halvings = 4
	better, enough := refused.report.Better, refused.trajectory.Objective-r.opts.Tol*refused.report.Size
	for k := 0; k <= halvings && len(better)>>k > 0 && !r.stopped(); k++ {
		t.start = r.withBetterControls(refused.trajectory, better[:len(better)>>k])
		if next := r.attempt(r.withModes(t)); next.solved() && next.trajectory.Objective < enough {
			r.note("A solution was beaten by a far-off value of %s, so the solve went on from there.", better[0].Name)
			return next
		}
	}
	return nil
}

// withBetterControls returns a trajectory that holds the verifier's far-off values.
func (r *run) withBetterControls(t *trajectory.Trajectory, better []verify.Control) *trajectory.Trajectory {
	t = t.WithOwnControls(r.form.States)
	for _, c := range better {
		a, i := &t.Arcs[c.Phase], slices.IndexFunc(r.form.Signals, func(v canon.Variable) bool { return v.Name == c.Name })
		for s := range a.In(a.Signals[i], c.Interval) {
			a.In(a.Signals[i], c.Interval)[s] = c.Value
		}
	}
	return t
}

// leaveSpurious starts anew from the guess, on a finer mesh, once the objective has been grossly
// wrong in several rounds. Such a solution lives on the errors of its mesh, as a spike does that the
// quadrature misses, and refinement would only chase it. It returns nil if it has nothing to offer.
func (r *run) leaveSpurious(report *verify.Report) *round {
	const spurious, rounds, fineness = 0.3, 3, 6
	// What far-off controls would gain is no fault of the mesh. It counts in the error with a margin.
	if report.Findings[0].Error-2*report.FarGain <= spurious || r.given != nil {
		return nil
	}
	if r.spuriousRounds++; r.spuriousRounds != rounds {
		return nil
	}
	meshes := r.firstMesh(fineness, nil)
	if next := r.attemptTrusted(r.coldTask(meshes, r.guess(meshes))); next.solved() {
		return next
	}
	return nil
}
