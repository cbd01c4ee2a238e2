package sqp

import (
	"context"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/prep"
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
	temper()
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
	watch   prep.Watch
	line    logLine

	iterations int
	failures   int     // consecutive steps that failed at a feasible point
	jammed     int     // consecutive short steps that left the violation as it was
	restored   float64 // the squares after the last restoration
	saddle     float64 // the objective at the last saddle that was left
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
	s.logOutcome(dst)
	return nil
}

func (s *state) allocate(hessian bool) {
	s.at, s.d = s.NewPoint(hessian), make([]float64, s.N)
	s.trial = trial{x: make([]float64, s.N), c: make([]float64, s.M)}
	s.elastic = subproblem{}
}

func (s *state) run(ctx context.Context, m method) prep.Outcome {
	s.iterations, s.failures, s.jammed, s.line = 0, 0, 0, logLine{}
	s.watch, s.restored, s.saddle, s.verdict = s.NewWatch(), math.Inf(1), math.Inf(1), prep.Outcome{}
	margin := tMargin
	if s.Options.Warm != nil {
		margin = 0
	}
	switch defined := s.Start(&s.at, margin); {
	case s.Contradiction != "":
		return prep.Outcome{Status: nlp.Infeasible, Message: s.Contradiction}
	case !defined:
		return s.Undefined(&s.at)
	}
	warm := s.Options.Warm
	m.begin(ctx, warm != nil && len(warm.Y) == s.M)
	for stuck := false; ; {
		e := s.Measure(&s.at)
		s.report(e)
		if s.Converged(&s.watch, &s.at, e) || (stuck && s.Acceptable(&s.at, e)) {
			if !s.leftSaddle(ctx, m) {
				return prep.Outcome{Status: nlp.Optimal}
			}
			stuck = false
			continue
		}
		if outcome, halt := s.Halt(ctx, s.iterations); halt {
			return outcome
		}
		if s.Diverges(&s.at, e) {
			return prep.Outcome{Status: nlp.Unbounded, Message: "the objective falls without end"}
		}
		if stuck = !s.advance(ctx, m, e); !stuck {
			s.failures = 0
		} else if outcome, ok := s.recover(ctx, m, e); !ok {
			return outcome
		}
	}
}

// advance takes a step, unless steps have long failed to lower the violation.
func (s *state) advance(ctx context.Context, m method, e prep.Errors) bool {
	const short, patience = 2e-2, 5
	before := s.squares(s.at.C)
	s.line.trials, s.line.minor = 0, 0
	if s.jammed >= patience || !m.step(ctx, e) {
		return false
	}
	s.iterations++
	if s.jammed++; s.line.alpha > short || s.feasible(e) || s.squares(s.at.C) < (1-2*short)*before {
		s.jammed = 0
	}
	return true
}

func (s *state) feasible(e prep.Errors) bool { return e.Primal <= 100*s.watch.Target }

// leftSaddle tests a stationary point, unless leaving the last one gained nothing.
func (s *state) leftSaddle(ctx context.Context, m method) bool {
	level := s.at.F
	if !(level < s.saddle-1e-7*math.Abs(level)) || !m.leaveSaddle(ctx) {
		return false
	}
	s.saddle, s.watch, s.line.mark = level, s.NewWatch(), 'n'
	s.iterations++
	return true
}

// recover deals with a failed step, and reports whether the solve can go on.
func (s *state) recover(ctx context.Context, m method, e prep.Errors) (prep.Outcome, bool) {
	const mostFailures = 6
	s.jammed = 0
	if outcome, halt := s.Halt(ctx, s.iterations); halt {
		return outcome, false
	}
	switch s.failures++; {
	case s.verdict.Message != "":
		return s.verdict, false
	case s.Acceptable(&s.at, e):
	case s.failures > mostFailures && e.Max() <= math.Sqrt(s.Options.Tol):
		return prep.Outcome{Status: nlp.Inaccurate, Message: "no step makes progress, though the tolerance is not met"}, false
	case s.failures > mostFailures:
		return prep.Outcome{Message: "no step makes progress; the problem may not be smooth here, or its derivatives may be wrong"}, false
	case !s.feasible(e):
		if outcome, ok := s.restore(ctx); !ok {
			return outcome, false
		}
		m.begin(ctx, false)
	default:
		m.temper()
		s.iterations++
	}
	return prep.Outcome{}, true
}

// miss returns how far a value of row i lies above its bounds, or below if negative.
func (s *state) miss(i int, c float64) float64 { return c - s.clip(s.N+i, c) }

// clip returns the value nearest v within the bounds of variable or row i.
func (s *state) clip(i int, v float64) float64 {
	if lo := s.Lower[i]; v < lo {
		return lo
	} else if hi := s.Upper[i]; v > hi {
		return hi
	}
	return v
}

// violation returns the sum of the rows' misses.
func (s *state) violation(c []float64) (sum float64) {
	for i, v := range c {
		sum += math.Abs(s.miss(i, v))
	}
	return sum
}

// size is what a change in variable j is measured against.
func (s *state) size(j int) float64 { return max(1, math.Abs(s.at.X[j])) }

// reach returns the largest change that the step makes in a variable, for its size.
func (s *state) reach() (most float64) {
	for j, d := range s.d {
		most = max(most, math.Abs(d)/s.size(j))
	}
	return most
}

// try sets the trial point along the step, and reports whether the problem has
// a value there. A variable that goes to a bound lands on it exactly.
func (s *state) try(alpha float64) bool {
	for j, x := range s.at.X {
		switch d := alpha * s.d[j]; {
		case d <= s.Lower[j]-x:
			s.trial.x[j] = s.Lower[j]
		case d >= s.Upper[j]-x:
			s.trial.x[j] = s.Upper[j]
		default:
			s.trial.x[j] = s.clip(j, x+d)
		}
	}
	s.line.trials++
	s.trial.f = s.Values(s.trial.c, s.trial.x)
	return !math.IsNaN(s.trial.f)
}

// swap exchanges the present and the trial point.
func (s *state) swap() {
	at, t := &s.at, &s.trial
	at.X, at.C, at.F, t.x, t.c, t.f = t.x, t.c, t.f, at.X, at.C, at.F
}

// accept makes the trial point the present one, unless it has no derivatives.
// These are of sigma f + y·c.
func (s *state) accept(alpha, sigma float64) bool {
	if s.swap(); !s.Differentiate(&s.at, sigma) {
		s.swap()
		s.Differentiate(&s.at, sigma)
		return false
	}
	s.line.alpha, s.line.length = alpha, largest(s.d)
	return true
}

// shorten returns the next trial after a step alpha that changed a merit
// function by rise, given its slope at zero: the minimum of the parabola, within
// safeguards. A rise of NaN stands for a point with no value.
func shorten(alpha, slope, rise float64) float64 {
	best := -slope * alpha * alpha / (2 * (rise - slope*alpha))
	if !(best > 0 && best < alpha/2) {
		return alpha / 2
	}
	return max(best, alpha/10)
}

// rounding returns the change in a merit function that means nothing, given the
// change that the step promises. A function cannot judge a step that promises
// very little, as its terms may be far larger than their sum.
func rounding(merit, promise float64) float64 {
	if blind := 1e-11 * max(math.Abs(merit), 1e-3); math.Abs(promise) < blind {
		return blind
	}
	return 2e-15 * math.Abs(merit)
}

func largest(v []float64) (most float64) {
	for _, x := range v {
		most = max(most, math.Abs(x))
	}
	return most
}
