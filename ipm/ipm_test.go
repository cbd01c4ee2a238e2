package ipm_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/solver/nlptest"
	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/nlp"
)

type (
	vector = []float64
	values = []complex128
)

var inf = math.Inf(1)

func square(x complex128) complex128 { return x * x }

var methods = []struct {
	name string
	new  func() nlp.Solver
}{
	{"factored", func() nlp.Solver { return new(ipm.Solver) }},
	{"BFGS", func() nlp.Solver { return new(firstOrder) }},
	{"CG", func() nlp.Solver { return &ipm.Solver{Steps: ipm.ConjugateGradients} }},
	{"CG by differences", func() nlp.Solver { return &firstOrder{solver: ipm.Solver{Steps: ipm.ConjugateGradients}} }},
}

// firstOrder hides the Hessian of each problem from its solver.
type firstOrder struct{ solver ipm.Solver }

func (f *firstOrder) Solve(ctx context.Context, dst *nlp.Result, p nlp.Problem, opts nlp.Options) error {
	shape := p.Shape()
	defer func(hessian []nlp.Entry) { shape.Hessian = hessian }(shape.Hessian)
	shape.Hessian = nil
	return f.solver.Solve(ctx, dst, p, opts)
}

func eachMethod(t *testing.T, test func(t *testing.T, solver nlp.Solver)) {
	t.Helper()
	for _, m := range methods {
		t.Run(m.name, func(t *testing.T) { test(t, m.new()) })
	}
}

// minimum solves a problem that has one, and checks the conditions.
func minimum(t *testing.T, solver nlp.Solver, p nlp.Problem) *nlp.Result {
	t.Helper()
	r := nlptest.Solve(t, solver, p, nlp.Options{})
	nlptest.CheckConditions(t, p, r)
	return r
}

func TestContract(t *testing.T) {
	for _, m := range methods {
		t.Run(m.name, func(t *testing.T) { nlptest.Contract(t, m.new) })
	}
}

func TestRandomProgramsWithAndWithoutStages(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		for trial := range uint64(40) {
			draw := func() *nlptest.Quadratic {
				rng := rand.New(rand.NewPCG(trial, 1))
				return nlptest.RandomControl(rng, 1+rng.Int32N(12), 1+rng.Int32N(4), 1+rng.Int32N(3), float64(trial%2))
			}
			plain := draw()
			plain.Shape().Stages = nil
			want, got := minimum(t, solver, plain), minimum(t, solver, draw())
			assert.InDelta(t, want.Objective, got.Objective, 1e-6)
			assert.InDeltaSlice(t, want.X, got.X, 1e-3)
		}
	})
}

func TestRandomConvexProblems(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		rng := rand.New(rand.NewPCG(2, 1))
		for range 60 {
			minimum(t, solver, nlptest.RandomConvex(rng, 1+rng.IntN(7), rng.IntN(6)))
		}
	})
}

// On this example of Wächter and Biegler (2000), steps that follow the linearised
// rows shrink to nothing, and the sum of absolute misses has a false minimum.
func TestJamming(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		for _, start := range []vector{{-2, 3, 1}, {-3, 1, 1}, {-1, 0, 0}, {-20, 1, 30}} {
			r := minimum(t, solver, nlptest.NewSmall(start, func(x values) values {
				return values{x[0], square(x[0]) - x[1], x[0] - x[2]}
			}, nlptest.Equal(1), nlptest.Equal(0.5)).Within(vector{-inf, 0, 0}, nil))
			assert.InDeltaSlice(t, vector{1, 0, 0.5, -0.5, 0, 0, 0.5, 0}, slices.Concat(r.X, r.Y, r.Z), 1e-7)
		}
	})
}

