package refine

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/program"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/solution"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/adapt"
)

// startWarm solves from the last round or from an earlier solution. It returns
// nil if there is neither, or if that start fails. The mesh is trusted if it
// has passed the check before.
func (r *run) startWarm() (first *round, trusted bool, err error) {
	if r.last != nil && !r.opts.fixed() { // what held for the last consts is found anew
		r.affine = scaling.NearlyAffine(r.probes, r.last.trajectory, &r.last.program.Scales, r.affine)
	}
	switch {
	case r.last != nil && r.last.program == r.current && slices.EqualFunc(r.affine, r.current.Affine, slices.Equal):
		r.slack = r.last.slack
		first = r.optimise(r.current, &r.result.Point, r.finalTol(), warmLimit)
	case r.last != nil:
		r.slack = r.last.slack
		first = r.attempt(task{r.last.trajectory.Meshes(), r.last.program.Scales, r.last.trajectory, true, r.finalTol(), warmLimit})
	case r.previous != nil:
		if first, err = r.startFrom(r.previous); err != nil && r.previous == r.opts.Warm {
			return nil, false, fmt.Errorf("the warm start does not fit: %w", err)
		}
	}
	if first != nil && !first.solved() && !r.stopped() {
		r.note("The warm start ended as %v, so the solve started again from the guess.", first.status)
		first, r.slack = nil, slack{rounding: firstRounding}
	}
	return first, first != nil && r.previous.Status == ocp.Optimal && r.previous.Tol > 0, nil
}

func (r *run) startFrom(from *ocp.Solution) (*round, error) {
	start, err := solution.Read(r.probes, from, r.guess(program.Uniform(r.form, firstIntervals, program.FixedDegree)))
	if err != nil {
		return nil, err
	}
	meshes := r.firstMesh(1)
	for phase, a := range start.Arcs {
		if !r.opts.fixed() && from.Scheme == r.scheme.Name {
			meshes[phase] = a.Mesh.Through(r.form.Phases[phase].Breaks)
		}
	}
	r.allowRedundancy()
	r.slack = r.leastSlack()
	start = scaling.Rounded(r.probes, start, r.rounding)
	guessed := scaling.For(r.probes, r.guess(program.Uniform(r.form, firstIntervals, program.FixedDegree)), nil, true)
	scales := r.rescale(&round{program: &program.Program{Settings: program.Settings{Scales: guessed}}, trajectory: start})
	r.affine = scaling.NearlyAffine(r.probes, start, &scales, r.affine)
	for phase, a := range start.Arcs {
		if m := &meshes[phase]; r.regularisation() > 0 && m.Equal(a.Mesh) {
			m.Switches = adapt.Switches(r.form.Phases[phase], r.affine[phase], &a, &scales)
			if !maps.Equal(from.Consts, solution.Consts(r.model)) {
				m.Free = m.Switches
			}
		}
	}
	return r.attempt(task{meshes, scales, start, true, r.finalTol(), warmLimit}), nil
}
