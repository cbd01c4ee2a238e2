package refine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

var schemes = []refine.Scheme{refine.Euler, refine.Trapezoid, refine.RK4, refine.HermiteSimpson, refine.Radau}

// regulator has the costate cosh(1 - t) / sinh(1), and its negative for control.
const regulator = "time from 0 to 1; state x; control u; x' = u; x(0) = 1, x(1) = 0; minimize integral((x^2 + u^2) / 2)"

var regulatorCost = 1 / math.Tanh(1) / 2

// load returns a bundled problem, or a model whose lines are parted by semicolons.
func load(t testing.TB, model string) *ocp.Problem {
	t.Helper()
	p, err := problems.Load(model)
	if strings.Contains(model, ";") {
		p, err = ocp.Parse("test.ocp", strings.ReplaceAll(model, "; ", "\n"))
	}
	require.NoError(t, err)
	return p
}

// outcome solves a model, which must end with the given status.
func outcome(t *testing.T, status ocp.Status, model string, opts refine.Options) *ocp.Solution {
	t.Helper()
	s, err := refine.Solve(t.Context(), load(t, model), opts)
	require.NoError(t, err)
	require.Equal(t, status, s.Status, "%s\n%s\n%v", model, opts.Scheme, s.Notes)
	require.NoError(t, s.Validate())
	return s
}

func solve(t *testing.T, model string, opts refine.Options) *ocp.Solution {
	t.Helper()
	return outcome(t, ocp.Optimal, model, opts)
}

// optimum solves a model with the default options, and holds it to a value.
func optimum(t *testing.T, want float64, model string) *ocp.Solution {
	t.Helper()
	s := solve(t, model, refine.Options{})
	assert.InEpsilon(t, want, s.Objective, 1e-6, model)
	return s
}

func notes(s *ocp.Solution) string { return strings.Join(s.Notes, "\n") }
