// Package scheme holds the ways to discretise dynamics, and the meshes that they work on.
package scheme

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/ocpsolve/ocpsolve/internal/fileio/spell"
)

// Scheme is a way to discretise dynamics. It is either a collocation, given by
// its points, or an explicit Runge-Kutta method with a constant control, given
// by its tableau.
type Scheme struct {
	Name string
	// Order is that of the states' error at the mesh points, and zero where the
	// degree of each interval sets it.
	Order int

	Tableau *Tableau

	// rules holds those made so far by newRule.
	rules   [MaxDegree + 1]atomic.Pointer[Rule]
	newRule func(degree int) *Rule
}

// Tableau is Butcher's, with row i of A holding its first i entries.
type Tableau struct {
	A    [][]float64
	B, C []float64
}

// MaxDegree is the highest degree of an interval.
const MaxDegree = 9

// The schemes.
var (
	Euler     = explicit("euler", 1, Tableau{A: [][]float64{{}}, B: []float64{1}, C: []float64{0}})
	Trapezoid = collocation("trapezoid", 2, func(int) []float64 { return []float64{0, 1} })
	RK4       = explicit("rk4", 4, Tableau{
		A: [][]float64{{}, {0.5}, {0, 0.5}, {0, 0, 1}},
		B: []float64{1. / 6, 1. / 3, 1. / 3, 1. / 6},
		C: []float64{0, 0.5, 0.5, 1},
	})
	HermiteSimpson = collocation("hermite-simpson", 4, func(int) []float64 { return []float64{0, 0.5, 1} })
	Radau          = collocation("radau", 0, radauPoints)

	Schemes = []*Scheme{Euler, Trapezoid, RK4, HermiteSimpson, Radau}
)

func explicit(name string, order int, t Tableau) *Scheme {
	return &Scheme{Name: name, Order: order, Tableau: &t, newRule: func(int) *Rule { return explicitRule(order) }}
}

func collocation(name string, order int, points func(degree int) []float64) *Scheme {
	return &Scheme{Name: name, Order: order, newRule: func(degree int) *Rule { return collocationRule(points(degree)) }}
}

// Choose returns the scheme of a name, after checking the numbers of steps and
// substeps that a user gives with it. Zero stands for none.
func Choose(name string, steps, substeps int) (*Scheme, error) {
	const mostSteps, mostSubsteps = 2_000_000, 1000
	var names []string
	for _, s := range Schemes {
		names = append(names, s.Name)
	}
	i := slices.Index(names, name)
	switch {
	case i < 0:
		return nil, fmt.Errorf("there is no scheme %q, only %s%s", name, strings.Join(names, ", "), spell.Suggest(name, names))
	case steps < 0 || steps > mostSteps:
		return nil, fmt.Errorf("the number of steps is %d; it must be from 1 to %d", steps, mostSteps)
	case substeps < 0 || substeps > mostSubsteps:
		return nil, fmt.Errorf("the number of substeps is %d; it must be from 1 to %d", substeps, mostSubsteps)
	case substeps > 1 && !Schemes[i].Explicit():
		return nil, fmt.Errorf("substeps are for the schemes rk4 and euler, not %s", name)
	}
	return Schemes[i], nil
}

// Explicit reports whether the scheme is a Runge-Kutta method with a constant control.
func (s *Scheme) Explicit() bool { return s.Tableau != nil }

// Adaptive reports whether each interval has a degree of its own.
func (s *Scheme) Adaptive() bool { return s.Order == 0 }

// Rule returns the scheme's rule for an interval of a degree, which only an
// Adaptive scheme heeds.
func (s *Scheme) Rule(degree int) *Rule {
	if !s.Adaptive() {
		degree = 0
	}
	if s.rules[degree].Load() == nil {
		s.rules[degree].CompareAndSwap(nil, s.newRule(degree))
	}
	return s.rules[degree].Load()
}
