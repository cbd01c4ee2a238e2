package refine_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

func TestBenchmarksFromTheLiterature(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.ocp")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		var want, tol float64
		_, stated, _ := strings.Cut(string(text), "# optimum")
		_, err = fmt.Sscanf(stated, "%g within %g", &want, &tol)
		require.NoError(t, err, path)
		p, err := ocp.Load(path)
		require.NoError(t, err)
		s, err := refine.Solve(t.Context(), p, refine.Options{})
		require.NoError(t, err)
		assert.Equal(t, ocp.Optimal, s.Status, path)
		if want != 0 {
			tol *= math.Abs(want)
		}
		assert.InDelta(t, want, s.Objective, tol, path)
	}
}

func TestSchemesConvergeAtTheirOrders(t *testing.T) {
	// The states are tan(t) and its integral, whatever the param.
	const model = "param p; time from 0 to 1; state x, y; x' = 1 + x^2; y' = x; x(0) = 0, y(0) = 0; minimize (p - 1)^2 + y(1)"
	for scheme, order := range map[refine.Scheme]float64{refine.Euler: 1, refine.Trapezoid: 2, refine.RK4: 4, refine.HermiteSimpson: 4, refine.Radau: 5} {
		miss := func(steps int) float64 {
			return math.Abs(solve(t, model, refine.Options{Scheme: scheme, Steps: steps, Tol: 1e-12}).Objective + math.Log(math.Cos(1)))
		}
		assert.InDelta(t, order, math.Log2(miss(24)/miss(48)), 0.2, scheme)
	}
}

func TestSubstepsShrinkTheErrorOfTheDynamics(t *testing.T) {
	const model = "time from 0 to 1; state x; x' = x + t; x(0) = 1; maximize x(1)"
	miss := func(substeps int) float64 {
		return 2*math.E - 2 - solve(t, model, refine.Options{Scheme: refine.RK4, Steps: 5, Substeps: substeps}).Objective
	}
	assert.InDelta(t, 4, math.Log2(miss(2)/miss(4)), 0.1)
}

func TestEverySchemeMeetsItsToleranceAndHasTheRightCostates(t *testing.T) {
	for scheme, tol := range map[refine.Scheme]float64{refine.Euler: 1e-3, refine.Trapezoid: 1e-6, refine.RK4: 1e-6, refine.HermiteSimpson: 1e-6, refine.Radau: 1e-6} {
		for sign, model := range map[float64]string{1: regulator, -1: strings.Replace(regulator, "minimize ", "maximize -", 1)} {
			s := solve(t, model, refine.Options{Scheme: scheme, Tol: tol})
			assert.InEpsilon(t, sign*regulatorCost, s.Objective, tol, scheme)
			for _, at := range []float64{0, 0.37, 1} {
				costate, slack := math.Cosh(1-at)/math.Sinh(1), 3*math.Sqrt(tol)
				assert.InDelta(t, math.Sinh(1-at)/math.Sinh(1), s.At("x", at), 2*tol, scheme)
				assert.InDelta(t, -costate, s.At("u", at), slack, scheme)
				assert.InDelta(t, sign*costate, s.Costate("x", at), 20*tol, "%s at %g", scheme, at)
				assert.InDelta(t, -sign/2/math.Pow(math.Sinh(1), 2), s.Hamiltonian(at), 20*tol, scheme)
			}
		}
	}
}

func TestTheBicycleHasConstantCostatesInEveryScheme(t *testing.T) {
	for _, scheme := range schemes {
		s := solve(t, "bicycle", refine.Options{Scheme: scheme, Steps: 400})
		for _, at := range []float64{0, 1, math.Pi} {
			assert.InDeltaSlice(t, []float64{0, 0.789134650}, []float64{s.Costate("x", at), s.Costate("y", at)}, 1e-2, scheme)
			assert.InDelta(t, s.Costate("y", 0), s.Costate("y", at), 1e-6, scheme)
		}
	}
}

func TestCostatesJumpAtAStateConstraint(t *testing.T) {
	s := solve(t, "bryson-denham", refine.Options{})
	for at, want := range map[float64]float64{0: 18, 0.3: 18, 0.5: 0, 0.7: -18, 1: -18} {
		assert.InDelta(t, want, s.Costate("x", at), 0.05, at)
	}
}

