package mpc_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/mpc"
	"github.com/ocpsolve/ocpsolve/nlp"
)

const lag = `const tau = %g
time from 0 to 5
state x, a
control u
a' = (u - a) / tau, x' = a
x(0) = %g, a(0) = 0
minimize integral(x^2 + 0.1 * u^2)`

func TestSubstepsFollowTheStiffness(t *testing.T) {
	for _, c := range []struct {
		tau      float64
		most     int
		implicit bool
	}{{1, 1, false}, {0.033, 6, false}, {1e-3, 8, true}, {1e-9, 1, true}} {
		a, b, err := mpc.Sample(mat.NewDense(2, 2, []float64{0, 1, 0, -1 / c.tau}), mat.NewDense(2, 1, []float64{0, 1 / c.tau}), 0.1)
		require.NoError(t, err)
		_, gains, err := mpc.FiniteLQR(&mpc.Linear{Steps: 50, P: mat.NewDense(2, 2, nil), Stages: []mpc.Stage{
			{A: a, B: b, Q: mat.NewDiagDense(2, []float64{1, 0}), R: mat.NewDiagDense(1, []float64{0.1})},
		}})
		require.NoError(t, err)
		for _, solver := range []nlp.Solver{nil, new(ipm.Solver)} {
			controller := newController(t, parse(t, fmt.Sprintf(lag, c.tau, 1.0)), mpc.Options{SampledCost: true, Solver: solver})
			_, u := step(t, controller, []float64{1, 0}, nlp.Optimal)
			assert.InEpsilon(t, gains[0].At(0, 0), u[0], 1e-3, c.tau)
			substeps, implicit := controller.Substeps()
			assert.Equal(t, c.implicit, implicit, c.tau)
			assert.LessOrEqual(t, substeps, c.most, c.tau)
			assert.Empty(t, controller.Warnings())
		}
	}
}

func TestTooFewSubstepsAreNotOptimal(t *testing.T) {
	l := newLoop(t, parse(t, fmt.Sprintf(lag, 0.033, 1.0)), mpc.Options{Substeps: 1})
	record := run(t, l, mpc.LoopOptions{Cycles: 3})
	assert.Equal(t, nlp.Inaccurate, record.Status)
	assert.Contains(t, record.Notes[0], "the prediction of a over one sample errs")
	assert.Contains(t, record.Notes[0], "set to 1, are too few")

	l = newLoop(t, parse(t, fmt.Sprintf(lag, 0.033, 1.0)), mpc.Options{Substeps: 2})
	l.run(t, 2)
	assert.Len(t, l.Warnings(), 1, "two are stable, but err by a few per cent")
}

func TestStiffnessMayComeLater(t *testing.T) {
	p := parse(t, fmt.Sprintf(lag, 1.0, 0.0))
	l := newLoop(t, p, mpc.Options{})
	l.run(t, 3)
	require.NoError(t, p.Set("tau", 0.02))
	l.plant.State()[0] = 1
	l.run(t, 40)
	assert.InDelta(t, 0, l.plant.State()[0], 1e-4)
}

func TestImplicitAndExplicitPlansAgree(t *testing.T) {
	for _, extra := range []string{"", "minimize integral(50 * max(v - top, 0)^2 + (u' / 3)^2)", "param peak\nv <= peak\nminimize integral(peak * (2 + sin(t)))"} {
		text := strings.Replace(trolley, "abs(v)", "v", 1) + extra
		want, _ := step(t, newController(t, parse(t, text), mpc.Options{Steps: 20, Substeps: 4}), []float64{-3, 0}, nlp.Optimal)
		got, _ := step(t, newController(t, parse(t, text), mpc.Options{Steps: 20, Implicit: true}), []float64{-3, 0}, nlp.Optimal)
		assert.InEpsilon(t, want.Objective, got.Objective, 1e-6, extra)
		assert.InDelta(t, want.Iterations, got.Iterations, 2, "the second derivatives are exact")
	}
}

