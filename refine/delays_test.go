package refine_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/transcribe"
)

// deadTime has only 1 - D in which to act, so its optimum is 1 / (1 - D).
const deadTime = "const D = 0.3; time from 0 to 1; state x; control u; let late = u(t - D); x' = late; history u = 0; x(0) = 0, x(1) = 1; minimize integral(u^2)"

// lateCart moves by 1 in the least time, which is 2 + D.
const lateCart = "const D = %g; param tf; time from 0 to tf; state x, v; control u in [-1, 1]; x' = v, v' = u(t - D); history u = 0; " +
	"x(0) = v(0) = v(tf) = 0, x(tf) = 1; minimize tf"

// reread returns a solution as it comes back from its JSON.
func reread(t *testing.T, s *ocp.Solution) *ocp.Solution {
	t.Helper()
	var b bytes.Buffer
	require.NoError(t, s.WriteJSON(&b))
	s, err := ocp.ReadSolution(&b)
	require.NoError(t, err)
	return s
}

// judged returns the verdict on a saved solution.
func judged(t *testing.T, model string, s *ocp.Solution) *ocp.Solution {
	t.Helper()
	out, err := refine.Verify(t.Context(), load(t, model), reread(t, s), 0)
	require.NoError(t, err)
	return out
}

// sound holds a model to its optimum, and its saved solution to the verifier.
func sound(t *testing.T, want float64, model string) *ocp.Solution {
	t.Helper()
	s := optimum(t, want, model)
	out := judged(t, model, s)
	assert.Equal(t, ocp.Optimal, out.Status, "%s\n%v", model, out.Notes)
	return s
}

func TestDelaysMeetTheirClosedForms(t *testing.T) {
	for model, want := range map[string]float64{
		deadTime: 1 / 0.7,
		// The state stays 1 until t = 2, and the rest is a regulator.
		"time from 0 to 3; state x; control u; x' = x(t - 1) * u(t - 2); history x = 1, u = 0; x(0) = 1; minimize integral(x^2 + u^2)": 2 + math.Tanh(1),
		fmt.Sprintf(lateCart, 0.3): 2.3,
		fmt.Sprintf(lateCart, 0.5): 2.5, // the end is a multiple of the delay
		fmt.Sprintf(lateCart, 5.0): 7,
		"param tf; time from 0 to tf; state x; control u; x' = u(t - 0.37); history u = 0; x(0) = 0, x(tf) = 1; minimize tf + integral(u^2)": 2.37,
		// x is 2t up to 1, and then 2 + s + s².
		"param tf; time from 0 to tf; state x; control u in [-1, 1]; x' = x(t - 1) + u; history x = 1; x(0) = 0, x(tf) = 3; minimize tf": (1 + math.Sqrt(5)) / 2,
		"time from 0 to 2; control u; history u = 0; minimize integral((u - 1)^2 + u(t - 1)^2)":                                          0.5,
		"time from 1.7e9 to 1.7e9 + 1000; state x in [-1e20, 1e20]; control u; x' = u(t - 300); history u = 0; " +
			"x(1.7e9) = 5e5, x(1.7e9 + 1000) = 5e5 + 1; minimize integral(u^2)": 1. / 700,
		// A history with a step gives 0.1, a waypoint asks 0.4 more in 0.25, and a jump leaves 0.3 for the last 0.45.
		"state x; control u; x' = u(t - 0.3); history u = if(t < -0.1, 0, 1); x(0) = 0, x(0.55) = 0.5, x(1) = 1; minimize integral(u^2); " +
			"phase a from 0 to 0.6; phase b from 0.6 to 1; jump x by 0.2": 0.16/0.25 + 0.09/0.45,
		// The slow phase vanishes.
		"param t1, tf; state x; control u in [0, 1]; history u = 0; x(0) = 0, x(tf) = 2; minimize tf; guess t1 = 1, tf = 3; " +
			"phase fast from 0 to t1; x' = u(t - 0.3); phase slow from t1 to tf; x' = u(t - 0.3) / 2": 2.3,
		"time from 0 to 1; state x[2]; control u[2]; algebraic z; z = 2 * u[2]; x' = [u[1](t - 0.5), z(t - 0.2)]; history u = 0, z = 0; " +
			"x(0) = 0, x(1) = 1; integral(u[1]^2) <= 3; minimize integral(dot(u, u))": 1/0.5 + 1/(4*0.8),
	} {
		sound(t, want, model)
	}
}

