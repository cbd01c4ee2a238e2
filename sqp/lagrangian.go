package sqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/activeset"
	"github.com/ocpsolve/ocpsolve/internal/dense"
)

// lagrangian is the merit function of Eldersveld (1991), eq. (2.2.16),
//
//	f + Σ lambdaᵢ rᵢ + ½ Σ rhoᵢ rᵢ²/wᵢ,  r = c - s,
//
// whose multipliers and slacks move with the variables in the line search.
type lagrangian struct {
	lambda, mu []float64 // the multipliers, and where a full step takes them
	from, to   []float64 // the slacks likewise
	rho, need  []float64
	started    bool // lambda has been set

	// damping keeps rho from falling as often as it has risen again.
	damping float64
	fell    bool
}

func (m *lagrangian) allocate(rows int) {
	allocate(rows, &m.lambda, &m.mu, &m.from, &m.to, &m.rho, &m.need)
}

func (m *lagrangian) reset() {
	clear(m.lambda)
	clear(m.rho)
	m.started, m.damping, m.fell = false, 1, false
}

func (m *lagrangian) slack(i int, alpha float64) float64 {
	if i < 0 {
		return 0
	}
	return m.from[i] + alpha*(m.to[i]-m.from[i])
}

// placeSlacks puts the slack of each row in the working set on its bound, and
// every other where it makes the merit function least: eq. (2.2.11).
func (s *reduced) placeSlacks() {
	m := &s.merit
	for i, c := range s.at.C {
		switch k := s.N + i; {
		case s.qp.State[k] == activeset.AtLower:
			m.from[i] = s.Lower[k]
		case s.qp.State[k] == activeset.AtUpper:
			m.from[i] = s.Upper[k]
		case m.rho[i] > 0:
			m.from[i] = s.clip(k, c+m.lambda[i]*s.Weight[k]/m.rho[i])
		default:
			m.from[i] = s.clip(k, c)
		}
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

// aim sets where the step takes the multipliers and the slacks, and the
// penalties that make it lead well downhill. It returns the slope.
func (s *reduced) aim() float64 {
	m, weight := &s.merit, s.Weight[s.N:]
	for i, y := range s.qp.Y {
		k := s.N + i
		m.mu[i], m.to[i] = y/s.unit[k], s.clip(k, s.linear[i])
		switch s.qp.State[k] {
		case activeset.AtLower:
			m.to[i] = s.Lower[k]
		case activeset.AtUpper:
			m.to[i] = s.Upper[k]
		}
	}
	if !m.started {
		m.started = true
		copy(m.lambda, m.mu)
	}
	slope, norm := dense.Dot(s.at.Gradient, s.d), 0.0
	for i, c := range s.at.C {
		r, left := c-m.from[i], s.linear[i]-m.to[i]
		slope += m.lambda[i]*(left-r) + (m.mu[i]-m.lambda[i])*r
		m.need[i] = r * (r - left) / weight[i] // the slope that a unit of rho takes away
		norm += max(m.need[i], 0) * m.need[i] / weight[i]
	}
	// The least penalties in the weighted norm: lemma 2.2.1.
	var factor float64
	if short := slope + s.qp.Curvature/2; norm > 0 && short > rounding(s.at.F, 1) {
		factor = short / norm
	}
	enough, rose, fell := slope-dense.Dot(m.rho, m.need) <= -s.qp.Curvature/2, false, false
	for i, rho := range m.rho {
		least := factor * max(m.need[i], 0) / weight[i]
		if lower := math.Sqrt(rho * (m.damping + least)); rho > 0 && lower <= rho/2 { // eq. (2.2.22)
			m.rho[i], fell = lower, true
		}
	}
	if enough = slope-dense.Dot(m.rho, m.need) <= -s.qp.Curvature/2; !enough {
		for i, rho := range m.rho {
			if least := 2 * factor * max(m.need[i], 0) / weight[i]; least > rho {
				m.rho[i], rose = least, true
			}
		}
	}
	if rose && m.fell {
		m.damping *= 2
	}
	m.fell = fell || (m.fell && !rose)
	s.line.penalty = largest(m.rho)
	return slope - dense.Dot(m.rho, m.need)
}

// search backtracks along the step, and reports whether it moved.
func (s *reduced) search() bool {
	const eta, mostTrials = 1e-4, 25
	m, slope := &s.merit, s.aim()
	merit, limit := s.meritAt(0, s.at.F, s.at.C), tLViol*max(1, s.violation(s.at.C))
	noise := rounding(merit, slope)
	if !(slope < noise) {
		return false
	}
	copy(s.other.Gradient, s.at.Gradient)
	copy(s.other.Jacobian, s.at.Jacobian)
	for alpha := min(1, tLimit/s.reach()); s.line.trials < mostTrials && (alpha == 1 || alpha*s.reach() > 1e-15); {
		rise := math.NaN()
		if s.try(alpha) {
			rise = s.meritAt(alpha, s.trial.f, s.trial.c) - merit
		}
		if rise <= eta*alpha*slope+noise && s.violation(s.trial.c) <= limit && s.accept(alpha, 1) {
			for i, mu := range m.mu {
				m.lambda[i] += alpha * (mu - m.lambda[i])
			}
			return true
		}
		alpha = shorten(alpha, slope, rise)
	}
	return false
}
