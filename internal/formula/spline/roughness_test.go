package spline_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
)

func TestRoughnessIsHowFarThePiecesPart(t *testing.T) {
	x := []float64{0, 1, 2, 3, 4, 5, 6, 7, 8}
	// The table is a line in its first argument at one end of the second, and f at the other.
	roughness := func(fit spline.Fit, f func(x float64) float64, point int) float64 {
		var values []float64
		for _, at := range x {
			values = append(values, at, f(at))
		}
		table, err := spline.Fitted("f", []spline.Axis{{Name: "x", Points: x}, {Name: "y", Points: []float64{0, 1}}}, values, fit)
		require.NoError(t, err)
		return table.Roughness(0, point)
	}
	knot := func(x float64) float64 { return 1e6 + 10*x + math.Pow(max(x-4, 0), 3) }
	assert.InDelta(t, 1./11, roughness(spline.Cubic, knot, 4), 1e-8)
	assert.InDelta(t, 0, roughness(spline.Cubic, knot, 5), 1e-8)
	assert.InDelta(t, 1./11, roughness(spline.Linear, knot, 4), 1e-8)
	assert.Zero(t, roughness(spline.Linear, knot, 3))
	assert.InDelta(t, 1, roughness(spline.Cubic, knot, 0), 0, "a line goes on beyond the grid")
	spike := func(x float64) float64 { return max(1-math.Abs(x-4), 0) }
	for _, fit := range []spline.Fit{spline.Cubic, spline.Monotone, spline.Linear, spline.Step} {
		assert.InDelta(t, 1, roughness(fit, spike, 4), 0)
	}
}
