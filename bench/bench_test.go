package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/bench/ipopt"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

// The cart-pole is left out, since it has several local minima.
func TestIpoptFindsTheSameOptima(t *testing.T) {
	for _, scheme := range []refine.Scheme{refine.RK4, refine.Trapezoid, refine.Radau} {
		for _, model := range []string{"vanderpol", "racer", "quadrotor", "springs2"} {
			r := race{model: model, steps: 40}
			require.NoError(t, r.run(scheme, 1))
			assert.Less(t, max(r.disagreement(0), r.disagreement(1)), 1e-5, "%s by %s", model, scheme)
		}
	}
}

func TestIpoptFindsTheSameCostates(t *testing.T) {
	for _, name := range []string{"brachistochrone", "orbit-raising", "two-stage", "zermelo"} {
		p, err := problems.Load(name)
		require.NoError(t, err)
		ours, err := refine.Solve(t.Context(), p, refine.Options{Steps: 20})
		require.NoError(t, err)
		theirs, err := refine.Solve(t.Context(), p, refine.Options{Steps: 20, Solver: ipopt.Solver{}})
		require.NoError(t, err)
		require.Equal(t, ocp.Optimal, theirs.Status, name)
		for _, c := range theirs.Phases[0].Curves {
			if at := theirs.FinalTime / 3; c.Kind == ocp.Costate {
				assert.InDelta(t, theirs.Costate(c.Name, at), ours.Costate(c.Name, at), 1e-4*max(1, math.Abs(c.Values[0])), "%s in %s", c.Name, name)
			}
		}
	}
}
