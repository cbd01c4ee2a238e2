package refine_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

const integrator = "time from 0 to 1; state x; control u; x' = u; x(0) = 0; "

func TestAGuessWithNoDerivativeIsLeft(t *testing.T) {
	s := optimum(t, 30, "time from 0 to 1; state x, y; control u, w; x' = u; y' = w; x(0) = 0, y(0) = 0, x(1) = 3, y(1) = 4; "+
		"minimize integral(u^2 + w^2 + (u^2 + w^2)^0.75 / sqrt(5)); guess u = 0, w = 0")
	assert.Contains(t, notes(s), "(line 7) has no derivative at t = 0, where u = 0 and w = 0")
}

func TestAFormulaWithNoValueIsNamed(t *testing.T) {
	s := outcome(t, ocp.Failed, "time from 0 to 1; state x; control u; x' = u + log(x - 2); x(0) = 0; minimize integral(u^2)", refine.Options{})
	assert.Contains(t, notes(s), "log(x - 2) (line 4) has no value at t = 0, where x = 0")
}

func TestAConditionOutOfReachIsNamed(t *testing.T) {
	for _, scheme := range schemes {
		s := outcome(t, ocp.Infeasible, integrator+"-1 <= u <= 1; x(1) = 2; minimize integral(u^2)", refine.Options{Scheme: scheme})
		assert.Contains(t, notes(s), "x(1) = 2 is missed by 1 while u is at its upper bound on [0, 1]")
		assert.InDelta(t, 1, s.At("x", 1), 1e-4)
	}
}

func TestLimitsThatExcludeEachOtherAreNamed(t *testing.T) {
	s := outcome(t, ocp.Infeasible, integrator+"u <= 1; x >= 2 * t^2; minimize integral(u^2)", refine.Options{})
	assert.Contains(t, notes(s), "x >= 2 * t^2 is missed by 1 near t = 1 while u is at its upper bound")
}

func TestAMissingLimitIsUnbounded(t *testing.T) {
	assert.Contains(t, notes(outcome(t, ocp.Unbounded, integrator+"minimize x(1)", refine.Options{})), "x and u grow without bound")
	assert.Contains(t, notes(outcome(t, ocp.Unbounded, "param p, q; minimize p^3 + q^2", refine.Options{})), "as p grows without bound")
}

func TestUnitsDoNotMatter(t *testing.T) {
	var iterations []int
	for _, units := range [][2]float64{{1, 1}, {1e9, 1e5}, {1e-9, 1}, {1, 1e-6}} {
		d, span := units[0], units[1]
		s := optimum(t, 14.222222222*d*d/(span*span*span), fmt.Sprintf("const d = %g, T = %g; time from 0 to T; state x, v; control u; x' = v; v' = u; "+
			"v <= 4 / 3 * d / T; x(0) = 0, v(0) = 0, x(T) = d, v(T) = 0; minimize integral(u^2) * 1.125", d, span))
		iterations = append(iterations, s.Iterations)
		assert.InDelta(t, iterations[0], s.Iterations, 3)
	}
}

func TestDurationsAreNeverNegative(t *testing.T) {
	const model = "param tf%s; time from 0 to tf; state x; control u in [-1, 1]; x' = u; x(0) = 0, x(tf) = %d; minimize tf"
	optimum(t, 1, fmt.Sprintf(model, "", 1))
	optimum(t, 2, fmt.Sprintf(model, " in [2, 2]", 1))
	s := solve(t, fmt.Sprintf(model, "", 0), refine.Options{})
	assert.InDelta(t, 0, s.Objective, 1e-6)
	assert.Contains(t, notes(s), "has shrunk to nothing")
}

func TestASingularArcIsSteadyAndNamed(t *testing.T) {
	s := optimum(t, 2./15, "time from 0 to 2; state x; control u in [-2, 2]; x' = u; x(0) = 1; minimize integral((x - t / 2)^2)")
	assert.InDelta(t, -2, s.At("u", 0.39), 1e-3)
	for at := 0.41; at < 2; at += 0.01 {
		assert.InDelta(t, 0.5, s.At("u", at), 5e-3, at)
	}
	assert.Contains(t, notes(s), "u is singular on [0.4, 2]")
	assert.Contains(t, notes(s), "penalty")
}

