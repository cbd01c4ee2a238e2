package sqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
)

// convexify finds a shift that makes the Hessian positive definite on the null
// space of the equations and of the bounds that the multipliers hold active.
// Near a minimum that is no shift at all, so convergence is quadratic.
//
// After a few full steps that took a shift, it is the shift that holds the steps
// back. They then go without, and the box alone bounds them, until one is cut short.
func (s *exact) convexify() {
	const first, smallest, huge, patience = 1e-4, 1e-12, 1e20, 3
	s.system.Renew()
	least := s.leastShift
	s.shift, s.leastShift = least, 0
	for s.shift < huge && !s.convex(max(s.shift, smallest)) {
		switch {
		case s.shift > 0:
			s.shift *= 4
		case s.lastShift > 0:
			s.shift = max(s.lastShift/4, 10*smallest)
		default:
			s.shift = first
		}
	}
	if s.shift == 0 {
		s.shifted = 0
		return
	}
	s.lastShift, s.shifted = s.shift, s.shifted+1
	if s.shifted > patience {
		s.shift = least
	}
}

// convex tests the inertia for a shift. A bound holds as it would in an
// interior-point method, with the stiffness of its multiplier over its gap.
func (s *exact) convex(shift float64) bool {
	const stiffest = 1e8
	stiffness := func(i int, value, multiplier float64) float64 {
		gap := value - s.Lower[i]
		if multiplier < 0 {
			gap = s.Upper[i] - value
		}
		return min(math.Abs(multiplier)/max(gap, 1e-30), stiffest*max(s.Weight[i], 1/s.Weight[i]))
	}
	diagonal := s.system.Diagonal
	for j, x := range s.at.X {
		diagonal[j] = shift*s.Weight[j] + stiffness(j, x, s.at.Z[j])
	}
	for _, dualReg := range [2]float64{0, 1e-9} { // the second is for dependent rows
		for i, c := range s.at.C {
			k := s.N + i
			diagonal[k] = dualReg * s.Weight[k]
			if !s.Equation[k] {
				diagonal[k] += 1 / max(stiffness(k, c, -s.at.Y[i]), 1e-20)
			}
		}
		if verdict := s.system.Factor(); verdict != kkt.Singular {
			return verdict == kkt.Convex
		}
	}
	return false
}
