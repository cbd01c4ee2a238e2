package refine_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// unreliable is a solver that gives up after one iteration on the calls that fail picks.
type unreliable struct {
	ipm.Solver
	calls int
	fails func(call int) bool
	as    nlp.Status
}

func (u *unreliable) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	u.calls++
	if !u.fails(u.calls) {
		return u.Solver.Solve(ctx, dst, p, opts)
	}
	opts.MaxIterations = 1
	err := u.Solver.Solve(ctx, dst, p, opts)
	dst.Status, dst.Message, dst.Error, dst.Violation, dst.Faults = u.as, "the solver gave up", 1, 1, []int{0}
	return err
}

// slide is the least time of a mass that a drag slows. Speeding up and braking take as long.
const slide = freeTime + mass + journey + "control u in [-1, 1]; v' = u - v"

var slideTime = 2 * math.Acosh(math.Exp(0.5))

func TestAnyOneFailedSolveIsRecoveredFrom(t *testing.T) {
	for _, steps := range []int{0, 300} {
		for failed := 1; failed <= 3; failed++ {
			solver := &unreliable{fails: func(call int) bool { return call == failed }, as: nlp.Limit}
			s := solve(t, slide, refine.Options{Solver: solver, Steps: steps})
			assert.InEpsilon(t, slideTime, s.Objective, 1e-4)
		}
	}
}

func TestTheContinuationFollowsTwoFailedStarts(t *testing.T) {
	var log strings.Builder
	solver := &unreliable{fails: func(call int) bool { return call <= 3 }, as: nlp.Failed}
	s := solve(t, slide, refine.Options{Solver: solver, Log: &log})
	assert.InEpsilon(t, slideTime, s.Objective, 1e-6)
	assert.Contains(t, log.String(), "seeking a feasible trajectory, proximal weight")
}

func TestFailedSolvesNeverMakeAWrongOptimum(t *testing.T) {
	random, solved := rand.New(rand.NewPCG(3, 4)), 0
	for trial := range 24 {
		rate := random.Float64()
		solver := &unreliable{fails: func(int) bool { return random.Float64() < rate }, as: []nlp.Status{nlp.Limit, nlp.Failed, nlp.Infeasible}[trial%3]}
		s, err := refine.Solve(t.Context(), load(t, slide), refine.Options{Solver: solver, Threads: 1})
		require.NoError(t, err)
		if s.Status == ocp.Optimal {
			assert.InEpsilon(t, slideTime, s.Objective, 1e-6)
			solved++
		} else {
			assert.NotEmpty(t, s.Notes)
		}
	}
	assert.Greater(t, solved, 12)
}

func TestASolverThatAlwaysFailsIsQuoted(t *testing.T) {
	const model = "time from 0 to 1; state x, y; control u; x' = u, y' = if(x > 0.5, 1, 0); x = t^2, y(0) = 0; minimize y(1); guess x from 0 to 1"
	for status, want := range map[nlp.Status]string{nlp.Failed: "could not be solved: the solver gave up", nlp.Infeasible: "cannot be met"} {
		s, err := refine.Solve(t.Context(), load(t, model), refine.Options{Solver: &unreliable{fails: func(int) bool { return true }, as: status}})
		require.NoError(t, err)
		assert.Contains(t, notes(s), want)
		assert.Contains(t, notes(s), "switches near t = 0.7")
		assert.Contains(t, notes(s), "a DAE of high index")
	}
}

func TestAGuessThatBreaksTheDynamicsGivesWayToASimulation(t *testing.T) {
	// The value is q times the capital, where the discount, the wear and the best investment balance q's equation.
	const wear, rate, yield = 0.2, 0.2, 0.3
	q := 1 + rate - math.Sqrt(rate*rate+2*(rate+wear-yield))
	optimum(t, q, "time from 0 to 60; state k; control i; k' = i - 0.2 * k, k(0) = 1; maximize integral(exp(-0.2 * t) * (0.3 * k - i - k * (i / k - 0.2)^2 / 2))")
}

func TestAConditionThatFollowsFromTheOthersIsGivenWayOn(t *testing.T) {
	// The trapezoid rule does not keep the cubic x^3 - y as the dynamics do, so its mesh cannot meet both ends.
	const model = "time from 0 to 1; state x, y; control u; x' = u, y' = 3 * x^2 * u; x(0) = y(0) = 0, x(1) = y(1) = 1; minimize integral(u^2)"
	s, err := refine.Solve(t.Context(), load(t, model), refine.Options{Scheme: refine.Trapezoid, Tol: 1e-4})
	require.NoError(t, err)
	assert.NotEqual(t, ocp.Infeasible, s.Status, s.Notes)
	assert.InEpsilon(t, 1, s.Objective, 1e-3)
}

func TestAFixedMeshIsNotOptimalUntilItsScalesAreConfirmed(t *testing.T) {
	const model = "time from 0 to 1; " + mass + "control u; v' = u, x(0) = v(0) = 0; minimize integral(u^2) + 1e10 * ((x(1) - 1)^2 + v(1)^2)"
	s := outcome(t, ocp.Inaccurate, model, refine.Options{Steps: 20, Solver: &unreliable{fails: func(call int) bool { return call > 1 }, as: nlp.Limit}})
	assert.Contains(t, notes(s), "could not be confirmed")
	assert.InEpsilon(t, 12, solve(t, model, refine.Options{Steps: 100}).Objective, 1e-5)
}

func TestAReusedSolverFollowsAFreeTimeFarAway(t *testing.T) {
	p := load(t, "const d = 1; "+freeTime+"state x; control u in [0, 1]; x' = u, x(0) = 0, x(tf) = d")
	solver, err := refine.New(p, refine.Options{})
	require.NoError(t, err)
	for _, d := range []float64{1, 300, 0.002} {
		require.NoError(t, p.Set("d", d))
		s, err := solver.Solve(t.Context())
		require.NoError(t, err)
		assert.Equal(t, ocp.Optimal, s.Status)
		assert.InEpsilon(t, d, s.Objective, 1e-6)
	}
}

func TestATrustRegionGrowsToADistantTime(t *testing.T) {
	optimum(t, 500, freeTime+"state x; control u in [0, 1]; x' = u, x(0) = 0, x(tf) = 500; guess tf = 1")
}

func TestASpikeThatTheQuadratureMissesIsGivenUp(t *testing.T) {
	// A chain from (0, 1) to (1, 3) is a catenary, whose scale c makes 2c sinh(1 / 2c) = sqrt(length^2 - 4).
	for _, c := range []float64{0.15, 0.16, 0.165, 0.17, 0.18} {
		chord := 2 * c * math.Sinh(1/(2*c))
		length := math.Hypot(chord, 2)
		energy := 2*length + c/2 + (1-length*length/4)/math.Tanh(1/(2*c))
		optimum(t, energy, fmt.Sprintf("time from 0 to 1; state x; control u; x' = u, x(0) = 1, x(1) = 3; integral(sqrt(1 + u^2)) = %v; minimize integral(x * sqrt(1 + u^2))", length))
	}
}
