package ipm

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// restore looks for a point that is clearly nearer to feasible, and reports
// whether it found one.
//
// It minimises half the sum of squares of c - s, with a barrier, by Newton's
// method with Levenberg's damping. The squares have no kink, and so none of
// the false minima of the sum of absolute values (Wächter and Biegler, 2000).
// With y = (c - s)/weight, the Newton system is the usual one with a dual
// regularisation of one, so it needs no analysis of its own.
func (s *state) restore(ctx context.Context) (prep.Outcome, bool) {
	n, mu, theta := &s.newton, s.barrier.mu, s.now.theta
	s.filter.add(theta, s.phi(&s.now))
	n.elastic, n.lastShift = 1, 0
	outcome, ok := s.reduceViolation(ctx, theta/4)
	n.elastic, n.lastShift, n.least = 0, 0, 0
	if !ok {
		return outcome, false
	}
	s.barrier.count = 0
	s.barrier.mu = max(mu, min(0.1, s.now.theta/s.rowWeight()))
	s.barrier.held = true
	if s.barrier.mu != mu {
		s.filter.reset()
	}
	s.filter.thetaMax = min(s.filter.thetaMax, max(1, 10*theta))
	s.bounds.centre(s.now.gaps, s.barrier.mu, 1e3)
	s.estimateMultipliers()
	return outcome, true
}

// squares returns half the sum of squares of the rows' misses, per weight.
func (s *state) squares(it *iterate) (sum float64) {
	for i, c := range it.c {
		miss := c - it.v[s.N+i]
		sum += miss * miss / s.Weight[s.N+i]
	}
	return sum / 2
}

// chargeRows sets the multipliers to the misses, and differentiates there.
func (s *state) chargeRows() bool {
	for i, c := range s.now.c {
		s.at.Y[i] = (c - s.now.v[s.N+i]) / s.Weight[s.N+i]
	}
	return s.differentiate()
}

func (s *state) reduceViolation(ctx context.Context, goal float64) (prep.Outcome, bool) {
	const (
		settled  = 1e-9 // a relative decrease below this means a minimum
		patience = 5
	)
	n, b := &s.newton, &s.barrier
	total := max(s.bounds.total, 1)
	b.mu = 0.1 * s.squares(&s.now) / total
	s.bounds.centre(s.now.gaps, b.mu, math.Inf(1))
	s.chargeRows()
	levenberg := 1e-4 * math.Sqrt(s.squares(&s.now)/s.rowWeight())
	e := s.measure()
	for idle := 0; s.now.theta > goal; {
		if outcome, halt := s.halt(ctx, e); halt {
			return outcome, false
		}
		squares := s.squares(&s.now)
		b.mu = min(b.mu, 0.1*squares/total)
		n.least = levenberg
		gain := s.descend(squares)
		switch {
		case s.line.trials == 1:
			levenberg /= 10
		case s.line.trials > 2:
			levenberg = 4 * max(n.shift, 1e-10)
		}
		s.line.mark = 'r'
		e = s.measure()
		s.report(e)
		if gain < 0.1*b.mu*total || gain < settled*squares {
			b.mu = max(b.mu/10, settled*squares/total)
		}
		idle++
		if gain > 100*settled*squares || b.mu*total > 10*settled*squares {
			idle = 0
		}
		if idle >= patience {
			if !s.leaveSaddle() {
				return s.leastViolation()
			}
			idle = 0
		}
	}
	return prep.Outcome{}, true
}

// leastViolation gives the verdict on a point whose violation cannot be lowered.
func (s *state) leastViolation() (prep.Outcome, bool) {
	if s.measure().Primal <= 100*s.Options.Tol {
		return prep.Outcome{}, true
	}
	return prep.Outcome{Status: nlp.Infeasible, Message: "no feasible point was found near the start"}, false
}

// descend takes one damped Newton step on the squares, and returns the decrease
// that it promised, or 0 if it failed.
func (s *state) descend(squares float64) float64 {
	n, mu := &s.newton, s.barrier.mu
	s.iterations++
	s.line.trials = 50
	clear(n.residual)
	s.bounds.aim(mu)
	s.arrive(0)
	n.trusting = false
	if !s.factor() {
		return 0
	}
	s.direction(mu)
	if !s.finish() {
		return 0
	}
	slope := mu * s.bounds.slope()
	for j, r := range s.at.Stationarity {
		slope += r * n.d[j]
	}
	for _, i := range s.slacks {
		slope -= s.at.Y[int(i)-s.N] * n.d[i]
	}
	merit, alpha := squares+mu*s.now.barrier, s.fraction(n.primal)
	for trial := 1; trial < 30; trial, alpha = trial+1, alpha/2 {
		if !s.move(alpha) {
			continue
		}
		if enough := merit + 1e-4*alpha*slope; !(s.squares(&s.trial)+mu*s.trial.barrier <= enough) && !s.bend(alpha, enough) {
			continue
		}
		s.swap()
		if !s.chargeRows() {
			s.swap()
			s.chargeRows()
			continue
		}
		s.line.trials, s.line.primal, s.line.dual = trial, alpha, s.fraction(n.dual)
		s.bounds.advance(s.now.gaps, s.line.dual, mu)
		return -slope
	}
	return 0
}

// bend corrects a trial step for the curvature of the rows, which lets it follow
// a curved valley (Transtrum and Sethna, 2012). It reports whether the merit is
// then low enough, and otherwise puts the step back.
func (s *state) bend(alpha, enough float64) bool {
	n := &s.newton
	for i, y := range s.at.Y {
		k := s.N + i
		n.residual[k] = (s.trial.c[i] - s.trial.v[k] - s.Weight[k]*(y+alpha*n.solution[k])) / alpha
	}
	s.solvePull()
	if alpha < n.primal && s.move(alpha) && s.squares(&s.trial)+s.barrier.mu*s.trial.barrier <= enough {
		return true
	}
	clear(n.residual)
	s.solvePull()
	return false
}
