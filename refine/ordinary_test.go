package refine_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/refine"
)

// ordinary is a model with no guess, and its optimum in closed form.
type ordinary struct {
	name  string
	want  float64
	model string
}

func solveAll(t *testing.T, all []ordinary) {
	for _, c := range all {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			assert.InEpsilon(t, c.want, solve(t, c.model, refine.Options{}).Objective, 3e-6)
		})
	}
}

// Pieces of models: a mass that a force moves, and its journey from rest to rest.
const (
	freeTime = "param tf; time from 0 to tf; minimize tf; "
	mass     = "state x, v; x' = v; "
	journey  = "x(0) = v(0) = 0, x(tf) = 1, v(tf) = 0; "
)

func TestLeastTimes(t *testing.T) {
	solveAll(t, []ordinary{
		{"a moving start", 3 + 2*math.Sqrt(6.5), freeTime + mass + "control u in [-1, 1]; v' = u; x(0) = 2, v(0) = 3, x(tf) = v(tf) = 0"},
		{"three integrators", math.Cbrt(32), freeTime + mass + journey + "state a; control u in [-1, 1]; v' = a, a' = u, a(0) = a(tf) = 0"},
		{"nanoseconds", 2e-9, freeTime + mass + journey + "control u in [-1e18, 1e18]; v' = u"},
		{"a Julian date", 4, "const t0 = 2461399.5; param tf; time from t0 to tf; " + mass + "control u in [-1, 1]; v' = u; x(t0) = v(t0) = v(tf) = 0, x(tf) = 4; minimize tf - t0"},
		{"a car that turns", 2 + math.Pi, freeTime + "state x, y, h; control u in [-1, 1]; x' = cos(h), y' = sin(h), h' = u; x(0) = y(0) = h(0) = x(tf) = 0, y(tf) = 4, h(tf) = pi"},
		{"straight through an obstacle", 2*math.Sqrt(0.99) + 0.2*math.Asin(0.1), freeTime + "state x, y; control u; x' = cos(u), y' = sin(u); x(0) = -1, x(tf) = 1, y(0) = y(tf) = 0; x^2 + y^2 >= 0.01"},
		{"a heading in microradians", math.Sqrt(3) + math.Pi/6, freeTime + "state x, y; control u; x' = cos(u / 1e6), y' = sin(u / 1e6); x(0) = -1, x(tf) = 1, y(0) = y(tf) = 0; x^2 + y^2 >= 0.25"},
		{"constant power from rest", math.Cbrt(9.0 / 8), freeTime + mass + "control P in [0, 1]; v' = P / v; x(0) = v(0) = 0, x(tf) = 1"},
	})
}

func TestScalesFollowTheModel(t *testing.T) {
	solveAll(t, []ordinary{
		{"idle bounds", 9, "time from 0 to 1; state x; control u in [0, 1e20]; x' = u, x(0) = 0, x(1) = 3; minimize integral(u^2)"},
		{"kelvins on a Unix clock", math.Tanh(1), "time from 1.7e9 to 1.7e9 + 3600; state T in [0, 1e4]; control q in [-1e9, 1e9]; T' = q / 3600, T(1.7e9) = 294.15; minimize integral((T - 293.15)^2 + q^2) / 3600"},
		{"growth by nine decades", math.Exp(20), "time from 0 to 20; state n; control u in [0, 1]; n' = u * n, n(0) = 1; maximize n(20)"},
		{"growth to a target", math.Log(1e12), freeTime + "state n; control u in [0, 1]; n' = u * n, n(0) = 1e-6, n(tf) = 1e6"},
		{"decay by ten decades", 1e12 * math.Exp(-24), "time from 0 to 12; state n; control d in [0, 1]; n' = (1 - 3 * d) * n, n(0) = 1e12; minimize n(12)"},
		{"amplified errors", 1 / (1 + (1e6-1)*math.Exp(-20)), "time from 0 to 1; state x; x' = 20 * x * (1 - x), x(0) = 1e-6; maximize x(1)"},
		{"an unstable plant", 200, "time from 0 to 10; state x; control u; x' = 100 * x + u, x(0) = 1, x(10) = 0; minimize integral(u^2)"},
		{"a boundary layer", 1e-3, "time from 0 to 1; state x; control u; x' = u, x(0) = 1; minimize integral(x^2 + 1e-6 * u^2)"},
		{"fifty swings", 1 / (50 * math.Pi), "time from 0 to 100 * pi; " + mass + "control u; v' = u - x; x(0) = 1, v(0) = x(100 * pi) = v(100 * pi) = 0; minimize integral(u^2)"},
		{"a vast penalty", 1, "time from 0 to 1; state x; control u; x' = u, x(0) = 0; minimize integral(u^2) + 1e14 * (x(1) - 1)^2"},
		{"an exact penalty", 12, "time from 0 to 1; " + mass + "control u; v' = u, x(0) = v(0) = 0; minimize integral(u^2) + 1e6 * (abs(x(1) - 1) + abs(v(1)))"},
	})
}

