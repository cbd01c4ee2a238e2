package solution

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/mesh/trajectory"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// Read undoes Describe. What the problem has and the solution lacks
// comes from the guess, or is zero if it is a multiplier.
func Read(c *probe.Set, s *ocp.Solution, guess *trajectory.Trajectory) (*trajectory.Trajectory, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if len(s.Phases) != len(c.Phases) {
		return nil, fmt.Errorf("it has %d phases, and the problem has %d", len(s.Phases), len(c.Phases))
	}
	t := &trajectory.Trajectory{Params: slices.Clone(guess.Params), Objective: c.Form.Sign * s.Objective, Conditions: make([]float64, len(c.Form.Conditions))}
	if math.IsNaN(t.Objective) {
		t.Objective = 0
	}
	for j, param := range c.Form.Params {
		if value, ok := s.Params[param.Name]; ok && value-value == 0 {
			t.Params[j] = value
		}
	}
	matched := 0
	for phase := range s.Phases {
		a, found := arcOf(c, &s.Phases[phase], phase, &guess.Arcs[phase])
		t.Arcs, matched = append(t.Arcs, a), matched+found
	}
	if matched == 0 && len(c.Form.Signals) > 0 {
		return nil, errors.New("it has none of the problem's states and controls")
	}
	for i, condition := range c.Form.Conditions {
		if k := slices.IndexFunc(s.Conditions, func(from ocp.Condition) bool { return from.Text == condition.Text }); k >= 0 {
			t.Conditions[i] = finite.Or(-c.Form.Sign*s.Conditions[k].Multiplier, 0)
		} else if condition.Defines >= 0 {
			point := c.Form.Points[condition.Defines]
			t.Conditions[i] = t.Arcs[point.Phase].Costates[point.Signal][0]
		}
	}
	return t, nil
}

// arcOf also returns the number of signals that the solution has.
func arcOf(c *probe.Set, from *ocp.Phase, phase int, guess *trajectory.Arc) (a trajectory.Arc, found int) {
	a = trajectory.Arc{Tau: from.Fraction, Offsets: from.Offsets}
	for k, offset := range from.Offsets[:len(from.Offsets)-1] {
		a.Mesh.Breaks = append(a.Mesh.Breaks, from.Fraction[offset])
		a.Mesh.Degrees = append(a.Mesh.Degrees, min(from.Offsets[k+1]-offset-1, scheme.MaxDegree))
	}
	a.Mesh.Breaks = append(a.Mesh.Breaks, 1)
	curve := func(name string, factor float64, kinds ...ocp.Kind) []float64 {
		i := slices.IndexFunc(from.Curves, func(c ocp.Curve) bool { return c.Name == name && slices.Contains(kinds, c.Kind) })
		if i < 0 || slices.ContainsFunc(from.Curves[i].Values, finite.Not) {
			return nil
		}
		return scaled(factor, from.Curves[i].Values)
	}
	density := -c.Form.Sign * (from.Time[len(from.Time)-1] - from.Time[0])
	for i, v := range c.Form.Signals {
		values := curve(v.Name, 1, ocp.State, ocp.Control, ocp.Algebraic)
		if values != nil {
			found++
		} else {
			var at trajectory.Cursor
			for _, tau := range a.Tau {
				at.Seek(guess, tau, 0.5)
				values = append(values, at.Value(guess.Signals[i]))
			}
		}
		a.Signals, a.Bounds = append(a.Signals, values), append(a.Bounds, curve(v.Name, density, ocp.Multiplier))
		a.Smoothing = append(a.Smoothing, curve(smoothingName(v), 1, ocp.Multiplier))
		if i < c.Form.States {
			values = curve(v.Name, c.Form.Sign, ocp.Costate)
			if values == nil {
				values = make([]float64, len(a.Tau))
			}
			a.Costates = append(a.Costates, values)
		}
	}
	for _, path := range c.Form.Phases[phase].Paths {
		values := curve(path.Text, density, ocp.Multiplier)
		if values == nil {
			values = make([]float64, len(a.Tau))
		}
		a.Paths = append(a.Paths, values)
	}
	return a, found
}
