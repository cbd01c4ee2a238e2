package sqp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// method is what the two solvers do differently.
type method interface {
	// prepare makes ready for the loaded problem, whose structure may have changed.
	prepare(changed bool) error
	// begin forgets the past at a differentiated point: the start, whose
	// multipliers may be warm, or the end of a restoration.
	begin(ctx context.Context, warm bool)
	// step moves to a better point and its multipliers, and reports whether it could.
	step(ctx context.Context, e prep.Errors) bool
	// temper makes the next step shorter and nearer to steepest descent.
	temper(ctx context.Context)
	// leaveSaddle moves off a stationary point that is no minimum, if this is one.
	leaveSaddle(ctx context.Context) bool
}

// state is the part of a solve that both methods share. The iterates always
// keep the bounds of the variables.
type state struct {
	prep.Problem
	at    prep.Point
	trial trial
	d     []float64 // the step

	elastic subproblem
	restorer
	watch prep.Watch
	line  logLine

	iterations int
	failures   int     // steps that failed since the last good one
	futile     int     // consecutive steps that gained next to nothing
	ceiling    float64 // on the violation of a trial point
	lightest   float64 // the least weight of a row
	// verdict, once it has a message, ends the solve after a failed step.
	verdict prep.Outcome
}

// trial is a point with the problem's values there.
type trial struct {
	x, c []float64
	f    float64
}

func (s *state) solve(ctx context.Context, m method, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	changed, err := s.Load(p, opts)
	if err != nil {
		return err
	}
	if err := m.prepare(changed); err != nil {
		return err
	}
	outcome := s.run(ctx, m)
	s.Finish(dst, &s.at, outcome, s.iterations)
	return nil
}

func (s *state) allocate(hessian bool) {
	s.at, s.d = s.NewPoint(hessian), make([]float64, s.N)
	s.trial = trial{x: make([]float64, s.N), c: make([]float64, s.M)}
	s.elastic, s.lightest = subproblem{}, 1
	for _, w := range s.Weight[s.N:] {
		s.lightest = min(s.lightest, w)
	}
	allocate(s.N, &s.damper, &s.column)
	allocate(len(s.Jacobian), &s.earlier)
}

func (s *state) run(ctx context.Context, m method) prep.Outcome {
	s.iterations, s.failures, s.futile, s.line = 0, 0, 0, logLine{}
	s.watch, s.restored, s.verdict = s.NewWatch(), math.Inf(1), prep.Outcome{}
	if outcome, ok := s.Begin(&s.at, 0); !ok {
		return outcome
	}
	s.ceiling = 3 * max(1, s.violation(s.at.C))
	warm := s.Options.Warm != nil && len(s.Options.Warm.Y) == s.M
	if warm && len(s.Options.Warm.Z) == 0 {
		s.inferPressures()
	}
	m.begin(ctx, warm)
	for stuck := false; ; {
		e := s.Measure(&s.at)
		s.report(e)
		if s.Converged(&s.watch, &s.at, e) || (stuck && s.Suffices(&s.at, e)) {
			if !s.leftSaddle(ctx, m) {
				return prep.Outcome{Status: nlp.Optimal}
			}
			stuck = false
			continue
		}
		if outcome, halt := s.Halt(ctx, s.iterations); halt {
			return outcome
		}
		if outcome, ends := s.Ends(&s.watch, &s.at, e); ends {
			return outcome
		}
		stuck = !s.advance(ctx, m, e)
		if stuck {
			if outcome, ok := s.recover(ctx, m, e); !ok {
				return outcome
			}
		}
	}
}

// inferPressures gives each variable that presses on a bound its multiplier.
func (s *state) inferPressures() {
	const near = 1e-6
	for j, r := range s.at.Stationarity {
		if beyond := s.at.X[j] - math.Copysign(near, r); s.Clip(j, beyond) != beyond {
			s.at.Z[j] = r
		}
	}
}

// advance takes a step, unless the last few have been futile: short ones that
// left a violation as it was, or ones lost in rounding.
func (s *state) advance(ctx context.Context, m method, e prep.Errors) bool {
	const short, patience = 2e-2, 5
	before := s.squares(s.at.C)
	s.line.trials, s.line.minor = 0, 0
	if s.futile >= patience || !m.step(ctx, e) {
		return false
	}
	s.iterations++
	jammed := s.line.alpha < short && !s.feasible(e) && s.squares(s.at.C) > (1-2*short)*before
	s.futile++
	if !jammed && s.line.alpha*s.reach() > epsilon {
		s.futile, s.failures = 0, 0
	}
	if s.feasible(e) {
		s.followRay()
	}
	return true
}

// feasible reports whether the violation is too small to be the cause of trouble.
func (s *state) feasible(e prep.Errors) bool {
	return e.Primal <= max(100*s.watch.Target, s.blur(s.at.X))
}

// leftSaddle tests a stationary point, unless leaving the last one gained nothing.
func (s *state) leftSaddle(ctx context.Context, m method) bool {
	level := s.at.F
	if !s.watch.BelowLastSaddle(level) || !m.leaveSaddle(ctx) {
		return false
	}
	s.LeftSaddle(&s.watch, level)
	s.line.mark = 'n'
	s.iterations++
	return true
}

// recover deals with a failed step, and reports whether the solve can go on.
func (s *state) recover(ctx context.Context, m method, e prep.Errors) (prep.Outcome, bool) {
	const mostFailures = 6
	s.futile = 0
	if outcome, halt := s.Halt(ctx, s.iterations); halt {
		return outcome, false
	}
	s.failures++
	switch {
	case s.verdict.Message != "":
		return s.verdict, false
	case s.Suffices(&s.at, e):
	case s.failures > mostFailures:
		return s.Stuck(&s.at, e, prep.NoStep), false
	case !s.feasible(e):
		if outcome, ok := s.restore(ctx); !ok {
			return outcome, false
		}
		m.begin(ctx, false)
	default:
		m.temper(ctx)
		s.iterations++
	}
	return prep.Outcome{}, true
}
