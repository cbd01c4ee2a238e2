package nlptest

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// Contract tests what every solver promises.
func Contract(t *testing.T, newSolver func() nlp.Solver) {
	for name, test := range map[string]func(*testing.T, nlp.Solver){
		"known minima":                                  knownMinima,
		"saddles are left":                              saddlesAreLeft,
		"infeasible":                                    infeasible,
		"unbounded":                                     unbounded,
		"far is not unbounded":                          farIsNotUnbounded,
		"steps back from NaN":                           stepsBackFromNaN,
		"wrong derivatives are not optimal":             wrongDerivativesAreNotOptimal,
		"stopping returns the last point":               stoppingReturnsTheLastPoint,
		"a tolerance below rounding ends as acceptable": aToleranceBelowRoundingEndsAsAcceptable,
		"an unscaled tolerance holds":                   anUnscaledToleranceHolds,
		"a miss within the tolerance is feasible":       aMissWithinTheToleranceIsFeasible,
		"a flow that is switched off":                   aFlowThatIsSwitchedOff,
		"a sum of flows that is switched off":           aSumOfFlowsThatIsSwitchedOff,
		"a fading slope is no minimum":                  aFadingSlopeIsNoMinimum,
		"warm start":                                    warmStart,
		"large and sparse":                              largeAndSparse,
		"solving again repeats and does not allocate":   solvingAgainRepeatsAndDoesNotAllocate,
	} {
		t.Run(name, func(t *testing.T) { test(t, newSolver()) })
	}
	t.Run("solvers run at once", func(t *testing.T) {
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				var r nlp.Result
				if assert.NoError(t, newSolver().Solve(t.Context(), &r, HS71(), nlp.Options{})) {
					assert.InDelta(t, 17.0140173, r.Objective, 1e-6)
				}
			})
		}
		group.Wait()
	})
}

func knownMinima(t *testing.T, solver nlp.Solver) {
	root := math.Sqrt(0.5)
	circle := func(x values) complex128 { return square(x[0]) + square(x[1]) }
	for _, c := range []struct {
		name    string
		problem *Small
		want    vector
	}{
		{"Rosenbrock", Rosenbrock(), vector{1, 1}},
		{"Hock and Schittkowski 71", HS71(), vector{1, 4.7429996, 3.8211500, 1.3794083}},
		{"a linear program", NewSmall(vector{0, 0}, func(x values) values {
			return values{-3*x[0] - 5*x[1], x[1] - x[0], 3*x[0] + 2*x[1]}
		}, AtMost(4), AtMost(18)).Within(vector{0, 0}, nil), vector{2, 6}},
		{"no freedom", NewSmall(vector{3, 1}, func(x values) values {
			return values{0, circle(x), x[0] - x[1]}
		}, Equal(1), Equal(0)), vector{root, root}},
		{"every variable fixed", Rosenbrock().Within(vector{2, 3}, vector{2, 3}), vector{2, 3}},
		{"dependent rows", NewSmall(vector{2, 0.5}, func(x values) values {
			return values{-x[0] - x[1], circle(x), 3 * circle(x), square(circle(x)), circle(x)}
		}, Equal(1), Equal(3), Equal(1), AtMost(1)), vector{root, root}},
		{"a row with no gradient at the start", NewSmall(vector{0, 0}, func(x values) values {
			return values{-x[0] - x[1], circle(x)}
		}, Equal(1)), vector{root, root}},
		{"inconsistent linearisations (Wächter and Biegler)", NewSmall(vector{-2, 3, 1}, func(x values) values {
			return values{x[0], square(x[0]) - x[1], x[0] - x[2]}
		}, Equal(1), Equal(0.5)).Within(vector{-inf, 0, 0}, nil), vector{1, 0, 0.5}},
		{"an infinite slope on the bound", NewSmall(vector{5}, func(x values) values {
			return values{10*x[0] - cmplx.Sqrt(x[0])}
		}).Within(vector{0}, nil), vector{0.0025}},
		{"units far apart", NewSmall(vector{1, 1}, func(x values) values {
			return values{1e6*square(x[0]/1e3-2) + 1e6*square(x[1]), 1e-4*x[0] + x[1]}
		}, AtLeast(0.2)), vector{2000, 0}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := Solve(t, solver, c.problem, nlp.Options{})
			CheckConditions(t, c.problem, r)
			assert.InDeltaSlice(t, c.want, r.X, 1e-4*slices.Max(c.want))
		})
	}
}

func saddlesAreLeft(t *testing.T, solver nlp.Solver) {
	for name, p := range map[string]*Small{
		"free": NewSmall(vector{1, 0}, func(x values) values { return values{square(x[0]) + square(square(x[1])-1) - 1} }),
		"the top of a circle": NewSmall(vector{0, 1}, func(x values) values {
			return values{x[1], square(x[0]) + square(x[1])}
		}, Equal(1)),
		"a corner": NewSmall(vector{0, 0}, func(x values) values { return values{-x[0] * x[1]} }).Within(vector{0, 0}, vector{1, 1}),
	} {
		t.Run(name, func(t *testing.T) {
			r := Solve(t, solver, p, nlp.Options{})
			CheckConditions(t, p, r)
			assert.InDelta(t, -1, r.Objective, 1e-6)
		})
	}
}

