package verify_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

const tol = 1e-6

type (
	curve   = func(t float64) float64
	curves  = map[string]curve
	numbers = map[string]float64
)

// answer is a solution in closed form, right or wrong. No solver has a hand in it.
type answer struct {
	model string // its lines are parted by semicolons
	// meshes holds the mesh points of each phase. Nil means ten intervals from 0 to 1.
	meshes                         [][]float64
	signals, costates, multipliers curves
	// conditions holds their multipliers.
	params, conditions numbers
	objective          float64
}

// radau holds the start of an interval, and Radau's five points.
var radau = []float64{0, 0.05710419611451768, 0.2768430136381238, 0.5835904323689168, 0.8602401356562195, 1}

func (a answer) solution() *ocp.Solution {
	s := &ocp.Solution{Scheme: "radau", Objective: a.objective, Params: a.params}
	if a.meshes == nil {
		a.meshes = [][]float64{even(0, 1, 10)}
	}
	for _, mesh := range a.meshes {
		s.Phases = append(s.Phases, a.phase(mesh))
	}
	for text, multiplier := range a.conditions {
		s.Conditions = append(s.Conditions, ocp.Condition{Text: text, Multiplier: multiplier})
	}
	return s
}

func (a answer) phase(mesh []float64) ocp.Phase {
	p, start, end := ocp.Phase{Offsets: []int{0}}, mesh[0], mesh[len(mesh)-1]
	var inside []float64 // the times, on their own interval's side of a jump
	for k, to := range mesh[1:] {
		for _, c := range radau {
			time := (1-c)*mesh[k] + c*to
			p.Time, p.Fraction = append(p.Time, time), append(p.Fraction, (time-start)/(end-start))
			inside = append(inside, min(max(time, math.Nextafter(mesh[k], to)), math.Nextafter(to, mesh[k])))
		}
		p.Offsets, p.Errors = append(p.Offsets, len(p.Time)), append(p.Errors, 0)
	}
	add := func(kind ocp.Kind, all curves) {
		for _, name := range slices.Sorted(maps.Keys(all)) {
			c := ocp.Curve{Name: name, Kind: kind, Lower: math.Inf(-1), Upper: math.Inf(1)}
			for _, time := range inside {
				c.Values = append(c.Values, all[name](time))
			}
			p.Curves = append(p.Curves, c)
		}
	}
	add(ocp.State, a.signals) // the model says which of them are controls
	add(ocp.Costate, a.costates)
	add(ocp.Multiplier, a.multipliers)
	return p
}

func parse(t *testing.T, text string) *model.Model {
	t.Helper()
	p, err := ocp.Parse("test.ocp", strings.ReplaceAll(text, "; ", "\n"))
	require.NoError(t, err)
	m := model.From(p)
	require.NoError(t, m.Check())
	return m
}

func (a answer) judgeIn(t *testing.T, scope verify.Scope) *verify.Report {
	t.Helper()
	r, err := verify.New(parse(t, a.model)).Verify(t.Context(), a.solution(), tol, scope)
	require.NoError(t, err)
	return r
}

func (a answer) judge(t *testing.T) *verify.Report {
	t.Helper()
	return a.judgeIn(t, verify.Optimum)
}

func (a answer) passes(t *testing.T) *verify.Report {
	t.Helper()
	r := a.judge(t)
	assert.LessOrEqual(t, r.Error, tol, "%s\n%v", a.model, r.Findings)
	return r
}

// finding returns the largest whose subject is the given one, or else a zero.
func finding(r *verify.Report, subject string) (worst ocp.Finding) {
	for _, f := range r.Findings {
		if f.Subject == subject && f.Error >= worst.Error {
			worst = f
		}
	}
	return worst
}

// assertEstimate holds the error found in a subject to within a factor of 3 of the truth.
func assertEstimate(t *testing.T, truth float64, r *verify.Report, subject string) {
	t.Helper()
	const factor = 3
	ratio := finding(r, subject).Error / truth
	assert.True(t, ratio >= 1./factor && ratio <= factor, "the error of %s is %.3g, and is estimated at %.3g times that: %v", subject, truth, ratio, r.Findings)
}

// plant shows that an answer passes with a fault of size 0, and that faults of the
// other sizes are estimated well. The function also returns the subject's true error.
func plant(t *testing.T, subject string, faulty func(size float64) (answer, float64), sizes ...float64) {
	t.Helper()
	exact, _ := faulty(0)
	exact.passes(t)
	for _, size := range sizes {
		a, truth := faulty(size)
		require.Greater(t, truth, 3*tol, "the fault is too small to matter")
		assertEstimate(t, truth, a.judge(t), subject)
	}
}

func even(from, to float64, intervals int) []float64 {
	mesh := floats.Span(make([]float64, intervals+1), from, to)
	mesh[intervals] = to
	return mesh
}

// through returns a mesh with five intervals between each two of the given points.
func through(points ...float64) []float64 {
	mesh := []float64{points[0]}
	for k, to := range points[1:] {
		mesh = append(mesh, even(points[k], to, 5)[1:]...)
	}
	return mesh
}

func constant(x float64) curve { return func(float64) float64 { return x } }

func line(start, slope float64) curve { return func(t float64) float64 { return start + slope*t } }

// plus returns f + size*g.
func plus(f curve, size float64, g curve) curve {
	return func(t float64) float64 { return f(t) + size*g(t) }
}

// switched returns one curve before a time, and another from then on.
func switched(before curve, at float64, after curve) curve {
	return func(t float64) float64 {
		if t < at {
			return before(t)
		}
		return after(t)
	}
}

func arch(t float64) float64      { return math.Sin(math.Pi * t) }
func archSlope(t float64) float64 { return math.Pi * math.Cos(math.Pi*t) }

// distance returns the largest between two curves from 0 to 1, relative to how far the first moves.
func distance(f, g curve) float64 {
	var values, gaps []float64
	for _, t := range even(0, 1, 2000) {
		values, gaps = append(values, f(t)), append(gaps, math.Abs(f(t)-g(t)))
	}
	return slices.Max(gaps) / (slices.Max(values) - slices.Min(values))
}

// regulator returns the best way from 1 to the given end. Its model asks for an end of 0.
func regulator(end float64) answer {
	costate := func(t float64) float64 { return (math.Cosh(1-t) - end*math.Cosh(t)) / math.Sinh(1) }
	return answer{
		model: "time from 0 to 1; state x; control u; x' = u; x(0) = 1; x(1) = 0; minimize integral((x^2 + u^2) / 2)",
		signals: curves{
			"x": func(t float64) float64 { return (math.Sinh(1-t) + end*math.Sinh(t)) / math.Sinh(1) },
			"u": func(t float64) float64 { return -costate(t) },
		},
		costates:   curves{"x": costate},
		conditions: numbers{"x(0) = 1": costate(0), "x(1) = 0": -costate(1)},
		objective:  (costate(0) - end*costate(1)) / 2,
	}
}

// detour returns a feasible way for the regulator, an arch off the best, and the error of its objective.
func detour(size float64) (answer, float64) {
	a, excess := regulator(0), size*size*(1+math.Pi*math.Pi)/4
	a.signals = curves{"x": plus(a.signals["x"], size, arch), "u": plus(a.signals["u"], size, archSlope)}
	a.objective += excess
	return a, excess / a.objective
}