func TestEmptyTanksFillAndDrain(t *testing.T) {
	for _, unit := range []float64{1e-4, 1, 1e4} {
		p := parse(t, fmt.Sprintf(`const s = %g, level = 1
			time from 0 to 20
			state a, b
			control q in [0, 1]
			a' = s * (q - 0.4 * sqrt(a / s)), b' = s * 0.4 * ((a / s)^0.5 - sqrt(b / s))
			a(0) = 0, b(0) = 0
			minimize integral((b / s - level)^2 + 0.01 * (q - 0.4 * sqrt(level))^2)`, unit))
		l := newLoop(t, p, mpc.Options{Steps: 20})
		l.run(t, 30)
		assert.InEpsilon(t, unit, l.plant.State()[1], 1e-4)

		// By Torricelli's law the first tank is empty after 2 / 0.4, and stays so.
		require.NoError(t, l.plant.Advance([]float64{0}, 2.5))
		assert.InEpsilon(t, unit/4, l.plant.State()[0], 1e-3)
		require.NoError(t, l.plant.Advance([]float64{0}, 30))
		assert.InDeltaSlice(t, []float64{0, 0}, l.plant.State(), 1e-8*unit)
		require.ErrorIs(t, l.plant.Advance([]float64{-1}, 1), mpc.ErrBreakdown, "nothing can be drawn from an empty tank")
	}
}

// By Torricelli's law the level is (1 - t / 4)², whose square has the integral 0.8.
func TestATankIsLeftToRunDry(t *testing.T) {
	for _, solver := range []nlp.Solver{nil, new(ipm.Solver)} {
		p := parse(t, "time from 0 to 6\nstate h\ncontrol q in [0, 1]\nh' = q - 0.5 * sqrt(h), h(0) = 1\nminimize integral(h^2 + 0.1 * q^2)")
		record := run(t, newLoop(t, p, mpc.Options{Steps: 20, Solver: solver}), mpc.LoopOptions{})
		assert.Equal(t, nlp.Optimal, record.Status, record.Notes)
		assert.InEpsilon(t, 0.8, record.Objective, 1e-4)
	}
}

// The guess makes the objective's scale vast, so that any plan looks converged in it.
func TestAWildGuessDoesNotFoolTheSolver(t *testing.T) {
	const text = "time from 0 to 1\nstate x\ncontrol u in [-2, 2]\nx' = u, x(0) = 1\nminimize integral(exp(x) - x + u^2)\n"
	want, _ := step(t, newController(t, parse(t, text), mpc.Options{Steps: 10}), []float64{1}, nlp.Optimal)
	for _, solver := range []nlp.Solver{nil, new(ipm.Solver)} {
		c := newController(t, parse(t, text+"guess x = 60"), mpc.Options{Steps: 10, Solver: solver})
		got, _ := step(t, c, []float64{1}, nlp.Optimal)
		assert.InEpsilon(t, want.Objective, got.Objective, 1e-6)
	}
}

func TestAPlantAtRestIsNoSignOfABadScale(t *testing.T) {
	for _, rest := range []float64{0, 350} {
		for _, solver := range []nlp.Solver{nil, new(ipm.Solver)} {
			text := fmt.Sprintf("const r = %g\ntime from 0 to 2\nstate x\ncontrol u in [-1, 3]\nx' = u, x(0) = r\nminimize integral((x - r)^2 + u^2)", rest)
			l := newLoop(t, parse(t, text), mpc.Options{Steps: 10, Solver: solver})
			l.run(t, 2)
			assert.Less(t, l.run(t, 5), 20)
			l.plant.State()[0] -= 0.5
			want, _ := step(t, newController(t, parse(t, text), mpc.Options{Steps: 10}), l.plant.State(), nlp.Optimal)
			got, _ := step(t, l, l.plant.State(), nlp.Optimal)
			assert.InEpsilon(t, want.Objective, got.Objective, 1e-6)
		}
	}
}

func TestASlowLoopSaysSo(t *testing.T) {
	const text = "const T = %g\ntime from 0 to T\nstate x\ncontrol u\nx' = u / T, x(0) = 1\nminimize integral(x^2 + u^2) / T"
	slow := run(t, newLoop(t, parse(t, fmt.Sprintf(text, 1e-12)), mpc.Options{}), mpc.LoopOptions{Cycles: 5})
	if slow.Median > 0 { // unless the clock is too coarse to tell
		assert.Positive(t, slow.LateCycles)
		assert.Contains(t, slow.Notes[0], "too slow for its sample time")
	}
	assert.Empty(t, run(t, newLoop(t, parse(t, fmt.Sprintf(text, 1e6)), mpc.Options{}), mpc.LoopOptions{Cycles: 5}).Notes)
}
