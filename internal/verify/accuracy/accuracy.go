// Package accuracy measures a solution against a far better one.
package accuracy

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// Floor returns the least relative error that a reference can tell from its own.
func Floor(reference *ocp.Solution) float64 {
	const roundoff = 1e-12
	if reference.ErrorEstimate > roundoff {
		return reference.ErrorEstimate
	}
	return roundoff
}

// Error returns the larger of the errors in the objective and in the states,
// as a tolerance bounds both. The first alone may be small by a lucky cancellation.
func Error(s, reference *ocp.Solution) float64 {
	objective, states := Objective(s, reference), States(s, reference)
	if objective > states {
		return objective
	}
	return states
}

// Objective returns the relative error of an objective. It is NaN unless both
// solves have converged, and where the true objective is zero.
func Objective(s, reference *ocp.Solution) float64 {
	if !Converged(s) || !Converged(reference) || vanishes(reference) {
		return math.NaN()
	}
	return math.Abs(s.Objective/reference.Objective - 1)
}

// Converged reports whether s solves the problem on its own mesh.
func Converged(s *ocp.Solution) bool { return s.Status == ocp.Optimal || s.Status == ocp.Inaccurate }

// vanishes reports whether an objective is all error: it is lost in rounding, or
// it has no digits that the last two meshes share, although the check has passed.
func vanishes(s *ocp.Solution) bool {
	const rounding, digits = 1e-14, 1e-2
	size := math.Abs(s.Objective)
	if n := len(s.Meshes); n > 1 && s.Status == ocp.Optimal {
		return size <= rounding || math.Abs(s.Meshes[n-1].Objective-s.Meshes[n-2].Objective) > digits*size
	}
	return size <= rounding
}

// States returns the largest error of a state at a node of the mesh, relative to
// the size of that state. Nodes are matched by their share of the phase, since
// the durations may differ. It is NaN unless both solves have converged.
func States(s, reference *ocp.Solution) float64 {
	if !Converged(s) || !Converged(reference) || len(s.Phases) != len(reference.Phases) {
		return math.NaN()
	}
	sizes, worst := sizesOf(reference), 0.0
	for i := range s.Phases {
		p, exact := &s.Phases[i], &reference.Phases[i]
		start, end := exact.Time[0], exact.Time[len(exact.Time)-1]
		for _, c := range p.Curves {
			if c.Kind != ocp.State || sizes[c.Name] == 0 {
				continue
			}
			curve := exact.Curve(ocp.State, c.Name)
			for _, offset := range p.Offsets {
				node := min(offset, len(p.Time)-1)
				worst = max(worst, math.Abs(c.Values[node]-exact.At(curve, start+p.Fraction[node]*(end-start)))/sizes[c.Name])
			}
		}
	}
	return worst
}

// sizesOf returns the largest magnitude of each of the model's states, or zero
// for one that is only noise beside the others.
func sizesOf(s *ocp.Solution) map[string]float64 {
	const noise = 1e-9
	sizes, largest := map[string]float64{}, 0.0
	for _, p := range s.Phases {
		for _, c := range p.Curves {
			if c.Kind == ocp.State && !c.Internal {
				sizes[c.Name] = max(sizes[c.Name], slices.Max(c.Values), -slices.Min(c.Values))
				largest = max(largest, sizes[c.Name])
			}
		}
	}
	for name, size := range sizes {
		if size <= noise*min(1, largest) {
			sizes[name] = 0
		}
	}
	return sizes
}
