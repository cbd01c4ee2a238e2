package plotting

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/figure"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// arc is a stretch of time in which a quantity lies on a bound. It may be an instant.
type arc struct {
	from, to float64
	bound    float64
	upper    bool
}

// activeArcs returns where the inequalities on a quantity hold as equations.
//
// An interior-point method leaves a small gap at an active bound, so a sample
// counts if it is very near, or if it is fairly near and its multiplier
// presses. Neither test would do alone: along a state's bound the multiplier
// may vanish, and a wide gap for all would stretch arcs that begin tangentially.
func (q quantity) activeArcs(s *ocp.Solution) (arcs []arc) {
	const veryNear, fairlyNear, pressing = 1e-6, 1e-3, 1e-2
	if q.kind == ocp.Costate || q.kind == ocp.Multiplier {
		return nil
	}
	values, force := q.extent(s), quantity{ocp.Multiplier, q.name}.extent(s).size()
	for p, c := range q.in(s) {
		multiplier := p.Curve(ocp.Multiplier, q.name)
		for side, bound := range []float64{c.Lower, c.Upper} {
			if !figure.Drawable(bound) || c.Lower == c.Upper {
				continue
			}
			scale := values.width()
			if scale <= fairlyNear*math.Abs(bound) || values.size() <= veryNear*(c.Upper-c.Lower) && figure.Drawable(c.Upper-c.Lower) {
				scale = math.Abs(bound) + finiteOr(c.Upper-c.Lower, 0) // the quantity is all but constant
			}
			outward := float64(2*side - 1)
			found := stretches(p, func(i int) bool {
				gap := outward * (bound - c.Values[i])
				presses := multiplier != nil && math.Abs(multiplier.Values[i]) > pressing*force
				return gap <= veryNear*scale || (presses && gap <= fairlyNear*scale)
			})
			for _, e := range found {
				arcs = join(arcs, arc{e.lo, e.hi, bound, side == 1})
			}
		}
	}
	return arcs
}

// stretches returns the spans of time in which successive samples pass a test.
// A mesh point passes if either of its two samples does.
func stretches(p *ocp.Phase, passes func(sample int) bool) (found []extent) {
	open := false
	for i, t := range p.Time {
		switch pass := passes(i); {
		case pass && open:
			found[len(found)-1].hi = t
		case pass:
			found, open = append(found, extent{t, t}), true
		case open && t > found[len(found)-1].hi:
			open = i+1 < len(p.Time) && p.Time[i+1] == t && passes(i+1)
		}
	}
	return found
}

// join adds an arc, as part of an earlier one if it goes on from that.
func join(arcs []arc, next arc) []arc {
	const recent = 2 // one for each side, at the end of the phase before
	for i := max(0, len(arcs)-recent); i < len(arcs); i++ {
		if a := &arcs[i]; a.upper == next.upper && a.bound == next.bound && math.Abs(a.to-next.from) <= 1e-9*math.Abs(a.to) {
			a.to = next.to
			return arcs
		}
	}
	return append(arcs, next)
}

func finiteOr(x, otherwise float64) float64 {
	if figure.Drawable(x) {
		return x
	}
	return otherwise
}
