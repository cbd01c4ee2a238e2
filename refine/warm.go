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
// nil if there is neither, or if that start fails.
func (r *run) startWarm() (first *round, err error) {
	switch {
	case r.last != nil:
		first = r.startFromLast()
	case r.previous != nil:
		first, err = r.startFrom(r.previous)
		if err != nil && r.previous == r.opts.Warm {
			return nil, fmt.Errorf("the warm start does not fit: %w", err)
		}
	}
	if first != nil && !first.solved() && !r.stopped() && !r.hasty {
		if !r.model.InPieces {
			r.note("The warm start ended as %v, so the solve started again from the guess.", first.status)
		}
		first, r.slack, r.affine = nil, slack{rounding: firstRounding}, r.form.Affine()
	}
	return first, nil
}

// startFromLast uses the last program again if a fresh solver would lay out the same.
func (r *run) startFromLast() *round {
	last, p := r.last.trajectory, r.last.program
	r.slack = r.last.slack
	if !r.opts.fixed() {
		r.affine = scaling.NearlyAffine(r.probes, last, &p.Scales, r.affine)
	}
	if p == r.current && p.Nearness == 0 && p.Modes == nil && slices.EqualFunc(r.affine, p.Affine, slices.Equal) {
		p.Update()
		again := r.optimise(p, &r.result.Point, r.finalTol(), iterationLimit)
		if !again.solved() {
			return again
		}
		if shrunk, grown := r.edges(again); !grown && !slices.Contains(shrunk, true) {
			return again
		}
		last = again.trajectory
	}
	t := task{meshes: last.MeshesLike(p.Meshes), scales: p.Scales, start: last, warm: true, tol: r.finalTol(), limit: iterationLimit}
	return r.attemptTrusted(r.withModes(t))
}

func (r *run) startFrom(from *ocp.Solution) (*round, error) {
	guessed := r.guess(program.Uniform(r.form, firstIntervals, program.FixedDegree))
	start, err := solution.Read(r.probes, from, guessed)
	if err != nil {
		return nil, err
	}
	meshes := slices.Clone(r.firstMesh(1, start))
	for phase, a := range start.Arcs {
		if r.given == nil && from.Scheme == r.scheme.Name {
			meshes[phase] = a.Mesh.Through(r.form.Phases[phase].Breaks)
		}
	}
	r.allowRedundancy()
	r.slack = r.leastSlack()
	start = scaling.Rounded(r.probes, start, r.rounding)
	old := scaling.ForGuess(r.probes, guessed, true)
	scales := scaling.ForSolution(r.probes, start, &old, nil)
	if from.ObjectiveFloor > 0 {
		scales.Cost = old.Cost
	}
	r.affine = scaling.NearlyAffine(r.probes, start, &scales, r.affine)
	for phase, a := range start.Arcs {
		if m := &meshes[phase]; r.regularisation() > 0 && m.Equal(a.Mesh) {
			m.Switches = adapt.Switches(r.form.Phases[phase], r.switching()[phase], &a, &scales)
			if !maps.Equal(from.Consts, solution.Consts(r.model)) {
				m.Free = m.Switches
			}
		}
	}
	return r.attemptTrusted(r.withModes(task{meshes: meshes, scales: scales, start: start, warm: true, tol: r.finalTol(), limit: iterationLimit})), nil
}