func TestARedundantConstraintIsSolvedAndNamed(t *testing.T) {
	s := optimum(t, math.Pi*math.Pi/4, "time from 0 to 1; state x, y; control u; x' = -u * y; y' = u * x; x^2 + y^2 = 1; "+
		"x(0) = 1, y(0) = 0, x(1) = 0, y(1) = 1; minimize integral(u^2)")
	assert.Contains(t, notes(s), "x^2 + y^2 = 1 (line 6) follows from")
	_, err := refine.Solve(t.Context(), load(t, integrator+"x(0) = 2"), refine.Options{})
	assert.ErrorContains(t, err, "x(0) = 2 contradicts x(0) = 0 (line 5)")
}

func TestFuelIsBangOffBang(t *testing.T) {
	s := optimum(t, 2, "time from 0 to 4; state x, v; control u in [-1, 1]; x' = v; v' = u; x(0) = 0, v(0) = 0, x(4) = 3, v(4) = 0; minimize integral(abs(u))")
	for at, want := range map[float64]float64{0.99: 1, 1.01: 0, 2.99: 0, 3.01: -1} {
		assert.InDelta(t, want, s.At("u", at), 1e-3)
	}
}

func TestANarrowBumpIsNotSteppedOver(t *testing.T) {
	const model = integrator + "x >= exp(-((t - 0.37) / 0.005)^2); minimize integral(u^2)"
	s := optimum(t, 2.7027850, model)
	assert.GreaterOrEqual(t, s.At("x", 0.37), 1-1e-6)

	coarse := solve(t, model, refine.Options{Scheme: refine.Trapezoid, Steps: 10})
	assert.Greater(t, coarse.ErrorEstimate, 0.5)
	worst := coarse.Findings[len(coarse.Findings)-1]
	assert.Contains(t, worst.Subject, "x >= exp(")
	assert.InDelta(t, 0.37, worst.Time, 1e-3)
}

func TestUnstableAndStiffPlants(t *testing.T) {
	const model = "time from 0 to 2; state x; control u; x' = %g * x + u; x(0) = 1; minimize integral(x^2 + u^2)"
	for _, pole := range []float64{30, -30, -1e5} { // Riccati's equation has settled long before t = 2
		optimum(t, 1/(math.Hypot(pole, 1)-pole), fmt.Sprintf(model, pole))
	}
}

func TestRefinementEndsShortOfAnImpossibleTolerance(t *testing.T) {
	s := outcome(t, ocp.Inaccurate, regulator, refine.Options{Tol: 1e-18})
	assert.InEpsilon(t, regulatorCost, s.Objective, 1e-12)
	assert.Regexp(t, "tolerance 1e-18 was not reached.*error is about .* near t = ", notes(s))
}

func TestASaddleIsLeft(t *testing.T) {
	s := optimum(t, 0.75, integrator+"minimize integral(u^2) + (x(1)^2 - 1)^2")
	assert.InDelta(t, math.Sqrt(0.5), math.Abs(s.At("x", 1)), 1e-6)
}

func TestAModelOfParamsAlone(t *testing.T) {
	optimum(t, 1, "param a; time from 0 to 1; minimize cosh(a - 1)")
}

func TestLeavingATableIsNoted(t *testing.T) {
	for objective, want := range map[string]string{"integral(f(x))": "x reaches 3 at t = 1,", "f(x(1))": "x reaches 3,"} {
		p := ocp.New("table")
		p.Define(expr.NewTable("f", []float64{0, 1, 4}, expr.Axis{Name: "x", Points: []float64{0, 1, 2}}))
		p.Text(strings.ReplaceAll(integrator+"x(1) = 3; minimize integral(u^2) + "+objective, "; ", "\n"))
		s, err := refine.Solve(t.Context(), p, refine.Options{})
		require.NoError(t, err)
		assert.Contains(t, notes(s), "leaves the table f: "+want)
	}
}

