package mpc_test

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// follower can put x anywhere in one sample of 0.1, at almost no cost.
const follower = `const r = 0, twice = 2 * r, top = 100
time from 0 to 1
state x
control u
x' = u, x(0) = r
minimize integral((2 * x - twice)^2 + 1e-9 * u^2) + (x(1) - r)^2
`

func states(c *mpc.Controller) (first []float64) {
	x, _ := c.Plan()
	for _, row := range x {
		first = append(first, row[0])
	}
	return first
}

func TestAForecastIsPreviewedAndMovesOn(t *testing.T) {
	p := parse(t, follower)
	l := newLoop(t, p, mpc.Options{Steps: 10, Forecasts: []string{"r"}})
	path := []float64{0, 1, 4, 9, 16, 9, 4, 1, 0, -1, -4}
	require.NoError(t, l.Forecast("r", path))
	l.run(t, 1)
	assert.InDeltaSlice(t, path, states(l.Controller), 1e-4)
	l.run(t, 2)
	assert.InDeltaSlice(t, append(path[2:], -4, -4), states(l.Controller), 1e-4)

	require.NoError(t, cmp.Or(l.Forecast("r", nil), p.Set("r", 7)))
	l.run(t, 20)
	assert.InDelta(t, 7, l.plant.State()[0], 1e-4)

	require.ErrorContains(t, l.Forecast("top", path), "not among the controller's forecasts")
	require.ErrorContains(t, l.Forecast("r", make([]float64, 12)), "has 12 values")
	require.ErrorContains(t, l.Forecast("r", []float64{math.NaN()}), "r[0] is NaN")
	_, err := mpc.New(p, mpc.Options{Forecasts: []string{"x"}})
	require.ErrorContains(t, err, "only a const")
}

func TestAForecastMayBeALimit(t *testing.T) {
	for _, text := range []string{follower + "x <= top", strings.Replace(follower, "state x", "state x in [-inf, top]", 1)} {
		c := newController(t, parse(t, strings.Replace(text, "r = 0", "r = 5", 1)), mpc.Options{Steps: 10, SampledCost: true, Forecasts: []string{"top"}})
		require.NoError(t, c.Forecast("top", []float64{9, 9, 9, 2, 1, 9}))
		step(t, c, []float64{5}, nlp.Optimal)
		assert.InDeltaSlice(t, []float64{5, 5, 5, 2, 1, 5, 5, 5, 5, 5, 5}, states(c), 1e-4)
	}
}

// With no store, the best trade at the price p is p / 2.
const trader = "%s\ntime from 0 to 4\nstate sold\ncontrol u\nsold' = u, sold(0) = 0\nmaximize integral(%s * u - u^2)"

func TestForecastsAndTablesAreRenewedWithoutAllocating(t *testing.T) {
	byConst := parse(t, fmt.Sprintf(trader, "const price = 0", "price"))
	byTable := parse(t, fmt.Sprintf(trader, "table price(s) = [[0, 0], [1, 0], [2, 0]] step periodic", "price(t)"))
	for _, realTime := range []bool{false, true} {
		a := newController(t, byConst, mpc.Options{Steps: 4, RealTime: realTime, Forecasts: []string{"price"}})
		b := newController(t, byTable, mpc.Options{Steps: 4, RealTime: realTime})
		prices, u, x, worst, cycle := make([]float64, 3), []float64{0}, []float64{0}, 0.0, 0
		var err error
		renew := func() {
			prices[0], prices[1], prices[2] = float64(cycle+2), float64(cycle-7), float64(cycle+2)
			err = cmp.Or(err, a.Forecast("price", prices), byTable.SetTable("price", prices))
			_, failure := a.Step(t.Context(), u, x)
			worst = max(worst, math.Abs(u[0]-prices[0]/2))
			_, other := b.Step(t.Context(), u, x)
			worst = max(worst, math.Abs(u[0]-prices[cycle%2]/2))
			err, cycle = cmp.Or(err, failure, other), cycle+1
		}
		renew()
		assert.Zero(t, testing.AllocsPerRun(6, renew))
		require.NoError(t, err)
		assert.Less(t, worst, 1e-6)
	}
}

