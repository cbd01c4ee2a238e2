package sqp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

func (s *state) squares(c []float64) float64 { return s.Squares(c, nil) }

// restorer is the state of the search for a feasible point.
type restorer struct {
	restored float64 // the squares at the end of the last search
	// damping times damper is the diagonal that shortens a step. After a good step
	// it is divided by ease.
	damping, ease  float64
	damper, column []float64
	earlier        []float64 // the Jacobian before the last step
	slow           bool      // the last step gained little
}

// restore looks for a point that is clearly nearer to feasible, and nearer than
// the last that it found. It reports whether the solve can go on.
//
// It minimises the squares by the method of Levenberg and Marquardt. While that
// is slow it adds the rows' second derivatives, if the method has them (Fletcher
// and Xu, 1987). Unlike the sum of absolute values, the squares have no kinks
// that make false minima.
func (s *state) restore(ctx context.Context) (prep.Outcome, bool) {
	const (
		settled      = 1e-6 // a relative decrease below this means a minimum
		sluggish     = 5e-3
		patience     = 8
		firstDamping = 1e-3
	)
	s.elastic.build(s, true)
	goal, shaken := min(s.squares(s.at.C)/100, s.restored/4), math.Inf(1)
	s.damping, s.ease, s.slow = firstDamping, 4, false
	clear(s.damper)
	clear(s.at.Z)
	s.chargeRows(s.at.C)
	s.Differentiate(&s.at, 0)
	s.gauge(false)
	for idle := 0; ; {
		if outcome, halt := s.Halt(ctx, s.iterations); halt {
			return outcome, false
		}
		before := s.squares(s.at.C)
		if s.descend(ctx, before) && s.line.trials == 1 {
			s.damping, s.ease = s.damping/s.ease, min(2*s.ease, 16)
		} else {
			s.damping, s.ease = max(2*s.damping/max(s.line.alpha, 0.02), 1e-10), 2
		}
		s.gauge(true)
		s.iterations++
		s.line.mark = 'r'
		e, after := s.Measure(&s.at), s.squares(s.at.C)
		s.report(e)
		s.slow = after > (1-sluggish)*before
		idle++
		if after < (1-settled)*before {
			idle = 0
		}
		if after <= goal || e.Primal <= s.watch.Target || (idle >= patience && e.Primal <= s.Negligible()) {
			break
		}
		if idle >= patience && ctx.Err() == nil {
			if !(after < 0.99*shaken) || !s.shake() {
				return s.stalled(after), false
			}
			shaken, idle, s.damping = after, 0, firstDamping
		}
	}
	s.restored = s.squares(s.at.C)
	clear(s.at.Y)
	s.Differentiate(&s.at, 1)
	return prep.Outcome{}, true
}

func (s *state) chargeRows(c []float64) { s.ChargeRows(s.at.Y, c, nil) }

// dampedTerms returns the subproblem of one step.
func (s *state) dampedTerms() terms {
	// Dividing by the worst miss keeps the subproblem's multipliers near one.
	worst := largest(s.at.Y)
	t := terms{stiffness: 1 / worst, shift: s.damping, radius: 2, c: s.at.C, tol: max(1e-8*min(worst, 1), 1e-12)}
	if s.slow {
		t.curved = 1 / worst
	}
	if !s.Policy.Prescaled {
		t.metric, t.shift = s.damper, s.damping/worst
	}
	return t
}

// gauge sets the damper of each variable to the curvature of the squares in it,
// now or lately. That comes from the length of its column in the Jacobian (Moré,
// 1978), or from how the last step, if there was one, changed that column.
func (s *state) gauge(stepped bool) {
	const fading, caution = 0.8, 10
	clear(s.column)
	for k, e := range s.Jacobian {
		s.column[e.Col] += s.at.Jacobian[k] * s.at.Jacobian[k] / s.Weight[s.N+int(e.Row)]
	}
	for j, length := range s.column {
		s.damper[j] = max(fading*s.damper[j], length, 1e-8/s.size(j)/s.size(j))
	}
	if reach := s.line.alpha * s.reach(); stepped && reach > 0 {
		clear(s.column)
		for k, e := range s.Jacobian {
			s.column[e.Col] += math.Abs(s.at.Y[e.Row] * (s.at.Jacobian[k] - s.earlier[k]))
		}
		for j, change := range s.column {
			s.damper[j] = max(s.damper[j], caution*change/(reach*s.size(j)))
		}
	}
	copy(s.earlier, s.at.Jacobian)
}

// stalled gives the verdict on a point whose squares no step has lowered.
func (s *state) stalled(squares float64) prep.Outcome {
	const level = 0.05
	for j, slope := range s.at.Stationarity {
		// What a move of this variable alone promises, within its size and its bounds.
		move := min(math.Abs(slope)/s.damper[j], s.size(j))
		if x := s.at.X[j]; slope*(x-s.Clip(j, x-math.Copysign(move, slope))) > level*level*squares {
			return prep.Outcome{Message: "no step lowers the violation; the problem may not be smooth here, or its derivatives may be wrong"}
		}
	}
	return prep.NoFeasiblePoint
}

// descend takes one damped step on the squares, and reports whether it could.
func (s *state) descend(ctx context.Context, squares float64) bool {
	const mostTrials = 12
	s.line.trials, s.line.minor, s.line.alpha = 0, 0, 0
	if !s.elastic.minimize(ctx, s.dampedTerms()) {
		return false
	}
	var slope float64
	for j, d := range s.d {
		slope += d * s.at.Stationarity[j]
	}
	for alpha := 1.0; s.line.trials < mostTrials; {
		rise := math.NaN()
		if s.try(alpha) {
			rise = s.squares(s.trial.c) - squares
		}
		if rise < 1e-2*alpha*min(slope, 0) && s.acceptCharged(alpha) {
			return true
		}
		alpha = shorten(alpha, slope, rise)
	}
	return false
}

func (s *state) acceptCharged(alpha float64) bool {
	s.chargeRows(s.trial.c)
	if s.accept(alpha, 0) {
		return true
	}
	s.chargeRows(s.at.C)
	s.Differentiate(&s.at, 0)
	return false
}

// shake moves a little way from a stationary point of the squares, which may be
// a saddle or a maximum, as where the rows' gradients all vanish.
func (s *state) shake() bool {
	for j, x := range s.at.X {
		s.d[j] = 1e-2 * s.size(j) * prep.Askew(j)
		if s.Clip(j, x+s.d[j]) == x {
			s.d[j] = -s.d[j]
		}
	}
	return s.try(1) && s.acceptCharged(1)
}