func TestNormsAreExact(t *testing.T) {
	solveAll(t, []ordinary{
		{"a burn, a coast and a burn", 4, "time from 0 to 7; state p[2], v[2]; control a[2]; p' = v, v' = a, p(0) = v(0) = v(7) = 0, p(7) = [6, 8]; norm(a) <= 1; minimize integral(norm(a))"},
		{"a target out of reach", 4, "time from 0 to 1; state x, y; control a, b; x' = a, y' = b, x(0) = y(0) = 0; a^2 + b^2 <= 1; minimize sqrt((x(1) - 3)^2 + (y(1) - 4)^2)"},
		{"an optimum at the apex", math.Sqrt2, "param x, y; minimize 3 * sqrt(x^2 + y^2) + sqrt((x - 1)^2 + (y - 1)^2)"},
		{"drag from a speed", math.Ln2, "time from 0 to 1; state x, a, b; let s = sqrt(a^2 + b^2); x' = a, a' = -s * a, b' = -s * b; x(0) = b(0) = 0, a(0) = 1; maximize x(1)"},
	})
}

func TestSwitchesAreExact(t *testing.T) {
	solveAll(t, []ordinary{
		{"on a state", 2, freeTime + "state x; control u in [0, 1]; x' = u * if(x < 1, 1, 2), x(0) = 0, x(tf) = 3"},
		{"at a free time", 2, freeTime + mass + journey + "param t1; v' = if(t < t1, 1, -1)"},
		{"at a free joint", 2, "param t1, tf; " + mass + journey + "v' = if(t < t1, 1, -1); minimize tf; phase a from 0 to t1; phase b from t1 to tf"},
		{"friction that holds", 1.5, "time from 0 to 3; " + mass + "control u in [0, 0.4]; v' = u - 0.5 * sign(v), x(0) = 0.5, v(0) = 1; minimize x(3) + integral(u^2)"},
		{"a thermostat that slides", 1 + math.Ln2/2, "time from 0 to 3; state T; T' = if(T < 0.5, 1, 0) - T, T(0) = 0; maximize integral(T)"},
		{"a speed zone", 14, freeTime + "state x; control v in [0, 10]; x' = v, x(0) = 0, x(tf) = 100; v <= if(x > 30 and x < 40, 2, inf)"},
		{"a saturated input", math.Sqrt2, freeTime + mass + journey + "control u; v' = max(-2, min(2, u))"},
		{"Huber's loss", 0.75, "time from 0 to 1; state x; control u; x' = u, x(0) = 0, x(1) = 1.25; minimize integral(if(abs(u) < 1, u^2 / 2, abs(u) - 0.5))"},
		{"a store with losses", 0.2*5/0.8 - 0.5*5*0.8, "time from 0 to 20; state E in [0, 5]; control P in [-2, 2]; E' = if(P > 0, 0.8 * P, P / 0.8), E(0) = 0; minimize integral(if(t < 10, 0.2, 0.5) * P)"},
	})
}

func TestASaturatedInputIsHeldOnAFixedMeshToo(t *testing.T) {
	for _, scheme := range schemes {
		s := solve(t, freeTime+mass+journey+"control u in [-3, 3]; v' = max(-1, min(1, u))", refine.Options{Scheme: scheme, Steps: 60})
		assert.InEpsilon(t, 2, s.Objective, 1e-2, scheme)
	}
}

func TestASwitchThroughAnAlgebraicCostsNoMoreMeshes(t *testing.T) {
	const rest = "; x' = u * g, x(0) = 0, x(tf) = 3"
	start := freeTime + "state x; control u in [0, 1]; "
	direct, through := optimum(t, 2, start+"let g = if(x < 1, 1, 2)"+rest), optimum(t, 2, start+"algebraic g; g = if(x < 1, 1, 2)"+rest)
	assert.LessOrEqual(t, len(through.Meshes), len(direct.Meshes)+1)
}

func TestWhatDerivativesCannotSee(t *testing.T) {
	solveAll(t, []ordinary{
		{"a bump in a state", 1 + 0.02*math.Sqrt(math.Pi), "time from 0 to 1; state x; x' = 5000, x(0) = 0; minimize integral(1 + 50 * exp(-((x - 1234) / 2)^2))"},
		{"a bump in time", 1 + 0.01*math.Sqrt(math.Pi), "time from 0 to 1; state x; control u; x' = u, x(0) = 0, x(1) = 1; minimize integral(u^2 + 1000 * exp(-((t - 0.61) / 1e-5)^2))"},
		{"a dead zone", 12.8, "time from 0 to 1; state x; control u in [-9, 9]; x' = max(u - 1, 0) + min(u + 1, 0), x(0) = 0; minimize integral(u^2) + 4 * (x(1) - 3)^2"},
		{"a bulk discount", 5 * 2.2, "time from 0 to 10; state E; control P in [0, 8]; E' = P, E(0) = 0, E(10) = 40; minimize integral(if(P < 2, 0.5 * P, 1 + 0.2 * (P - 2)))"},
	})
}

func TestRootsRedundancyAndMinimax(t *testing.T) {
	solveAll(t, []ordinary{
		{"a root of a control", 1, "time from 0 to 1; state y; control u; y' = u, y(0) = 0, y(1) = 1; maximize integral(sqrt(u))"},
		{"a logarithm of a control", -1, "time from 0 to 1; state w; control c; w' = -c, w(0) = exp(-1), w(1) >= 0; maximize integral(log(c))"},
		{"a condition too many", math.Pi * math.Pi / 4, "time from 0 to 1; state x, y; control u; x' = -u * y, y' = u * x; x(0) = y(1) = 1, y(0) = x(1) = 0; minimize integral(u^2)"},
		{"Chebyshev's parabola", 1.0 / 32, "param a, b, c, e; time from 0 to 1; abs(a + b * t + c * t^2 - t^3) <= e; minimize e"},
	})
}
