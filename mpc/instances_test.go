package mpc_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
)

var hessians = []mpc.Hessian{mpc.Exact, mpc.Differences, mpc.Objective, mpc.BFGS, mpc.SR1}

func load(t testing.TB, name string) *ocp.Problem {
	t.Helper()
	p, err := problems.Load(name)
	require.NoError(t, err)
	return p
}

func parse(t testing.TB, text string) *ocp.Problem {
	t.Helper()
	p, err := ocp.Parse("test.ocp", text)
	require.NoError(t, err)
	return p
}

func newController(t testing.TB, p *ocp.Problem, opts mpc.Options) *mpc.Controller {
	t.Helper()
	c, err := mpc.New(p, opts)
	require.NoError(t, err)
	return c
}

func newPlant(t testing.TB, p *ocp.Problem) *mpc.Plant {
	t.Helper()
	plant, err := mpc.NewPlant(p)
	require.NoError(t, err)
	return plant
}

// cstrOptions give the sampled reactor whose plans are known.
var cstrOptions = mpc.Options{Steps: 60, Substeps: 10, SampledCost: true}

// sampleCSTR is that sampled model, written out.
func sampleCSTR(x []float64, coolant float64) []float64 {
	const h = 0.005
	slope := func(from []float64, share float64, along []float64) []float64 {
		c, T := from[0]+share*h*along[0], from[1]+share*h*along[1]
		rate := 7.2e10 * math.Exp(-8750/T) * c
		return []float64{1 - c - rate, 350 - T + 5e4/239*rate + 5e4/23900*(coolant-T)}
	}
	x = slices.Clone(x)
	for range 10 {
		a := slope(x, 0, x)
		b := slope(x, 0.5, a)
		c := slope(x, 0.5, b)
		d := slope(x, 1, c)
		for i := range x {
			x[i] += h / 6 * (a[i] + 2*b[i] + 2*c[i] + d[i])
		}
	}
	return x
}

const klattEngell = `
const h = 20 / 3600
time from 0 to 30 * h
state a, b, T, Tk
control w in [3, 35], Qk in [-9000, 0]
let k1 = 1.287e12 * exp(-9758.3 / (T + 273.15)), k3 = 9.043e9 * exp(-8560 / (T + 273.15))
let wall = 4032 * 0.215 * (Tk - T)
a' = w * (5.1 - a) - k1 * a - k3 * a^2
b' = -w * b + k1 * (a - b)
T' = w * (104.9 - T) + (wall / 10 - (4.2 * k1 * a - 11 * k1 * b - 41.85 * k3 * a^2)) / (0.9342 * 3.01)
Tk' = (Qk - wall) / 10
a(0) = 1, b(0) = 0.5, T(0) = 100, Tk(0) = 100
let error = 0.2 * (a - 2.1402)^2 + (b - 1.0903)^2 + 0.5 * (T - 114.19)^2 + 0.2 * (Tk - 112.91)^2
minimize integral(error + 0.5 * (w - 14.19)^2 + 5e-7 * (Qk + 1113.5)^2) / (2 * h) + 5 * error(30 * h)
guess a = 2.1402, b = 1.0903, T = 114.19, Tk = 112.91, w = 14.19, Qk = -1113.5`

// instance is a problem whose first plan is known.
type instance struct {
	name        string
	problem     func() *ocp.Problem
	opts        mpc.Options
	guess, cost float64
	first, last []float64
	// bound is a value that the last input takes at so many samples.
	bound   float64
	samples int
}

func instances(t *testing.T) []instance {
	cstr := func(least float64) func() *ocp.Problem {
		return func() *ocp.Problem {
			p := load(t, "cstr")
			require.NoError(t, p.Set("Tcmin", least))
			return p
		}
	}
	return []instance{
		{"cstr", cstr(230), cstrOptions, 10835.6120, 10165.913872, []float64{237.09252}, []float64{0.507205, 349.90983}, 230, 0},
		{"warm coolant", cstr(250), cstrOptions, 10986.0083, 10666.312643, []float64{250}, []float64{0.506660, 349.91704}, 250, 2},
		{
			"Klatt-Engell", func() *ocp.Problem { return parse(t, klattEngell) }, mpc.Options{Steps: 30, Substeps: 4, SampledCost: true},
			838.7716, 707.13235555, []float64{21.1490, 0}, []float64{2.27334, 1.11797, 113.6099, 112.7286}, 0, 27,
		},
	}
}