func TestATableThatRunsOutIsNamed(t *testing.T) {
	l := newLoop(t, parse(t, fmt.Sprintf(trader, "table price(s) = [[0, 1], [6, 2]] linear", "price(t)")), mpc.Options{Steps: 4})
	l.run(t, 3)
	assert.Empty(t, l.Warnings())
	l.run(t, 1)
	assert.Equal(t, []string{"From t = 3 on, the horizon reaches beyond the table price, which is extrapolated."}, l.Warnings())
}

func TestTheEndMayMoveOn(t *testing.T) {
	const rest = "\ntime from 0 to 1\nstate x\ncontrol u\nx' = u, x(0) = 0\nminimize integral(1e-8 * (u - ref(t))^2)\n"
	const line = "table ref(s) = [[0, 0], [10, 30]] linear"
	for _, text := range []string{
		line + rest + "let miss = x - 3 * t\nminimize miss(1)^2",
		line + rest + "let goal = 3 * t\nminimize (x(1) - goal(1))^2",
		line + rest + "let miss = x - ref(t)\nmiss(1) = 0",
		line + rest + "minimize (x(1) - ref(1))^2",
	} {
		for moving, want := range map[bool]float64{false: 3, true: 4.5} {
			l := newLoop(t, parse(t, text), mpc.Options{Steps: 10, MovingEnd: moving})
			l.run(t, 6)
			assert.InDelta(t, want, states(l.Controller)[10], 1e-5, text)
			assert.Equal(t, !moving, len(l.Warnings()) == 1, text)
		}
	}
	assert.Empty(t, newController(t, parse(t, line+rest+"let y = x + t\ny(0) <= 1\nminimize x(1)^2"), mpc.Options{}).Warnings())

	p := parse(t, line+rest+"let miss = x - 3 * t\nminimize miss(1)^2")
	p.Minimize(expr.Num(0))
	_, err := mpc.New(p, mpc.Options{MovingEnd: true})
	require.ErrorContains(t, err, "give its target as a forecast")
}

const moved = `time from 0 to 2
state x
control u in [-1, 1]
x' = u, x(0) = 1
minimize integral(x^2 + 0.1 * u^2 + 0.05 * u'^2)
`

// The linear controller has its own weights and bounds on moves.
func TestMovesAreThoseOfTheLinearController(t *testing.T) {
	const h = 0.1
	one := func(x float64) *mat.Dense { return mat.NewDense(1, 1, []float64{x}) }
	for limit, rate := range map[string]float64{"": inf, "abs(u') <= 2": 2, "-2 <= u' <= 2": 2} {
		stage := mpc.Stage{A: one(1), B: one(h), Q: one(2 * h), R: one(0.2 * h), S: one(0.1 / h)}
		stage.Inputs, stage.Rates = mpc.Bounds{Lower: []float64{-1}, Upper: []float64{1}}, mpc.Bounds{Lower: []float64{-rate * h}, Upper: []float64{rate * h}}
		linear := newLinear(t, &mpc.Linear{Steps: 20, Stages: []mpc.Stage{stage}, P: one(0)})
		require.NoError(t, linear.SetLastInput([]float64{0.5}))
		l := newLoop(t, parse(t, moved+"u(0) = 0.5\n"+limit), mpc.Options{Steps: 20, SampledCost: true})
		assert.Equal(t, [][]string{{"x"}, {"u"}}, [][]string{l.States(), l.Inputs()})
		for cycle := range 25 {
			if cycle == 12 {
				require.NoError(t, cmp.Or(linear.SetLastInput([]float64{0.9}), l.SetLastInput([]float64{0.9})))
			}
			want, u := step(t, linear, l.plant.State(), nlp.Optimal)
			got, err := l.cycle(t.Context())
			require.NoError(t, err)
			require.InDelta(t, u[0], l.u[0], 1e-4, "%s, cycle %d", limit, cycle)
			require.InDelta(t, want.Objective, got.Objective, 1e-5)
		}
	}
}

