package study

import (
	"context"
	"errors"
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

// growth has the objective e, and Euler's method gives (1 + 1/n)^n.
const growth = "time from 0 to 1\nstate x\nx' = x\nx(0) = 1\nminimize x(1)"

// push costs d² where d ≤ most, and is infeasible beyond. It makes no sense if most < 0.
const push = `const half = 0.5, d = 2 * half, most = 2
time from 0 to 1
state x
control u in [0, most]
x' = u
x(0) = 0, x(1) = d
minimize integral(u^2)`

func parse(t *testing.T, text string) *ocp.Problem {
	t.Helper()
	p, err := ocp.Parse("test.ocp", text)
	require.NoError(t, err)
	return p
}

func statuses(solutions []*ocp.Solution) (all []ocp.Status) {
	for _, s := range solutions {
		all = append(all, s.Status)
	}
	return all
}

func TestCompareMatchesClosedForms(t *testing.T) {
	var done []int
	c, err := Compare(t.Context(), parse(t, growth), []refine.Scheme{refine.Euler, refine.Trapezoid, refine.Euler}, []int{30, 10, 30},
		Options{Progress: func(p Progress) { done = append(done, p.Done, p.Total) }})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 5, 2, 5, 3, 5, 4, 5, 5, 5}, done)
	assert.InEpsilon(t, math.E, c.Reference.Objective, 1e-10)
	for i, factor := range []func(h float64) float64{func(h float64) float64 { return 1 + h }, func(h float64) float64 { return (2 + h) / (2 - h) }} {
		exact := func(n float64) float64 { return math.Abs(math.Pow(factor(1/n), n)/math.E - 1) }
		coarse, fine := c.Runs[2*i], c.Runs[2*i+1]
		assert.InEpsilon(t, exact(10), coarse.ObjectiveError, 1e-5)
		assert.InEpsilon(t, exact(30), fine.StateError, 1e-5)
		assert.InEpsilon(t, math.Log(exact(10)/exact(30))/math.Log(3), fine.Order, 1e-4)
		assert.True(t, math.IsNaN(coarse.Order))
	}
}

func TestCompareGivesNoOrderToNoise(t *testing.T) {
	c, err := Compare(t.Context(), parse(t, growth), []refine.Scheme{refine.Radau}, []int{100, 200}, Options{})
	require.NoError(t, err)
	assert.True(t, math.IsNaN(c.Runs[1].Order))

	c, err = Compare(t.Context(), parse(t, "time from 0 to 1\nstate x\nx' = x\nx(0) = 1"), []refine.Scheme{refine.RK4}, []int{8, 16}, Options{})
	require.NoError(t, err)
	assert.True(t, math.IsNaN(c.Runs[1].ObjectiveError), "the objective is zero")
	assert.InDelta(t, 4, c.Runs[1].Order, 0.1)
}

func TestCompareWithoutAReference(t *testing.T) {
	p := parse(t, push)
	require.NoError(t, p.Set("d", 3))
	c, err := Compare(t.Context(), p, []refine.Scheme{refine.Euler}, []int{4}, Options{})
	require.NoError(t, err)
	assert.Equal(t, ocp.Infeasible, c.Reference.Status)
	assert.True(t, math.IsNaN(c.Runs[0].Error))
}

func TestMistakesComeBeforeAnyWork(t *testing.T) {
	p, opts := parse(t, push), Options{Progress: func(Progress) { t.Error("a solve was made") }}
	_, err := Compare(t.Context(), p, []refine.Scheme{refine.Euler, "rk5"}, nil, opts)
	require.ErrorContains(t, err, `did you mean "rk4"`)
	_, err = Compare(t.Context(), p, nil, []int{5, 0}, opts)
	require.ErrorContains(t, err, "must be positive")
	_, err = Sweep(t.Context(), p, "moist", []float64{1}, opts)
	require.ErrorContains(t, err, `did you mean "most"`)
	_, err = Sweep(t.Context(), p, "d", []float64{1, math.Inf(1)}, opts)
	require.ErrorContains(t, err, "finite")
	opts.Solve.Scheme = "rk5"
	_, err = Sweep(t.Context(), p, "d", []float64{1}, opts)
	require.ErrorContains(t, err, "no scheme")
}

