package program

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// swing has a param, both kinds of path, a waypoint, a periodic state, and a phase without a control.
const swing = `
param k in [0.5, 3]
state x, v in [-1.1, 2]
control u in [-2, 2]
x' = v
v' = u - k * sin(x)
x * u <= 0.8, x^2 + v^2 <= 2.2
minimize integral(x^2 + u^2) + (k - 1)^2
phase push from 0 to 4
phase coast from 4 to 5
u = 0
x(0) = 1, x(2) = -0.5, v(5) = v(0)
guess k = 1`

func chained(t *testing.T, s *scheme.Scheme, steps int) *Program {
	c := compiled(t, swing, s, 1)
	return laidOut(c, Uniform(c.compiled.form, steps, 1)...)
}

func TestDerivativesInLanesMatchDifferences(t *testing.T) {
	p := chained(t, scheme.RK4, 136)
	require.Len(t, p.Chains(), 3)
	assert.NoError(t, nlp.CheckDerivatives(p, nil))
}

func TestChainsChangeNoStep(t *testing.T) {
	for s, steps := range map[*scheme.Scheme]int{scheme.RK4: 140, scheme.Euler: 420} {
		p := chained(t, s, steps)
		var results [3]*nlp.Result
		for i, problem := range []nlp.Problem{struct{ nlp.Problem }{p}, p, p} {
			var err error
			results[i], err = ipm.Solve(t.Context(), problem, nlp.Options{Threads: max(i, 1)})
			require.NoError(t, err)
			require.Equal(t, nlp.Optimal, results[i].Status, s.Name)
		}
		assert.Equal(t, results[0].Iterations, results[1].Iterations, s.Name)
		assert.InDeltaSlice(t, results[0].X, results[1].X, 1e-7, s.Name)
		assert.Equal(t, results[1], results[2], "with %s, threads change nothing", s.Name)
	}
}