func TestAPathMultiplierIsTheGainFromItsBound(t *testing.T) {
	// The best u is b / x, so raising b gains 1 / x in each unit of time.
	s := optimum(t, 2*math.Log(3), "const b = 2; time from 0 to 2; state x; control u; x' = 1; x(0) = 1; x * u <= b; maximize integral(u)")
	phase := &s.Phases[0]
	for _, at := range []float64{0, 0.7, 2} {
		assert.InDelta(t, 1/(1+at), phase.At(phase.Curve(ocp.Multiplier, "x * u <= b"), at), 1e-3)
	}
}

func TestSensitivitiesMatchDifferencesOfSolves(t *testing.T) {
	for _, model := range []string{
		"brachistochrone", "bryson-denham", "goddard", "two-stage",
		"const w = 0.4, y = 2; time from 0 to 1; state x; control u; x' = u; x(0) = 0, x(w) = y, x(1) = 0; minimize integral(u^2)",
	} {
		s := solve(t, model, refine.Options{Sensitivity: true, Tol: 1e-8})
		require.Len(t, s.Sensitivity, len(s.Consts))
		for name, value := range s.Consts {
			h, objectives := 1e-3*max(math.Abs(value), 1e-2), []float64{}
			for _, moved := range []float64{value + h, value - h} {
				p := load(t, model)
				require.NoError(t, p.Set(name, moved))
				near, err := refine.Solve(t.Context(), p, refine.Options{Tol: 1e-8})
				require.NoError(t, err)
				objectives = append(objectives, near.Objective)
			}
			want := (objectives[0] - objectives[1]) / (2 * h)
			assert.InDelta(t, want, s.Sensitivity[name], 2e-3*math.Abs(want)+1e-8*math.Abs(s.Objective)/h, "%s in %s", name, model)
		}
	}
}

func TestSwitchesAreFoundFromAnyPlaceInAnInterval(t *testing.T) {
	for push := 0.5; push < 4; push += 0.17 {
		model := fmt.Sprintf("param tf; time from 0 to tf; state x, v; control u in [-1, %v]; x' = v; v' = u; x(0) = 0, v(0) = 0, x(tf) = 1, v(tf) = 0; minimize tf", push)
		end := math.Sqrt(2 * (1 + push) / push)
		s := optimum(t, end, model)
		assert.InDelta(t, push, s.At("u", end/(1+push)-1e-4), 1e-3)
		assert.InDelta(t, -1, s.At("u", end/(1+push)+1e-4), 1e-3)
		assert.LessOrEqual(t, len(s.Meshes), 4)
	}
}

func TestGoddardsThrustIsSmooth(t *testing.T) {
	s := optimum(t, 1.012836918318, "goddard")
	var variation float64
	for at, step := 0.0, s.FinalTime/5000; at+step < s.FinalTime; at += step {
		variation += math.Abs(s.At("T", at+step) - s.At("T", at))
	}
	assert.Less(t, variation, 6.0, "down from 3.5 to 2.1, up to 3.1 and down to 0")
}

func TestKinksThatCannotBeLifted(t *testing.T) {
	// The speed decays as exp(-t) to 1/2, and as exp(-2t) after.
	optimum(t, 2/math.E/math.E, "time from 0 to 1; state v; v' = -if(v > 0.5, 1, 2) * v; v(0) = 1; maximize v(1)")
	// The drag v |v| brakes in either direction.
	optimum(t, -1./3, "time from 0 to 2; state v; v' = -v * abs(v); v(0) = -1; minimize v(2)")
}

func TestNeedlessTurnsOfAnAngleDoNoHarm(t *testing.T) {
	s := optimum(t, 5, "param tf; time from 0 to tf; state x, y; control a; x' = cos(a); y' = sin(a); "+
		"x(0) = 0, y(0) = 0, x(tf) = 3, y(tf) = 4; minimize tf; guess tf = 5, a = 1 + if(sin(7 * t) > 0, 2 * pi, 0)")
	assert.InDelta(t, s.At("a", 0.1), s.At("a", 0.6), 1e-4)
}

func TestAStateFixedOnItsOwnBound(t *testing.T) {
	// The launch is free, and would gladly be downwards. On the bound it is level.
	s := optimum(t, 3, "time from 0 to 1; state h in [0, inf], v; control u; h' = v; v' = u; h(0) = 0, h(1) = 1; minimize integral(u^2) + 20 * v(0)")
	assert.InDelta(t, 0, s.At("v", 0), 1e-6)
	assert.LessOrEqual(t, len(s.Meshes), 2)
}

func TestASwitchThatNeverComes(t *testing.T) {
	optimum(t, 1, "const a = inf; time from 0 to 1; state x; control u; x' = u + if(t < a, 1, 0); x(0) = 0, x(1) = 2; minimize integral(u^2)")
}
