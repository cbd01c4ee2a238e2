package refine_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/refine"
)

func TestAGuessThroughTheMiddleOfAnObstacleGoesRoundIt(t *testing.T) {
	const point = "state x, y; control u, v; x' = u, y' = v; minimize integral(u^2 + v^2); "
	// round is the shortest way past the unit disc, between two points that lie opposite at a distance.
	round := func(distance float64) float64 { return 2*math.Sqrt(distance*distance-1) + 2*math.Asin(1/distance) }
	for model, want := range map[string]float64{
		point + "time from 0 to 1; x^2 + y^2 >= 1; x(0) = -2, x(1) = 2, y(0) = y(1) = 0":                   math.Pow(round(2), 2),
		point + "time from 0 to 1; norm([x, y]) >= 1; x(0) = y(0) = -2, x(1) = y(1) = 2":                   math.Pow(round(math.Sqrt(8)), 2),
		point + "time from 9 to 13; (x - 5e4)^2 + y^2 >= 1e6; x(9) = 48e3, x(13) = 52e3, y(9) = y(13) = 0": math.Pow(1000*round(2), 2) / 4,
	} {
		s := optimum(t, want, model)
		assert.Less(t, s.Iterations, 60, model)
		assert.LessOrEqual(t, len(s.Meshes), 5, model)
	}
}

func TestAnObstacleBeyondTheGuessIsNotMetHeadOn(t *testing.T) {
	s := solve(t, "time from 0 to 1; state x, y; control u, v; x' = u, y' = v; x(0) = -2, y(0) = 0; x^2 + y^2 >= 1; "+
		"minimize integral(u^2 + v^2) + 100 * ((x(1) - 2)^2 + y(1)^2)", refine.Options{})
	assert.InDelta(t, 1, math.Abs(s.At("y", 0.5)), 0.01)
	assert.Less(t, s.Iterations, 150)
}
