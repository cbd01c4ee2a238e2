package mpc_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
)

func entries(a mat.Matrix) []float64 { return mat.DenseCopyOf(a).RawMatrix().Data }

func random(rng *rand.Rand, rows, cols int, size float64) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(int, int, float64) float64 { return size * rng.NormFloat64() }, a)
	return a
}

// randomStage has a strictly convex cost with a cross term, and is often unstable.
func randomStage(rng *rand.Rand, n, m int) mpc.Stage {
	var h mat.Dense
	root := random(rng, n+m+1, n+m, 1)
	h.Mul(root.T(), root)
	return mpc.Stage{
		A: random(rng, n, n, 0.9/math.Sqrt(float64(n))), B: random(rng, n, m, 1),
		Q: h.Slice(0, n, 0, n), M: h.Slice(0, n, n, n+m), R: h.Slice(n, n+m, n, n+m),
	}
}

func TestSample(t *testing.T) {
	const h, gain = 0.3, 1e12
	A, B, err := mpc.Sample(matrix(2, 0, 1, -1, 0), matrix(2, 0, gain), h)
	require.NoError(t, err)
	sin, cos := math.Sincos(h)
	assert.InEpsilonSlice(t, []float64{cos, sin, -sin, cos}, entries(A), 1e-14)
	assert.InEpsilonSlice(t, []float64{gain * (1 - cos), gain * sin}, entries(B), 1e-14)

	s := masses(t, 4, 30).Stages[0]
	P, _, err := mpc.LQR(s)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0.7627210476, 0.1173801239, 136.4260084325}, []float64{s.A.At(0, 0), s.B.At(0, 0), P.Trace()}, 1e-9)

	_, _, err = mpc.Sample(diagonal(1), diagonal(1), 0)
	require.EqualError(t, err, "the sample time is 0; it must be positive")
	_, _, err = mpc.Sample(diagonal(1), diagonal(1), 1e4)
	require.ErrorContains(t, err, "overflows")
	_, _, err = mpc.Sample(identity(2), diagonal(1), 1)
	require.EqualError(t, err, "B is 1×1, but must be 2×1")
}

func TestLQR(t *testing.T) {
	s := mpc.Stage{A: matrix(2, 1.1, 1, 0, 0.9), B: matrix(2, 0.5, 1), Q: identity(2), R: identity(1)}
	P, K, err := mpc.LQR(s)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{2.7145057394, 1.3344848299, 1.3344848299, 2.5707987509}, entries(P), 1e-9)
	assert.InDeltaSlice(t, []float64{-0.5302577336, -1.0039514844}, entries(K), 1e-9)
	for _, steps := range []int{1, 2, 25} {
		r, u := step(t, newLinear(t, &mpc.Linear{Steps: steps, Stages: []mpc.Stage{s}}), []float64{5, -1}, nlp.Optimal)
		assert.InDelta(t, 28.5442969679, r.Objective, 1e-9)
		assert.InDelta(t, 5*K.At(0, 0)-K.At(0, 1), u[0], 1e-9)
	}
}

func TestALongFiniteHorizonIsTheEndlessOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		n := 1 + rng.IntN(6)
		s := randomStage(rng, n, 1+rng.IntN(3))
		P, K, err := mpc.LQR(s)
		require.NoError(t, err)
		Ps, Ks, err := mpc.FiniteLQR(&mpc.Linear{Steps: 600, Stages: []mpc.Stage{s}, P: identity(n)})
		require.NoError(t, err)
		assert.InDeltaSlice(t, entries(P), entries(Ps[0]), 1e-9*P.Norm(1))
		assert.InDeltaSlice(t, entries(K), entries(Ks[0]), 1e-9*K.Norm(1))
		assert.Equal(t, entries(identity(n)), entries(Ps[600]))
	}
}

func TestLQRInHardCases(t *testing.T) {
	// With no cost on the state, the cheapest stabilising gain mirrors the pole.
	P, K, err := mpc.LQR(mpc.Stage{A: diagonal(2), B: diagonal(1), R: diagonal(1)})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{3, -1.5}, []float64{P.At(0, 0), K.At(0, 0)}, 1e-12)

	// An integrator that is sampled very fast has P² = Q (P + R/B²).
	P, _, err = mpc.LQR(mpc.Stage{A: diagonal(1), B: diagonal(1e-6), Q: diagonal(1), R: diagonal(1)})
	require.NoError(t, err)
	assert.InEpsilon(t, 0.5+math.Sqrt(0.25+1e12), P.At(0, 0), 1e-8)

	// A stable mode needs no input.
	P, _, err = mpc.LQR(mpc.Stage{A: diagonal(0.5, 2), B: matrix(2, 0, 1), Q: identity(2), R: diagonal(1)})
	require.NoError(t, err)
	assert.InDelta(t, 4./3, P.At(0, 0), 1e-12)

	for want, s := range map[string]mpc.Stage{
		"cannot be stabilised: no input reaches the mode with the eigenvalue 1.2": {A: diagonal(1.2, 1.2), B: matrix(2, 1, 1), Q: identity(2), R: diagonal(1)},
		"cannot be stabilised: no input reaches the mode with the eigenvalue 0 ±": {A: matrix(2, 0, 1, -1, 0), B: matrix(2, 0, 0), R: diagonal(1)},
		"a mode on the unit circle has no part in the cost":                       {A: diagonal(1), B: diagonal(1), R: diagonal(1)},
		"a mode on the unit circle has no part":                                   {A: matrix(2, 1, 1, 0, 1), B: matrix(2, 0, 1), Q: diagonal(0, 1), R: diagonal(1)},
		"R must be positive definite":                                             {A: diagonal(1), B: diagonal(1), S: diagonal(1)},
		"A and B must be given":                                                   {A: diagonal(1), B: (*mat.Dense)(nil)},
	} {
		_, _, err := mpc.LQR(s)
		assert.ErrorContains(t, err, want)
	}
}

