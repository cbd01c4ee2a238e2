package sqp_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/sqp"
)

// checkConditions tests a result against the first-order conditions.
func checkConditions(t *testing.T, p *small, r *nlp.Result) {
	t.Helper()
	const tol = 1e-5
	require.Equal(t, nlp.Optimal, r.Status, r.Message)
	assert.False(t, p.outside, "evaluated outside the bounds")
	for j := range r.X {
		slopes := p.slopes(r.X, int32(j), 0, 0)
		sum := slopes[0] - r.Z[j]
		for i, y := range r.Y {
			sum += y * slopes[i+1]
		}
		assert.InDelta(t, 0, sum, tol*max(1, math.Abs(slopes[0])), "stationarity in variable %d", j)
	}
	for i, y := range r.Y {
		below, above := r.Rows[i]-p.shape.RowLower[i], p.shape.RowUpper[i]-r.Rows[i]
		assert.LessOrEqual(t, max(-below, -above, min(-y, below), min(y, above)), tol, "row %d", i)
	}
}

func TestKnownMinima(t *testing.T) {
	root := math.Sqrt(0.5)
	circle := func(x values) complex128 { return square(x[0]) + square(x[1]) }
	for _, c := range []struct {
		name    string
		problem *small
		want    vector
	}{
		{"Rosenbrock", rosenbrock(), vector{1, 1}},
		{"Hock and Schittkowski 71", hs71(), vector{1, 4.7429996, 3.8211500, 1.3794083}},
		{"a linear program", newSmall(vector{0, 0}, func(x values) values {
			return values{-3*x[0] - 5*x[1], x[1] - x[0], 3*x[0] + 2*x[1]}
		}, atMost(4), atMost(18)).within(vector{0, 0}, nil), vector{2, 6}},
		{"no freedom", newSmall(vector{3, 1}, func(x values) values {
			return values{0, circle(x), x[0] - x[1]}
		}, equal(1), equal(0)), vector{root, root}},
		{"every variable fixed", rosenbrock().within(vector{2, 3}, vector{2, 3}), vector{2, 3}},
		{"dependent rows", newSmall(vector{2, 0.5}, func(x values) values {
			return values{-x[0] - x[1], circle(x), 3 * circle(x), square(circle(x)), circle(x)}
		}, equal(1), equal(3), equal(1), atMost(1)), vector{root, root}},
		{"a row with no gradient at the start", newSmall(vector{0, 0}, func(x values) values {
			return values{-x[0] - x[1], circle(x)}
		}, equal(1)), vector{root, root}},
		{"inconsistent linearisations (Wächter and Biegler)", newSmall(vector{-2, 3, 1}, func(x values) values {
			return values{x[0], square(x[0]) - x[1], x[0] - x[2]}
		}, equal(1), equal(0.5)).within(vector{-inf, 0, 0}, nil), vector{1, 0, 0.5}},
		{"an infinite slope on the bound", newSmall(vector{5}, func(x values) values {
			return values{10*x[0] - cmplx.Sqrt(x[0])}
		}).within(vector{0}, nil), vector{0.0025}},
		{"units far apart", newSmall(vector{1, 1}, func(x values) values {
			return values{1e6*square(x[0]/1e3-2) + 1e6*square(x[1]), 1e-4*x[0] + x[1]}
		}, atLeast(0.2)), vector{2000, 0}},
	} {
		t.Run(c.name, func(t *testing.T) {
			eachSolver(t, func(t *testing.T, solver nlp.Solver) {
				r := solve(t, solver, c.problem, nlp.Options{})
				checkConditions(t, c.problem, r)
				assert.InDeltaSlice(t, c.want, r.X, 1e-4*slices.Max(c.want))
			})
		})
	}
}

// Convex problems have one minimum, which the interior-point method finds too.
func TestRandomConvexProblems(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		rng := rand.New(rand.NewPCG(1, 1))
		for range 60 {
			p := randomConvex(rng, 1+rng.IntN(7), rng.IntN(6))
			r := solve(t, solver, p, nlp.Options{})
			checkConditions(t, p, r)
			want := solve(t, new(ipm.Solver), p, nlp.Options{})
			require.Equal(t, nlp.Optimal, want.Status)
			assert.InDelta(t, want.Objective, r.Objective, 1e-6*max(1, want.Objective))
		}
	})
}

// randomConvex has balls and planes for rows, all of which admit the origin.
func randomConvex(rng *rand.Rand, n, m int) *small {
	draw := func(scale, offset float64) vector {
		v := make(vector, n)
		for j := range v {
			v[j] = scale*rng.Float64() + offset
		}
		return v
	}
	centres, rows := []vector{draw(6, -3)}, make([][2]float64, m)
	for i := range rows {
		if centres, rows[i] = append(centres, draw(4, -2)), equal(0); i%3 != 2 {
			rows[i] = atMost(rng.Float64())
		}
	}
	return newSmall(draw(10, -5), func(x values) values {
		all := make(values, m+1)
		for j, v := range x {
			all[0] += cmplx.Cosh(v - complex(centres[0][j], 0))
			for i, centre := range centres[1:] {
				if all[i+1] += v * complex(centre[j], 0); i%3 == 0 {
					all[i+1] += v * v
				}
			}
		}
		return all
	}, rows...).within(draw(-2, 0), draw(2, 0))
}

