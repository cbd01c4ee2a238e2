package verify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/internal/verify"
)

func TestAStateThatLeavesItsDynamics(t *testing.T) {
	for name, fault := range map[string]curve{
		"all along":       arch,
		"by a jump":       switched(constant(0), 0.5, line(2, -2)),
		"in one interval": switched(constant(0), 0.5, switched(func(t float64) float64 { return arch(10 * t) }, even(0, 1, 10)[6], constant(0))),
	} {
		t.Run(name, func(t *testing.T) {
			plant(t, "x", func(size float64) (answer, float64) {
				a := regulator(0)
				a.signals["x"] = plus(a.signals["x"], size, fault)
				return a, size
			}, 1e-5, 1e-2)
		})
	}
}

func TestAStateIsMeasuredByHowFarItMoves(t *testing.T) {
	const orbit, move = 42164000, 10
	plant(t, "x", func(size float64) (answer, float64) {
		return answer{
			model:   "time from 0 to 1; state x in [0, 1e20]; x' = 10; x(0) = 42164000",
			signals: curves{"x": plus(line(orbit, move), size*move, arch)},
		}, size
	}, 1e-5, 1e-2)
}

func TestRoundingIsNoError(t *testing.T) {
	answer{model: "time from 0 to 1; state f; f' = 0.001; f(0) = 9192631770", signals: curves{"f": line(9192631770, 0.001)}}.passes(t)
}

// logistic follows x' = 20 x (1 - x), which amplifies an early error 250,000 times.
func logistic(start float64) curve {
	return func(t float64) float64 { return 1 / (1 + (1/start-1)*math.Exp(-20*t)) }
}

func TestErrorsThatTheDynamicsAmplify(t *testing.T) {
	const growth = "state x; x' = 20 * x * (1 - x); x(0) = 1e-6; "
	exact, whole, parts := logistic(1e-6), [][]float64{even(0, 1, 64)}, [][]float64{even(0, 0.125, 8), even(0.125, 1, 56)}
	for name, c := range map[string]struct {
		times  string
		meshes [][]float64
		share  curve // how much of the fault has been made by a time
	}{
		"a defect":       {"time from 0 to 1", whole, func(t float64) float64 { return 1 - math.Exp(-40*t) }},
		"a jump":         {"time from 0 to 1", whole, switched(constant(0), 0.125, constant(1))},
		"a missed start": {"time from 0 to 1", whole, constant(1)},
		"a missed link":  {"phase a from 0 to 0.125; phase b from 0.125 to 1", parts, switched(constant(0), 0.125, constant(1))},
	} {
		t.Run(name, func(t *testing.T) {
			plant(t, "x", func(size float64) (answer, float64) {
				x := func(t float64) float64 { return logistic(1e-6 * (1 + size*c.share(t)))(t) }
				return answer{model: growth + c.times, meshes: c.meshes, signals: curves{"x": x}}, distance(x, exact)
			}, 1e-4, 1e-2)
		})
	}
}

func TestAnErrorThatAJumpAmplifies(t *testing.T) {
	plant(t, "y", func(size float64) (answer, float64) {
		return answer{
			model:   "state x, y; x' = 1; y' = 1; x(0) = 0; y(0) = 0; phase a from 0 to 0.5; phase b from 0.5 to 1; jump y by 1e4 * (x - 0.5)",
			meshes:  [][]float64{even(0, 0.5, 4), even(0.5, 1, 4)},
			signals: curves{"x": line(0, 1+2*size), "y": switched(line(0, 1), 0.5, line(1e4*size, 1))},
		}, 1e4 * size
	}, 1e-8, 1e-6)
}

func TestAStiffStateForgetsItsErrors(t *testing.T) {
	plant(t, "x", func(size float64) (answer, float64) {
		return answer{
			model:   "time from 0 to 1; state x; x' = 1 - 1e6 * (x - t); x(0) = 0",
			signals: curves{"x": plus(line(0, 1), size, arch)},
		}, size
	}, 1e-5, 1e-2)
}

func TestAnErrorPassesFromStateToState(t *testing.T) {
	plant(t, "y", func(size float64) (answer, float64) {
		y := func(t float64) float64 { return t + 1000*size*t*t/2 }
		return answer{
			model:   "time from 0 to 1; state x, y; x' = 1; y' = 1 + 1000 * (x - t); x(0) = 0; y(0) = 0",
			signals: curves{"x": line(0, 1+size), "y": y},
		}, distance(y, line(0, 1))
	}, 1e-7, 1e-5)
}

