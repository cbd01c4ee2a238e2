package study_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/study"
)

// A path passes a disc on either side. The cost is the square of its length.
const detour = `const s = %g, c = %g
time from 0 to 1
state x, y
control u, v
x' = u, y' = v
x(0) = -2 * s, y(0) = 0, x(1) = 2 * s, y(1) = 0
x^2 + (y - c * s)^2 >= s^2
guess y = 1.5 * s * sin(pi * t)
minimize integral(u^2 + v^2)`

// around is the length of two tangents and an arc, above a unit disc at the height c.
func around(c float64) float64 {
	distance := math.Hypot(2, c)
	return 2*math.Sqrt(distance*distance-1) + math.Pi + 2*math.Atan2(c, 2) - 2*math.Acos(1/distance)
}

func TestStartsFindTheOtherSideInAnyUnits(t *testing.T) {
	for _, unit := range []float64{1e-3, 1e4} {
		o, err := study.Starts(t.Context(), loaderOf(fmt.Sprintf(detour, unit, 0.3)), 8, study.StartOptions{})
		require.NoError(t, err)
		require.Len(t, o.Distinct, 2)
		assert.InEpsilon(t, unit*around(-0.3), math.Sqrt(o.Best.Objective), 1e-5)
		assert.InEpsilon(t, unit*around(0.3), math.Sqrt(o.Distinct[1].Solution.Objective), 1e-5)
		assert.Equal(t, 1, o.Distinct[1].Starts[0], "the guess leads the long way round")
	}
}

func TestMirrorImagesAreDistinct(t *testing.T) {
	o, err := study.Starts(t.Context(), loaderOf(fmt.Sprintf(detour, 1.0, 0.0)), 8, study.StartOptions{})
	require.NoError(t, err)
	require.Len(t, o.Distinct, 2)
	assert.InDelta(t, -1, o.Distinct[0].Solution.At("y", 0.5)*o.Distinct[1].Solution.At("y", 0.5), 1e-3)
}

// The maxima lie where k is a whole number, and the greatest at 3.
const ripples = "param k in [0.6, 5.4]\nguess k = 1.1\nmaximize (1 + cos(2 * pi * k)) + (1 - sin(pi * k)^2)^2 * exp(-(k - 3)^2) / 1e3"

func TestStartsVaryParamsWhateverTheThreads(t *testing.T) {
	run := func(threads int, seed uint64) (found [][]int) {
		opts := study.StartOptions{Seed: seed}
		opts.Solve.Threads = threads
		o, err := study.Starts(t.Context(), loaderOf(ripples), 40, opts)
		require.NoError(t, err)
		assert.InDelta(t, 3, o.Best.Params["k"], 1e-3)
		assert.Len(t, o.Distinct, 5)
		for _, optimum := range o.Distinct {
			found = append(found, optimum.Starts)
		}
		return found
	}
	assert.Equal(t, run(1, 0), run(0, 0))
	assert.NotEqual(t, run(0, 0), run(0, 1))
}

func TestStartsOfAConvexProblemAgree(t *testing.T) {
	o, err := study.Starts(t.Context(), loaderOf(cart), 6, study.StartOptions{})
	require.NoError(t, err)
	require.Len(t, o.Distinct, 1)
	assert.Equal(t, []int{1, 2, 3, 4, 5, 6}, o.Distinct[0].Starts)
}

func TestStartsThatFindNothing(t *testing.T) {
	o, err := study.Starts(t.Context(), loaderOf(cart+"\nu <= 1"), 3, study.StartOptions{})
	require.NoError(t, err)
	assert.Empty(t, o.Distinct)
	assert.Equal(t, ocp.Infeasible, o.Best.Status)

	ctx, cancel := context.WithCancel(t.Context())
	var opts study.StartOptions
	opts.Progress = func(study.Progress) { cancel() }
	o, err = study.Starts(ctx, loaderOf(cart), 50, opts)
	require.NoError(t, err)
	assert.Equal(t, map[ocp.Status]int{ocp.Optimal: 1, ocp.Limit: 49}, o.Statuses)

	_, err = study.Starts(t.Context(), loaderOf(cart), 0, study.StartOptions{})
	require.ErrorContains(t, err, "number of starts")
}