func TestSaddlesAreLeft(t *testing.T) {
	for name, p := range map[string]*small{
		"free": newSmall(vector{1, 0}, func(x values) values { return values{square(x[0]) + square(square(x[1])-1) - 1} }),
		"the top of a circle": newSmall(vector{0, 1}, func(x values) values {
			return values{x[1], square(x[0]) + square(x[1])}
		}, equal(1)),
		"a corner": newSmall(vector{0, 0}, func(x values) values { return values{-x[0] * x[1]} }).within(vector{0, 0}, vector{1, 1}),
	} {
		t.Run(name, func(t *testing.T) {
			eachSolver(t, func(t *testing.T, solver nlp.Solver) {
				r := solve(t, solver, p, nlp.Options{})
				checkConditions(t, p, r)
				assert.InDelta(t, -1, r.Objective, 1e-6)
			})
		})
	}
}

func TestInfeasible(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		// The squares are least midway between two discs.
		discs := newSmall(vector{1, 3}, func(x values) values {
			return values{x[1], square(x[0]-2) + square(x[1]), square(x[0]+2) + square(x[1])}
		}, atMost(1), atMost(1))
		r := solve(t, solver, discs, nlp.Options{})
		assert.Equal(t, nlp.Infeasible, r.Status, r.Message)
		assert.InDeltaSlice(t, vector{0, 0}, r.X, 1e-2)
		assert.ElementsMatch(t, []int{0, 1}, r.Faults)

		planes := newSmall(vector{0, 0}, func(x values) values { return values{x[0], x[0] + x[1], x[0] + x[1]} }, equal(1), equal(2))
		r = solve(t, solver, planes, nlp.Options{})
		assert.Equal(t, nlp.Infeasible, r.Status, r.Message)
		assert.InDelta(t, 0.5, r.Violation, 1e-4)

		r = solve(t, solver, rosenbrock().within(vector{1, 0}, vector{0, 1}), nlp.Options{})
		assert.Equal(t, nlp.Infeasible, r.Status)
		assert.Contains(t, r.Message, "variable 0")
	})
}

func TestUnbounded(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		for name, p := range map[string]*small{
			"linear":   newSmall(vector{0, 0}, func(x values) values { return values{-x[0], x[0] - 2*x[1]} }, equal(1)),
			"concave":  newSmall(vector{1}, func(x values) values { return values{-square(x[0])} }),
			"a trough": newSmall(vector{0, 0}, func(x values) values { return values{square(x[0]-1) - x[1]} }),
		} {
			r := solve(t, solver, p, nlp.Options{})
			assert.Equal(t, nlp.Unbounded, r.Status, "%s: %s", name, r.Message)
		}
	})
}

func TestFarIsNotUnbounded(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		p := newSmall(vector{0, 0}, func(x values) values { return values{-x[0], 1e-7*x[0] + square(x[1])} }, atMost(100))
		r := solve(t, solver, p, nlp.Options{})
		checkConditions(t, p, r)
		assert.InEpsilon(t, 1e9, r.X[0], 1e-6)
	})
}

func TestStepsBackFromNaN(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		met := 0
		beyond := func(x vector) bool {
			if x[0] > 1.01 {
				met++
			}
			return x[0] > 1.01
		}
		p := newSmall(vector{0.7}, func(x values) values { return values{cmplx.Exp(3*x[0]-3) - 3*x[0]} })
		for _, where := range []*func(vector) bool{&p.undefined, &p.rough} {
			met, p.undefined, p.rough = 0, nil, nil
			*where = beyond
			r := solve(t, solver, p, nlp.Options{})
			checkConditions(t, p, r)
			assert.InDelta(t, 1, r.X[0], 1e-6)
			assert.Positive(t, met)
		}
		p.undefined = func(vector) bool { return true }
		r := solve(t, solver, p, nlp.Options{})
		assert.Equal(t, nlp.Failed, r.Status)
		assert.Contains(t, r.Message, "no value")
	})
}

// misleading has the gradient of another function.
type misleading struct{ *small }

func (p misleading) Values(c, x vector) float64 { return -p.small.Values(c, x) }

func TestWrongDerivativesAreNotOptimal(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		r := solve(t, solver, misleading{rosenbrock()}, nlp.Options{})
		assert.Equal(t, nlp.Failed, r.Status)
		assert.Contains(t, r.Message, "derivatives may be wrong")
	})
}

