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