func TestAWrongDerivativeIsNoOptimum(t *testing.T) {
	for factor, want := range map[float64]ocp.Status{1: ocp.Optimal, 1.2: ocp.Failed} {
		p := ocp.New("sine")
		sine := expr.NewFunc("f", 1, func(x []float64) float64 { return math.Sin(x[0]) })
		p.Define(sine.WithDerivatives(func(dst, x []float64) { dst[0] = factor * math.Cos(x[0]) }, nil))
		p.Text("time from 0 to 1\nstate x\ncontrol u\nx' = f(x) + u\nx(0) = 1\nminimize integral(x^2 + u^2)")
		s, err := refine.Solve(t.Context(), p, refine.Options{})
		require.NoError(t, err)
		assert.Equal(t, want, s.Status)
		assert.Equal(t, want == ocp.Failed, strings.Contains(notes(s), "f gives the first derivative"))
	}
}

func TestALargeOffsetDoesNotMatter(t *testing.T) {
	const move = "state r, v; control u in [-1, 1]; r' = v; v' = u; r(0) = 6378137, v(0) = 0; "
	optimum(t, 2*math.Sqrt(5), "param T; time from 0 to T; "+move+"r(T) = 6378142, v(T) = 0; minimize T; guess T = 5")
	outcome(t, ocp.Infeasible, "time from 0 to 1; "+move+"r(1) = 6378140, v(1) = 0; minimize integral(u^2)", refine.Options{})
	optimum(t, 4, "time from 0 to 1; state x, v; control u; x' = v; v' = u; x(0) = x(1) = 293, v(0) = 1, v(1) = -1; x <= 293 + 1 / 9; minimize integral(u^2) / 2")
}

func TestATargetFarBelowTheStartIsMetExactly(t *testing.T) {
	optimum(t, math.Log(1e4), "param T; time from 0 to T; state N; control u in [0, 1]; N' = -u * N; N(0) = 1e4, N(T) <= 1; minimize T; guess T = 10")
}

func TestAFarOffControlIsTried(t *testing.T) {
	s := optimum(t, -0.9, integrator+"-1 <= u <= 1; minimize integral(0.1 * u^2 - u^4); guess u = 0.01")
	assert.Contains(t, notes(s), "beaten by a far-off value")

	// Newton's body of least resistance has a flat nose, where its slope jumps from 0 to 1.
	nose := solve(t, "time from 0 to 1; state y; control u in [0, inf]; y' = u; y(0) = 0, y(1) = 1; minimize integral(2 * t / (1 + u^2))", refine.Options{})
	assert.InEpsilon(t, 0.374816, nose.Objective, 3e-6)
}

func TestAnObjectiveOfZeroIsNoted(t *testing.T) {
	s := solve(t, "golf-line", refine.Options{})
	assert.InDelta(t, 0, s.Objective, 1e-9)
	assert.Contains(t, notes(s), "The optimum is zero")
	assert.Positive(t, s.ObjectiveFloor)
}

func TestAnInfimumThatOnlyChatteringReachesIsNoOptimum(t *testing.T) {
	s := outcome(t, ocp.Inaccurate, integrator+"minimize integral(x^2 + (u^2 - 1)^2)", refine.Options{Tol: 1e-4})
	assert.Less(t, s.Objective, 0.01)
}

func TestAnInfimumThatIsOnlyApproached(t *testing.T) {
	const saturated = "time from 0 to 1; state x; control u; x' = tanh(u), x(0) = 0; maximize x(1)"
	assert.Contains(t, notes(outcome(t, ocp.Inaccurate, saturated, refine.Options{})), "gains ever less as u grows")
	optimum(t, math.Tanh(3), saturated+"; u <= 3")

	// Weierstrass's example: a spike at t = 0 costs ever less, and must not make any cost look like zero.
	s := outcome(t, ocp.Inaccurate, "time from 0 to 1; state x; control u; x' = u, x(0) = 0, x(1) = 1; minimize integral(t * u^2)", refine.Options{})
	assert.Zero(t, s.ObjectiveFloor)

	// The cost of a regulator is coth(tf). No mesh settles tf, so refinement must not go on.
	const regulator = "param tf; time from 0 to tf; state x; control u; x' = u, x(0) = 1, x(tf) = 0; minimize integral(x^2 + u^2)"
	s = outcome(t, ocp.Inaccurate, regulator, refine.Options{})
	assert.InEpsilon(t, 1, s.Objective, 1e-5)
	assert.Less(t, s.Meshes[len(s.Meshes)-1].Variables, 50_000)
}
