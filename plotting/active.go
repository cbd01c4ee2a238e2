package plotting

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// arc is a stretch of time in which a quantity lies on a bound. It may be an instant.
type arc struct {
	from, to float64
	bound    float64
	upper    bool
	// excess is how far the quantity goes beyond the bound.
	excess float64
}

// activeArcs returns where the inequalities on a quantity hold as equations.
//
// An interior-point method leaves a gap at an active bound, the wider the smaller
// the multiplier, and along a state's bound the multiplier may vanish. But to
// allow a wide gap everywhere would stretch arcs that begin tangentially. So an
// arc stays fairly near the bound, and at each end it is very near or presses.
func (q quantity) activeArcs(s *ocp.Solution) (arcs []arc) {
	const veryNear, fairlyNear, pressing, brief = 1e-6, 1e-3, 1e-2, 0.01
	if q.kind == ocp.Costate || q.kind == ocp.Multiplier {
		return nil
	}
	values, strongest, duration := q.extent(s), force(s, q.name), timeExtent(s).width()
	for p, c := range q.in(s) {
		multiplier := p.Curve(ocp.Multiplier, q.name)
		presses := func(i int) bool {
			return multiplier != nil && strongest > 0 && math.Abs(multiplier.Values[i]) > pressing*strongest
		}
		for side, bound := range []float64{c.Lower, c.Upper} {
			if !figure.Drawable(bound) || c.Lower == c.Upper {
				continue
			}
			scale := values.width()
			if other := math.Abs(bound) + finiteOr(c.Upper-c.Lower, 0); scale <= veryNear*other {
				scale = other // the quantity is all but constant
			}
			outward := float64(2*side - 1)
			gap := func(i int) float64 { return outward * (bound - c.Values[i]) }
			for _, samples := range stretches(p, func(i int) bool { return gap(i) <= fairlyNear*scale }) {
				on := samples.trim(func(i int) bool { return gap(i) <= veryNear*scale || presses(i) })
				if on.empty() {
					continue
				}
				if q.kind != ocp.Control { // which meets its bound at an angle
					samples = on
				}
				a := arc{from: p.Time[samples.first], to: p.Time[samples.last], bound: bound, upper: side == 1}
				for _, value := range c.Values[samples.first : samples.last+1] {
					if c.Kind != ocp.Control { // which is held within its bounds
						a.excess = max(a.excess, outward*(value-bound))
					}
				}
				// What only grazes a bound, such as a speed that starts from rest, is not held by it.
				if a.to-a.from > brief*duration || a.excess > fairlyNear*scale || !samples.trim(presses).empty() || (q.kind == ocp.Control && a.to > a.from) {
					arcs = join(arcs, a)
				}
			}
		}
	}
	return arcs
}

// force returns the size of the multiplier of a variable or a path constraint,
// or zero if it is too small to matter to the objective.
func force(s *ocp.Solution, name string) float64 {
	const negligible = 1e-5
	q, ok := variable(s, name)
	if !ok {
		q = quantity{ocp.Constraint, name}
	}
	size := quantity{ocp.Multiplier, name}.extent(s).size()
	if size == 0 {
		return 0
	}
	values, duration := q.extent(s), timeExtent(s).width()
	for _, c := range q.in(s) {
		if c.Lower == c.Upper && q.kind == ocp.Constraint {
			return size // an equation has no range to weigh it by
		}
	}
	reach := max(values.width(), negligible*values.size())
	var impulse float64
	for p, c := range (quantity{ocp.Multiplier, name}).in(s) {
		for i := range c.Values[1:] {
			impulse += math.Abs(c.Values[i]+c.Values[i+1]) / 2 * (p.Time[i+1] - p.Time[i])
		}
	}
	if impulse*reach <= negligible*cmp.Or(hamiltonianTerms(s)*duration, math.Abs(s.Objective)) {
		return 0
	}
	return size
}

// stretch is successive samples of a phase.
type stretch struct{ first, last int }

func (s stretch) empty() bool { return s.first > s.last }

// trim returns the part from the first sample that is wanted to the last.
func (s stretch) trim(wanted func(sample int) bool) stretch {
	for !s.empty() && !wanted(s.first) {
		s.first++
	}
	for !s.empty() && !wanted(s.last) {
		s.last--
	}
	return s
}

// stretches returns the samples that pass a test. A mesh point passes if either
// of its two samples does.
func stretches(p *ocp.Phase, passes func(sample int) bool) (found []stretch) {
	for i := range p.Time {
		if !passes(i) {
			continue
		}
		n := len(found)
		if n > 0 && (i == found[n-1].last+1 || (i == found[n-1].last+2 && (p.Time[i-1] == p.Time[i] || p.Time[i-1] == p.Time[i-2]))) {
			found[n-1].last = i
		} else {
			found = append(found, stretch{i, i})
		}
	}
	return found
}

// join adds an arc, as part of an earlier one if it goes on from that.
func join(arcs []arc, next arc) []arc {
	const recent = 2 // one for each side, at the end of the phase before
	for i := max(0, len(arcs)-recent); i < len(arcs); i++ {
		if a := &arcs[i]; a.upper == next.upper && a.bound == next.bound && math.Abs(a.to-next.from) <= 1e-9*math.Abs(a.to) {
			a.to, a.excess = next.to, max(a.excess, next.excess)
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
