package sqp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// epsilon is the relative error of a few roundings.
const epsilon = 2e-15

// miss returns how far a value of row i lies above its bounds, or below if negative.
func (s *state) miss(i int, c float64) float64 { return c - s.Clip(s.N+i, c) }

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
			s.trial.x[j] = s.Clip(j, x+d)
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

// accept makes the trial point the present one, with the derivatives of
// sigma f + y·c, unless it has none. Slopes that have grown beyond measure count
// as none: they are those of a root or a logarithm on its bound.
func (s *state) accept(alpha, sigma float64) bool {
	const growth = 1e10
	steepest := func() float64 { return max(1, largest(s.at.Gradient), largest(s.at.Jacobian)) }
	before := steepest()
	s.swap()
	if !s.Differentiate(&s.at, sigma) || steepest() > growth*before {
		s.swap()
		s.Differentiate(&s.at, sigma)
		return false
	}
	s.line.alpha, s.line.length = alpha, largest(s.d)
	return true
}

// followRay goes on along a step that took the point much further from the origin,
// but only if that shows the problem to be unbounded. Steps of the method itself
// lose their way out there, as rounding swamps the slopes.
func (s *state) followRay() {
	const far, factor = 1e4, 100
	size, fall := largest(s.at.X), s.trial.f-s.at.F
	if size < max(far, 3*largest(s.trial.x)) || !(fall > 0) {
		return
	}
	alpha := s.line.alpha
	for times := float64(factor); s.try(times*alpha) && s.trial.f < s.at.F-times*fall/10; times *= factor {
		if s.violation(s.trial.c) > s.RowWeight*s.blur(s.trial.x) {
			return
		}
		if s.Diverges(&prep.Point{Point: nlp.Point{X: s.trial.x}, F: s.trial.f}, prep.Errors{}) {
			s.accept(times*alpha, 1)
			return
		}
	}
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
func (s *state) rounding(merit, promise float64) float64 {
	if blind := max(1e-11*math.Abs(merit), 1e-10/s.Objective(1)); math.Abs(promise) < blind {
		return blind
	}
	return epsilon * math.Abs(merit)
}

func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// blur returns the miss, per weight, that rounding alone may give a row at x.
func (s *state) blur(x []float64) float64 { return 10 * epsilon * largest(x) / s.lightest }

// tolerable reports whether the trial point is near enough to feasible. A merit
// function may fall without end far from the constraints.
func (s *state) tolerable() bool {
	return s.violation(s.trial.c) <= max(s.ceiling, s.violation(s.at.C), s.RowWeight*s.blur(s.trial.x))
}

func allocate(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = make([]float64, n)
	}
}