// Its open loop would amplify the rounding of the samples by exp(40).
func TestAnUnstablePlantThatTheControlHolds(t *testing.T) {
	plant(t, "x", func(size float64) (answer, float64) {
		return answer{
			model:     "time from 0 to 1; state x; control u; x' = 40 * x + u; x(0) = 0; minimize 1 + integral((x - t)^2 + (u - 1 + 40 * t)^2)",
			meshes:    [][]float64{even(0, 1, 20)},
			signals:   curves{"x": plus(line(0, 1), size, arch), "u": line(1, -40)},
			costates:  curves{"x": constant(0)},
			objective: 1 + size*size/2,
		}, size
	}, 1e-5, 1e-3)
}

func TestAStateAtRestIsJudgedByItsEffect(t *testing.T) {
	plant(t, "y", func(size float64) (answer, float64) {
		const noise = 1e-12
		return answer{
			model:   "time from 0 to 1; state x, y; x' = 1 + y; y' = x - t; x(0) = 0; y(0) = 0",
			signals: curves{"x": line(0, 1), "y": plus(constant(0), noise+size, arch)},
		}, size
	}, 1e-5)
}

func TestAnAlgebraicEquationThatIsMissed(t *testing.T) {
	faulty := func(size float64) answer {
		return answer{
			model:   "time from 0 to 1; state x; algebraic z; x' = z; z = -x; x(0) = 1",
			signals: curves{"x": func(t float64) float64 { return math.Exp(-(1 + size) * t) }, "z": func(t float64) float64 { return -(1 + size) * math.Exp(-(1+size)*t) }},
		}
	}
	plant(t, "z = -x", func(size float64) (answer, float64) { return faulty(size), size / (1 - 1/math.E) }, 1e-5, 1e-2)
	plant(t, "x", func(size float64) (answer, float64) {
		return faulty(size), distance(faulty(size).signals["x"], faulty(0).signals["x"])
	}, 1e-5, 1e-2)
}

func TestTheIntervalAtFaultIsBlamed(t *testing.T) {
	const faulty = 6
	a, mesh := regulator(0), even(0, 1, 10)
	a.signals["x"] = plus(a.signals["x"], 1e-4, switched(constant(0), mesh[faulty], switched(func(t float64) float64 { return arch(10 * t) }, mesh[faulty+1], constant(0))))
	r := a.judge(t)
	assert.InDelta(t, 0.65, finding(r, "x").Time, 0.05)
	assert.InEpsilon(t, 1e-4, r.Defect, 0.1)
	for k, err := range r.Intervals[0] {
		assert.Equal(t, k == faulty, err > 1e-5, "interval %d has the error %g", k, err)
	}
}

func TestATrajectoryIsNotAskedToBeOptimal(t *testing.T) {
	a, _ := detour(0.1)
	want := a.objective
	a.objective, a.costates = 0, nil
	r := a.judgeIn(t, verify.Trajectory)
	assert.LessOrEqual(t, r.Error, tol)
	assert.InEpsilon(t, want, r.Objective, 1e-7)
	a.signals["x"] = plus(a.signals["x"], 1e-4, arch)
	assertEstimate(t, 1e-4, a.judgeIn(t, verify.Trajectory), "x")
}

func TestAStiffStateDoesNotOvershoot(t *testing.T) {
	r := answer{model: "time from 0 to 1; state x; x' = 1 - 1e6 * (x - t) + if(t < 0.5, 0, 100); x(0) = 0", signals: curves{"x": line(0, 1)}}.judge(t)
	assert.InEpsilon(t, 1e-4, r.Error, 0.05)
}

// The wave leaves x right at every mesh point, but not on average.
func TestADefectThatCancelsInEachStep(t *testing.T) {
	r := answer{
		model:   "time from 0 to 1; state x, y; x' = 1 + 1e-4 * 20 * pi * sin(20 * pi * t); y' = 1 + x - t; x(0) = y(0) = 0",
		signals: curves{"x": line(0, 1), "y": line(0, 1)},
	}.judgeIn(t, verify.Trajectory)
	assertEstimate(t, 1e-4, r, "y")
}

func TestRoundingIsNoErrorOfTheObjective(t *testing.T) {
	const start, rate = 9192631770, 0.001
	answer{
		model:   "time from 0 to 1; state f; control u; f' = u; f(0) = 9192631770; f(1) = 9192631770.001; minimize integral(u^2)",
		signals: curves{"f": line(start, rate), "u": constant(rate)}, costates: curves{"f": constant(-2 * rate)}, objective: rate * rate,
	}.passes(t)
}
