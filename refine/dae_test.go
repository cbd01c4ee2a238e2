package refine_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// cartesian is a pendulum of length 1 that lacks its constraint, and polar the same in its angle.
const (
	cartesian = "state x, y, vx, vy; algebraic pull; control u; x' = vx, y' = vy, vx' = -pull * x - u * y, vy' = -9.81 - pull * y + u * x; "
	polar     = "state a, w; control u; a' = w, w' = u - 9.81 * sin(a); "
)

func TestAPendulumHasOneOptimumAtAnyIndex(t *testing.T) {
	const head, hanging, cost = "time from 0 to 2; ", "x(0) = 0, y(0) = -1, vx(0) = vy(0) = 0; ", "; minimize integral(u^2)"
	want := solve(t, head+polar+"a(0) = w(0) = 0, a(2) = 1, w(2) = 0"+cost, refine.Options{Tol: 1e-8})
	for index, equation := range map[int]string{2: "x * vx + y * vy = 0", 3: "norm([x, y]) = 1"} {
		for _, end := range []string{"x(2) = sin(1), vx(2) = 0", "x(2) = sin(1), y(2) = -cos(1), vx(2) = vy(2) = 0"} {
			s := optimum(t, want.Objective, head+cartesian+hanging+equation+"; "+end+cost)
			assert.Contains(t, notes(s), fmt.Sprintf("%s (line 7) makes this a DAE of index %d", equation, index))
			w, a := want.At("w", 1.3), want.At("a", 1.3)
			assert.InEpsilon(t, w*w+9.81*math.Cos(a), s.At("pull", 1.3), 1e-4)
		}
	}
}

func TestAConstraintDoesNotDrift(t *testing.T) {
	const model = "time from 0 to 40; " + cartesian + "u = 0, x^2 + y^2 = 1; x(0) = sin(0.5), y(0) = -cos(0.5), vx(0) = vy(0) = 0; guess pull = 10"
	s := solve(t, model, refine.Options{Scheme: refine.HermiteSimpson, Steps: 400})
	miss := func(from float64) (most float64) {
		for time := from; time < from+10; time += 0.1 {
			most = max(most, math.Abs(math.Hypot(s.At("x", time), s.At("y", time))-1))
		}
		return most
	}
	assert.Less(t, miss(30), 1.2*miss(20), "without stabilisation it grows as the square of the time")
	assert.Less(t, miss(30), 1e-2)
}

func TestEquationsThatAreSingularOnlyTogether(t *testing.T) {
	// Two tanks under one pressure fill as one, of area 5.
	s := optimum(t, 0.25, "time from 0 to 100; state h, k; algebraic p, q, flow; control u; 2 * h' = u - flow, 3 * k' = flow; "+
		"p = 9810 * h + 1e5, log(q - 1e5) = log(9810 * k), p = q; h(0) = 1, k(100) = 2; guess q = 1.1e5; minimize integral(u^2)")
	assert.InDelta(t, 1, s.At("k", 0), 1e-6)
	assert.InEpsilon(t, 0.03, s.At("flow", 50), 1e-5)
}

func TestAServoConstraintGivesItsInput(t *testing.T) {
	s := solve(t, "time from 0 to 3; state x, v; algebraic u; x' = v, v' = u - x^3; x = sin(t)", refine.Options{})
	assert.InDelta(t, math.Pow(math.Sin(2), 3)-math.Sin(2), s.At("u", 2), 1e-5)
}

func TestAConstraintThatHoldsInOnePhase(t *testing.T) {
	// A load that is let go at the angle a from the bottom has the speed sqrt(2 g cos a).
	var furthest float64
	for a := 0.0; a < 1; a += 1e-4 {
		v, height := math.Sqrt(2*math.Cos(a)), 2-math.Cos(a)
		rise := v * math.Sin(a)
		furthest = max(furthest, math.Sin(a)+v*math.Cos(a)*(rise+math.Sqrt(rise*rise+2*height)))
	}
	optimum(t, furthest, "param t1, tf; "+cartesian+"u = 0; x(0) = -1, y(0) = 0, vx(0) = vy(0) = 0, y(tf) = -2; maximize x(tf); guess t1 = 0.7, tf = 1.3; "+
		"phase swing from 0 to t1; x^2 + y^2 = 1; phase fly from t1 to tf; pull = 0")
}

func TestTheStartMustKeepTheConstraint(t *testing.T) {
	s := outcome(t, ocp.Infeasible, "time from 0 to 1; "+cartesian+"x^2 + y^2 = 1; x(0) = 0.7, y(0) = -0.7, vx(0) = vy(0) = 0; minimize integral(u^2)", refine.Options{})
	assert.Contains(t, notes(s), "x^2 + y^2 = 1 cannot be met")
}

func TestVelocitiesFollowTheGuessedPositions(t *testing.T) {
	s := solve(t, "param r; time from 0 to 12; state x, y, vx, vy; algebraic pull; x' = vx, y' = vy, vx' = -pull * x, vy' = -pull * y; x^2 + y^2 = r^2; "+
		"guess r = 1, x = cos(t), y = sin(t), vx = 5, pull = 0; minimize sum((x(i) - 2 * cos(i))^2 + (y(i) - 2 * sin(i))^2 for i in 0..12)", refine.Options{})
	assert.InEpsilon(t, 2, s.Params["r"], 1e-6)
}

func TestASimulationSolvesForAlgebraicVariables(t *testing.T) {
	simulate := func(model string) *ocp.Solution {
		s, err := refine.Simulate(t.Context(), load(t, "time from 0 to 3; "+model), refine.Options{})
		require.NoError(t, err)
		require.Equal(t, ocp.Optimal, s.Status, s.Notes)
		return s
	}
	want, got := simulate(polar+"a(0) = 1, w(0) = 0"), simulate(cartesian+"x^2 + y^2 = 1; x(0) = sin(1), y(0) = -cos(1), vx(0) = vy(0) = 0")
	assert.InDelta(t, math.Sin(want.At("a", 3)), got.At("x", 3), 1e-6)
	assert.InDelta(t, math.Pow(want.At("w", 2), 2)+9.81*math.Cos(want.At("a", 2)), got.At("pull", 2), 1e-4)
	assert.Contains(t, notes(simulate("state x; algebraic z; x' = z; z = x, z^3 = x^3; x(0) = 0")), "z follows its guess")
}

func TestAReducedIndexGoesWithDelaysAndSets(t *testing.T) {
	const head, start = "time from 0 to 1; ", "x(0) = 0, y(0) = -1, vx(0) = vy(0) = 0, x^2 + y^2 = 1; "
	for _, input := range []string{"control valve in {-1, 1}; u = valve; ", "control order in [-1, 1]; history order = 0; u = order(t - 0.25); "} {
		driven := func(plant string) string { return head + strings.Replace(plant, "control u", "algebraic u", 1) + input }
		want := solve(t, driven(polar)+"a(0) = w(0) = 0; maximize sin(a(1))", refine.Options{})
		s := optimum(t, want.Objective, driven(cartesian)+start+"maximize x(1)")
		assert.Equal(t, 1, strings.Count(notes(s), "makes this a DAE of index 3"), input)
	}
}