func infeasible(t *testing.T, solver nlp.Solver) {
	// The squares are least midway between two discs.
	discs := NewSmall(vector{1, 3}, func(x values) values {
		return values{x[1], square(x[0]-2) + square(x[1]), square(x[0]+2) + square(x[1])}
	}, AtMost(1), AtMost(1))
	r := Solve(t, solver, discs, nlp.Options{})
	assert.Equal(t, nlp.Infeasible, r.Status, r.Message)
	assert.InDeltaSlice(t, vector{0, 0}, r.X, 1e-2)
	assert.ElementsMatch(t, []int{0, 1}, r.Faults)

	planes := NewSmall(vector{0, 0}, func(x values) values { return values{x[0], x[0] + x[1], x[0] + x[1]} }, Equal(1), Equal(2))
	r = Solve(t, solver, planes, nlp.Options{})
	assert.Equal(t, nlp.Infeasible, r.Status, r.Message)
	assert.InDelta(t, 0.5, r.Violation, 1e-4)

	r = Solve(t, solver, Rosenbrock().Within(vector{1, 0}, vector{0, 1}), nlp.Options{})
	assert.Equal(t, nlp.Infeasible, r.Status)
	assert.Contains(t, r.Message, "variable 0")
}

func unbounded(t *testing.T, solver nlp.Solver) {
	for name, p := range map[string]*Small{
		"linear":   NewSmall(vector{0, 0}, func(x values) values { return values{-x[0], x[0] - 2*x[1]} }, Equal(1)),
		"concave":  NewSmall(vector{1}, func(x values) values { return values{-square(x[0])} }),
		"a trough": NewSmall(vector{0, 0}, func(x values) values { return values{square(x[0]-1) - x[1]} }),
	} {
		r := Solve(t, solver, p, nlp.Options{})
		assert.Equal(t, nlp.Unbounded, r.Status, "%s: %s", name, r.Message)
		assert.Less(t, r.Iterations, 400, name)
	}
}

func farIsNotUnbounded(t *testing.T, solver nlp.Solver) {
	p := NewSmall(vector{0, 0}, func(x values) values { return values{-x[0], 1e-7*x[0] + square(x[1])} }, AtMost(100))
	r := Solve(t, solver, p, nlp.Options{})
	CheckConditions(t, p, r)
	assert.InEpsilon(t, 1e9, r.X[0], 1e-6)
}

func stepsBackFromNaN(t *testing.T, solver nlp.Solver) {
	met := 0
	beyond := func(x vector) bool {
		if x[0] > 1.01 {
			met++
		}
		return x[0] > 1.01
	}
	p := NewSmall(vector{0.7}, func(x values) values { return values{cmplx.Exp(3*x[0]-3) - 3*x[0]} })
	for _, where := range []*func(vector) bool{&p.Undefined, &p.Rough} {
		met, p.Undefined, p.Rough = 0, nil, nil
		*where = beyond
		r := Solve(t, solver, p, nlp.Options{})
		CheckConditions(t, p, r)
		assert.InDelta(t, 1, r.X[0], 1e-6)
		assert.Positive(t, met)
	}
	p.Undefined = func(vector) bool { return true }
	r := Solve(t, solver, p, nlp.Options{})
	assert.Equal(t, nlp.Failed, r.Status)
	assert.Contains(t, r.Message, "no value")
}

func wrongDerivativesAreNotOptimal(t *testing.T, solver nlp.Solver) {
	r := Solve(t, solver, misleading{Rosenbrock()}, nlp.Options{})
	assert.Equal(t, nlp.Failed, r.Status)
	assert.Contains(t, r.Message, "derivatives may be wrong")
}

func stoppingReturnsTheLastPoint(t *testing.T, solver nlp.Solver) {
	limited := Solve(t, solver, Rosenbrock(), nlp.Options{MaxIterations: 3})
	assert.Equal(t, nlp.Limit, limited.Status)
	assert.Equal(t, 3, limited.Iterations)
	assert.Equal(t, Rosenbrock().Values(nil, limited.X), limited.Objective)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var r nlp.Result
	require.NoError(t, solver.Solve(ctx, &r, Rosenbrock(), nlp.Options{Progress: func(it nlp.Iteration) {
		if it.Count == 3 {
			cancel()
		}
	}}))
	assert.Equal(t, nlp.Limit, r.Status)
	assert.Contains(t, r.Message, "interrupted")
	assert.Equal(t, limited.X, r.X)
}

func warmStart(t *testing.T, solver nlp.Solver) {
	p := HS71()
	cold := Solve(t, solver, p, nlp.Options{})
	for _, warm := range []nlp.Point{cold.Point, {X: cold.X, Y: cold.Y}} {
		assert.Zero(t, Solve(t, solver, p, nlp.Options{Warm: &warm}).Iterations)
	}
	p.shape.RowLower[0] = 25.1
	r := Solve(t, solver, p, nlp.Options{Warm: &cold.Point})
	CheckConditions(t, p, r)
	assert.Less(t, r.Iterations, cold.Iterations)
	assert.InEpsilon(t, -cold.Y[0]*0.1, r.Objective-cold.Objective, 1e-2, "a multiplier is a slope")
}

func largeAndSparse(t *testing.T, solver nlp.Solver) {
	r := Solve(t, solver, NewGrowth(5000), nlp.Options{})
	assert.Equal(t, nlp.Optimal, r.Status, r.Message)
	assert.InDelta(t, 0.5, r.X[0], 1e-3) // x = 1/(1 - a t)
}

func solvingAgainRepeatsAndDoesNotAllocate(t *testing.T, solver nlp.Solver) {
	p, opts, ctx := NewGrowth(50), nlp.Options{Threads: 1}, t.Context()
	first, again := Solve(t, solver, p, opts), new(nlp.Result)
	assert.Zero(t, testing.AllocsPerRun(3, func() { _ = solver.Solve(ctx, again, p, opts) }))
	assert.Equal(t, first, again)
}

// misleading has the gradient of another function.
type misleading struct{ *Small }

func (p misleading) Values(c, x vector) float64 { return -p.Small.Values(c, x) }
