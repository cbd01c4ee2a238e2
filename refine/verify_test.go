package refine_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

func verdict(t *testing.T, model string, s *ocp.Solution, tol float64) *ocp.Solution {
	t.Helper()
	out, err := refine.Verify(t.Context(), load(t, model), s, tol)
	require.NoError(t, err)
	require.NoError(t, out.Validate())
	return out
}

func asJSON(t *testing.T, s *ocp.Solution) *bytes.Buffer {
	t.Helper()
	var text bytes.Buffer
	require.NoError(t, s.WriteJSON(&text))
	return &text
}

func TestASavedSolutionPassesAsItDidWhenSolved(t *testing.T) {
	check := func(model string, scheme refine.Scheme) {
		s := solve(t, model, refine.Options{Scheme: scheme})
		saved, err := ocp.ReadSolution(asJSON(t, s))
		require.NoError(t, err)
		out := verdict(t, model, saved, 0)
		assert.Equal(t, ocp.Optimal, out.Status, "%s by %s: %v", model, scheme, out.Notes)
		assert.Equal(t, s.Tol, out.Tol)
		assert.InDelta(t, s.ErrorEstimate, out.ErrorEstimate, s.Tol/100, "%s by %s", model, scheme)
	}
	for _, scheme := range schemes {
		check(regulator, scheme)
	}
	for _, model := range []string{"brachistochrone", "bryson-denham", "goddard-phases", "pendulum-dae"} {
		check(model, refine.Radau)
	}
}

func TestVerifyLeavesItsArgumentAlone(t *testing.T) {
	s := solve(t, regulator, refine.Options{})
	s.Objective *= 1.001
	before := asJSON(t, s).String()
	out := verdict(t, regulator, s, 0)
	assert.Equal(t, ocp.Inaccurate, out.Status)
	assert.Contains(t, notes(out), "It is in objective")
	assert.Equal(t, before, asJSON(t, s).String())
	assert.Equal(t, ocp.Optimal, verdict(t, regulator, s, 0.01).Status)
}

func TestACoarseSolutionIsRefusedByItsTrueError(t *testing.T) {
	s := solve(t, regulator, refine.Options{Scheme: refine.Trapezoid, Steps: 10})
	out := verdict(t, regulator, s, 0)
	assert.Equal(t, ocp.Inaccurate, out.Status)
	assert.InDelta(t, 0, math.Log(out.Findings[0].Error/math.Abs(s.Objective/regulatorCost-1)), math.Log(3))
}

// The first is the best way to an end that the second leaves free.
func TestAFeasibleSolutionOfAnotherProblemIsRefused(t *testing.T) {
	const free = "time from 0 to 1; state x; control u; x' = u; x(0) = 1; minimize integral((x^2 + u^2) / 2)"
	out := verdict(t, free, solve(t, regulator, refine.Options{}), 0)
	assert.Equal(t, ocp.Inaccurate, out.Status)
	assert.InDelta(t, 0, math.Log(out.Findings[0].Error/(1-math.Tanh(1)/2/regulatorCost)), math.Log(3))
}

func TestASolutionOfTheFirstReleasePasses(t *testing.T) {
	file, err := os.ReadFile("../ocp/testdata/format1.json")
	require.NoError(t, err)
	s, err := ocp.ReadSolution(bytes.NewReader(file))
	require.NoError(t, err)
	p, err := ocp.Parse(s.Name, s.Model)
	require.NoError(t, err)
	out, err := refine.Verify(t.Context(), p, s, 0)
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, out.Status, out.Notes)
}

func TestVerifyRefusesBadInput(t *testing.T) {
	s, p := solve(t, regulator, refine.Options{}), load(t, regulator)
	torn := *s
	torn.Phases = slices.Clone(s.Phases)
	torn.Phases[0].Time = s.Phases[0].Time[1:]
	for want, bad := range map[string]*ocp.Solution{"nil": nil, "has 0 phases": {}, "phase 1": &torn} {
		_, err := refine.Verify(t.Context(), p, bad, 0)
		require.ErrorContains(t, err, want)
	}
	for _, tol := range []float64{-1, math.NaN()} {
		_, err := refine.Verify(t.Context(), p, s, tol)
		require.ErrorContains(t, err, "tol")
	}
	_, err := refine.Verify(t.Context(), load(t, "brachistochrone"), s, 0)
	require.ErrorContains(t, err, "does not fit the model")
}

func TestAnInterruptedCheckGrantsNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	out, err := refine.Verify(ctx, load(t, regulator), solve(t, regulator, refine.Options{}), 0)
	require.NoError(t, err)
	assert.Equal(t, ocp.Limit, out.Status)
	out, err = refine.VerifyTable(ctx, load(t, regulator), regulatorTable(0), 0)
	require.NoError(t, err)
	assert.Equal(t, ocp.Limit, out.Status)
}

// tabulate returns the rows that a function gives at 41 times from 0 to 1.
func tabulate(row func(t float64) map[string]float64) *ocp.Guess {
	const steps = 40
	table := &ocp.Guess{Values: map[string][]float64{}}
	for k := range steps + 1 {
		table.Time = append(table.Time, float64(k)/steps)
		for name, value := range row(table.Time[k]) {
			table.Values[name] = append(table.Values[name], value)
		}
	}
	return table
}

// regulatorTable returns the regulator's optimum, with an arch of some height added to its state.
func regulatorTable(fault float64) *ocp.Guess {
	return tabulate(func(t float64) map[string]float64 {
		return map[string]float64{"x": math.Sinh(1-t)/math.Sinh(1) + fault*math.Sin(math.Pi*t), "u": -math.Cosh(1-t) / math.Sinh(1)}
	})
}

