package sqp_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/solver/nlptest"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/sqp"
)

type (
	vector = []float64
	values = []complex128
)

var solvers = []struct {
	name string
	new  func() nlp.Solver
}{
	{"sqp", func() nlp.Solver { return new(sqp.Solver) }},
	{"lssqp", func() nlp.Solver { return new(sqp.ReducedSolver) }},
}

func eachSolver(t *testing.T, test func(t *testing.T, solver nlp.Solver)) {
	t.Helper()
	for _, s := range solvers {
		t.Run(s.name, func(t *testing.T) { test(t, s.new()) })
	}
}

func TestContract(t *testing.T) {
	for _, s := range solvers {
		t.Run(s.name, func(t *testing.T) { nlptest.Contract(t, s.new) })
	}
}

// Convex problems have one minimum, which the interior-point method finds too.
func TestRandomConvexProblems(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		rng := rand.New(rand.NewPCG(1, 1))
		for range 60 {
			p := nlptest.RandomConvex(rng, 1+rng.IntN(7), rng.IntN(6))
			r := nlptest.Solve(t, solver, p, nlp.Options{})
			nlptest.CheckConditions(t, p, r)
			assert.Zero(t, p.Outside)
			want := nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{})
			require.Equal(t, nlp.Optimal, want.Status)
			assert.InDelta(t, want.Objective, r.Objective, 1e-6*max(1, want.Objective))
		}
	})
}

func TestLogHasALineForEachIteration(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		var log strings.Builder
		r := nlptest.Solve(t, solver, nlptest.HS71(), nlp.Options{Log: &log})
		lines := strings.Split(strings.TrimSpace(log.String()), "\n")
		require.Len(t, lines, r.Iterations+3)
		assert.Len(t, strings.Fields(lines[1]), len(strings.Fields(lines[0])))
		assert.Contains(t, lines[len(lines)-1], "optimal after")
	})
}

func TestBadInput(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		require.ErrorContains(t, solver.Solve(t.Context(), new(nlp.Result), nil, nlp.Options{}), "nil")
		require.ErrorContains(t, solver.Solve(t.Context(), new(nlp.Result), nlptest.HS71(), nlp.Options{Tol: -1}), "tolerance")
		assert.Equal(t, nlp.Optimal, nlptest.Solve(t, solver, nlptest.NewSmall(nil, func(values) values { return values{1} }), nlp.Options{}).Status)
	})
	p := nlptest.HS71()
	p.Shape().Hessian = nil
	require.ErrorContains(t, new(sqp.Solver).Solve(t.Context(), new(nlp.Result), p, nlp.Options{}), "ReducedSolver")
}

// A full step on this problem raises both the objective and the violation.
func TestNoMaratosEffect(t *testing.T) {
	p := nlptest.NewSmall(vector{math.Cos(0.5), math.Sin(0.5)}, func(x values) values {
		circle := x[0]*x[0] + x[1]*x[1]
		return values{2*(circle-1) - x[0], circle}
	}, nlptest.Equal(1))
	r := nlptest.Solve(t, new(sqp.Solver), p, nlp.Options{})
	nlptest.CheckConditions(t, p, r)
	assert.LessOrEqual(t, r.Iterations, 5)
}

func TestReducedNeedsNoHessianAndIsExactlyActive(t *testing.T) {
	supplied, lacking := nlptest.HS71(), nlptest.HS71()
	lacking.Shape().Hessian = nil
	for _, p := range []*nlptest.Small{supplied, lacking} {
		r := nlptest.Solve(t, new(sqp.ReducedSolver), p, nlp.Options{})
		nlptest.CheckConditions(t, p, r)
		assert.Zero(t, p.Hessians)
		assert.Equal(t, 1.0, r.X[0])
		assert.Equal(t, vector{0, 0, 0}, r.Z[1:])
	}
}

func TestReducedRefusesTooMuchFreedom(t *testing.T) {
	p := nlptest.NewGrowth(4500)
	for i := range p.Shape().RowUpper {
		p.Shape().RowUpper[i] = 1
	}
	r := nlptest.Solve(t, new(sqp.ReducedSolver), p, nlp.Options{})
	assert.Equal(t, nlp.Failed, r.Status)
	assert.Contains(t, r.Message, "4501 degrees of freedom")
}

func TestLargeData(t *testing.T) { nlptest.LargeData(t, new(sqp.Solver)) }