func TestKnownPlansUnderEachHessian(t *testing.T) {
	for _, want := range instances(t) {
		for _, hessian := range hessians {
			t.Run(fmt.Sprint(want.name, "/", hessian), func(t *testing.T) {
				var costs []float64
				p, opts := want.problem(), want.opts
				opts.Hessian, opts.Tol, opts.Progress = hessian, 1e-12, func(it nlp.Iteration) {
					costs = append(costs, it.Objective)
					assert.Less(t, it.Violation, 1e-14)
				}
				c := newController(t, p, opts)
				r, u := step(t, c, newPlant(t, p).State(), nlp.Optimal)
				t.Log(r.Iterations, "iterations")
				assert.InEpsilon(t, want.guess, costs[0], 1e-6)
				assert.InEpsilon(t, want.cost, r.Objective, 1e-9)
				assert.InDeltaSlice(t, want.first, u, 1e-4)
				states, inputs := c.Plan()
				assert.InDeltaSlice(t, want.last, states[opts.Steps], 1e-4)
				assert.Len(t, slices.DeleteFunc(slices.Clone(inputs), func(u []float64) bool { return math.Abs(u[len(u)-1]-want.bound) > 1e-9 }), want.samples)
				assert.Less(t, r.Iterations, map[bool]int{true: 10, false: 40}[hessian == mpc.Exact || hessian == mpc.Differences])
			})
		}
	}
}

func TestKnownPlansByTheGeneralSolver(t *testing.T) {
	for _, want := range instances(t) {
		p, opts := want.problem(), want.opts
		opts.Solver, opts.Tol = new(ipm.Solver), 1e-11
		r, u := step(t, newController(t, p, opts), newPlant(t, p).State(), nlp.Optimal)
		assert.InEpsilon(t, want.cost, r.Objective, 1e-6, want.name)
		assert.InDeltaSlice(t, want.first, u, 1e-2, want.name)
	}
}

func TestOneSampleOfEachReactor(t *testing.T) {
	cstr := []float64{0.9401298482, 357.0965417454}
	assert.InDeltaSlice(t, cstr, sampleCSTR([]float64{1, 350}, 300), 1e-9)
	plant := newPlant(t, load(t, "cstr"))
	require.NoError(t, plant.Advance([]float64{300}, 0.05))
	assert.InEpsilonSlice(t, cstr, plant.State(), 1e-8)

	// Bounds that leave the inputs no choice make the plan a simulation.
	p := parse(t, klattEngell+"\nw = 14.19, Qk = -1113.5")
	c := newController(t, p, mpc.Options{Steps: 30, Substeps: 4})
	step(t, c, []float64{1, 0.5, 100, 100}, nlp.Optimal)
	states, _ := c.Plan()
	assert.InDeltaSlice(t, []float64{1.2688955967, 0.4820216445, 100.4069645403, 99.5971934883}, states[1], 1e-9)
}

// A limit on iterations shows each iterate in turn, as the plan.
func TestEveryIterateIsFeasible(t *testing.T) {
	for _, hessian := range hessians {
		before := inf
		for status, limit := nlp.Limit, 1; status == nlp.Limit; limit++ {
			p, opts := load(t, "cstr"), cstrOptions
			require.NoError(t, p.Set("Tcmin", 250))
			opts.Hessian, opts.MaxIterations, opts.Tol = hessian, limit, 1e-6
			c := newController(t, p, opts)
			r, err := c.Step(t.Context(), make([]float64, 1), []float64{1, 350})
			require.NoError(t, err)
			status = r.Status
			require.Contains(t, []nlp.Status{nlp.Limit, nlp.Optimal}, status)

			var cost float64
			x, u := c.Plan()
			for k := range u {
				require.True(t, 250 <= u[k][0] && u[k][0] <= 427)
				require.True(t, floats.EqualApprox(sampleCSTR(x[k], u[k][0]), x[k+1], 1e-12), "%s, iterate %d, sample %d", hessian, limit, k)
				dT, du := x[k][1]-350, u[k][0]-300
				cost += 2*dT*dT + du*du
			}
			dc, dT := x[60][0]-0.5, x[60][1]-350
			assert.InEpsilon(t, cost+(99165*dc*dc+2*2104*dc*dT+73*dT*dT)/2, r.Objective, 1e-12)
			assert.LessOrEqual(t, r.Objective, before)
			before = r.Objective
		}
	}
}
