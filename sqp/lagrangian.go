package sqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/sqp/internal/activeset"
)

// lagrangian is the merit function of Eldersveld (1991), eq. (2.2.16),
//
//	f + Σ lambdaᵢ rᵢ + ½ Σ rhoᵢ rᵢ²/wᵢ,  r = c - s,
//
// whose multipliers and slacks move with the variables in the line search.
type lagrangian struct {
	lambda, mu []float64 // the multipliers, and where a full step takes them
	from, to   []float64 // the slacks likewise
	rho        []float64
	yield      []float64 // what a unit of each rho takes from the slope
	started    bool      // lambda has been set

	// damping keeps rho from falling as often as it has risen again.
	damping float64
	fell    bool
}

func (m *lagrangian) allocate(rows int) {
	allocate(rows, &m.lambda, &m.mu, &m.from, &m.to, &m.rho, &m.yield)
}

func (m *lagrangian) reset() {
	clear(m.lambda)
	clear(m.rho)
	m.started, m.damping, m.fell = false, 1, false
}

func (m *lagrangian) slack(i int, alpha float64) float64 {
	return m.from[i] + alpha*(m.to[i]-m.from[i])
}

// held returns the bound at which variable or row i is held, or else the value
// within its bounds that is nearest v.
func (s *reduced) held(i int, v float64) float64 {
	switch s.qp.State[i] {
	case activeset.AtLower:
		return s.Lower[i]
	case activeset.AtUpper:
		return s.Upper[i]
	}
	return s.Clip(i, v)
}

// placeSlacks puts the slack of each row in the working set on its bound, and
// every other where it makes the merit function least: eq. (2.2.11).
func (s *reduced) placeSlacks() {
	m := &s.merit
	for i, c := range s.at.C {
		if m.rho[i] > 0 {
			c += m.lambda[i] * s.Weight[s.N+i] / m.rho[i]
		}
		m.from[i] = s.held(s.N+i, c)
	}
}

func (s *reduced) meritAt(alpha, f float64, c []float64) float64 {
	m := &s.merit
	for i, v := range c {
		r := v - m.slack(i, alpha)
		f += r * (m.lambda[i] + alpha*(m.mu[i]-m.lambda[i]) + m.rho[i]*r/(2*s.Weight[s.N+i]))
	}
	return f
}

// aim sets where the step takes the multipliers and the slacks. It returns the
// slope of the merit function, less that of its penalty terms.
func (s *reduced) aim() float64 {
	m := &s.merit
	for i, y := range s.qp.Y {
		k := s.N + i
		m.mu[i], m.to[i] = y/s.unit[k], s.held(k, s.linear[i])
	}
	if !m.started {
		m.started = true
		copy(m.lambda, m.mu)
	}
	slope := dense.Dot(s.at.Gradient, s.d)
	for i, c := range s.at.C {
		r, left := c-m.from[i], s.linear[i]-m.to[i]
		slope += m.lambda[i]*(left-r) + (m.mu[i]-m.lambda[i])*r
		m.yield[i] = r * (r - left) / s.Weight[s.N+i]
	}
	return slope
}

// penalise sets the penalties so that they take at least the given amount from
// the slope: section 2.2.5. It lowers those that are far higher than that calls
// for, and keeps all above a floor.
func (m *lagrangian) penalise(amount, floor float64, weight []float64) {
	var norm float64
	for i, yield := range m.yield {
		norm += max(yield, 0) * yield / weight[i]
	}
	least := func(i int) float64 { // in the weighted norm: lemma 2.2.1
		if amount > 0 && m.yield[i] > 0 && norm > 0 {
			return amount / norm * m.yield[i] / weight[i]
		}
		return 0
	}
	for i, rho := range m.rho {
		if lower := math.Sqrt(rho * (m.damping + least(i))); lower < rho/2 { // eq. (2.2.22)
			rho, m.fell = lower, true
		}
		m.rho[i] = max(rho, floor)
	}
	if amount <= 0 || dense.Dot(m.rho, m.yield) >= amount {
		return
	}
	for i, rho := range m.rho {
		m.rho[i] = max(rho, 2*least(i))
	}
	if m.fell {
		m.damping, m.fell = 2*m.damping, false
	}
}

// leastStride is the reach that a step is cut to, unless earlier ones have shown
// that the functions are nearly linear.
const leastStride = 0.5

// search backtracks along the step, and reports whether it moved.
func (s *reduced) search() bool {
	const eta, mostTrials = 1e-4, 25
	m, slope := &s.merit, s.aim()
	amount, floor := slope+s.qp.Curvature/2, 0.0 // eq. (2.2.18)
	if amount < epsilon*math.Abs(s.at.F) {
		amount = 0
	}
	if s.Policy.Prescaled { // a penalty of one is modest
		floor = 1
	}
	m.penalise(amount, floor, s.Weight[s.N:])
	slope, s.line.penalty = slope-dense.Dot(m.rho, m.yield), largest(m.rho)
	merit, reach := s.meritAt(0, s.at.F, s.at.C), s.reach()
	noise := s.rounding(merit, slope)
	if !(slope < noise) {
		return false
	}
	copy(s.other.Gradient, s.at.Gradient)
	copy(s.other.Jacobian, s.at.Jacobian)
	for alpha := min(1, s.stride/reach); s.line.trials < mostTrials && (alpha == 1 || alpha*reach > epsilon); {
		rise := math.NaN()
		if s.try(alpha) {
			rise = s.meritAt(alpha, s.trial.f, s.trial.c) - merit
		}
		if !(rise <= eta*alpha*slope+noise && s.tolerable() && s.accept(alpha, 1)) {
			alpha, s.stride = shorten(alpha, slope, rise), leastStride
			continue
		}
		for i, mu := range m.mu {
			m.lambda[i] += alpha * (mu - m.lambda[i])
		}
		if s.line.trials == 1 && alpha < 1 && rise < 0.75*alpha*slope && s.violation(s.at.C) <= max(s.violation(s.trial.c), 1e-9*s.stride) {
			s.stride *= 4
		}
		return true
	}
	return false
}
