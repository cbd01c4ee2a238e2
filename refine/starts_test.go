package refine_test

import (
	"context"
	"math"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

var classics = []string{"brachistochrone", "bryson-denham", "goddard", "goddard-phases", "hypersensitive", "orbit-raising", "pendulum-dae", "robot-arm", "shuttle", "two-stage"}

func TestWarmStartsPay(t *testing.T) {
	var warm, cold int
	for _, name := range classics {
		s, fromGuess := solve(t, name, refine.Options{}), solve(t, name, refine.Options{Cold: true})
		assert.InEpsilon(t, s.Objective, fromGuess.Objective, 2e-6, name)
		warm, cold = warm+s.Iterations-s.Meshes[0].Iterations, cold+fromGuess.Iterations-fromGuess.Meshes[0].Iterations
		assert.LessOrEqual(t, solve(t, name, refine.Options{Warm: s}).Iterations, 2, name)
	}
	assert.Less(t, 3*warm, cold)
}

func TestAWarmStartServesANeighbourAndAnotherMesh(t *testing.T) {
	start, p := solve(t, "goddard", refine.Options{}), load(t, "goddard")
	require.NoError(t, p.Set("Tmax", 3.52))
	s, err := refine.Solve(t.Context(), p, refine.Options{Warm: start})
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, s.Status)
	assert.Greater(t, s.Objective, start.Objective)
	assert.Less(t, 2*s.Iterations, start.Iterations)

	fine := refine.Options{Scheme: refine.RK4, Steps: 300, Warm: solve(t, "orbit-raising", refine.Options{})}
	assert.LessOrEqual(t, solve(t, "orbit-raising", fine).Iterations, 3)
}

func TestABadWarmStartFallsBackOrIsRefused(t *testing.T) {
	const model = "time from 0 to 1; state x; control u; x' = u; x(0) = 1; minimize integral((u - 1)^2 - log(x)); guess u = 1"
	spoilt := solve(t, model, refine.Options{})
	want := spoilt.Objective
	for i := range spoilt.Phases[0].Curves[0].Values {
		spoilt.Phases[0].Curves[0].Values[i] = []float64{1e200, -1e200}[i%2]
	}
	s := solve(t, model, refine.Options{Warm: spoilt})
	assert.InEpsilon(t, want, s.Objective, 1e-6)
	assert.Contains(t, notes(s), "started again from the guess")

	_, err := refine.Solve(t.Context(), load(t, "two-stage"), refine.Options{Warm: s})
	assert.ErrorContains(t, err, "it has 1 phases, and the problem has 2")
}

func TestIterationsDoNotGrowWithTheMesh(t *testing.T) {
	for _, name := range []string{"bryson-denham", "goddard"} {
		iterations := func(steps int) float64 {
			return float64(solve(t, name, refine.Options{Steps: steps, Cold: true}).Iterations)
		}
		assert.LessOrEqual(t, iterations(2000), 2.5*iterations(100), name)
	}
}

func TestWhereMeshesAgreeTheFinestNeedsNoIteration(t *testing.T) {
	const model = "time from 0 to 1; state x; control u in [-5, 5]; x' = u, x(0) = 1; minimize integral(x^2 + u^2)"
	s := solve(t, model, refine.Options{Steps: 6400})
	assert.InEpsilon(t, math.Tanh(1), s.Objective, 1e-7)
	assert.Zero(t, s.Meshes[len(s.Meshes)-1].Iterations)
}

func TestAGuessWithNoValueIsSimulated(t *testing.T) {
	// The root has a value only near x = 1 + t, and the default guess is x = 1.
	s := optimum(t, 0.9, "time from 0 to 1; state x; control u; x' = u; x(0) = 1; minimize integral(1 + (u - 1)^2 - sqrt(0.01 - (x - 1 - t)^2)); guess u = 1")
	assert.Contains(t, notes(s), "started from a simulation")
}

func TestAGuessOfRoundingNoiseSetsNoScale(t *testing.T) {
	optimum(t, 1, "time from 0 to 1; state x, y; control u, w; x' = u; y' = w + x^2; x(0) = 0, y(0) = 0, x(1) = 1; "+
		"minimize integral(u^2 + (w + x^2 - t)^2); guess y = t * sin(pi), w = sin(pi)")
}

func TestAGuessFromATableSurvivesInfeasibility(t *testing.T) {
	guess := &ocp.Guess{Time: []float64{0, 1}, Values: map[string][]float64{"x": {0, 2}}}
	outcome(t, ocp.Infeasible, integrator+"-1 <= u <= 1; x(1) = 2", refine.Options{Guess: guess})
}

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	for _, opts := range []refine.Options{{}, {Scheme: refine.RK4, Steps: 1000}} {
		opts.Threads = 1
		one := solve(t, "robot-arm", opts)
		opts.Threads = 2
		two := solve(t, "robot-arm", opts)
		assert.Equal(t, one.Objective, two.Objective)
		assert.Equal(t, one.Phases, two.Phases)
	}
}

