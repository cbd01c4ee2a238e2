// Package nlptest holds the problems and the tests that the solvers share.
package nlptest

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Solve returns the result for a well-formed problem.
func Solve(t *testing.T, solver nlp.Solver, p nlp.Problem, opts nlp.Options) *nlp.Result {
	t.Helper()
	var r nlp.Result
	require.NoError(t, solver.Solve(t.Context(), &r, p, opts))
	return &r
}

// CheckConditions tests a result against the first-order conditions, in the
// problem's own units.
func CheckConditions(t *testing.T, p nlp.Problem, r *nlp.Result) {
	t.Helper()
	const tol = 1e-4
	require.Equal(t, nlp.Optimal, r.Status, r.Message)
	if small, ok := p.(*Small); ok {
		assert.Less(t, small.Outside, 1e-7, "evaluated outside the bounds")
	}
	shape := p.Shape()
	rows := make(vector, len(r.Y))
	assert.InDelta(t, p.Values(rows, r.X), r.Objective, 1e-12*math.Abs(r.Objective))
	assert.InDeltaSlice(t, rows, r.Rows, 1e-9)

	d := nlp.Derivatives{Gradient: make(vector, len(r.X)), Jacobian: make(vector, len(shape.Jacobian))}
	p.Derivatives(d, r.X, 1, r.Y)
	pull := make(vector, len(r.X))
	for k, e := range shape.Jacobian {
		pull[e.Col] += d.Jacobian[k] * r.Y[e.Row]
	}
	// miss is for a multiplier that is positive on the upper bound.
	miss := func(value, multiplier, lo, hi float64) float64 {
		return max(lo-value, value-hi, min(-multiplier, value-lo), min(multiplier, hi-value))
	}
	for j, g := range d.Gradient {
		lo, hi := bounds(shape, j)
		assert.InDelta(t, r.Z[j], g+pull[j], tol*max(1, math.Abs(g)), "stationarity in variable %d", j)
		assert.LessOrEqual(t, miss(r.X[j], -r.Z[j], lo, hi), tol, "variable %d", j)
	}
	for i, y := range r.Y {
		assert.LessOrEqual(t, miss(rows[i], y, shape.RowLower[i], shape.RowUpper[i]), tol, "row %d", i)
	}
}

func bounds(shape *nlp.Shape, j int) (lo, hi float64) {
	lo, hi = -inf, inf
	if shape.Lower != nil {
		lo = shape.Lower[j]
	}
	if shape.Upper != nil {
		hi = shape.Upper[j]
	}
	return lo, hi
}