func TestSweepGoesOnPastFailures(t *testing.T) {
	solutions, err := Sweep(t.Context(), parse(t, push), "most", []float64{-1, 3, 0.5, -2, 2}, Options{})
	require.NoError(t, err)
	assert.Equal(t, []ocp.Status{ocp.Failed, ocp.Optimal, ocp.Infeasible, ocp.Failed, ocp.Optimal}, statuses(solutions))
	assert.Equal(t, -2.0, solutions[3].Consts["most"])
	assert.Contains(t, solutions[3].Notes[0], "most = -2")
	assert.InEpsilon(t, 1, solutions[4].Objective, 1e-6)
}

func TestSweepLeavesTheConstAsItWas(t *testing.T) {
	p := parse(t, push)
	solutions, err := Sweep(t.Context(), p, "d", []float64{0.3, 0.6, 0.9, 1.2}, Options{})
	require.NoError(t, err)
	for _, s := range solutions {
		assert.InEpsilon(t, s.Consts["d"]*s.Consts["d"], s.Objective, 1e-6)
	}
	require.NoError(t, p.Set("half", 0.75))
	s, err := refine.Solve(t.Context(), p, refine.Options{})
	require.NoError(t, err)
	assert.Equal(t, 1.5, s.Consts["d"], "d follows half again")
}

// lateSolver fails until it is let go.
type lateSolver struct {
	ipm.Solver
	ready bool
}

func (s *lateSolver) Solve(ctx context.Context, r *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	err := s.Solver.Solve(ctx, r, p, opts)
	if !s.ready {
		r.Status = nlp.Failed
	}
	return err
}

func TestSweepMendsAFailedPointFromTheNext(t *testing.T) {
	solver := new(lateSolver)
	solutions, err := Sweep(t.Context(), parse(t, push), "d", []float64{0.4, 0.5, 0.6}, Options{
		Solve:    refine.Options{Solver: solver},
		Progress: func(p Progress) { solver.ready = p.Done >= 2 },
	})
	require.NoError(t, err)
	assert.Equal(t, []ocp.Status{ocp.Optimal, ocp.Optimal, ocp.Optimal}, statuses(solutions))
	assert.InEpsilon(t, 0.16, solutions[0].Objective, 1e-6)
}

func iterations(t *testing.T, p *ocp.Problem, name string, values []float64) (sum int) {
	t.Helper()
	solutions, err := Sweep(t.Context(), p, name, values, Options{})
	require.NoError(t, err)
	for _, s := range solutions {
		require.Equal(t, ocp.Optimal, s.Status)
		sum += s.Iterations
	}
	return sum
}

func TestSweepSavesIterations(t *testing.T) {
	p, err := problems.Load("goddard")
	require.NoError(t, err)
	const stride = 10 // one cold solve stands for so many
	values, cold := floats.Span(make([]float64, 100), 3, 4), 0
	for i := stride / 2; i < len(values); i += stride {
		cold += stride * iterations(t, p, "Tmax", values[i:i+1])
	}
	assert.Less(t, 3*iterations(t, p, "Tmax", values), cold)
}

func TestStudiesStopWithTheirContext(t *testing.T) {
	stopping := func() (context.Context, Options) {
		ctx, cancel := context.WithCancel(t.Context())
		return ctx, Options{Progress: func(Progress) { cancel() }}
	}
	ctx, opts := stopping()
	solutions, err := Sweep(ctx, parse(t, push), "d", []float64{0.1, 1, 1.5}, opts)
	require.NoError(t, err)
	assert.Equal(t, []ocp.Status{ocp.Optimal, ocp.Limit}, statuses(solutions))
	ctx, opts = stopping()
	c, err := Compare(ctx, parse(t, growth), nil, nil, opts)
	require.NoError(t, err)
	assert.Equal(t, []ocp.Status{ocp.Limit}, statuses(c.Solutions()))
}

func TestStudiesOfDifferentProblemsMayRunAtOnce(t *testing.T) {
	var wg sync.WaitGroup
	for range 3 {
		p := parse(t, push)
		wg.Go(func() {
			_, compareErr := Compare(t.Context(), p, nil, []int{3}, Options{})
			_, sweepErr := Sweep(t.Context(), p, "d", []float64{1, 1.1, 1.2}, Options{})
			assert.NoError(t, errors.Join(compareErr, sweepErr))
		})
	}
	wg.Wait()
}
