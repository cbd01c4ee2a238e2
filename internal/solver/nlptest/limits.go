package nlptest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// lineFit fits a line, in units of the data's size, and returns the true slope too.
func lineFit(size float64) (p *Small, slope float64) {
	random := rand.New(rand.NewPCG(1, 1))
	xs, ys := make(vector, 30), make(vector, 30)
	for i := range xs {
		xs[i] = size * (0.5 + random.Float64())
		ys[i] = xs[i] + 0.2*size*random.NormFloat64()
	}
	_, slope = stat.LinearRegression(xs, ys, nil, false)
	return NewSmall(vector{0, 0}, func(x values) values {
		var sum complex128
		for i := range xs {
			sum += square(x[0]*complex(xs[i], 0) + x[1] - complex(ys[i], 0))
		}
		return values{sum}
	}), slope
}

// LargeData tests that a gradient which is all rounding counts as zero.
func LargeData(t *testing.T, solver nlp.Solver) {
	for _, size := range []float64{1e4, 1e6, 1e7} {
		p, slope := lineFit(size)
		r := Solve(t, solver, p, nlp.Options{})
		require.Equal(t, nlp.Optimal, r.Status, "%g: %s", size, r.Message)
		assert.InEpsilon(t, slope, r.X[0], 1e-6, size)
		assert.Less(t, r.Iterations, 50, size)
	}
}

func aToleranceBelowRoundingEndsAsAcceptable(t *testing.T, solver nlp.Solver) {
	r := Solve(t, solver, HS71(), nlp.Options{Tol: 1e-22})
	assert.Equal(t, nlp.Inaccurate, r.Status, r.Message)
	assert.True(t, r.Acceptable)
	assert.InDelta(t, 17.0140173, r.Objective, 1e-6)
	assert.Less(t, r.Iterations, 150)
}

func anUnscaledToleranceHolds(t *testing.T, solver nlp.Solver) {
	circle := NewSmall(vector{3, 1}, func(x values) values { return values{x[0] + x[1], 1e10 * (square(x[0]) + square(x[1]))} }, Equal(2e10))
	r := Solve(t, solver, circle, nlp.Options{Unscaled: nlp.Tolerances{Violation: 1e-4}})
	require.Equal(t, nlp.Optimal, r.Status, r.Message)
	assert.LessOrEqual(t, r.Violation, 1e-4)

	r = Solve(t, solver, HS71(), nlp.Options{Tol: 1e-2, Unscaled: nlp.Tolerances{Violation: 1e-9, Stationarity: 1e-7, Complementarity: 1e-7}})
	require.Equal(t, nlp.Optimal, r.Status, r.Message)
	assert.LessOrEqual(t, r.Violation, 1e-9)
	assert.InDelta(t, 17.0140173, r.Objective, 1e-6)
}

func aMissWithinTheToleranceIsFeasible(t *testing.T, solver nlp.Solver) {
	for miss, want := range map[float64]nlp.Status{2e-9: nlp.Optimal, 3e-8: nlp.Optimal, 1e-5: nlp.Infeasible} {
		p := NewSmall(vector{0}, func(x values) values { return values{square(x[0]), x[0]} }, AtLeast(1+miss)).Within(vector{0}, vector{1}).Linear(0)
		r := Solve(t, solver, p, nlp.Options{})
		assert.Equal(t, want, r.Status, "%g: %s", miss, r.Message)
		assert.Equal(t, 1.0, r.X[0], "the variable keeps its bound")
	}
}

// A row fixes the second flow at zero, where its entropy has a limit but no value.
func aFlowThatIsSwitchedOff(t *testing.T, solver nlp.Solver) {
	p := NewSmall(vector{1, 1}, func(x values) values {
		return values{x[0]*cmplx.Log(x[0]) + x[1]*cmplx.Log(x[1]), x[1]}
	}, AtMost(0)).Within(vector{0, 0}, vector{10, 10}).Linear(0)
	p.Undefined = func(x vector) bool { return min(x[0], x[1]) <= 0 }
	r := Solve(t, solver, p, nlp.Options{})
	require.Equal(t, nlp.Optimal, r.Status, r.Message)
	assert.InDelta(t, -1/math.E, r.Objective, 1e-8)
	assert.Less(t, r.Violation, 1e-11)
}

// The row leaves no interior. Its multiplier must make up for the steeper of the two slopes.
func aSumOfFlowsThatIsSwitchedOff(t *testing.T, solver nlp.Solver) {
	p := NewSmall(vector{1, 1, 1}, func(x values) values {
		return values{square(x[0]-2) - 3*x[1] + 8*x[2], x[1] - 2*x[2]}
	}, AtMost(-10)).Within(vector{0, 0, 0}, vector{5, inf, 5}).Linear(0)
	r := Solve(t, solver, p, nlp.Options{})
	CheckConditions(t, p, r)
	assert.Equal(t, vector{0, 5}, r.X[1:])
	assert.InDelta(t, 4, r.Y[0], 1e-9)
}

func aFadingSlopeIsNoMinimum(t *testing.T, solver nlp.Solver) {
	parabola := NewSmall(vector{1, 1}, func(x values) values { return values{-x[0], x[1] - square(x[0])} }, Equal(0))
	assert.NotEqual(t, nlp.Optimal, Solve(t, solver, parabola, nlp.Options{MaxIterations: 300}).Status)
}
