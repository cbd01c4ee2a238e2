package refine_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

func TestFailuresNameTheirCauses(t *testing.T) {
	for name, c := range map[string]struct{ model, cause string }{
		"a root at zero":    {freeTime + "state h; control u in [0, 1]; h' = -u * sqrt(h), h(0) = 1, h(tf) = 0", "sqrt(h) (line 6) is singular near t = "},
		"a pole":            {"time from 0 to 1; state x; control u; x' = u + 1 / x, x(0) = -1, x(1) = 1; minimize integral(u^2)", "crosses a pole of 1 / x"},
		"no optimum":        {"param T; time from 0 to T; state x; control u; x' = u, x(0) = 0, x(T) = 1; minimize integral(u^2)", "T grows without bound"},
		"no way back":       {freeTime + "state x in [-inf, 1e20], v; control u in [0, 1]; x' = v, v' = u, x(0) = 0, v(0) = 1, x(tf) = -1", "x(tf) = -1 is missed by"},
		"too little time":   {freeTime + mass + journey + "control u in [-1, 1]; v' = u; tf^2 <= 3; guess tf = 0.1", ", 1.732] and u is at its upper bound"},
		"just out of reach": {"time from 0 to 2; " + mass + "control u in [-1, 1]; v' = u; x >= -1e5, v in [-1e6, 1e11]; x(0) = v(0) = v(2) = 0, x(2) = 1.00335; minimize integral(u^2)", "x(2) = 1.00335 is missed by 0.00"},
		"a far origin":      {"time from 0 to 1; state f; control u in [-1, 1]; f' = u, f(0) = 4e9, f(1) = 4e9 + 3; minimize integral(u^2)", "is missed by 2 while u is at its upper bound"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, err := refine.Solve(t.Context(), load(t, c.model), refine.Options{})
			require.NoError(t, err)
			assert.NotEqual(t, ocp.Optimal, s.Status)
			assert.Contains(t, notes(s), c.cause)
			assert.NotEmpty(t, s.Phases, "the best trajectory is returned")
		})
	}
}

func TestNoiseInAGoFunctionIsNamed(t *testing.T) {
	p := ocp.New("noisy")
	p.Text("time from 0 to 1; state x; control u; x(0) = 0, x(1) = 1; minimize integral(u^2)")
	drag := expr.NewFunc("drag", 1, func(in []float64) float64 { return float64(float32(math.Exp(in[0]))) })
	p.Rate(p.Formula("x"), p.Formula("u").Sub(drag.Call(p.Formula("x"))))
	s, err := refine.Solve(t.Context(), p, refine.Options{Tol: 1e-9})
	require.NoError(t, err)
	assert.NotEqual(t, ocp.Optimal, s.Status)
	assert.Contains(t, notes(s), "drag has noise of about")
}

func TestAParamOnAPlateauIsMovedOffIt(t *testing.T) {
	s := solve(t, "param k in [0, 200]; time from 0 to 8; state c; c' = -k * c, c(0) = 1; minimize (c(4) - exp(-1))^2 + (c(8) - exp(-2))^2; guess k = 100", refine.Options{})
	assert.InEpsilon(t, 0.25, s.Params["k"], 1e-4)
	assert.Positive(t, s.ObjectiveFloor)
}

func TestAVanishingSlopeDoesNotMakeTheOptimumZero(t *testing.T) {
	for _, cost := range []string{"p^4 / 4 + p^3 / 6 - 0.75 * p^2", "(p^2 - 1)^4", "(0.1 * p + 0.2 * p - 0.3)^4"} {
		s := solve(t, "param p in [-2, 2]; guess p = 1; minimize 3 + "+cost, refine.Options{})
		assert.Zero(t, s.ObjectiveFloor, cost)
	}
}

func TestAGuessWhoseSlopeIsRoundingSetsNoScale(t *testing.T) {
	optimum(t, 3, "param p; guess p = 0.1; minimize 3 + (3 * p - 0.3)^4")
}

func TestAGuessOnAnInflectionIsLeft(t *testing.T) {
	const moved = "time from 0 to 1; state x; control u in [-1, 1]; x' = u, x(0) = 0; "
	optimum(t, -1, "param p in [-1, 1]; minimize p^3")
	optimum(t, 3-27.0/256, "param p; guess p = 0.1; minimize 3 + (3 * p - 0.3)^3 + (3 * p - 0.3)^4")
	optimum(t, 1, moved+"minimize 2 + x(1)^3")
	optimum(t, 1, moved+"maximize x(1)^4")
	optimum(t, -0.25, moved+"state y; y' = x^3, y(0) = 0; minimize y(1)")
	optimum(t, 2, moved+"minimize 2 + x(1)^4")
}

func TestASpanAfterAJulianDateHasNotShrunk(t *testing.T) {
	s := optimum(t, 2, "const t0 = 2461399.5; param tf; time from t0 to tf; state x; control u in [0, 1]; x' = u, x(t0) = 0, x(tf) = 2; minimize tf - t0")
	assert.NotContains(t, notes(s), "shrunk")
}
