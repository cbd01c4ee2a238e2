package refine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

const noise = 0.02

// readings returns n of a exp(-kt) over ten units of time, with seeded noise.
func readings(n int, a, k float64) map[string][]float64 {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	times, values := make([]float64, n), make([]float64, n)
	for i := range times {
		times[i] = 10 * float64(i+1) / float64(n)
		values[i] = a*math.Exp(-k*times[i]) + noise*random.NormFloat64()
	}
	return map[string][]float64{"t": times, "c": values}
}

func fitted(t testing.TB, data map[string][]float64, model string) *ocp.Problem {
	p := ocp.New("fit")
	p.Data("lab", data)
	p.Text("time from 0 to 10; state c; " + model)
	require.NoError(t, p.Err())
	return p
}

func fit(t testing.TB, data map[string][]float64, model string) *ocp.Solution {
	s, err := refine.Solve(t.Context(), fitted(t, data, model), refine.Options{})
	require.NoError(t, err)
	require.Equal(t, ocp.Optimal, s.Status, s.Notes)
	return s
}

const decay = "param a, k; c' = -k * c, c(0) = a; fit c(lab.t) to lab.c"

func TestStandardErrorsAreThoseOfTheClosedForm(t *testing.T) {
	const n = 40
	data := readings(n, 3, 0.4)
	for _, known := range []bool{true, false} {
		model := decay
		if known {
			model += fmt.Sprint(" sigma ", noise)
		}
		s := fit(t, data, model)
		a, k := s.Params["a"], s.Params["k"]
		jacobian, residuals := mat.NewDense(n, 2, nil), mat.NewVecDense(n, nil)
		for i, time := range data["t"] {
			e := math.Exp(-k * time)
			jacobian.SetRow(i, []float64{e, -a * time * e})
			residuals.SetVec(i, a*e-data["c"][i])
		}
		var step mat.VecDense
		require.NoError(t, step.SolveVec(jacobian, residuals))
		assert.Less(t, mat.Norm(&step, 2), 1e-5, "Gauss and Newton would stay")
		var covariance mat.Dense
		covariance.Mul(jacobian.T(), jacobian)
		require.NoError(t, covariance.Inverse(&covariance))
		sigma := noise
		if !known {
			sigma = mat.Norm(residuals, 2) / math.Sqrt(n-2)
		}
		assert.InEpsilon(t, sigma*math.Sqrt(covariance.At(0, 0)), s.StandardErrors["a"], 1e-4)
		assert.InEpsilon(t, sigma*math.Sqrt(covariance.At(1, 1)), s.StandardErrors["k"], 1e-4)
	}
}

func TestAFreeFirstStateCountsAsAParamInTheVariance(t *testing.T) {
	data := readings(12, 3, 0.4)
	want := fit(t, data, decay).StandardErrors["k"]
	for _, model := range []string{
		"param k; c' = -k * c; fit c(lab.t) to lab.c",
		"param k; state gone; c' = -k * c, gone' = k * c, gone(0) = 0; integral(c) <= 100; abs(k) + abs(c(0)) <= 50; fit c(lab.t) to lab.c",
	} {
		assert.InEpsilon(t, want, fit(t, data, model).StandardErrors["k"], 1e-4, model)
	}
}

func TestParamsThatTheDataCannotTellApartAreNamed(t *testing.T) {
	s := fit(t, readings(30, 3, 0.4), "param a, fast, slow; c' = -(fast + slow) * c, c(0) = a; fit c(lab.t) to lab.c")
	assert.Contains(t, notes(s), "cannot tell fast and slow apart")
	assert.True(t, math.IsNaN(s.StandardErrors["fast"]))
	assert.Positive(t, s.StandardErrors["a"])
	assert.InEpsilon(t, 0.4, s.Params["fast"]+s.Params["slow"], 0.03)
}

func TestStatesStartFromTheData(t *testing.T) {
	data := readings(200, 0, 0)
	for i, time := range data["t"] {
		data["c"][i] += math.Cos(4 * time)
	}
	// From rest, the fit has a local minimum for each number of swings.
	s := fit(t, data, "param w; state v; c' = v, v' = -w^2 * c, c(0) = 1, v(0) = 0; fit c(lab.t) to lab.c; guess w = 1")
	assert.InEpsilon(t, 4, math.Abs(s.Params["w"]), 1e-3)
}

func TestNewDataAreFittedAsByAFreshSolver(t *testing.T) {
	p, next := fitted(t, readings(30, 3, 0.4), decay), readings(30, 5, 0.7)
	solver, err := refine.New(p, refine.Options{})
	require.NoError(t, err)
	_, err = solver.Solve(t.Context())
	require.NoError(t, err)
	require.NoError(t, p.SetData("lab", next))
	again, err := solver.Solve(t.Context())
	require.NoError(t, err)
	fresh := fit(t, next, decay)
	assert.Equal(t, ocp.Optimal, again.Status)
	assert.InEpsilon(t, fresh.Objective, again.Objective, 2e-6)
	assert.InEpsilon(t, fresh.StandardErrors["k"], again.StandardErrors["k"], 1e-3)
}

func BenchmarkFit(b *testing.B) {
	for _, n := range []int{2000, 20000} {
		data := readings(n, 3, 0.4)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				fit(b, data, decay)
			}
		})
	}
}
