package refine

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/transcribe"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine/internal/adapt"
)

// startWarm solves from the last round or from an earlier solution. It returns
// nil if there is neither, or if that start fails. The mesh is trusted if it
// has passed the check before.
func (r *run) startWarm() (first *round, trusted bool, err error) {
	switch {
	case r.last != nil && r.last.program == r.current:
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

func (r *run) startFrom(solution *ocp.Solution) (*round, error) {
	start, err := r.trajectoryOf(solution)
	if err != nil {
		return nil, err
	}
	meshes := r.firstMesh(1)
	for phase, a := range start.Arcs {
		if r.opts.Steps == 0 && solution.Scheme == r.scheme.Name {
			meshes[phase] = a.Mesh.Through(r.compiled.Phases[phase].Breaks)
		}
	}
	r.allowRedundancy()
	r.slack = r.leastSlack()
	r.roundKinks(r.compiled, start)
	guessed := r.compiled.ScalesFor(r.guess(r.uniform(firstIntervals, fixedDegree)), nil)
	from := &round{program: &transcribe.Program{Scales: guessed}, trajectory: start}
	scales := r.rescale(from)
	r.compiled.Calm(start, &scales)
	for phase, a := range start.Arcs {
		if m := &meshes[phase]; r.compiled.Roughness > 0 && m.Equal(a.Mesh) {
			m.Switches = adapt.Switches(r.compiled.Phases[phase].Phase, &a, &scales)
			if !maps.Equal(solution.Consts, r.consts()) {
				m.Loose = m.Switches
			}
		}
	}
	return r.attempt(task{meshes, scales, start, true, r.finalTol(), warmLimit}), nil
}

// trajectoryOf undoes solution. What the problem has and the solution lacks
// comes from the guess, or is zero if it is a multiplier.
func (r *run) trajectoryOf(s *ocp.Solution) (*transcribe.Trajectory, error) {
	c := r.compiled
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if len(s.Phases) != len(c.Phases) {
		return nil, fmt.Errorf("it has %d phases, and the problem has %d", len(s.Phases), len(c.Phases))
	}
	guess := r.guess(r.uniform(firstIntervals, fixedDegree))
	t := &transcribe.Trajectory{Params: guess.Params, Objective: c.Sign * s.Objective, Conditions: make([]float64, len(c.Conditions))}
	if math.IsNaN(t.Objective) {
		t.Objective = 0
	}
	for j, param := range c.Params {
		if value, ok := s.Params[param.Name]; ok && value-value == 0 {
			t.Params[j] = value
		}
	}
	matched := 0
	for phase := range s.Phases {
		a, found := r.arcOf(&s.Phases[phase], phase, &guess.Arcs[phase])
		t.Arcs, matched = append(t.Arcs, a), matched+found
	}
	if matched == 0 && len(c.Signals) > 0 {
		return nil, errors.New("it has none of the problem's states and controls")
	}
	for i, condition := range c.Conditions {
		if k := slices.IndexFunc(s.Conditions, func(from ocp.Condition) bool { return from.Text == condition.Text }); k >= 0 {
			t.Conditions[i] = finiteOr(-c.Sign*s.Conditions[k].Multiplier, 0)
		} else if condition.Defines >= 0 {
			point := c.Points[condition.Defines]
			t.Conditions[i] = t.Arcs[point.Phase].Costates[point.Signal][0]
		}
	}
	return t, nil
}

func finiteOr(x, otherwise float64) float64 {
	if x-x != 0 {
		return otherwise
	}
	return x
}

// arcOf also returns the number of signals that the solution has.
func (r *run) arcOf(from *ocp.Phase, phase int, guess *transcribe.Arc) (a transcribe.Arc, found int) {
	c := r.compiled
	a = transcribe.Arc{Tau: from.Fraction, Offsets: from.Offsets}
	for k, offset := range from.Offsets[:len(from.Offsets)-1] {
		a.Mesh.Breaks = append(a.Mesh.Breaks, from.Fraction[offset])
		a.Mesh.Degrees = append(a.Mesh.Degrees, min(from.Offsets[k+1]-offset-1, transcribe.MaxDegree))
	}
	a.Mesh.Breaks = append(a.Mesh.Breaks, 1)
	curve := func(name string, factor float64, kinds ...ocp.Kind) []float64 {
		i := slices.IndexFunc(from.Curves, func(c ocp.Curve) bool { return c.Name == name && slices.Contains(kinds, c.Kind) })
		if i < 0 || slices.ContainsFunc(from.Curves[i].Values, func(x float64) bool { return x-x != 0 }) {
			return nil
		}
		return scaled(factor, from.Curves[i].Values)
	}
	density := -c.Sign * (from.Time[len(from.Time)-1] - from.Time[0])
	for i, v := range c.Signals {
		values := curve(v.Name, 1, ocp.State, ocp.Control, ocp.Algebraic)
		found++
		if values == nil {
			found--
			var at transcribe.Cursor
			for _, tau := range a.Tau {
				at.Seek(guess, tau, 0.5)
				values = append(values, at.Value(guess.Signals[i]))
			}
		}
		a.Signals, a.Bounds = append(a.Signals, values), append(a.Bounds, curve(v.Name, density, ocp.Multiplier))
		a.Smoothing = append(a.Smoothing, curve(smoothingName(v), 1, ocp.Multiplier))
		if i < c.States {
			values = curve(v.Name, c.Sign, ocp.Costate)
			if values == nil {
				values = make([]float64, len(a.Tau))
			}
			a.Costates = append(a.Costates, values)
		}
	}
	for _, path := range c.Phases[phase].Paths {
		a.Paths = append(a.Paths, curve(path.Text, density, ocp.Multiplier))
	}
	return a, found
}
