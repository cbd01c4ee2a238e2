package verify_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ocpsolve/ocpsolve/internal/verify"
)

func TestAMisreportedObjective(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		a := regulator(0)
		a.objective *= 1 + size
		return a, math.Abs(size)
	}, 1e-5, -1e-5, 1e-2)
}

// The objective is truly that of the trajectory, but the trajectory cheats where that pays a hundredfold.
func TestTheObjectivePaysForWhatIsMissed(t *testing.T) {
	const model = "time from 0 to 1; state x; control u; x' = u; x(0) = 0; minimize integral(u^2) - 0.99; "
	cheat := func(limit string, x, u, costate float64) answer {
		return answer{
			model: model + limit, objective: u*u - 0.99, signals: curves{"x": line(0, x), "u": constant(u)}, costates: curves{"x": constant(costate)},
			conditions: numbers{"x(0) = 0": costate, "x(1) = 1": -costate},
		}
	}
	for name, faulty := range map[string]func(u float64) answer{
		"a defect":    func(u float64) answer { return cheat("x(1) = 1", 1, u, -2*u) },
		"a condition": func(u float64) answer { return cheat("x(1) = 1", u, u, -2*u) },
		"a limit": func(u float64) answer {
			a := cheat("u^3 >= 1", u, u, 0)
			a.multipliers = curves{"u^3 >= 1": constant(2 / (3 * u))}
			return a
		},
	} {
		t.Run(name, func(t *testing.T) {
			plant(t, "objective", func(size float64) (answer, float64) { return faulty(1 - size), 200 * size }, 1e-7, 1e-5)
		})
	}
}

func TestASuboptimalControl(t *testing.T) {
	plant(t, "objective", detour, 2e-3, 0.1)
}

func TestASuboptimalControlMovesTheStates(t *testing.T) {
	for _, intervals := range []int{5, 100} {
		plant(t, "x", func(size float64) (answer, float64) {
			a, _ := detour(size)
			a.meshes = [][]float64{even(0, 1, intervals)}
			return a, size
		}, 1e-5, 1e-2)
	}
}

func TestASuboptimalControlOfAMaximum(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		u := 1 + size
		return answer{
			model:   "time from 0 to 1; state x; control u; x' = u; x(0) = 0; maximize 2 * x(1) - integral(u^2)",
			signals: curves{"x": line(0, u), "u": constant(u)}, costates: curves{"x": constant(2)}, conditions: numbers{"x(0) = 0": 2}, objective: 2*u - u*u,
		}, size * size
	}, 3e-3, 0.1)
}

// rippled returns a control with a ripple that moves the state too little to matter, as a coarse mesh leaves.
func rippled(size float64, states int) (answer, float64) {
	const waves = 20 * math.Pi
	a := answer{
		model:     fmt.Sprintf("time from 0 to 1; state x[%d]; control u; x' = u; x(0) = 0; minimize integral(u^2) - 2 * x[1](1)", states),
		meshes:    [][]float64{even(0, 1, 40)},
		signals:   curves{"u": func(t float64) float64 { return 1 + size*math.Cos(waves*t) }},
		costates:  curves{},
		objective: size*size/2 - 1,
	}
	for i := range states {
		name := fmt.Sprintf("x[%d]", i+1)
		a.signals[name], a.costates[name] = func(t float64) float64 { return t + size*math.Sin(waves*t)/waves }, constant(0)
	}
	a.costates["x[1]"] = constant(-2)
	return a, size * size / 2
}

func TestEveryScopeEstimatesARipple(t *testing.T) {
	for _, scope := range []verify.Scope{verify.Optimum, verify.Refinement, verify.Estimate} {
		a, truth := rippled(0.01, 1)
		assertEstimate(t, truth, a.judgeIn(t, scope), "objective")
	}
}

func TestASuboptimalControlOfManyStates(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) { return rippled(size, 30) }, 0.01)
	const offset = 0.01
	a, _ := rippled(0, 30)
	for name := range a.costates {
		a.signals[name] = line(0, 1+offset)
	}
	a.signals["u"], a.objective = constant(1+offset), offset*offset-1
	r := a.judge(t)
	assert.InDelta(t, 0, math.Log(r.Error/(offset*offset)), math.Log(3), "%v", r.Worst())
}

func TestAControlThatStopsShortOfItsBound(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		return answer{
			model:   "time from 0 to 1; state x; control u in [0, 1]; x' = u; x(0) = 0; minimize -x(1)",
			signals: curves{"x": line(0, 1-size), "u": constant(1 - size)}, costates: curves{"x": constant(-1)}, objective: size - 1,
		}, size
	}, 5e-6, 1e-4, 1e-2)
}