func TestASolutionWithDelaysIsInTheModelsOwnTerms(t *testing.T) {
	s := reread(t, solve(t, deadTime, refine.Options{Sensitivity: true}))
	require.Len(t, s.Phases, 1)
	assert.Empty(t, s.Params)
	for _, time := range []float64{0.1, 0.45, 0.65, 0.95} {
		assert.InDelta(t, max(time-0.3, 0)/0.7, s.At("x", time), 1e-7)
		assert.InDelta(t, -2/0.7, s.Costate("x", time), 1e-6)
		assert.InDelta(t, s.At("u", max(time-0.3, 0))*math.Ceil(time-0.3), s.At("late", time), 1e-7)
	}
	q, err := s.Quantity("x(t - 0.5)")
	require.NoError(t, err)
	assert.InDelta(t, 0.1/0.7, q.At(0.9)[0], 1e-7)
	assert.True(t, math.IsNaN(q.At(0.4)[0]))
	assert.InEpsilon(t, 1/0.49, s.Sensitivity["D"], 1e-5)

	var csv strings.Builder
	require.NoError(t, s.WriteCSV(&csv, 2))
	assert.True(t, strings.HasPrefix(csv.String(), "t,x,u,costate_x\n"), csv.String())
}

func TestADelayFollowsItsConst(t *testing.T) {
	p := load(t, deadTime)
	solver, err := refine.New(p, refine.Options{Sensitivity: true})
	require.NoError(t, err)
	for _, delay := range []float64{0.3, 0.31, 0, 0.7, 0.25, 1. / 300} {
		require.NoError(t, p.Set("D", delay))
		s, err := solver.Solve(t.Context())
		require.NoError(t, err)
		require.Equal(t, ocp.Optimal, s.Status, s.Notes)
		assert.InEpsilon(t, 1/(1-delay), s.Objective, 1e-6)
		if delay == 0.25 || delay == 0 {
			assert.Contains(t, notes(s), "There is no slope in D")
		}
	}
	require.NoError(t, p.Set("D", 2))
	s, err := solver.Solve(t.Context())
	require.NoError(t, err)
	assert.Equal(t, ocp.Infeasible, s.Status)
}

func TestDelaysWorkWithEverySchemeAndOnAFixedMesh(t *testing.T) {
	for _, scheme := range schemes {
		for _, steps := range []int{0, 20} {
			assert.InEpsilon(t, 1/0.7, solve(t, deadTime, refine.Options{Scheme: scheme, Steps: steps}).Objective, 1e-6)
		}
	}
}

// A plant with a random history, delays and control, against Euler's method on a very fine grid.
func TestDelayedDynamicsAgreeWithAPlainIntegration(t *testing.T) {
	const grid = 200_000 // steps in a unit of time
	random := rand.New(rand.NewPCG(3, 4))
	for range 4 {
		a, b := 2*random.Float64()-1, 2*random.Float64()-1
		short, long, end := 1+random.IntN(4), 5+random.IntN(4), 11+random.IntN(9) // in tenths
		model := fmt.Sprintf("time from 0 to %d / 10; state x; control u; u = cos(3 * t); guess u = cos(3 * t); history x = 1 + t, u = 2; x(0) = 0.5; "+
			"x' = %v * x(t - %d / 10) * x + %v * u(t - %d / 10); minimize x(%[1]d / 10)", end, a, short, b, long)
		x := []float64{0.5}
		for k := range end * grid / 10 {
			time, before := float64(k)/grid, k-short*grid/10
			earlier, u := 1+float64(before)/grid, 2.0
			if before >= 0 {
				earlier = x[before]
			}
			if k >= long*grid/10 {
				u = math.Cos(3 * (time - float64(long)/10))
			}
			x = append(x, x[k]+(a*earlier*x[k]+b*u)/grid)
		}
		assert.InDelta(t, x[len(x)-1], solve(t, model, refine.Options{}).Objective, 3e-5, model)
		simulated, err := refine.Simulate(t.Context(), load(t, model), refine.Options{})
		require.NoError(t, err)
		assert.InDelta(t, x[len(x)-1], simulated.Objective, 3e-5, model)
	}
}

