package sqp_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/solver/nlptest"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

func TestUnderRefinement(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) { nlptest.UnderRefinement(t, solver, 15) })
}

// From a time that is far too short, the first subproblems are inconsistent.
const dash = `
param tf in [0, 10]
time from 0 to tf
state x, v
control u in [-1, 1]
x' = v, v' = u
x(0) = 0, v(0) = 0, x(tf) = 1, v(tf) = 0
minimize tf
guess tf = 0.1
`

func TestStagesWithInconsistentRows(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		for _, c := range []struct {
			more string
			want ocp.Status
		}{{"", ocp.Optimal}, {"tf^2 <= 3", ocp.Infeasible}} {
			p, err := ocp.Parse("dash", dash+c.more)
			require.NoError(t, err)
			s, err := refine.Solve(t.Context(), p, refine.Options{Solver: solver, Scheme: refine.RK4, Steps: 20})
			require.NoError(t, err)
			require.Equal(t, c.want, s.Status, s.Notes)
			if c.want == ocp.Optimal {
				assert.InDelta(t, 2, s.Objective, 1e-6)
				assert.Len(t, s.Meshes, 2, "the guessed time is too short to trust, and no more is needed")
			}
		}
	})
}

func BenchmarkFineMeshes(b *testing.B) {
	for _, c := range []struct {
		name   string
		scheme refine.Scheme
		steps  int
	}{{"golf-bowl", refine.Trapezoid, 1000}, {"orbit-raising", refine.RK4, 200}} {
		p, err := problems.Load(c.name)
		require.NoError(b, err)
		run := func(name string, solver nlp.Solver) {
			b.Run(c.name+"/"+name, func(b *testing.B) {
				iterations := math.NaN()
				for b.Loop() {
					s, err := refine.Solve(b.Context(), p, refine.Options{Solver: solver, Scheme: c.scheme, Steps: c.steps})
					require.NoError(b, err)
					require.Equal(b, ocp.Optimal, s.Status)
					iterations = float64(s.Iterations)
				}
				b.ReportMetric(iterations, "iterations")
			})
		}
		run("ipm", new(ipm.Solver))
		for _, s := range solvers {
			run(s.name, s.new())
		}
	}
}