func TestProblemsMayBeSolvedAtOnce(t *testing.T) {
	var solves sync.WaitGroup
	for range 3 {
		p := load(t, "goddard")
		solves.Go(func() {
			s, err := refine.Solve(t.Context(), p, refine.Options{})
			if assert.NoError(t, err) {
				assert.InEpsilon(t, 1.012836918, s.Objective, 1e-6)
			}
		})
	}
	solves.Wait()
}

func TestARepeatedSolveAllocatesOnlyItsResult(t *testing.T) {
	p, g := load(t, "brachistochrone"), 9.81
	solver, err := refine.New(p, refine.Options{Steps: 500, Threads: 1})
	require.NoError(t, err)
	var s *ocp.Solution
	again := func() {
		g += 0.01
		require.NoError(t, p.Set("g", g))
		s, err = solver.Solve(t.Context())
		require.NoError(t, err)
	}
	again()
	again()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	again()
	runtime.ReadMemStats(&after)
	assert.InEpsilon(t, 0.824338669*math.Sqrt(9.81/g), s.Objective, 1e-6)
	assert.Zero(t, s.Seconds.Build)
	result := 8 * len(s.Phases[0].Time) * (len(s.Phases[0].Curves) + 3)
	assert.Less(t, float64(after.TotalAlloc-before.TotalAlloc), 1.5*float64(result))
	assert.Less(t, after.Mallocs-before.Mallocs, uint64(300), "whatever the mesh")
}

func TestAnInterruptKeepsTheBestSoFar(t *testing.T) {
	for mesh, want := range map[int]string{1: "before the first mesh was solved", 2: "the best solution so far"} {
		ctx, cancel := context.WithCancel(t.Context())
		s, err := refine.Solve(ctx, load(t, "robot-arm"), refine.Options{Progress: func(p refine.Progress) {
			if p.Mesh == mesh {
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		assert.Equal(t, ocp.Limit, s.Status)
		assert.Contains(t, notes(s), want)
		assert.Equal(t, mesh == 2, math.Abs(s.Objective-9.1409) < 0.01)
	}
}

func TestSimulationFollowsTheGuessedControls(t *testing.T) {
	const model = "time from 0 to 2; state x in [0, 5]; control u; x' = u * x; x(0) = 1, x(2) = 3; minimize integral(x); guess u = 1"
	s, err := refine.Simulate(t.Context(), load(t, model), refine.Options{})
	require.NoError(t, err)
	assert.InEpsilon(t, math.Exp(2)-1, s.Objective, 1e-6)
	assert.Regexp(t, `(?s)x is first out of its bounds \[0, 5\] at t = 1\.6.*x\(2\) = 3 is missed by 4\.389`, notes(s))

	guess := &ocp.Guess{Time: []float64{0, 2}, Values: map[string][]float64{"U": {0, -2}}}
	s, err = refine.Simulate(t.Context(), load(t, model), refine.Options{Guess: guess})
	require.NoError(t, err)
	assert.InEpsilon(t, math.Exp(-2), s.At("x", 2), 1e-6)

	s, err = refine.Simulate(t.Context(), load(t, "time from 0 to 2; state x; x' = x^2; x(0) = 1"), refine.Options{})
	require.NoError(t, err)
	assert.Equal(t, ocp.Failed, s.Status)
	assert.Contains(t, notes(s), "breaks down at t = 1")
}

func TestBadOptionsAreErrors(t *testing.T) {
	for want, opts := range map[string]refine.Options{
		`no scheme "rk5"`:   {Scheme: "rk5"},
		"the tolerance":     {Tol: math.NaN()},
		"number of steps":   {Steps: 1 << 30},
		"substeps are for":  {Substeps: 2},
		"number of threads": {Threads: -1},
		"a warm start goes": {Warm: new(ocp.Solution), Cold: true},
		"none of the":       {Guess: &ocp.Guess{Time: []float64{0}, Values: map[string][]float64{"y": {1}}}},
	} {
		_, err := refine.Solve(t.Context(), load(t, regulator), opts)
		assert.ErrorContains(t, err, want)
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, name := range classics {
		b.Run(name, func(b *testing.B) {
			p := load(b, name)
			for b.Loop() {
				_, err := refine.Solve(b.Context(), p, refine.Options{})
				require.NoError(b, err)
			}
		})
	}
}

func TestAReusedSolverDiffersFromAFreshOneOnlyByItsStart(t *testing.T) {
	p := load(t, "const k = 0; time from 0 to 2; state x; control u in [-1, 1]; x' = u; x(0) = 1; "+
		"minimize integral((1 - k) * (x^2 + 1e-6 * u^2) + k * (0.5 * u^2 - u^4))")
	solver, err := refine.New(p, refine.Options{})
	require.NoError(t, err)
	var s *ocp.Solution
	for _, k := range []float64{0, 1} {
		require.NoError(t, p.Set("k", k))
		s, err = solver.Solve(t.Context())
		require.NoError(t, err)
	}
	assert.Equal(t, ocp.Optimal, s.Status, s.Notes)
	assert.InDelta(t, -1, s.Objective, 1e-6)
}
