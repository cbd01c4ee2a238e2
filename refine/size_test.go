package refine_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// allocated returns the bytes that a solve takes, and its solution.
func allocated(t *testing.T, model string) (float64, *ocp.Solution) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	s := solve(t, model, refine.Options{})
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc), s
}

func TestMemoryIsLinearInThePhases(t *testing.T) {
	phases := func(n int) string {
		var text strings.Builder
		fmt.Fprintf(&text, "state x; control u; x' = u, x(0) = 0, x(%d) = 1; minimize integral(u^2)", n)
		for k := range n {
			fmt.Fprintf(&text, "; phase p%d from %d to %d", k, k, k+1)
		}
		return text.String()
	}
	few, _ := allocated(t, phases(30))
	many, s := allocated(t, phases(120))
	assert.InEpsilon(t, 1.0/120, s.Objective, 1e-6)
	assert.Less(t, many, 5*few)
}

func TestWaypointsCostOneSolveInLinearMemory(t *testing.T) {
	waypoints := func(n int) string {
		return fmt.Sprintf("time from 0 to 1; state x; control u; x' = u; x(i / %d) = mod(i, 2) / %[1]d for i in 0..%[1]d; minimize integral(u^2)", n)
	}
	few, _ := allocated(t, waypoints(250))
	many, s := allocated(t, waypoints(1000))
	assert.InEpsilon(t, 1, s.Objective, 1e-6)
	assert.Len(t, s.Meshes, 1)
	assert.Less(t, many, 5*few)
}

func TestAWaypointMayRoundTheEndOfTheSpan(t *testing.T) {
	optimum(t, 1/math.Pi, "time from 0 to pi; state x; control u; x' = u, x(0) = 0, x(3.1415927) = 1; minimize integral(u^2)")
}

func TestStoppingOnTheWayToAFixedMeshIsALimit(t *testing.T) {
	const steps = 5000
	for mesh := 1; mesh <= 2; mesh++ {
		ctx, cancel := context.WithCancel(t.Context())
		s, err := refine.Solve(ctx, load(t, "brachistochrone"), refine.Options{Steps: steps, Progress: func(p refine.Progress) {
			if p.Mesh == mesh {
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		assert.Equal(t, ocp.Limit, s.Status)
		assert.Less(t, s.Meshes[len(s.Meshes)-1].Intervals, steps)
		assert.Regexp(t, "^The solve was interrupted", notes(s))
	}
}

func TestASpringOfManyCyclesIsSimulated(t *testing.T) {
	s, err := refine.Simulate(t.Context(), load(t, "time from 0 to 10; state x, v; x' = v, v' = -1e6 * x; x(0) = 1, v(0) = 0"), refine.Options{})
	require.NoError(t, err)
	assert.Equal(t, ocp.Optimal, s.Status, s.Notes)
	assert.InDelta(t, math.Cos(1e4), s.At("x", 10), 1e-2)
}
