package ocp

import (
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/linalg/poly"
)

// At returns the value at time t of a state, a control, an algebraic variable, a
// let or a formula that a View shows. Where two phases meet, it is the value at the
// end of the earlier one, and where branches overlap, that in the first; [Phase.At]
// gives the others. It is NaN for an unknown name, and outside the time span.
//
// A let is compiled at each call. For many values, use [Solution.Quantity].
func (s *Solution) At(name string, t float64) float64 {
	if base, _, _ := strings.Cut(name, "["); s.lets.Find(base) != nil || s.lets.Find(name) != nil {
		if q, err := s.Quantity(name); err == nil && len(q.names) == 1 {
			return q.At(t)[0]
		}
	}
	return s.at(t, func(p *Phase) *Curve { return p.variable(name) })
}

// Costate returns the slope of the best objective in a state at time t, by the
// rules of [Solution.At].
func (s *Solution) Costate(state string, t float64) float64 {
	return s.at(t, func(p *Phase) *Curve { return p.Curve(Costate, state) })
}

// Hamiltonian returns the integrand of the objective plus costates times rates
// at time t, by the rules of [Solution.At].
func (s *Solution) Hamiltonian(t float64) float64 { return s.at(t, (*Phase).hamiltonian) }

func (s *Solution) at(t float64, curve func(*Phase) *Curve) float64 {
	i := s.phaseAt(t)
	if i < 0 {
		return math.NaN()
	}
	return s.Phases[i].At(curve(&s.Phases[i]), t)
}

// phaseAt returns the first phase that holds t, or else the nearest if it is
// within the slack, or else -1.
func (s *Solution) phaseAt(t float64) int {
	first, last := s.span()
	nearest, least := -1, math.Nextafter(timeSlack*math.Abs(last-first), math.Inf(1))
	for i := range s.Phases {
		start, end := s.Phases[i].span()
		if distance := max(start-t, t-end, 0); distance < least {
			nearest, least = i, distance
		}
	}
	return nearest
}

func (s *Solution) span() (start, end float64) {
	if len(s.Phases) == 0 {
		return math.NaN(), math.NaN()
	}
	start, _ = s.Phases[0].span()
	_, end = s.Phases[len(s.Phases)-1].span()
	for k := range s.Phases[1:] {
		if _, other := s.Phases[k].span(); s.Phases[k+1].After != "" && other > end {
			end = other
		}
	}
	return start, end
}

// before returns the phase that one follows, or -1.
func (s *Solution) before(phase int) int {
	after := s.Phases[phase].After
	if after == "" {
		return phase - 1
	}
	return slices.IndexFunc(s.Phases[:phase], func(p Phase) bool { return p.Name == after })
}

func (s *Solution) hasBranches() bool {
	return slices.ContainsFunc(s.Phases, func(p Phase) bool { return p.After != "" })
}

func (p *Phase) span() (start, end float64) {
	if len(p.Time) == 0 {
		return math.NaN(), math.NaN()
	}
	return p.Time[0], p.Time[len(p.Time)-1]
}

// Curve returns the curve of a kind and a name, or nil.
func (p *Phase) Curve(kind Kind, name string) *Curve {
	return p.find(func(c *Curve) bool { return c.Kind == kind && c.Name == name })
}

func (p *Phase) variable(name string) *Curve {
	return p.find(func(c *Curve) bool {
		return c.Name == name && (c.Kind == State || c.Kind == Control || c.Kind == Algebraic || c.Kind == Output)
	})
}

func (p *Phase) hamiltonian() *Curve {
	return p.find(func(c *Curve) bool { return c.Kind == Hamiltonian })
}

func (p *Phase) find(wanted func(*Curve) bool) *Curve {
	for i := range p.Curves {
		if wanted(&p.Curves[i]) {
			return &p.Curves[i]
		}
	}
	return nil
}

// At returns the value at time t of one of the phase's curves, or NaN if c is
// nil. At a mesh point it is the value in the later interval. Outside the phase
// it is the value at the nearer end.
func (p *Phase) At(c *Curve, t float64) float64 {
	start, end := p.span()
	switch {
	case c == nil || math.IsNaN(t-start) || math.IsNaN(end):
		return math.NaN()
	case t >= end:
		return c.held(c.Values[len(c.Values)-1])
	case t <= start:
		return c.held(c.Values[0])
	}
	k := sort.Search(len(p.Offsets)-2, func(k int) bool { return t < p.Time[p.Offsets[k+1]] })
	from, to := p.Offsets[k], p.Offsets[k+1]
	for i := from; i < to; i++ {
		if p.Time[i] == t {
			return c.held(c.Values[i])
		}
	}
	// Fractions stay apart even where times, far from zero, round to one number.
	return c.held(poly.Interpolate(p.Fraction[from:to], c.Values[from:to], (t-start)/(end-start)))
}

// held keeps the value of a control within its bounds.
func (c *Curve) held(value float64) float64 {
	if c.Kind == Control {
		return min(max(value, c.Lower), c.Upper)
	}
	return value
}