// Thrust pays for as long as more than 0.6 of the time is left.
func TestAMisplacedSwitch(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		at := 0.4 + size
		cost := at*at/2 - 0.4*at
		return answer{
			model:  "time from 0 to 1; state x, v; control u in [0, 1]; x' = v; v' = u; x(0) = v(0) = 0; minimize integral(0.6 * u) - x(1)",
			meshes: [][]float64{through(0, at, 1)},
			signals: curves{
				"x": switched(func(t float64) float64 { return t * t / 2 }, at, line(-at*at/2, at)),
				"v": switched(line(0, 1), at, constant(at)), "u": switched(constant(1), at, constant(0)),
			},
			costates: curves{"x": constant(-1), "v": line(-1, 1)}, objective: cost,
		}, size * size / 2 / -cost
	}, 1e-3, -1e-3, 0.02, -0.1)
}

// A narrow pulse is best at t = 0.5. Its shape is right for any other time, so only a shift
// of the whole gains. The slope in that shift shows, but not how much there is to gain.
func TestAPulseThatComesTooEarly(t *testing.T) {
	const width, slope, subject = 0.01, 0.1, "the timing of the controls"
	pulse := func(at float64) answer {
		x := func(t float64) float64 { return math.Tanh((t - at) / width) }
		u := func(t float64) float64 { return (1 - x(t)*x(t)) / width }
		return answer{
			model:   "time from 0 to 1; state x; control u; x' = u; x(0) = -1; x(1) = 1; minimize integral(0.01 * u^2 + (1 - x^2)^2 / 0.01 + 0.1 * (0.5 - t) * x)",
			meshes:  [][]float64{slices.Concat(even(0, at-0.1, 4), even(at-0.1, at+0.1, 80)[1:], even(at+0.1, 1, 4)[1:])},
			signals: curves{"x": x, "u": u}, costates: curves{"x": func(t float64) float64 { return -2 * width * u(t) }},
			objective: 8./3 + slope*((at-0.5)*(at-0.5)-0.25+math.Pi*math.Pi*width*width/12),
		}
	}
	assert.Less(t, finding(pulse(0.5).judge(t), subject).Error, tol)
	assert.Greater(t, finding(pulse(0.3).judge(t), subject).Error, tol)
}

func TestAParamThatIsNotStationary(t *testing.T) {
	faulty := func(size float64) (answer, float64) {
		return answer{
			model:  "param p; time from 0 to 1; state x; x' = p; x(0) = 0; minimize 1 + integral(3 * (x - t)^2)",
			params: numbers{"p": 1 + size}, signals: curves{"x": line(0, 1+size)}, objective: 1 + size*size,
			costates: curves{"x": func(t float64) float64 { return 3 * size * (1 - t*t) }},
		}, size * size
	}
	plant(t, "objective", faulty, 3e-3, 0.1)
	a, _ := faulty(0.1)
	assert.Greater(t, finding(a.judge(t), "the stationarity in p").Error, tol)
}

// move returns the least effort to go 1 in a given time, which is 1 / duration.
func move(start, duration, price float64) answer {
	return answer{
		model:  fmt.Sprintf("const t0 = %v; param tf; time from t0 to tf; state x; control u; x' = u; x(t0) = 0; x(tf) = 1; minimize %v * (tf - t0) + integral(u^2)", start, price),
		meshes: [][]float64{even(start, start+duration, 4)}, params: numbers{"tf": start + duration}, objective: price*duration + 1/duration,
		signals:  curves{"x": func(t float64) float64 { return (t - start) / duration }, "u": constant(1 / duration)},
		costates: curves{"x": constant(-2 / duration)},
	}
}

func TestAFinalTimeThatIsNotStationary(t *testing.T) {
	for _, start := range []float64{0, 2460000.5} {
		plant(t, "objective", func(size float64) (answer, float64) {
			a := move(start, 1+size, 1)
			return a, 1 - 2/a.objective
		}, 4e-3, -0.1)
	}
}

func TestAnInfimumThatIsNeverReached(t *testing.T) {
	for _, duration := range []float64{10, 1e9} {
		r := move(0, duration, 0).judge(t)
		assertEstimate(t, 1, r, "objective")
		assert.Equal(t, "tf", r.Drifting)
	}
	for _, p := range []float64{3, 10} {
		r := answer{
			model:  "param p; time from 0 to 1; state x; x' = 1; minimize 1 + exp(-p)",
			params: numbers{"p": p}, signals: curves{"x": line(0, 1)}, costates: curves{"x": constant(0)}, objective: 1 + math.Exp(-p),
		}.judge(t)
		assertEstimate(t, math.Exp(-p), r, "objective")
	}
}

