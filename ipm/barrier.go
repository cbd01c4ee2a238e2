package ipm

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// barrier chooses the barrier parameter mu. It is free, and chosen anew at each
// iteration, while the error in the optimality conditions keeps falling.
// Otherwise it is held until its barrier problem is solved, which makes the
// method converge: Nocedal, Wächter and Waltz (2009), section 5.
type barrier struct {
	mu     float64
	held   bool
	recent [4]float64 // errors at the last free iterations
	count  int
	dual   float64 // the last of the errors in stationarity that counted
	// corrected says that the bounds' targets hold second-order terms.
	corrected bool
}

func (s *state) leastMu() float64 { return s.watch.Target / 10 }

// holdBarrier fixes mu near the given value.
func (s *state) holdBarrier(mu float64) {
	s.barrier.mu, s.barrier.held = max(mu, s.leastMu()), true
	s.filter.reset()
}

// updateBarrier sets mu and the bounds' targets. The system must be factored.
func (s *state) updateBarrier(e prep.Errors) {
	b := &s.barrier
	b.corrected = false
	s.setResidual()
	if len(s.bounds.list) == 0 {
		b.mu = s.leastMu()
		return
	}
	mean, dual := s.bounds.complementarity(s.now.gaps), s.meanDualError()
	total := dual + s.now.theta/s.rowWeight() + mean
	progress := b.count < len(b.recent) || total <= 0.9999*slices.Max(b.recent[:])
	switch {
	case b.held && s.centralError(e) <= 10*b.mu && progress && !s.tactic.monotone:
		b.held = false
	case b.held:
		// Wächter and Biegler (2006), eq. (7).
		for s.centralError(e) <= 10*b.mu && b.mu > s.leastMu() {
			s.holdBarrier(min(b.mu/5, b.mu*math.Sqrt(b.mu)))
		}
	case !progress || s.tactic.monotone:
		s.holdBarrier(0.8 * mean)
	}
	if b.held {
		s.bounds.aim(b.mu)
		return
	}
	b.recent[b.count%len(b.recent)] = total
	b.count++
	if b.count > 1 && s.line.primal != s.line.dual {
		dual = min(dual, b.dual) // unequal steps leave an error that the next full one removes
	}
	b.dual = dual
	s.predict(mean, dual+s.now.theta/s.rowWeight())
	s.filter.reset()
}

// predict chooses mu from how far the affine step gets, and corrects the
// targets by that step's second-order terms (Mehrotra, 1992).
func (s *state) predict(mean, infeasibility float64) {
	const steepestFall = 1e-4
	s.bounds.aim(0)
	s.direction(0)
	primal, dual := min(1, s.newton.primal), min(1, s.newton.dual)
	var reached float64
	for i, gap := range s.now.gaps {
		k := &s.bounds.list[i]
		reached += (gap + primal*k.dgap) * (k.z + dual*k.dz)
	}
	ratio := reached / s.bounds.total / mean
	if !(ratio < 1) {
		ratio = 1
	}
	// While the other conditions are far from met, a small mu would pin the
	// iterates to bounds that may be the wrong ones.
	left := infeasibility * max(1-min(primal, dual), min(infeasibility, 1))
	mu := max(max(ratio*ratio*ratio, steepestFall)*mean, min(mean, left/100), s.leastMu())
	s.barrier.mu, s.barrier.corrected = mu, true

	// Those terms mean little where the affine step is cut short.
	trust := min(1, 2*primal) * min(1, 2*dual)
	for i, w := range s.bounds.weights {
		k := &s.bounds.list[i]
		k.target = mu*w - trust*k.dgap*k.dz
	}
}

func (s *state) rowWeight() float64 { return max(1, s.RowWeight) }

// meanDualError returns the weighted mean of the errors in stationarity.
func (s *state) meanDualError() float64 {
	var sum float64
	for j, r := range s.at.Stationarity {
		if !s.Absent[j] {
			sum += math.Abs(r - s.at.Z[j])
		}
	}
	return sum / max(1, s.VariableWeight)
}

// centralError returns the error in the conditions of the barrier problem.
func (s *state) centralError(e prep.Errors) float64 {
	var worst float64
	for i, gap := range s.now.gaps {
		worst = max(worst, math.Abs(gap*s.bounds.list[i].z/s.bounds.weights[i]-s.barrier.mu))
	}
	return max(worst/e.DualScale, e.Primal, e.Dual)
}

// lengthen corrects the targets of the bounds that cut the step short, for as
// long as that pays (Gondzio, 1996).
func (s *state) lengthen() {
	const mostCorrectors, longEnough, leastGain = 3, 0.9, 0.02
	n := &s.newton
	for k := 0; k < mostCorrectors && min(n.primal, n.dual) < longEnough; k++ {
		primal, dual := min(1, n.primal), min(1, n.dual)
		s.bounds.retarget(s.now.gaps, min(1, 1.5*primal+0.1), min(1, 1.5*dual+0.1), s.barrier.mu)
		s.direction(s.barrier.mu)
		if gain := min(1, n.primal) + min(1, n.dual) - primal - dual; !(gain > leastGain) {
			if !(gain > 0) {
				s.bounds.restoreTargets()
				s.direction(s.barrier.mu)
			}
			return
		}
	}
}