func TestStoppingReturnsTheLastPoint(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		limited := solve(t, solver, rosenbrock(), nlp.Options{MaxIterations: 3})
		assert.Equal(t, nlp.Limit, limited.Status)
		assert.Equal(t, 3, limited.Iterations)
		assert.Equal(t, rosenbrock().Values(nil, limited.X), limited.Objective)

		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var r nlp.Result
		require.NoError(t, solver.Solve(ctx, &r, rosenbrock(), nlp.Options{Progress: func(it nlp.Iteration) {
			if it.Count == 3 {
				cancel()
			}
		}}))
		assert.Equal(t, nlp.Limit, r.Status)
		assert.Contains(t, r.Message, "interrupted")
		assert.Equal(t, limited.X, r.X)
	})
}

func TestWarmStart(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		p := hs71()
		cold := solve(t, solver, p, nlp.Options{})
		for _, warm := range []nlp.Point{cold.Point, {X: cold.X, Y: cold.Y}} {
			assert.Zero(t, solve(t, solver, p, nlp.Options{Warm: &warm}).Iterations)
		}
		p.shape.RowLower[0] = 25.1
		r := solve(t, solver, p, nlp.Options{Warm: &cold.Point})
		checkConditions(t, p, r)
		assert.Less(t, r.Iterations, cold.Iterations)
		assert.InEpsilon(t, -cold.Y[0]*0.1, r.Objective-cold.Objective, 1e-2, "a multiplier is a slope")
	})
}

func TestLogHasALineForEachIteration(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		var log strings.Builder
		r := solve(t, solver, hs71(), nlp.Options{Log: &log})
		lines := strings.Split(strings.TrimSpace(log.String()), "\n")
		require.Len(t, lines, r.Iterations+3)
		assert.Len(t, strings.Fields(lines[1]), len(strings.Fields(lines[0])))
		assert.Contains(t, lines[len(lines)-1], "optimal after")
	})
}

func TestBadInput(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		require.ErrorContains(t, solver.Solve(t.Context(), new(nlp.Result), nil, nlp.Options{}), "nil")
		require.ErrorContains(t, solver.Solve(t.Context(), new(nlp.Result), hs71(), nlp.Options{Tol: -1}), "tolerance")
		assert.Equal(t, nlp.Optimal, solve(t, solver, newSmall(nil, func(values) values { return values{1} }).withHessian(), nlp.Options{}).Status)
	})
	p := hs71()
	p.shape.Hessian = nil
	require.ErrorContains(t, new(sqp.Solver).Solve(t.Context(), new(nlp.Result), p, nlp.Options{}), "ReducedSolver")
}

func (p *small) withHessian() *small {
	p.shape.Hessian = append([]nlp.Entry{}, p.shape.Hessian...)
	return p
}

// A full step on this problem raises both the objective and the violation.
func TestNoMaratosEffect(t *testing.T) {
	p := newSmall(vector{math.Cos(0.5), math.Sin(0.5)}, func(x values) values {
		circle := square(x[0]) + square(x[1])
		return values{2*(circle-1) - x[0], circle}
	}, equal(1))
	r := solve(t, new(sqp.Solver), p, nlp.Options{})
	checkConditions(t, p, r)
	assert.LessOrEqual(t, r.Iterations, 5)
}

func TestReducedNeedsNoHessianAndIsExactlyActive(t *testing.T) {
	supplied, lacking := hs71(), hs71()
	lacking.shape.Hessian = nil
	for _, p := range []*small{supplied, lacking} {
		r := solve(t, new(sqp.ReducedSolver), p, nlp.Options{})
		checkConditions(t, p, r)
		assert.Zero(t, p.hessians)
		assert.Equal(t, 1.0, r.X[0])
		assert.Equal(t, vector{0, 0, 0}, r.Z[1:])
	}
}

func TestReducedRefusesTooMuchFreedom(t *testing.T) {
	p := newGrowth(4500)
	for i := range p.shape.RowUpper {
		p.shape.RowUpper[i] = 1
	}
	r := solve(t, new(sqp.ReducedSolver), p, nlp.Options{})
	assert.Equal(t, nlp.Failed, r.Status)
	assert.Contains(t, r.Message, "4501 degrees of freedom")
}

func TestLargeAndSparse(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		r := solve(t, solver, newGrowth(5000), nlp.Options{})
		assert.Equal(t, nlp.Optimal, r.Status, r.Message)
		assert.InDelta(t, 0.5, r.X[0], 1e-3) // x = 1/(1 - a t)
	})
}

func TestSolvingAgainRepeatsAndDoesNotAllocate(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver nlp.Solver) {
		p, opts, ctx := newGrowth(50), nlp.Options{Threads: 1}, t.Context()
		first, again := solve(t, solver, p, opts), new(nlp.Result)
		assert.Zero(t, testing.AllocsPerRun(3, func() { _ = solver.Solve(ctx, again, p, opts) }))
		assert.Equal(t, first, again)
	})
}

func TestSolversRunAtOnce(t *testing.T) {
	var group sync.WaitGroup
	for i := range 4 {
		group.Go(func() {
			var r nlp.Result
			if assert.NoError(t, solvers[i%2].new().Solve(t.Context(), &r, hs71(), nlp.Options{})) {
				assert.InDelta(t, 17.0140173, r.Objective, 1e-6)
			}
		})
	}
	group.Wait()
}
