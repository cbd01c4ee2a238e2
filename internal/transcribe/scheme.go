package transcribe

import (
	"slices"
	"sync"
)

// Scheme is a way to discretise dynamics. It is either a collocation, given by
// its points, or an explicit Runge-Kutta method with a constant control, given
// by its tableau.
type Scheme struct {
	Name string
	// Order is that of the states' error at the mesh points, and zero where the
	// degree of each interval sets it.
	Order int

	points  func(degree int) []float64
	tableau *tableau

	rules [MaxDegree + 1]func() *Rule
}

// tableau is Butcher's, with row i of a holding its first i entries.
type tableau struct {
	a    [][]float64
	b, c []float64
}

// MaxDegree is the highest degree of an interval.
const MaxDegree = 9

// The schemes.
var (
	Euler     = explicit("euler", 1, tableau{a: [][]float64{{}}, b: []float64{1}, c: []float64{0}})
	Trapezoid = collocation("trapezoid", 2, func(int) []float64 { return []float64{0, 1} })
	RK4       = explicit("rk4", 4, tableau{
		a: [][]float64{{}, {0.5}, {0, 0.5}, {0, 0, 1}},
		b: []float64{1. / 6, 1. / 3, 1. / 3, 1. / 6},
		c: []float64{0, 0.5, 0.5, 1},
	})
	HermiteSimpson = collocation("hermite-simpson", 4, func(int) []float64 { return []float64{0, 0.5, 1} })
	Radau          = collocation("radau", 0, radauPoints)

	Schemes = []*Scheme{Euler, Trapezoid, RK4, HermiteSimpson, Radau}
)

func explicit(name string, order int, t tableau) *Scheme {
	return (&Scheme{Name: name, Order: order, tableau: &t}).withRules(func(int) *Rule { return explicitRule(order) })
}

func collocation(name string, order int, points func(degree int) []float64) *Scheme {
	return (&Scheme{Name: name, Order: order, points: points}).withRules(func(degree int) *Rule { return collocationRule(points(degree)) })
}

func (s *Scheme) withRules(rule func(degree int) *Rule) *Scheme {
	for degree := range s.rules {
		s.rules[degree] = sync.OnceValue(func() *Rule { return rule(degree) })
	}
	return s
}

// Named returns the scheme of that name, or nil.
func Named(name string) *Scheme {
	if i := slices.IndexFunc(Schemes, func(s *Scheme) bool { return s.Name == name }); i >= 0 {
		return Schemes[i]
	}
	return nil
}

// Explicit reports whether the scheme is a Runge-Kutta method with a constant control.
func (s *Scheme) Explicit() bool { return s.tableau != nil }

// Adaptive reports whether each interval has a degree of its own.
func (s *Scheme) Adaptive() bool { return s.Order == 0 }

// Rule returns the scheme's rule for an interval of a degree, which only an
// Adaptive scheme heeds.
func (s *Scheme) Rule(degree int) *Rule {
	if !s.Adaptive() {
		degree = 0
	}
	return s.rules[degree]()
}
