package qp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// activeSet is the primal-dual active-set method (Hintermüller, Ito and Kunisch,
// 2002). It holds a guess at the binding limits as equations, then lets go of
// all that pull and takes up all that are crossed. From a good guess it ends in
// a step or two. From a bad one it may cycle, so it gets only a few.
type activeSet struct {
	point
	sides []int8 // of each item: -1 if it is held at its lower bound, 1 at its upper
}

// guessFrom starts from the limits on which the multipliers press.
func (s *Solver) guessFrom(y []float64) {
	a := &s.active
	for _, j := range s.limited {
		switch {
		case y[j] > 0 && !math.IsInf(s.upper[j], 1):
			a.sides[j] = 1
		case y[j] < 0 && !math.IsInf(s.lower[j], -1):
			a.sides[j] = -1
		default:
			a.sides[j] = 0
		}
	}
	s.origin(&a.point)
}

// guess tries so many sets of limits. It returns Optimal, Limit or Failed.
func (s *Solver) guess(ctx context.Context, tries int) nlp.Status {
	const mostRefinements = 4
	a := &s.active
	for _, j := range s.equations {
		a.sides[j] = 1
	}
	clear(s.weight)
	clear(s.push)
	for refinements := 0; tries > 0 && refinements <= mostRefinements; {
		if refinements == 0 {
			if s.halted(ctx) {
				return nlp.Limit
			}
			s.Iterations++
		}
		if !s.stepOnSet() {
			break
		}
		solved := s.measure(&a.point)
		changes, held := s.revise()
		s.log("active set", &a.point, "changes", float64(changes))
		switch {
		case changes > 0:
			tries, refinements = tries-1, 0
		case solved && held:
			return nlp.Optimal
		default:
			refinements++
		}
	}
	return nlp.Failed
}

// bound returns the one at which an item is held.
func (s *Solver) bound(j int32) float64 {
	if s.active.sides[j] > 0 {
		return s.upper[j]
	}
	return s.lower[j]
}

// stepOnSet moves to the minimum with the present limits held.
func (s *Solver) stepOnSet() bool {
	a := &s.active
	for _, j := range s.limited {
		s.weight[j], s.push[j] = 0, -a.y[j]
		if a.sides[j] != 0 {
			s.hold(&a.point, j, s.bound(j))
		}
	}
	if !s.factor() {
		return false
	}
	s.findStep(&a.point)
	s.advance(&a.point, 1)
	for _, j := range s.limited {
		a.y[j] += s.push[j] + s.weight[j]*s.step[j]
	}
	s.evaluate(&a.point)
	// The large weight leaves rounding in the multiplier, which the residual shows.
	for _, j := range s.limited {
		if a.sides[j] != 0 && s.kinds[j] == control {
			a.y[j], a.residual[j] = a.y[j]-a.residual[j], 0
		}
	}
	return true
}

// revise makes the next guess, and counts its changes. It also reports whether
// the limits that were held are met.
func (s *Solver) revise() (changes int, held bool) {
	a, held := &s.active, true
	for _, j := range s.limited {
		v, side := a.v[j], a.sides[j]
		switch {
		case side == 0 && v > s.upper[j]+a.primalTol/100:
			a.sides[j] = 1
		case side == 0 && v < s.lower[j]-a.primalTol/100:
			a.sides[j] = -1
		case side == 0:
			continue
		case float64(side)*a.y[j] < -a.dualTol/10 && s.lower[j] < s.upper[j]:
			a.sides[j] = 0
		default:
			// Under a large multiplier, a small miss would still tell in the cost.
			miss := math.Abs(v - s.bound(j) - s.relaxation(j)*a.y[j])
			held = held && miss <= a.primalTol && (miss*math.Abs(a.y[j]) <= a.primalTol*a.size || miss <= 1e-14*a.size)
			continue
		}
		changes++
	}
	return changes, held
}
