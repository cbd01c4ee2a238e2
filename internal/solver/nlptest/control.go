package nlptest

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

// UnderRefinement tests a solver on optimal-control problems. The last mesh, which
// starts warm, may take the given number of iterations.
func UnderRefinement(t *testing.T, solver nlp.Solver, mostIterations int) {
	for name, want := range map[string]float64{
		"golf-bowl": 4.989646066, "bicycle": 2.238427850, "zermelo": 5.457865264, "bryson-denham": 4,
	} {
		t.Run(name, func(t *testing.T) {
			p, err := problems.Load(name)
			require.NoError(t, err)
			s, err := refine.Solve(t.Context(), p, refine.Options{Solver: solver})
			require.NoError(t, err)
			require.Equal(t, ocp.Optimal, s.Status, s.Notes)
			assert.InEpsilon(t, want, s.Objective, 1e-6)
			assert.LessOrEqual(t, s.Meshes[len(s.Meshes)-1].Iterations, mostIterations)
		})
	}
	// The reduced Hessian is singular, and far out rounding alone misses the rows by
	// more than the tolerance.
	t.Run("unbounded", func(t *testing.T) {
		p, err := ocp.Parse("fall", "time from 0 to 1\nstate x\ncontrol u\nx' = u\nx(0) = 0\nminimize x(1)")
		require.NoError(t, err)
		s, err := refine.Solve(t.Context(), p, refine.Options{Solver: solver})
		require.NoError(t, err)
		assert.Equal(t, ocp.Unbounded, s.Status, s.Notes)
	})
}