func TestMaximaAreLeft(t *testing.T) {
	hill := func(x values) values { return values{-square(x[0]) / 10} }
	for name, c := range map[string]struct {
		problem *nlptest.Small
		want    float64
	}{
		"between bounds": {nlptest.NewSmall(vector{0}, hill).Within(vector{-0.5}, vector{0.5}), -0.025},
		"between the bounds of a row": {nlptest.NewSmall(vector{0}, func(x values) values {
			return append(hill(x), x[0])
		}, [2]float64{-0.5, 0.5}), -0.025},
		"between close bounds": {nlptest.NewSmall(vector{0}, hill).Within(vector{-0.05}, vector{0.05}), -0.00025},
		"on a bound":           {nlptest.NewSmall(vector{0}, hill).Within(vector{0}, vector{0.5}), -0.025},
		"in a disc": {nlptest.NewSmall(vector{0, 0}, func(x values) values {
			return values{x[0] * x[1], square(x[0]) + square(x[1])}
		}, nlptest.AtMost(2)), -1},
		"of a cosine": {nlptest.NewSmall(vector{0, 0}, func(x values) values { return values{cmplx.Cos(x[0]) + cmplx.Cos(x[1])} }), -2},
		"of the violation": {nlptest.NewSmall(vector{0, 0}, func(x values) values {
			return values{square(x[0]) + square(x[1]), x[0] * x[1]}
		}, nlptest.Equal(1)), 2},
	} {
		t.Run(name, func(t *testing.T) {
			eachMethod(t, func(t *testing.T, solver nlp.Solver) {
				assert.InDelta(t, c.want, minimum(t, solver, c.problem).Objective, 1e-7)
				zero := nlp.Point{X: c.problem.Shape().Start, Y: make(vector, len(c.problem.Shape().RowLower))}
				assert.InDelta(t, c.want, nlptest.Solve(t, solver, c.problem, nlp.Options{Warm: &zero}).Objective, 1e-7, "warm")
			})
		})
	}
}

func TestMoreEquationsThanUnknowns(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.NewSmall(vector{3, 0.5}, func(x values) values {
			return values{x[0], x[0] + x[1], x[0] * x[1], square(x[0]) - x[1], cmplx.Exp(x[1] - 1)}
		}, nlptest.Equal(3), nlptest.Equal(2), nlptest.Equal(3), nlptest.Equal(1))
		assert.InDeltaSlice(t, vector{2, 1}, minimum(t, solver, p).X, 1e-7)
	})
}

// Row 0 fixes x₁ once x₀ is known, which makes row 1 a bound on x₂. Row 2 is empty,
// and row 3 has no bounds.
func TestRemovedRowsKeepTheirMultipliers(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.NewSmall(vector{0, 0, 0}, func(x values) values {
			return values{square(x[0]) + square(x[1]) + square(x[2]), x[0] + 2*x[1], x[1] - 4*x[2], 0, x[0] * x[2]}
		}, nlptest.Equal(5), nlptest.AtMost(-10), nlptest.AtMost(1), nlptest.AtMost(inf))
		p.Within(vector{1, -inf, -inf}, vector{1, inf, inf}).Linear(0, 1, 2)
		r := minimum(t, solver, p)
		assert.InDeltaSlice(t, vector{1, 2, 3, -2.75, 1.5, 0, 0, -0.75, 0, 0}, slices.Concat(r.X, r.Y, r.Z), 1e-7)
		assert.Zero(t, nlptest.Solve(t, solver, p, nlp.Options{Warm: &r.Point}).Iterations)
	})
}

func TestStartWithNoValue(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.NewSmall(vector{0}, func(x values) values { return values{x[0] - 2*cmplx.Log(x[0])} })
		p.Undefined = func(x vector) bool { return x[0] <= 0 }
		r := minimum(t, solver, p)
		assert.True(t, r.Nudged)
		assert.InDelta(t, 2, r.X[0], 1e-6)
	})
}

func TestInfeasibleNamesOnlyTheRowsAtFault(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.NewSmall(vector{0.3, 0.2, 5}, func(x values) values {
			return values{x[2], x[2] - x[0], square(x[0]) + square(x[1]), x[0] + x[1]}
		}, nlptest.Equal(1), nlptest.AtMost(1), nlptest.AtLeast(3))
		r := nlptest.Solve(t, solver, p, nlp.Options{})
		require.Equal(t, nlp.Infeasible, r.Status, r.Message)
		least := math.Cbrt(0.75) // of (2x² - 1)² + (3 - 2x)²
		assert.InDeltaSlice(t, vector{least, least, 1 + least}, r.X, 1e-4)
		assert.Equal(t, []int{2, 1}, r.Faults)
		assert.Contains(t, r.Message, "row 2 is missed by 1.18, row 1 is missed by 0.651")
	})
}

