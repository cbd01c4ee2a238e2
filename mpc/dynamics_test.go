package mpc_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

func solved(t *testing.T, p *ocp.Problem) *ocp.Solution {
	t.Helper()
	s, err := refine.Solve(t.Context(), p, refine.Options{})
	require.NoError(t, err)
	require.Equal(t, ocp.Optimal, s.Status, s.Notes)
	return s
}

func TestRatesAndTheirDerivatives(t *testing.T) {
	p := parse(t, "const k = 2\nparam m, tf\ntime from 0 to tf\nstate x, y\ncontrol u\nalgebraic z\nexp(z) = x * u\nx' = k * y * t, m * y' = z^2 + u'")
	_, err := mpc.NewDynamics(p, nil)
	require.ErrorContains(t, err, "depend on the param m, which has been given no value")
	d, err := mpc.NewDynamics(p, map[string]float64{"m": 4})
	require.NoError(t, err)
	require.NoError(t, p.Set("k", 3))
	rates, z := make([]float64, 2), math.Log(10)
	require.NoError(t, d.Rates(rates, 7, []float64{2, 0.5}, []float64{5}))
	assert.InDeltaSlice(t, []float64{10.5, z * z / 4}, rates, 1e-13)
	a, b, err := d.Linearize(7, []float64{2, 0.5}, []float64{5})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0, 21, z / 4, 0}, a.RawMatrix().Data, 1e-13)
	assert.InDeltaSlice(t, []float64{0, z / 10}, b.RawMatrix().Data, 1e-13)
	require.ErrorContains(t, d.Rates(rates, 0, []float64{-2, 0}, []float64{5}), "the rate of y has no value")
	require.ErrorContains(t, d.Rates(rates, 0, []float64{2}, []float64{5}), "x has the length 1")
}

// The continuous regulator of the double integrator with unit weights has K = -[1, √3].
func TestGainsAreTheRegulators(t *testing.T) {
	p := parse(t, "time from 0 to 20\nstate x, v\ncontrol u\nx' = v, v' = u\nx(0) = 1, v(0) = 0\nminimize integral(x^2 + v^2 + u^2)")
	q, r := mat.NewDiagDense(2, []float64{1, 1}), mat.NewDiagDense(1, []float64{1})
	g, err := mpc.Gains(p, solved(t, p), mpc.GainOptions{Steps: 2000, Q: q, R: r})
	require.NoError(t, err)
	a, b, err := mpc.Sample(mat.NewDense(2, 2, []float64{0, 1, 0, 0}), mat.NewDense(2, 1, []float64{0, 1}), 0.01)
	require.NoError(t, err)
	_, want, err := mpc.LQR(mpc.Stage{A: a, B: b, Q: q, R: r})
	require.NoError(t, err)
	assert.InDeltaSlice(t, want.RawRowView(0), g.K[0].RawRowView(0), 1e-9)
	assert.InDeltaSlice(t, []float64{-1, -math.Sqrt(3)}, g.K[0].RawRowView(0), 0.02)
}

// For x' = b u and the cost of u² and P x(2)², 1 / P(t) grows back in time by the integral of b².
func TestGainsFollowPhasesAndJumps(t *testing.T) {
	p := parse(t, "state x\ncontrol u\nx(0) = 1\nminimize integral(u^2) + x(2)^2\nphase a from 0 to 1\nx' = t * u\nphase b from 1 to 2\njump x by x\nx' = 3 * u")
	one := mat.NewDiagDense(1, []float64{1})
	g, err := mpc.Gains(p, solved(t, p), mpc.GainOptions{Q: mat.NewDense(1, 1, nil), R: one, P: one})
	require.NoError(t, err)
	assert.InEpsilon(t, 1/10.0, g.P[100].At(0, 0), 1e-9)
	assert.InEpsilon(t, 1/(10.0/4+1.0/3), g.P[0].At(0, 0), 1e-4)
}

func TestGainsHoldAnUnstableReactorToItsTrajectory(t *testing.T) {
	p := load(t, "cstr")
	s := solved(t, p)
	g, err := mpc.Gains(p, s, mpc.GainOptions{})
	require.NoError(t, err)
	plant, u := newPlant(t, p), []float64{0}
	plant.State()[1] += 0.5
	for range 600 {
		require.NoError(t, g.Input(u, plant.Time(), plant.State()))
		require.NoError(t, plant.Advance(u, 0.005))
	}
	assert.InDelta(t, s.At("T", 3), plant.State()[1], 0.02)
	require.ErrorContains(t, g.Input(u, 4, plant.State()), "not within the solution's")
	_, err = mpc.Gains(p, s, mpc.GainOptions{R: mat.NewDense(2, 2, nil)})
	require.ErrorContains(t, err, "must be 1×1")
}
