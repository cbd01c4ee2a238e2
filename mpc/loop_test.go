package mpc_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
)

func TestPlantAgreesWithClosedForms(t *testing.T) {
	p := parse(t, `
		const fast = 1
		time from 1 to 2
		state x, y, z
		control u
		x' = u * x, y' = cos(t), z' = fast * (y - z) + cos(t)
		x(1) = 2, y(1) = sin(1), z(1) = sin(1)`)
	plant := newPlant(t, p)
	for _, fast := range []float64{1, 1e7} {
		require.NoError(t, p.Set("fast", fast))
		require.NoError(t, plant.Advance([]float64{-0.5}, 1.5))
		now := plant.Time()
		assert.InEpsilonSlice(t, []float64{2 * math.Exp((1-now)/2), math.Sin(now), math.Sin(now)}, plant.State(), 1e-9)
	}
	require.EqualError(t, plant.Advance([]float64{math.NaN()}, 1), "u[0] is NaN")
	require.ErrorContains(t, plant.Advance([]float64{0}, 0), "must be positive")
	require.ErrorIs(t, plant.Advance([]float64{1e4}, 1), mpc.ErrBreakdown)
	assert.Equal(t, 4.0, plant.Time())
}

func run(t *testing.T, l *loop, opts mpc.LoopOptions) *mpc.Loop {
	t.Helper()
	record, err := mpc.Run(t.Context(), l.Controller, l.plant, opts)
	require.NoError(t, err)
	require.NoError(t, record.Validate())
	return record
}

// With the regulator's cost at the end, a closed loop costs what the endless problem does.
func TestRunRecordsTheLoop(t *testing.T) {
	l := newLoop(t, parse(t, `
		time from 0 to 0.5
		state x
		control u
		x' = u, x(0) = 1, x^2 + u <= 5
		minimize integral(x^2 + u^2) + x(0.5)^2
		plot 2 * u against x`), mpc.Options{})
	record := run(t, l, mpc.LoopOptions{})
	assert.Equal(t, ocp.Optimal, record.Status)
	assert.Equal(t, [3]int{100, 0, 0}, [3]int{record.Cycles, record.FailedCycles, record.LimitedCycles})
	assert.InDelta(t, 1, record.FinalTime, 1e-12)
	assert.InDelta(t, math.Exp(-1), record.FinalState["x"], 1e-4)
	assert.InDelta(t, 1-math.Exp(-2), record.Objective, 1e-4)
	assert.InDelta(t, math.Exp(-0.333), record.At("x", 0.333), 1e-4)
	assert.InDelta(t, -2*math.Exp(-0.335), record.At("2 * u", 0.333), 1e-3)
	assert.NotNil(t, record.Phases[0].Curve(ocp.Constraint, "x^2 + u <= 5"))
	assert.LessOrEqual(t, record.Median, record.Worst)
}

func TestRunReportsWhatGoesWrong(t *testing.T) {
	l := newLoop(t, parse(t, trolley+"v <= top"), mpc.Options{Steps: 20})
	record := run(t, l, mpc.LoopOptions{Cycles: 70, Progress: func(cycle int, _ mpc.Result) {
		if cycle == 2 {
			l.plant.State()[1] = 1.5
		}
	}})
	assert.Equal(t, ocp.Infeasible, record.Status)
	assert.Equal(t, 2, record.FailedCycles)
	assert.Equal(t, []string{"Cycle 3, at t = 0.4, is the first with the status infeasible: no plan was found that meets v <= top."}, record.Notes)
	assert.InDelta(t, 0, record.FinalState["x"], 1e-2)

	record = run(t, newLoop(t, parse(t, "time from 0 to 0.5; state x; control u in [0, 1]; x' = x^2 + u; x(0) = 1"), mpc.Options{Steps: 4}), mpc.LoopOptions{Cycles: 20})
	assert.Equal(t, ocp.Failed, record.Status)
	assert.Contains(t, record.Notes[len(record.Notes)-1], "a state of the plant blows up")
	assert.Less(t, record.FinalTime, 1.0)

	for _, last := range []int{0, 3} {
		ctx, cancel := context.WithCancel(t.Context())
		progress := func(cycle int, _ mpc.Result) {
			if cycle == last {
				cancel()
			}
		}
		progress(0, mpc.Result{})
		record, err := mpc.Run(ctx, l.Controller, l.plant, mpc.LoopOptions{Progress: progress})
		require.NoError(t, err)
		require.NoError(t, record.Validate())
		assert.Equal(t, nlp.Limit, record.Status)
		assert.Equal(t, last, record.Cycles)
	}
	_, err := mpc.Run(t.Context(), l.Controller, newPlant(t, load(t, "cstr")), mpc.LoopOptions{})
	assert.ErrorContains(t, err, "the plant must have the states and the controls of the controller")
}
