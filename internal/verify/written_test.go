package verify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// drawn returns a solution with a state x and a control u, which are polynomials of low degree between some times.
func drawn(times []float64, x, u func(t, middle float64) float64) *ocp.Solution {
	p, end := ocp.Phase{Offsets: []int{0}}, times[len(times)-1]
	var xs, us []float64
	for k, from := range times[:len(times)-1] {
		for _, share := range []float64{0, 0.3, 0.6, 1} {
			t, middle := (1-share)*from+share*times[k+1], (from+times[k+1])/2
			p.Time, p.Fraction, xs, us = append(p.Time, t), append(p.Fraction, t/end), append(xs, x(t, middle)), append(us, u(t, middle))
		}
		p.Offsets = append(p.Offsets, len(p.Time))
	}
	p.Curves = []ocp.Curve{
		{Name: "x", Kind: ocp.State, Lower: math.Inf(-1), Upper: math.Inf(1), Values: xs},
		{Name: "u", Kind: ocp.Control, Lower: math.Inf(-1), Upper: math.Inf(1), Values: us},
	}
	return &ocp.Solution{Phases: []ocp.Phase{p}}
}

func asWritten(t *testing.T, model string, s *ocp.Solution) *verify.Report {
	t.Helper()
	r, err := verify.AsWritten(t.Context(), parse(t, model), s, tol, verify.Dynamics)
	require.NoError(t, err)
	return r
}

func TestDelayedValuesComeFromTheCurvesAndTheHistory(t *testing.T) {
	const plant = "time from 0 to 2; state x; control u; x(0) = 1; minimize integral(u(t - 0.45)); "
	// No mesh point lies a delay after another.
	s := drawn([]float64{0, 0.37, 1, 1.1, 2},
		func(t, _ float64) float64 { return 1 - t + math.Pow(max(t-1, 0), 2)/2 },
		func(_, middle float64) float64 { return math.Ceil(middle - 0.37) })
	r := asWritten(t, plant+"x' = -x(t - 1); history x = 1, u = 2 * t", s)
	assert.Less(t, r.Error, 1e-12)
	assert.InDelta(t, -0.45*0.45+(1.55-0.37)+0.45, r.Objective, 1e-12)
	assert.Len(t, r.Intervals[0], 4)

	for _, fault := range []string{
		"x' = -x(t - 1.001); history x = 1, u = 0",
		"x' = -x(t - 1); history x = 1 + t / 1000, u = 0",
		"x' = -x(t - 1); history x = 1, u = 0; u(t - 0.45) <= 1.999",
		"x' = -x(t - 1); history x = 1, u = 0; u - u(t - 0.45) <= 0.999",
	} {
		assert.Greater(t, asWritten(t, plant+fault, s).Error, 100*tol, fault)
	}
}

func TestSetsAndDwellsAreChecked(t *testing.T) {
	const plant = "; time from 0 to 2; state x; x' = if(u = 0.1, 1, 0)"
	s := drawn([]float64{0, 0.2, 0.5, 2},
		func(t, _ float64) float64 { return min(t, 0.5) },
		func(_, middle float64) float64 { return 0.1 + 0.6*math.Ceil((middle-0.5)/2) })
	assert.Less(t, asWritten(t, "control u in {0, 0.1, 0.7} dwell 0.5"+plant, s).Error, 1e-12)
	for set, want := range map[string]ocp.Finding{
		"{0.1, 0.7} dwell 0.8": {Subject: "the dwell of u", Error: 0.375},
		"{0.1, 0.6, 1.1}":      {Subject: "the set of u", Error: 0.1, Time: 0.5},
	} {
		got := asWritten(t, "control u in "+set+plant, s).Worst()
		assert.InDelta(t, want.Error, got.Error, 1e-12)
		got.Error = want.Error
		assert.Equal(t, want, got)
	}
}