func tableVerdict(t *testing.T, model string, table *ocp.Guess) *ocp.Solution {
	t.Helper()
	out, err := refine.VerifyTable(t.Context(), load(t, model), table, 0)
	require.NoError(t, err)
	return out
}

func TestATableIsFeasibleAtBest(t *testing.T) {
	out := tableVerdict(t, regulator, regulatorTable(0))
	assert.Equal(t, ocp.Feasible, out.Status)
	assert.InEpsilon(t, regulatorCost, out.Objective, 1e-8)
	assert.Contains(t, notes(out), "cannot say whether it is optimal")
	out = tableVerdict(t, regulator, regulatorTable(1e-4))
	assert.Equal(t, ocp.Inaccurate, out.Status)
	assert.InEpsilon(t, 1e-4, out.ErrorEstimate, 0.1)
}

func TestATableShowsWhatItsControlsDoBetweenRows(t *testing.T) {
	const h = 1. / 40
	for between, x := range map[string]func(t float64) float64{
		"straight":              func(t float64) float64 { return t*t*t/3 + t*h*h/6 },
		"held from each row on": func(t float64) float64 { return t * (t - h) * (2*t - h) / 6 },
		"held up to each row":   func(t float64) float64 { return t * (t + h) * (2*t + h) / 6 },
		"smooth":                func(t float64) float64 { return t * t * t / 3 },
	} {
		table := tabulate(func(t float64) map[string]float64 { return map[string]float64{"x": x(t), "u": t * t} })
		out := tableVerdict(t, "time from 0 to 1; state x; control u; x' = u; x(0) = 0", table)
		assert.Equal(t, ocp.Feasible, out.Status, between)
		assert.Contains(t, notes(out), between)
	}
}

func TestATableThatBreaksALimitIsRefused(t *testing.T) {
	for _, limit := range []string{"u >= -1.3", "x >= 0.01 * t", "x(0.51) >= 0.5", "integral(u^2) <= 1"} {
		out := tableVerdict(t, regulator+"; "+limit, regulatorTable(0))
		assert.Equal(t, ocp.Inaccurate, out.Status, limit)
		assert.Contains(t, notes(out), "It is in "+limit)
	}
}

func TestATableThatDoesNotFitIsAnError(t *testing.T) {
	for model, want := range map[string]string{
		"time from 0 to 1; state x, y; control u; x' = u; y' = x":   "no column for the state y",
		"param k; time from 0 to 1; state x; control u; x' = k * u": "no column for the param k",
		"time from 0 to 2; state x; control u; x' = u":              "rows at both ends",
	} {
		_, err := refine.VerifyTable(t.Context(), load(t, model), regulatorTable(0), 0)
		require.ErrorContains(t, err, want)
	}
	_, err := refine.VerifyTable(t.Context(), load(t, regulator), nil, 0)
	require.ErrorContains(t, err, "two rows")
}

// A fine mesh is reached through coarser ones. The solve is stopped at each of their iterations in turn.
func TestASolveThatIsStoppedOnACoarserMeshIsNotOptimal(t *testing.T) {
	const steps, coarse = 200_000, 1000
	p, meshes := load(t, "brachistochrone"), map[int]bool{}
	for stop, intervals := 1, 0; intervals < coarse; stop++ {
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		s, err := refine.Solve(ctx, p, refine.Options{Steps: steps, Progress: func(at refine.Progress) {
			calls++
			if calls == stop {
				intervals = at.Intervals
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		require.Equal(t, ocp.Limit, s.Status, "stopped at iteration %d, on %d intervals", stop, intervals)
		meshes[intervals] = true
	}
	assert.Greater(t, len(meshes), 2)
}

// Heat reaches the far end of a rod so late that scales from a first simulation hide its equations.
func TestAStiffRodOnAFixedMeshFollowsItsDynamics(t *testing.T) {
	const n, k, steps = 30, 450, 40
	const rod = "const n = 30, k = 450; time from 0 to 1; state T[n]; control u in [0, 2]; T(0) = 0; " +
		"T[i]' = k * (if(i = 1, 2 * u - T[1], T[i - 1]) - 2 * T[i] + T[min(i + 1, n)]) for i in 1..n; " +
		"minimize integral(0.01 * u^2 + sum((T - 1)^2) / n)"
	const best = 0.2093905 // from its exact sampling, as a bounded least-squares problem
	for _, scheme := range []refine.Scheme{refine.Radau, refine.HermiteSimpson} {
		assert.InEpsilon(t, best, solve(t, rod, refine.Options{Scheme: scheme, Steps: steps}).Objective, 0.02, scheme)
	}
	p := solve(t, rod, refine.Options{Scheme: refine.Trapezoid, Steps: steps}).Phases[0]
	heat := func(i, sample int) float64 { return p.Curve(ocp.State, fmt.Sprintf("T[%d]", min(i, n))).Values[sample] }
	for i := 2; i <= n; i++ {
		rate := func(sample int) float64 { return k * (heat(i-1, sample) - 2*heat(i, sample) + heat(i+1, sample)) }
		for step := range steps {
			from, to := p.Offsets[step], p.Offsets[step+1]-1
			require.InDelta(t, (rate(from)+rate(to))/2/steps, heat(i, to)-heat(i, from), 1e-6, "T[%d] in step %d", i, step)
		}
	}
}