func TestUnboundedAlongRows(t *testing.T) {
	for name, p := range map[string]*nlptest.Small{
		"a cone": nlptest.NewSmall(vector{1, 1}, func(x values) values {
			return values{-x[0] - x[1], x[0] - 2*x[1], x[1] - 2*x[0]}
		}, nlptest.AtMost(1), nlptest.AtMost(1)).Within(vector{0, 0}, nil),
		"a parabola": nlptest.NewSmall(vector{1, 0}, func(x values) values { return values{-x[1], x[1] - square(x[0])} }, nlptest.Equal(0)),
		"a hyperbola": nlptest.NewSmall(vector{2, 2}, func(x values) values {
			return values{-x[0], x[0] * x[1]}
		}, nlptest.AtLeast(1)),
		"a cubic": nlptest.NewSmall(vector{-1, 0}, func(x values) values { return values{x[0] * x[0] * x[0], x[0] - x[1]} }, nlptest.Equal(0)),
	} {
		t.Run(name, func(t *testing.T) {
			eachMethod(t, func(t *testing.T, solver nlp.Solver) {
				r := nlptest.Solve(t, solver, p, nlp.Options{})
				if !strings.HasSuffix(t.Name(), "factored") && (r.Status == nlp.Limit || r.Status == nlp.Failed) {
					assert.Less(t, r.Objective, -1e6) // a model of the Hessian may only crawl along a curve
					return
				}
				assert.Equal(t, nlp.Unbounded, r.Status, r.Message)
			})
		})
	}
}

// The slopes at the start are so steep that the scaled error is small long
// before the objective is.
func TestQuarticIsMinimisedInItsOwnUnits(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.NewSmall(vector{2, 2, 2}, func(x values) values {
			return values{square(square(x[0]-1)) + square(square(x[1]-2500)) + square(square(x[2]-5000))}
		})
		r := nlptest.Solve(t, solver, p, nlp.Options{})
		assert.Equal(t, nlp.Optimal, r.Status, r.Message)
		assert.Less(t, r.Objective, 1e-6)
	})
}

func TestWarmStartsFollowAMovingProblem(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.RandomControl(rand.New(rand.NewPCG(3, 1)), 30, 3, 2, 1)
		r, warm, cold := minimum(t, solver, p), 0, 0
		for range 10 {
			for j := range p.Shape().Upper {
				p.Shape().Upper[j] *= 0.98
			}
			require.NoError(t, solver.Solve(t.Context(), r, p, nlp.Options{Warm: &r.Point}))
			nlptest.CheckConditions(t, p, r)
			warm, cold = warm+r.Iterations, cold+minimum(t, solver, p).Iterations
		}
		assert.Less(t, warm, cold)
	})
}

func TestTimeLimit(t *testing.T) {
	ctx, cancel := context.WithDeadline(t.Context(), time.Unix(0, 0))
	defer cancel()
	r, err := ipm.Solve(ctx, nlptest.Rosenbrock(), nlp.Options{})
	require.NoError(t, err)
	assert.Equal(t, nlp.Limit, r.Status)
	assert.Contains(t, r.Message, "time limit")
	assert.Equal(t, vector{-1.2, 1}, r.X)
}

// trap has a local minimum of its violation near the bound at which it starts.
func trap() *nlptest.Small {
	return nlptest.NewSmall(vector{0}, func(x values) values {
		return values{square(x[0] - 9), square(10*x[0] - 1)}
	}, nlptest.Equal(1.21)).Within(vector{0}, vector{10})
}