// The objective is within the tolerance of its infimum, but only a bound makes that a minimum.
func TestAnAsymptoteIsNoMinimum(t *testing.T) {
	for model, idle := range map[string]string{
		"param p; minimize 1 + exp(-p)":               "p",
		"param p in [0, 1e20]; minimize 1 + 1e-6 / p": "p",
		"param p in [0, 17]; minimize 1 + exp(-p)":    "",
		"param p; minimize 1 + max(17.001 - p, 0)^3":  "",
	} {
		r := answer{
			model: model + "; time from 0 to 1; state x; x' = 1", params: numbers{"p": 17}, objective: 1,
			signals: curves{"x": line(0, 1)}, costates: curves{"x": constant(0)},
		}.judge(t)
		assert.Equal(t, idle, r.Idle, model)
	}
}

func TestAParamAtItsBestBeyondItsBound(t *testing.T) {
	r := answer{
		model:  "param p in [0, 2]; time from 0 to 1; state x; x' = 1; minimize 1 + (p - 3)^2",
		params: numbers{"p": 3 + 1e-12}, signals: curves{"x": line(0, 1)}, costates: curves{"x": constant(0)}, objective: 1,
	}.judge(t)
	assertEstimate(t, 1./3, r, "p in [0, 2]")
}

// decay returns a fit of a rate to one reading, which k = 1 meets exactly.
func decay(k float64) answer {
	miss, mesh := math.Exp(-k)-math.Exp(-1), even(0, 1, 100)
	return answer{
		model:  "param k in [0, 100]; time from 0 to 1; state c; c' = -k * c; c(0) = 1; minimize (c(1) - exp(-1))^2",
		meshes: [][]float64{mesh}, params: numbers{"k": k}, objective: miss * miss,
		signals:  curves{"c": func(t float64) float64 { return math.Exp(-k * t) }},
		costates: curves{"c": func(t float64) float64 { return 2 * miss * math.Exp(k*(t-1)) }},
	}
}

func TestAParamOnAPlateau(t *testing.T) {
	r := decay(30).judge(t)
	assert.Equal(t, "k", r.Idle)
	assertEstimate(t, 1, r, "the param k")
}

func TestAnOptimumOfZeroIsMeasuredByWhatTheParamsCanDo(t *testing.T) {
	r := decay(1 + 1e-9).passes(t)
	assert.True(t, r.Zero)
	assert.InEpsilon(t, math.Exp(-2), r.Size, 0.5, "the square of the slope of c(1) in k")
	r = decay(1.001).judge(t)
	assert.False(t, r.Zero)
	assertEstimate(t, 1, r, "objective")
}

// Rest is stationary over any span, but a minimum only up to the conjugate point at pi.
func TestASaddle(t *testing.T) {
	for span, saddle := range map[float64]bool{3: false, 4: true, 10: true} {
		r := answer{
			model:  fmt.Sprintf("const T = %v; time from 0 to T; state x; control u; x' = u; x(0) = x(T) = 0; minimize 1 + integral(u^2 - x^2)", span),
			meshes: [][]float64{even(0, span, 10)}, signals: curves{"x": constant(0), "u": constant(0)}, costates: curves{"x": constant(0)}, objective: 1,
		}.judge(t)
		assert.Equal(t, saddle, r.Saddle, "over a span of %g", span)
		assert.Equal(t, saddle, r.Error > tol, "over a span of %g: %v", span, r.Findings)
	}
}

func TestASaddleOfTheParams(t *testing.T) {
	for coupling, saddle := range map[float64]bool{1.9: false, 3: true} {
		r := answer{
			model:  fmt.Sprintf("param p, q; time from 0 to 1; state x; x' = 1; minimize 1 + (p - 1)^2 + (q - 1)^2 + %v * (p - 1) * (q - 1)", coupling),
			params: numbers{"p": 1, "q": 1}, signals: curves{"x": line(0, 1)}, costates: curves{"x": constant(0)}, objective: 1,
		}.judge(t)
		assert.Equal(t, saddle, r.Saddle, "with a coupling of %g", coupling)
	}
}