func TestTheFirstMoveIsFreeUnlessTheModelGivesAFirstInput(t *testing.T) {
	l := newLoop(t, parse(t, moved+"abs(u') <= 0.1\nguess u = 1"), mpc.Options{Steps: 20})
	var inputs []float64
	record := run(t, l, mpc.LoopOptions{Cycles: 2, Progress: func(int, mpc.Result) {
		_, u := l.Plan()
		inputs = append(inputs, u[0][0])
	}})
	assert.Less(t, inputs[0], -0.5)
	assert.InDelta(t, inputs[0], inputs[1], 0.01+1e-9)
	x, move := 1+0.1*inputs[0], (inputs[1]-inputs[0])/0.1
	cube := func(x float64) float64 { return x * x * x }
	want := (cube(x)-1)/3/inputs[0] + (cube(x+0.1*inputs[1])-cube(x))/3/inputs[1] + 0.01*(inputs[0]*inputs[0]+inputs[1]*inputs[1]) + 0.005*move*move
	assert.InEpsilon(t, want, record.Objective, 1e-9)
}

func TestAFailedStepKeepsTheLimitOnMoves(t *testing.T) {
	c := newController(t, parse(t, moved+"u(0) = 0, abs(u') <= 1, x(2) = 50"), mpc.Options{Steps: 20})
	_, u := step(t, c, []float64{1}, nlp.Infeasible)
	assert.LessOrEqual(t, math.Abs(u[0]), 0.1+1e-15)
}

// Each model is the first in other terms.
func TestAlgebraicVariablesAndMassMatrices(t *testing.T) {
	const head, tail = "time from 0 to 2\nstate x, y\ncontrol u in [-1, 1]\n", "\nx(0) = 1, y(0) = 0\nminimize integral((z - 1)^2 + y^2 + 0.1 * u^2) + z(2)^2"
	var want *mpc.Loop
	for _, middle := range []string{
		"let z = exp(x + u)\nx' = y, y' = u - log(z)^3",
		"algebraic z\nz * exp(-u) = exp(x)\nx' = y, y' = u - log(z)^3",
		"algebraic z in [0, inf], w\nlog(z) + w = 2 * (x + u), w^3 + w = (x + u)^3 + log(z)\nx' = y, y' = u - w^3\nz(0) = 1",
		"let z = exp(x + u)\n(2 + x^2) * x' + y' = (2 + x^2) * y + u - log(z)^3, x' - y' = y - u + log(z)^3",
	} {
		got := run(t, newLoop(t, parse(t, head+middle+tail), mpc.Options{Steps: 10, Substeps: 2}), mpc.LoopOptions{Cycles: 8})
		require.Equal(t, ocp.Optimal, got.Status, got.Notes)
		want = cmp.Or(want, got)
		assert.InEpsilon(t, want.Objective, got.Objective, 1e-5, middle)
		assert.InDelta(t, math.Exp(got.At("x", 0.7)+got.At("u", 0.7)), got.At("z", 0.7), 1e-5, middle)
	}
}

func TestAPendulumOfIndexThree(t *testing.T) {
	loop := func(text string) *mpc.Loop {
		text = "time from 0 to 1\ncontrol u in [-3, 3]\n" + text + "\nminimize integral(x^2 + 0.01 * u^2)"
		got := run(t, newLoop(t, parse(t, text), mpc.Options{Steps: 10, Substeps: 4}), mpc.LoopOptions{Cycles: 20})
		require.Equal(t, ocp.Optimal, got.Status, got.Notes)
		return got
	}
	want := loop("state a, w\nlet x = sin(a)\na' = w, w' = u - 9.81 * x, a(0) = 1, w(0) = 0")
	got := loop("state x, y, vx, vy\nalgebraic z\nx' = vx, y' = vy, vx' = -z * x - u * y, vy' = -9.81 - z * y + u * x\n" +
		"x^2 + y^2 = 1, x(0) = sin(1), y(0) = -cos(1), vx(0) = vy(0) = 0")
	assert.InEpsilon(t, want.Objective, got.Objective, 1e-3)
	assert.InDelta(t, 1, math.Hypot(got.At("x", 2), got.At("y", 2)), 1e-6)
}

func TestTheBatteryBuysLowAndSellsHigh(t *testing.T) {
	record := run(t, newLoop(t, load(t, "battery"), mpc.Options{Steps: 24}), mpc.LoopOptions{Cycles: 48})
	require.Equal(t, ocp.Optimal, record.Status, record.Notes)
	for _, day := range []float64{0, 24} {
		assert.InDelta(t, 10, record.At("energy", day+6), 1e-3)
		assert.InDelta(t, 3, record.At("discharge", day+18.5), 1e-3)
	}
	assert.Greater(t, record.Objective, 2*3.7014, "it need not end the second day half full")
}