func TestAnotherTacticEscapesATrap(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		var log strings.Builder
		last := 0
		r := nlptest.Solve(t, solver, trap(), nlp.Options{Log: &log, Progress: func(it nlp.Iteration) {
			assert.GreaterOrEqual(t, it.Count, last)
			last = it.Count
		}})
		nlptest.CheckConditions(t, trap(), r)
		assert.InDelta(t, 0.21, r.X[0], 1e-7)
		assert.Equal(t, last, r.Iterations)
		assert.Contains(t, log.String(), "starting again, from deep inside the bounds")

		r = nlptest.Solve(t, solver, trap(), nlp.Options{Warm: &nlp.Point{X: vector{0}}})
		assert.Equal(t, nlp.Infeasible, r.Status, "a warm start gets one try")
	})
}

func TestASolveLeavesNothingBehind(t *testing.T) {
	for _, m := range methods {
		t.Run(m.name, func(t *testing.T) {
			used, p := m.new(), trap()
			for _, c := range []struct{ row, upper, limit float64 }{{1.21, 10, 0}, {-1, 10, 0}, {1.21, 10, 5}, {0.25, 10, 0}, {1, 0, 0}, {16, inf, 0}, {1.21, 10, 0}} {
				p.Shape().RowLower[0], p.Shape().RowUpper[0], p.Shape().Upper[0] = c.row, c.row, c.upper
				opts := nlp.Options{MaxIterations: int(c.limit)}
				assert.Equal(t, nlptest.Solve(t, m.new(), p, opts), nlptest.Solve(t, used, p, opts), c)
			}
		})
	}
}

func TestRepeatedSolvesDoNotAllocate(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		for _, c := range []struct {
			name        string
			plain, warm bool
		}{{name: "stages"}, {name: "warm", warm: true}, {name: "no stages", plain: true}} {
			p := nlptest.RandomControl(rand.New(rand.NewPCG(4, 1)), 20, 3, 2, 1)
			if c.plain {
				p.Shape().Stages = nil
			}
			var opts nlp.Options
			if c.warm {
				opts.Warm = &minimum(t, solver, p).Point
				p.Shape().RowUpper[0] = 0
			}
			r, ctx := minimum(t, solver, p), t.Context()
			assert.Zero(t, testing.AllocsPerRun(2, func() { _ = solver.Solve(ctx, r, p, opts) }), c.name)
			assert.Equal(t, nlp.Optimal, r.Status)
		}
	})
}

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	p := nlptest.RandomControl(rand.New(rand.NewPCG(5, 1)), 300, 6, 2, 1)
	one := nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{Threads: 1})
	assert.Equal(t, nlp.Optimal, one.Status)
	assert.Equal(t, one, nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{Threads: 2}))
}

func TestLog(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		var log strings.Builder
		r := nlptest.Solve(t, solver, nlptest.HS71(), nlp.Options{Log: &log})
		lines := strings.Split(strings.TrimSpace(log.String()), "\n")
		require.Len(t, lines, r.Iterations+3+r.Iterations/20)
		assert.Equal(t, strings.Fields("iter objective inf_pr inf_du lg(mu) ||d|| lg(rg) alpha_du alpha_pr ls"), strings.Fields(lines[0])[:10])
		last := strings.Fields(lines[len(lines)-2])
		require.Len(t, last, len(strings.Fields(lines[0])))
		assert.Equal(t, []string{strconv.Itoa(r.Iterations), "1.7014017e+01"}, last[:2])
		assert.Contains(t, lines[len(lines)-1], "optimal after "+last[0]+" iterations")
	})
}

func TestASolverOutlivesBadInput(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.HS71()
		want := minimum(t, solver, p)
		p.Shape().Start[2] = math.NaN()
		require.ErrorContains(t, solver.Solve(t.Context(), new(nlp.Result), p, nlp.Options{}), "variable 2 starts at NaN")
		p.Shape().Start[2] = 5
		assert.Equal(t, want, minimum(t, solver, p))
		assert.Equal(t, 1.0, minimum(t, solver, nlptest.NewSmall(nil, func(values) values { return values{1} })).Objective)
	})
	_, err := ipm.Solve(t.Context(), nil, nlp.Options{})
	require.ErrorContains(t, err, "nil")
}