// valve is a stable oscillator whose input lies on a bound at the setpoint.
func valve() mpc.Stage {
	return mpc.Stage{
		A: matrix(2, 0.8, 0.4, -0.4, 0.8), B: matrix(2, 0, 1), Q: identity(2), R: identity(1),
		Inputs: mpc.Bounds{Lower: []float64{-1}, Upper: []float64{0}},
	}
}

func chooseHorizon(t *testing.T, s mpc.Stage, x []float64, opts mpc.HorizonOptions) mpc.Horizon {
	t.Helper()
	h, err := mpc.ChooseHorizon(t.Context(), s, x, opts)
	require.NoError(t, err)
	return h
}

func TestHorizonBounds(t *testing.T) {
	x := []float64{3, 3}
	for steps, want := range map[int][]float64{
		5: {34.4775308671, 42}, 10: {38.4322285514, 39.5071637813}, 20: {38.4322321058, 38.4322415322}, 40: {38.4322392996, 38.4322392996},
	} {
		h := chooseHorizon(t, valve(), x, mpc.HorizonOptions{MinSteps: steps, MaxSteps: steps})
		assert.InDeltaSlice(t, want, []float64{h.Lower, h.Upper}, 1e-8)
		assert.InDelta(t, want[1]-want[0], h.Gap, 1e-8)
		assert.Equal(t, steps < 20, h.Status == nlp.Limit)
		assert.InDeltaSlice(t, []float64{5, 0, 0, 5}, entries(h.Problem.P), 1e-12)
	}
	h := chooseHorizon(t, valve(), x, mpc.HorizonOptions{MinSteps: 5})
	require.Equal(t, nlp.Optimal, h.Status)
	assert.Equal(t, 20, h.Problem.Steps)
	r, _ := step(t, newLinear(t, h.Problem), x, nlp.Optimal)
	assert.InDelta(t, h.Upper, r.Objective, 1e-8)
}

func TestHorizonAgreesWithAVeryLongOne(t *testing.T) {
	loose := mpc.Stage{A: matrix(2, 1, 0.5, 0, 1), B: matrix(2, 0.125, 0.5), Q: identity(2), R: diagonal(0.1), Inputs: within(0.3), States: within(inf, 1)}
	// The tail has only the second input, which cannot reach the unstable mode.
	unstable := mpc.Stage{
		A: matrix(3, 1.1, 0, 0, 0.3, 0.5, 0, 0.1, 0.2, 1.05), B: matrix(3, 1, 0, 1, 0, 0, 1), Q: identity(3), R: identity(2),
		Inputs: mpc.Bounds{Lower: []float64{-1, -0.6}, Upper: []float64{0, 1}},
	}
	for _, c := range []struct {
		stage    mpc.Stage
		x        []float64
		terminal int
	}{{loose, []float64{-8, 0}, 0}, {unstable, []float64{3, 1, 2}, 1}} {
		h := chooseHorizon(t, c.stage, c.x, mpc.HorizonOptions{})
		require.Equal(t, nlp.Optimal, h.Status)
		assert.Len(t, h.Problem.Terminal, c.terminal)
		assert.Less(t, h.Problem.Steps, 100)
		r, _ := step(t, newLinear(t, &mpc.Linear{Steps: 120, Stages: []mpc.Stage{c.stage}}), c.x, nlp.Optimal)
		assert.LessOrEqual(t, h.Lower, r.Objective+1e-8)
		assert.GreaterOrEqual(t, h.Upper, r.Objective-1e-8)
		assert.LessOrEqual(t, h.Gap, 1e-6*h.Upper)
	}
	assert.Equal(t, inf, chooseHorizon(t, loose, []float64{-8, 0}, mpc.HorizonOptions{MaxSteps: 4}).Upper, "the tail breaks the limits")
	assert.Equal(t, nlp.Infeasible, chooseHorizon(t, loose, []float64{0, 2}, mpc.HorizonOptions{}).Status)

	for want, change := range map[string]func(*mpc.Stage){
		"Inputs[0] does not allow zero":      func(s *mpc.Stage) { s.Inputs.Upper[0] = -0.5 },
		"zero must lie strictly within":      func(s *mpc.Stage) { s.States.Lower = []float64{0, -1} },
		"takes no Drift, S or Rates":         func(s *mpc.Stage) { s.Rates = within(1) },
		"States has 1 bounds on a side, but": func(s *mpc.Stage) { s.States = within(1) },
	} {
		s := valve()
		change(&s)
		_, err := mpc.ChooseHorizon(t.Context(), s, []float64{3, 3}, mpc.HorizonOptions{})
		assert.ErrorContains(t, err, want)
	}
}
