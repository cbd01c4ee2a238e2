package mpc_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// One Newton step solves a linear problem, whatever its limits.
func TestRealTimeIterationIsExactOnALinearModel(t *testing.T) {
	linear := strings.Replace(trolley, "v * abs(v)", "v", 1)
	for _, limits := range []string{"", "v <= top", "minimize integral(50 * max(v - top, 0)^2)", "x(4) = 0, u + v <= 1.5", "u(0) = 0, abs(u') <= 2"} {
		random := rand.New(rand.NewPCG(1, 2))
		l, full := newLoop(t, parse(t, linear+limits), mpc.Options{Steps: 20, RealTime: true}), newController(t, parse(t, linear+limits), mpc.Options{Steps: 20})
		for cycle := range 25 {
			require.NoError(t, l.Prepare())
			l.plant.State()[0] += 0.05 * random.NormFloat64()
			want, u := step(t, full, l.plant.State(), nlp.Optimal)
			got, err := l.cycle(t.Context())
			require.NoError(t, err)
			require.Equal(t, nlp.Optimal, got.Status, "%s, cycle %d: %s", limits, cycle, got.Message)
			require.InDelta(t, u[0], l.u[0], 2e-3, "%s, cycle %d", limits, cycle)
			require.InDelta(t, want.Objective, got.Objective, 1e-4, "%s, cycle %d", limits, cycle)
			require.NoError(t, full.SetLastInput(l.u))
		}
	}
}

func TestRealTimeIterationCostsLittleMore(t *testing.T) {
	quadrotor := func() *ocp.Problem {
		p, err := ocp.Load("testdata/quadrotor.ocp")
		require.NoError(t, err)
		return p
	}
	for _, fresh := range []func() *ocp.Problem{quadrotor, func() *ocp.Problem { return load(t, "cstr") }, func() *ocp.Problem { return load(t, "cart-pendulum") }} {
		want := run(t, newLoop(t, fresh(), mpc.Options{}), mpc.LoopOptions{})
		got := run(t, newLoop(t, fresh(), mpc.Options{RealTime: true}), mpc.LoopOptions{})
		assert.Equal(t, ocp.Optimal, got.Status, got.Notes)
		assert.InEpsilon(t, want.Objective, got.Objective, 0.02, got.Name)
	}
}

func TestRealTimeIterationRecovers(t *testing.T) {
	l := newLoop(t, parse(t, trolley+"v <= top"), mpc.Options{Steps: 20, RealTime: true})
	l.run(t, 3)
	step(t, l, []float64{math.NaN(), 0.5}, nlp.Failed)
	_, u := step(t, l, []float64{-2.5, 2}, nlp.Infeasible)
	assert.InDelta(t, -1, u[0], 1e-3, "it brakes")
	for _, wild := range []float64{1e4, 1e200} {
		r, err := l.Step(t.Context(), l.u, []float64{0, wild})
		require.NoError(t, err)
		assert.NotEqual(t, nlp.Optimal, r.Status)
		assert.LessOrEqual(t, math.Abs(l.u[0]), 1.0)
	}
	for range 60 {
		_, err := l.cycle(t.Context())
		require.NoError(t, err)
	}
	l.run(t, 1)
	assert.InDelta(t, 0, l.plant.State()[0], 1e-2)

	_, err := mpc.New(parse(t, trolley+"param peak\nv <= peak"), mpc.Options{RealTime: true})
	require.ErrorContains(t, err, "real-time iteration takes no unknown that holds for the whole horizon, such as peak")
}

func TestRealTimeAndImplicitStepsDoNotAllocate(t *testing.T) {
	for _, opts := range []mpc.Options{{RealTime: true}, {Implicit: true}, {RealTime: true, Implicit: true}} {
		l, random := newLoop(t, load(t, "cstr"), opts), rand.New(rand.NewPCG(1, 2))
		var err error
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			upset(l.plant.State(), random)
			_, failure := l.cycle(t.Context())
			err = cmp.Or(err, failure)
		}), "%+v", opts)
		require.NoError(t, err)
	}
}