// Every point of such a problem meets the tolerance, in its own units.
func TestTinyFunctionsAreMagnified(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		for _, unit := range [][2]complex128{{1e-10, 1}, {1, 1e-10}} {
			p := nlptest.NewSmall(vector{0, 0}, func(x values) values {
				return values{unit[0] * (square(x[0]-3) + square(x[1]-4)), unit[1] * (square(x[0]) + square(x[1]) - 1)}
			}, nlptest.AtMost(0))
			assert.InDeltaSlice(t, vector{0.6, 0.8}, minimum(t, solver, p).X, 1e-5)
		}
	})
}

// From just short of x = 1, descent leads away from the one root of x³ - 3x - 3.
func TestAScatteredStartEscapesATrap(t *testing.T) {
	p := nlptest.NewSmall(vector{0.99, 0}, func(x values) values {
		return values{square(x[1]), x[0]*x[0]*x[0] - 3*x[0] - 3}
	}, nlptest.Equal(0))
	var log strings.Builder
	r := nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{Log: &log})
	nlptest.CheckConditions(t, p, r)
	assert.InDelta(t, 2.1038034, r.X[0], 1e-6)
	assert.Contains(t, log.String(), "starting again, from a scattered start")
}

// Moving a bound by 1e-8 would let the first row move by a thousandth.
func TestBoundsWithNoInteriorAreKept(t *testing.T) {
	eachMethod(t, func(t *testing.T, solver nlp.Solver) {
		p := nlptest.NewSmall(vector{1, 1, 1}, func(x values) values {
			return values{square(x[2]-1) + x[0], 1e5*x[0] + 1e5*x[1] + x[2], x[0] + x[1]}
		}, nlptest.Equal(0), nlptest.AtMost(0)).Within(vector{0, 0, 0}, nil)
		assert.InDelta(t, 1, minimum(t, solver, p).Objective, 1e-4)
	})
}

// Near its minimum, the rounding in this sum is greater than what a step can gain.
func TestAnObjectiveThatCancels(t *testing.T) {
	p := nlptest.NewSmall(vector{3, 3}, func(x values) values {
		return values{1e9 * (square(square(x[0])+square(x[1])) - 4*x[0] + 3)}
	})
	r := nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{})
	assert.Equal(t, nlp.Optimal, r.Status, r.Message)
	assert.InDeltaSlice(t, vector{1, 0}, r.X, 1e-9)
	assert.Less(t, r.Iterations, 30)
}

func TestLargeData(t *testing.T) { nlptest.LargeData(t, new(ipm.Solver)) }

func TestAnUnboundedLinearProgramIsNotTriedAgain(t *testing.T) {
	p := nlptest.NewSmall(vector{0, 0}, func(x values) values { return values{-x[0] - x[1], x[0] - x[1]} }, nlptest.AtMost(1))
	p.Within(vector{0, 0}, nil).Linear(0).Shape().Hessian = []nlp.Entry{}
	var log strings.Builder
	r := nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{Log: &log})
	assert.Equal(t, nlp.Unbounded, r.Status)
	assert.NotContains(t, log.String(), "starting again")
}

// The bounds' centre is far from the start, and from the solution.
func TestTheBarrierStaysSmallWhileTheRowsAreFarFromMet(t *testing.T) {
	p := nlptest.NewSmall(vector{1e3, 1e3, 1}, func(x values) values {
		return values{1e-6 * (square(x[0]-2e3) + square(x[1]-5e2)), x[0]*x[2] - 40*x[1]}
	}, nlptest.Equal(0)).Within(vector{0, 0, 0}, vector{1e8, 1e8, 1e3})
	var log strings.Builder
	r := nlptest.Solve(t, new(ipm.Solver), p, nlp.Options{Log: &log})
	nlptest.CheckConditions(t, p, r)
	assert.InDelta(t, 10, r.X[2], 1e-3)
	firstStep := strings.Fields(strings.Split(log.String(), "\n")[2])
	assert.Equal(t, "-1.0", firstStep[4], "lg(mu)")
}
