package refine

import (
	"fmt"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/refine/internal/adapt"
)

// noteFeatures says what a user should know of a solution.
func (r *run) noteFeatures(best *round) {
	c, t := r.probes, best.trajectory
	c.Load(t)
	r.verifyFunctions(best)
	r.noteTables(t, -1)
	total := r.time(canon.Place{Phase: len(c.Phases) - 1, Tau: 1}) - r.time(canon.Place{})
	for phase, ph := range c.Phases {
		if r.model.InPieces {
			r.noteTables(t, phase)
			continue
		}
		if _, duration := ph.Span(); duration <= 1e-6*total || duration <= 0 {
			r.note("%s has shrunk to nothing.", capital(c.Form.PhaseName(phase)))
			continue
		}
		for _, path := range ph.Form.Paths {
			if path.Implied && path.Index == 0 {
				r.note("%s%s follows from the dynamics and the start, so its multiplier is not unique; it is given as zero.", path.Text, lineOf(path.Pos))
			}
		}
		r.noteSingularArcs(best, phase)
		r.noteTables(t, phase)
	}
	if !r.model.InPieces {
		r.notes = append(r.notes, reductions(r.model)...)
	}
}

// reductions returns a note for each equation that makes a DAE of high index.
func reductions(m *model.Model) (notes []string) {
	for _, phase := range m.Phases {
		for _, path := range phase.Paths {
			if path.Index == 0 {
				continue
			}
			note := fmt.Sprintf("%s%s makes this a DAE of index %d, which was reduced by differentiating it. It is kept from drifting, and checked as written. "+
				"Its multiplier is given as zero.", path.Text, lineOf(path.Pos), path.Index)
			if !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	}
	return notes
}

// noteSingularArcs names the stretches in which an affine control lies between
// its bounds with no constraint to hold it there, and yet matters.
func (r *run) noteSingularArcs(best *round, phase int) {
	const shortest = 0.02
	c, a, scales := r.probes, &best.trajectory.Arcs[phase], &best.program.Scales
	var stretches []string
	controls := map[string][]string{} // that are singular on each
	for i, affine := range a.Affine {
		drives := slices.ContainsFunc(c.Phases[phase].Leverage, func(e sym.Entry) bool { return int(e.Col) == i })
		if !affine || !drives || c.Form.Signals[i].Internal || c.Form.Phases[phase].Ranges[i].Lo == c.Form.Phases[phase].Ranges[i].Hi {
			continue
		}
		singular := func(k int) bool {
			value, holds := adapt.Holds(a, i, k, scales.Signals[i])
			limits := &c.Form.Phases[phase].Ranges[i]
			return (!holds || min(value-limits.Lo, limits.Hi-value) > 1e-3*scales.Signals[i]) && !r.constrained(best, phase, k)
		}
		var arcs []string
		for k, first := 0, 0; k <= len(a.Mesh.Degrees); k++ {
			if k < len(a.Mesh.Degrees) && singular(k) {
				continue
			}
			if from, to := a.Mesh.Breaks[first], a.Mesh.Breaks[k]; to-from >= shortest && k-first >= 2 {
				arcs = append(arcs, r.span(phase, from, to))
			}
			first = min(k+1, len(a.Mesh.Degrees))
		}
		if on := list(arcs); on != "" {
			stretches, controls[on] = append(stretches, on), append(controls[on], c.Form.Signals[i].Name)
		}
	}
	for _, on := range stretches {
		subject := list(controls[on])
		if len(controls[on]) > 1 {
			subject = "Each of " + subject
		}
		r.note("%s is singular on %s: it enters linearly, or nearly so, and lies between its bounds, so the objective barely depends on it there.", subject, on)
		if r.regularisation() > 0 {
			r.note("A small penalty on roughness keeps singular arcs smooth. The objective is given without it.")
		}
	}
}

// constrained reports whether a path constraint or a state's bound presses in or
// beside interval k.
func (r *run) constrained(best *round, phase, k int) bool {
	a, scales := &best.trajectory.Arcs[phase], &best.program.Scales
	presses := func(multiplier []float64, scale float64) bool {
		return multiplier != nil && slices.ContainsFunc(a.In(multiplier, k), func(m float64) bool { return math.Abs(m)*scale > 1e-4*scales.Cost })
	}
	for i, multiplier := range a.Paths {
		if presses(multiplier, scales.Paths[phase][i]) {
			return true
		}
	}
	for i, multiplier := range a.Bounds[:r.form.States] {
		if presses(multiplier, scales.Signals[i]) {
			return true
		}
	}
	return false
}