func TestWrongCostatesAreNamed(t *testing.T) {
	for subject, fault := range map[string]curve{"the costate of x": line(0, 1), "the stationarity in u": constant(1)} {
		a := regulator(0)
		a.costates["x"] = plus(a.costates["x"], 0.2, fault)
		assert.Greater(t, finding(a.judge(t), subject).Error, tol, subject)
	}
	a := regulator(0)
	a.costates = nil
	assert.Equal(t, 1.0, finding(a.judge(t), "the costates, which are missing").Error)
}

func TestWrongCostatesCannotHideASuboptimalControl(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		a, truth := detour(size)
		a.costates["x"] = plus(constant(0), -1, a.signals["u"]) // the control now minimises the Hamiltonian
		return a, truth
	}, 2e-3, 0.1)
}

// At such an optimum the first derivatives vanish, and the curvature must give the input its size.
func TestAnInputAtALevelOptimumKeepsItsOwnSize(t *testing.T) {
	const noise = 1e-12
	plant(t, "objective", func(size float64) (answer, float64) {
		heading := math.Pi + noise + size
		return answer{
			model:   "time from 0 to 1; state x; control a; x' = cos(a); x(0) = 0; minimize x(1)",
			signals: curves{"x": line(0, math.Cos(heading)), "a": constant(heading)}, costates: curves{"x": constant(1)}, objective: math.Cos(heading),
		}, size * size / 2
	}, 0.01)
	for _, term := range []string{"(p - 3)^2", "(p - 3)^4", "integral((p - 3)^4)"} {
		plant(t, "objective", func(size float64) (answer, float64) {
			a, truth := detour(size)
			a.model, a.params = "param p; "+a.model+" + "+term, numbers{"p": 3 + noise}
			assert.False(t, a.judge(t).Zero, term)
			return a, truth
		}, 0.01)
	}
}

func TestAnAmplifiedLinkIsNoSaddle(t *testing.T) {
	x := logistic(1e-9)
	rate := func(t float64) float64 { return x(t) * (1 - x(t)) }
	answer{
		model:  "state x; x' = 20 * x * (1 - x); x(0) = 1e-9; minimize x(1); phase a from 0 to 0.125; phase b from 0.125 to 1",
		meshes: [][]float64{even(0, 0.125, 8), even(0.125, 1, 56)}, objective: x(1),
		signals: curves{"x": x}, costates: curves{"x": func(t float64) float64 { return rate(1) / rate(t) }},
	}.passes(t)
}

func TestAParamAtThePeakOfARateIsOnNoPlateau(t *testing.T) {
	for rate, idle := range map[string]string{"cos(p - 30)": "", "1 - exp(-p)": "p"} {
		r := answer{
			model:  "param p; time from 0 to 1; state x; x(0) = 0; maximize x(1); x' = " + rate,
			params: numbers{"p": 30 + 1e-12}, signals: curves{"x": line(0, 1)}, costates: curves{"x": constant(1)}, objective: 1,
		}.judge(t)
		assert.Equal(t, idle, r.Idle, rate)
	}
}

func TestADivisorThatHasRunOffIsOnAPlateau(t *testing.T) {
	for _, k := range []float64{1e9, -1e12, 1e30} {
		r := answer{
			model:  "param k; time from 0 to 1; state x; x(0) = 1; x' = 1 - (x / k)^2 * k; minimize (x(1) - 3)^2",
			params: numbers{"k": k}, signals: curves{"x": line(1, 1)}, costates: curves{"x": constant(-2)}, conditions: numbers{"x(0) = 1": -2}, objective: 1,
		}.judge(t)
		assert.Equal(t, "k", r.Idle, k)
	}
}

// A decay never ends, so no time is the least. The end is met to within any tolerance long before this one.
func TestAnEndThatIsOnlyApproachedIsNoOptimum(t *testing.T) {
	const tf, faint = 70, 1e-12
	r := answer{
		model:  "param tf; time from 0 to tf; state x; x' = -x; x(0) = 1; x(tf) = 0; minimize tf",
		meshes: [][]float64{even(0, tf, 200)}, params: numbers{"tf": tf}, objective: tf,
		signals:    curves{"x": func(t float64) float64 { return math.Exp(-t) }},
		costates:   curves{"x": func(t float64) float64 { return faint * math.Exp(t) }},
		conditions: numbers{"x(0) = 1": faint, "x(tf) = 0": -faint * math.Exp(tf)},
	}.judge(t)
	assert.Greater(t, finding(r, "the stationarity in tf").Error, tol, "%v", r.Findings)
}