func TestDelaysThatCannotBeSolvedAreRefusedByName(t *testing.T) {
	const plant = "time from 0 to 10; state x; control u; history x = 1; x(0) = 1; minimize integral(u^2); x' = u - "
	for rate, want := range map[string]string{
		"x(t - 1) - x(t - pi)":    "the delays 1 and 3.141592654 have no common step",
		"x(t - 1) - x(t - 1.001)": "the common step of the delays is 0.001",
		"x(t - 1e-4)":             "cuts the time span into 100000 steps",
	} {
		_, err := refine.Solve(t.Context(), load(t, plant+rate), refine.Options{})
		require.ErrorContains(t, err, want)
	}
	_, err := transcribe.New(load(t, deadTime), transcribe.Options{})
	require.ErrorContains(t, err, "cannot take a delay, such as u(t - D)")
	_, err = refine.New(load(t, deadTime), refine.Options{Meshes: []transcribe.Mesh{{Breaks: []float64{0, 1}}}})
	assert.ErrorContains(t, err, "given meshes cannot take a delay")
}

func TestAHistoryDoesNotFixTheFirstValue(t *testing.T) {
	s := solve(t, "time from 0 to 2; state x; x' = -x(t - 1); history x = 1; minimize integral(x^2)", refine.Options{})
	assert.Contains(t, notes(s), "the first value of x was free")
}

func TestTheVerifierWorksOutDelayedValuesItself(t *testing.T) {
	s := solve(t, deadTime, refine.Options{})
	for _, other := range [][2]string{{"D = 0.3", "D = 0.3001"}, {"D = 0.3", "D = 0.6"}, {"history u = 0", "history u = 0.001"}} {
		assert.Equal(t, ocp.Inaccurate, judged(t, strings.Replace(deadTime, other[0], other[1], 1), s).Status, other)
	}
	// A control that is feasible, and wasted in the time that no longer counts.
	wasteful := reread(t, s)
	phase := &wasteful.Phases[0]
	for i := phase.Offsets[len(phase.Offsets)-2]; i < len(phase.Time); i++ {
		phase.Curve(ocp.Control, "u").Values[i] = 0.1
	}
	wasteful.Objective += 0.01 * (1 - phase.Time[phase.Offsets[len(phase.Offsets)-2]])
	assert.Equal(t, ocp.Inaccurate, judged(t, deadTime, wasteful).Status)

	// The solution's own copy of a delayed value counts for nothing.
	clear(s.Phases[0].Curve(ocp.Algebraic, "u(t - D)").Values)
	assert.Equal(t, ocp.Optimal, judged(t, deadTime, s).Status)
}

func TestAnEndThatOnlyRestsOnAStepIsNoOptimum(t *testing.T) {
	const model = "param tf; time from 0 to tf; state x; control u; x' = u(t - 0.5); history u = 0; x(0) = 0, x(tf) = 1; minimize tf + integral(u^2)"
	out := judged(t, model, solve(t, model+"; tf >= 2", refine.Options{}))
	assert.Equal(t, ocp.Inaccurate, out.Status)
	assert.Contains(t, notes(out), "the order of the events")
}

func TestATableIsJudgedWithItsDelays(t *testing.T) {
	table := &ocp.Guess{Time: []float64{0, 0.3, 0.7, 0.7, 1}, Values: map[string][]float64{"x": {0, 0, 4. / 7, 4. / 7, 1}, "u": {1 / 0.7, 1 / 0.7, 1 / 0.7, 0, 0}}}
	table.Time, table.Values["x"], table.Values["u"] = slices.Insert(table.Time, 1, 0.3), slices.Insert(table.Values["x"], 1, 0), slices.Insert(table.Values["u"], 1, 1/0.7)
	for delay, want := range map[float64]ocp.Status{0.3: ocp.Feasible, 0.35: ocp.Inaccurate} {
		p := load(t, deadTime)
		require.NoError(t, p.Set("D", delay))
		out, err := refine.VerifyTable(t.Context(), p, table, 0)
		require.NoError(t, err)
		assert.Equal(t, want, out.Status, out.Notes)
		assert.InEpsilon(t, 1/0.7, out.Objective, 1e-6)
	}
}

func TestADelayInGo(t *testing.T) {
	p := ocp.New("late")
	p.Time(expr.Num(0), expr.Num(1))
	x, u := p.State("x"), p.Control("u")
	p.Rate(x, u.At(p.Formula("t").Sub(expr.Num(0.2))))
	p.History(u, expr.Num(1))
	p.Constrain(x.At(expr.Num(0)).Eq(expr.Num(0)), x.At(expr.Num(1)).Eq(expr.Num(1)))
	p.Minimize(p.Integral(u.Square()))
	s, err := refine.Solve(t.Context(), p, refine.Options{})
	require.NoError(t, err)
	assert.InEpsilon(t, 0.8, s.Objective, 1e-6)
}
