package refine

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
)

// rescale returns the scales for a solve that follows a successful one. The
// objective's is its own size, unless the costates show that to be an accident.
func (r *run) rescale(from *round) scaling.Scales {
	t := from.trajectory
	scales := scaling.For(r.probes, t, &from.program.Scales, true)
	var pull float64
	for _, a := range t.Arcs {
		for i, costate := range a.Costates {
			pull = max(pull, scales.Signals[i]*max(-slices.Min(costate), slices.Max(costate)))
		}
	}
	size := max(math.Abs(t.Objective), pull/100)
	if math.Abs(t.Objective) <= 10*t.Gap+1e-14*scales.Terms {
		size = max(size, scales.Terms/10)
	}
	if size > 0 && size < scales.Cost {
		scales.Cost = size
	}
	return scales
}
