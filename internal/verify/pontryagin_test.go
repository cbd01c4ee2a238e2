package verify_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/verify"
)

func TestABetterControlFarOff(t *testing.T) {
	for name, c := range map[string]struct {
		rate string
		// The reward at which the far control ties with doing nothing, that control, and the rate that it gives.
		tie, far, yield float64
	}{
		"behind a kink": {"max(u - 1, 0)", 4, 2, 1},
		"behind a jump": {"if(u >= 5, 1, 0)", 25, 5, 1},
		"on a bound":    {"u^4", 1. / 25, 5, 625},
	} {
		t.Run(name, func(t *testing.T) {
			idle := func(gain float64) answer {
				reward := c.tie + gain/c.yield
				return answer{
					model:   fmt.Sprintf("time from 0 to 1; state x; control u in [-1, 5]; x' = %s; x(0) = 0; minimize 1 + integral(u^2) - %v * x(1)", c.rate, reward),
					signals: curves{"x": constant(0), "u": constant(0)}, costates: curves{"x": constant(-reward)}, objective: 1,
				}
			}
			plant(t, "objective", func(size float64) (answer, float64) { return idle(size), size }, 1e-4, 1e-2, 0.2)
			r := idle(0.2).judge(t)
			require.Len(t, r.Better, 10)
			assert.InDelta(t, c.far, r.Better[3].Value, 0.2)
			assert.InEpsilon(t, 0.2, r.FarGain, 0.1)
		})
	}
}

func TestBetterControlsThatOnlyPayTogether(t *testing.T) {
	plant(t, "objective", func(size float64) (answer, float64) {
		return answer{
			model:   fmt.Sprintf("time from 0 to 1; state x; control u in [0, 1], w in [0, 1]; x' = u * w; x(0) = 0; minimize 1 + integral(u + w) - %v * x(1)", 2+size),
			signals: curves{"x": constant(0), "u": constant(0), "w": constant(0)}, costates: curves{"x": constant(-2 - size)}, objective: 1,
		}, size
	}, 1e-4, 0.1)
}

func TestAFarControlThatALimitForbidsIsNoBetter(t *testing.T) {
	answer{
		model:   "time from 0 to 1; state x; control u; x' = max(u - 1, 0); x(0) = 0; u^2 <= 1.1; minimize 1 + integral(u^2) - 5 * x(1)",
		signals: curves{"x": constant(0), "u": constant(0)}, costates: curves{"x": constant(-5)}, objective: 1,
	}.passes(t)
}

func TestBetterControlsInADipOfTheirOwn(t *testing.T) {
	r := answer{
		model:   "time from 0 to 1; state x; control u in [-2, 2], w in [-2, 2]; x' = 1; minimize 1 + integral((u^2 + w^2) / 20 - max(0, 1 - ((u - 1)^2 + (w + 1)^2) / 1.1))",
		signals: curves{"x": line(0, 1), "u": constant(0), "w": constant(0)}, costates: curves{"x": constant(0)}, objective: 1,
	}.judge(t)
	require.NotEmpty(t, r.Better)
	assert.Greater(t, r.Error, 0.1, "sixteen points find the dip, but not its bottom at 0.9")
}

func TestOfEqualHeadingsTheNeighboursIsOffered(t *testing.T) {
	for _, best := range []float64{-math.Pi, math.Pi} {
		r := answer{
			model:    "time from 0 to 1; state x; control a; x' = cos(a); x(0) = 0; minimize x(1)",
			signals:  curves{"x": switched(line(0, -1), 0.9, line(-1.8, 1)), "a": switched(constant(best), 0.9, constant(0))},
			costates: curves{"x": constant(1)}, objective: -0.8,
		}.judge(t)
		assert.Equal(t, []verify.Control{{Phase: 0, Interval: 9, Name: "a", Value: best}}, r.Better)
	}
}

// On a limit of the states, impulses make the costates of a collocation swing about their true values.
func TestASwingingCostateSuggestsNoControl(t *testing.T) {
	r := answer{
		model:   "time from 0 to 1; state x in [0, inf]; control u in [-2, 2]; x' = u; x(0) = 0; minimize 1 + integral(min(abs(u), 1))",
		signals: curves{"x": constant(0), "u": constant(0)}, costates: curves{"x": func(t float64) float64 { return 3 * arch(20*t) }}, objective: 1,
	}.judge(t)
	assert.Empty(t, r.Better)
}

// The Hamiltonian is convex, so the better control is in the present dip.
func TestAControlThatShouldLeaveItsKinkIsNotFarOff(t *testing.T) {
	a := resting("integral(abs(u)) - 1.5 * x(1)")
	a.signals, a.costates = curves{"x": constant(0), "u": constant(0)}, curves{"x": constant(-1.5)}
	r := a.judge(t)
	assertEstimate(t, 1./16, r, "objective")
	assert.Empty(t, r.Better)
}

func TestABetterControlThroughAnEquation(t *testing.T) {
	for name, c := range map[string]struct {
		equation        string
		tie, far, yield float64 // as for a control that acts at once
	}{
		"explicit": {"z = max(u - 1, 0)", 4, 2, 1},
		"implicit": {"z + z^3 = 2 * (u / 5)^4", 25, 5, 1},
	} {
		t.Run(name, func(t *testing.T) {
			idle := func(gain float64) answer {
				reward := c.tie + gain/c.yield
				return answer{
					model: fmt.Sprintf("time from 0 to 1; state x; control u in [-1, 5]; algebraic z; x' = z; %s; x(0) = 0; minimize 1 + integral(u^2) - %v * x(1)",
						c.equation, reward),
					signals: curves{"x": constant(0), "u": constant(0), "z": constant(0)}, costates: curves{"x": constant(-reward)},
					multipliers: curves{c.equation: constant(-reward)}, objective: 1,
				}
			}
			plant(t, "objective", func(size float64) (answer, float64) { return idle(size), size }, 1e-3, 0.2)
			better := idle(0.2).judge(t).Better
			require.Len(t, better, 20)
			assert.InDelta(t, c.far, better[0].Value, 0.2)
			assert.InDelta(t, c.yield, better[1].Value, 0.2, "z follows u")
		})
	}
}

func TestAControlOnAnAsymptote(t *testing.T) {
	for _, c := range []struct {
		rate, limit string
		u           float64
		endless     bool
	}{
		{"tanh(u)", "", 9, true},
		{"tanh(u)", "", 18, true},
		{"tanh(-u / 1000)", "", -9000, true},
		{"u / (1 + u)", "u >= 0;", 1e8, true},
		{"tanh(u)", "u <= 20;", 18, false},
		{"tanh(u)", "u^2 <= 400;", 18, false},
		{"min(u, 1)", "", 7, false},
		{"1 - max(1 - u, 0)^2", "", 1.001, false},
		{"min(u, 1) + 1e-12 * u", "", 2, false},
		{"sin(u)", "", math.Pi / 2, false},
	} {
		r := answer{
			model:   fmt.Sprintf("time from 0 to 1; state x; control u; x' = %s; %s x(0) = 0; minimize 2 - x(1)", c.rate, c.limit),
			signals: curves{"x": func(t float64) float64 { return t }, "u": constant(c.u)}, costates: curves{"x": constant(-1)}, objective: 1,
		}.judge(t)
		assert.Equal(t, c.endless, r.Endless == "u", c)
		assert.Equal(t, c.endless, r.Error == 1, "%v: %v", c, r.Findings)
	}
}
