package ldl

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// spectrum returns the inertia from the eigenvalues, and whether they leave no doubt.
func spectrum(t *testing.T, s *system) (inertia Inertia, certain bool) {
	t.Helper()
	var eigen mat.EigenSym
	require.True(t, eigen.Factorize(s.dense(), false))
	values := eigen.Values(nil)
	norm := floats.Norm(values, math.Inf(1))
	for _, v := range values {
		switch {
		case math.Abs(v) <= 2e-15*norm:
			inertia.Zero++
		case math.Abs(v) < 1e-7*norm:
			return inertia, false
		case v > 0:
			inertia.Positive++
		default:
			inertia.Negative++
		}
	}
	return inertia, true
}

func TestRandomMatricesMatchEigenvalues(t *testing.T) {
	checked := 0
	for seed := range 600 {
		rng := seeded(seed)
		s := randomSymmetric(rng, 1+rng.IntN(1+seed/6))
		want, certain := spectrum(t, s)
		if !certain {
			continue
		}
		checked++
		f := s.analyze()
		for more := true; more; more = f.Tighten() {
			assert.Equal(t, want, f.Factor(s.values), "seed %d, level %d", seed, f.level)
			assert.Less(t, s.residual(f, rng), max(1e-12, 1e-13/thresholds[f.level]), "seed %d, level %d", seed, f.level)
		}
	}
	require.Greater(t, checked, 500)
}

// The estimate of rounding error is statistical. It may let a few dependent rows
// pass, but must not reject an independent one.
func TestDependentRowsCountAsZero(t *testing.T) {
	missed := 0
	for seed := range 600 {
		rng := seeded(seed)
		n := 1 + rng.IntN(120)
		m, extra := 1+rng.IntN(n), rng.IntN(6)
		s := randomKKT(rng, n, m, extra, seed%2 == 0)
		f := s.analyze()
		got := f.Factor(s.values)
		assert.True(t, got.Positive >= n && got.Negative >= m, "seed %d: %+v", seed, got)
		missed += extra - got.Zero
		assert.Less(t, s.residual(f, rng), 1e-13/thresholds[0], "seed %d", seed)

		for i := n; i < s.order(); i++ {
			s.add(i, i, -1e-9)
		}
		assert.Equal(t, Inertia{n, m + extra, 0}, s.analyze().Factor(s.values), "seed %d, regularised", seed)
	}
	assert.LessOrEqual(t, missed, 15, "dependent rows missed, of about 1500")
}

// Scaling rows and columns alike changes neither the inertia nor the solution.
func TestBadScaling(t *testing.T) {
	missed := 0
	for seed := range 400 {
		rng := seeded(seed)
		n := 1 + rng.IntN(60)
		m, extra := 1+rng.IntN(n), seed%3/2
		s := randomKKT(rng, n, m, extra, seed%2 == 0)
		scale, scaled := make([]float64, s.order()), slices.Clone(s.values)
		for i := range scale {
			scale[i] = math.Ldexp(1, rng.IntN(41)-20)
		}
		for k := range scaled {
			scaled[k] *= scale[s.rows[k]] * scale[s.cols[k]]
		}
		f := s.analyze()
		got := f.Factor(scaled)
		assert.True(t, got.Positive >= n && got.Negative >= m, "seed %d: %+v", seed, got)
		missed += extra - got.Zero
		b := s.times(slices.Repeat([]float64{1}, s.order()))
		x := floats.MulTo(make([]float64, len(b)), b, scale)
		f.Solve(x)
		floats.Mul(x, scale)
		assert.Less(t, floats.Distance(s.times(x), b, 2), 1e-6*floats.Norm(b, 2), "seed %d", seed)
	}
	assert.LessOrEqual(t, missed, 3, "dependent rows missed, of 133")
}

func TestBarrierTermsOfAllSizes(t *testing.T) {
	for seed := range 400 {
		rng := seeded(seed)
		n := 1 + rng.IntN(100)
		m := 1 + rng.IntN(n)
		s := randomKKT(rng, n, m, 0, false)
		for k, i := range s.rows {
			if i == s.cols[k] && int(i) < n {
				s.values[k] *= decades(rng, -12, 12)
			} else if i == s.cols[k] && rng.IntN(2) == 0 {
				s.values[k], s.weak[i] = -decades(rng, -12, 12), false
			}
		}
		f := s.analyze()
		assert.Equal(t, Inertia{n, m, 0}, f.Factor(s.values), "seed %d", seed)
		assert.Less(t, s.residual(f, rng), 1e-8, "seed %d", seed)
	}
}

func TestLargeSystems(t *testing.T) {
	rng := seeded(1)
	for name, c := range map[string]struct {
		*system
		want Inertia
	}{
		"second differences":           {secondDifferences(10000, 1), Inertia{10002, 10000, 0}},
		"second differences, flat":     {secondDifferences(25000, 1e-9), Inertia{25002, 25000, 0}},
		"second differences, steep":    {secondDifferences(10000, 1e12), Inertia{10002, 10000, 0}},
		"floating chain":               {laplacian(10000, 1, 0), Inertia{9999, 0, 1}},
		"floating square":              {laplacian(70, 2, 0), Inertia{4899, 0, 1}},
		"floating cube":                {laplacian(12, 3, 0), Inertia{1727, 0, 1}},
		"Poisson control":              {poissonControl(30), Inertia{1800, 900, 0}},
		"collocation":                  {collocation(rng, 2000, 4, 2), Inertia{12006, 8004, 0}},
		"dense rows":                   {denseJacobian(rng, 600, 150, 0), Inertia{600, 150, 0}},
		"many inequalities":            {denseJacobian(rng, 3, 10000, -1), Inertia{3, 10000, 0}},
		"more equations than unknowns": {denseJacobian(rng, 3, 10000, 0), Inertia{3, 3, 9997}},
		"the same, regularised":        {denseJacobian(rng, 3, 10000, -1e-9), Inertia{3, 10000, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			f := c.analyze()
			assert.Equal(t, c.want, f.Factor(c.values))
			assert.Less(t, c.refinedResidual(f, seeded(2), 2), 1e-9)
			assert.Less(t, f.front.room, 400, "order of the largest front")
		})
	}
}

// The diagonals are far too small to be pivots, so each state needs its equation.
func TestControlOfACubeIsDissectedAndNotDelayed(t *testing.T) {
	const side = 16
	s, n := &system{}, side*side*side
	state, control, row := s.grow(n, 1e-5, false), s.grow(n, 1e3, false), s.grow(n, 0, true)
	for i := range n {
		s.add(row+i, state+i, 6)
		s.add(row+i, control+i, -1e-3)
	}
	stencil(side, 3, func(i, j int) {
		s.add(row+i, state+j, -1)
		s.add(row+j, state+i, -1)
	})
	graph := amd.NewGraph(s.order(), s.rows, s.cols)
	var solutions [2][]float64
	for k, threads := range []int{1, 3} {
		f := s.analyzeWith(Options{Typical: s.values, Threads: threads})
		assert.Less(t, f.Flops(), newOrdering(&graph, amd.Order(graph, s.weak), nil).flops)
		require.Equal(t, Inertia{2 * n, n, 0}, f.Factor(s.values))
		assert.Zero(t, slices.Max(f.stack.delayed))
		assert.Less(t, s.residual(f, seeded(1)), 1e-12)
		solutions[k] = slices.Repeat([]float64{1}, s.order())
		f.Solve(solutions[k])
	}
	assert.Equal(t, solutions[0], solutions[1], "threads change nothing")
}

// bushy returns a system in which each equation has a variable of its own, and meets
// a few of those before it. Its elimination trees are bushy, so siblings merge.
func bushy(rng *rand.Rand, m int) *system {
	s := &system{}
	x, rows := s.grow(m, 1, false), s.grow(m, 0, true)
	for i := range m {
		s.add(rows+i, x+i, 4)
		for range min(i, 2) {
			s.add(rows+i, x+rng.IntN(1+i/8), dyadic(rng))
		}
	}
	leaves := s.grow(8*m, 1, false)
	for k := range 8 * m {
		for range 3 {
			s.add(leaves+k, rows+rng.IntN(m), dyadic(rng))
		}
	}
	return s
}

func TestPairsInAnyOrderGiveTheSameInertia(t *testing.T) {
	for seed := range 60 {
		rng := seeded(seed)
		m := 1 + rng.IntN(80)
		s := bushy(rng, m)
		for k := range 8 * m { // leaves on the variables too, so that both of a pair have children
			leaf := s.grow(1, 1e3, false)
			s.add(leaf, k%m, dyadic(rng))
			s.add(leaf, rng.IntN(m), dyadic(rng))
		}
		p, graph := Pattern{s.order(), s.rows, s.cols, s.weak}, amd.NewGraph(s.order(), s.rows, s.cols)
		c := compress(&p, pairUp(&p, s.values))
		var vertices []int32
		for _, v := range rng.Perm(c.graph.Len()) {
			vertices = append(vertices, int32(v))
		}
		slices.SortStableFunc(vertices, func(a, b int32) int { return int(c.weight[a] - c.weight[b]) })
		f := newFactorization(&graph, &p, c.expand(&graph, vertices), &Options{Stop: func() bool { return false }})
		assert.Equal(t, Inertia{s.order() - m, m, 0}, f.Factor(s.values), "seed %d", seed)
		assert.Less(t, s.residual(f, rng), 1e-8, "seed %d", seed)
	}
}

func TestStopEndsALongFactorisation(t *testing.T) {
	s, stop := denseSymmetric(seeded(1), 300, 100), true
	f := s.analyzeWith(Options{Stop: func() bool { return stop }})
	assert.Equal(t, Inertia{Zero: 300}, f.Factor(s.values))
	stop = false
	assert.Equal(t, Inertia{Positive: 300}, f.Factor(s.values))
	assert.Less(t, s.residual(f, seeded(2)), 1e-13)
}

// The first threshold accepts the tiny curvature of x as a pivot, and the growth
// that follows wipes out the difference between two rows.
func TestGrowthIsNotMistakenForSingularity(t *testing.T) {
	const copies = 40
	s := &system{}
	x := s.grow(copies, 1e-5, false)
	rows := s.grow(copies, -1e-10, true)
	for i := range copies {
		for j := range copies {
			s.add(rows+i, x+j, 1)
		}
	}
	f := s.analyze()
	require.Equal(t, Inertia{copies, copies, 0}, f.Factor(s.values))
	require.Equal(t, carefulLevel, f.level)
}

func TestDenseIndefinite(t *testing.T) {
	for _, n := range []int{2, smallSize, smallSize + 1, panelRows, panelRows + 1, panelRows + 2, panelRows + 3, 200} {
		rng := seeded(n)
		s := denseSymmetric(rng, n, 0)
		want, certain := spectrum(t, s)
		require.True(t, certain)
		f := s.analyze()
		require.Equal(t, want, f.Factor(s.values))
		require.Less(t, s.residual(f, rng), 1e-11)
		require.InEpsilon(t, float64(n*(n+1)*(2*n+1)/6), f.Flops(), 1e-12)
	}
}

func TestExtremeValues(t *testing.T) {
	for seed := range 300 {
		rng := seeded(seed)
		s := randomKKT(rng, 20, 10, 0, false)
		f, x := s.analyze(), make([]float64, 30)
		bad := slices.Clone(s.values)
		bad[rng.IntN(len(bad))] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[seed%3]
		require.Equal(t, Inertia{Zero: 30}, f.Factor(bad))
		f.Solve(x)

		for k := range bad {
			bad[k] = s.values[k] * decades(rng, -323, 306)
		}
		got := f.Factor(bad)
		require.Equal(t, 30, got.Positive+got.Negative+got.Zero)
		f.Solve(x)

		require.Equal(t, Inertia{20, 10, 0}, f.Factor(s.values), "nothing bad is left behind")
		require.Less(t, s.residual(f, rng), 1e-10)
	}
}

func TestEmptyMatrices(t *testing.T) {
	f := Analyze(Pattern{0, nil, nil, nil}, Options{})
	require.Equal(t, Inertia{}, f.Factor(nil))
	f.Solve(nil)

	f, x := Analyze(Pattern{3, []int32{1}, []int32{1}, nil}, Options{}), []float64{5, 6, 7}
	require.Equal(t, Inertia{0, 1, 2}, f.Factor([]float64{-2}))
	f.Solve(x)
	require.Equal(t, []float64{0, -3, 0}, x)
}

func TestMisusePanics(t *testing.T) {
	require.PanicsWithValue(t, "ldl: entry 0 is at (2, 0), outside a matrix of order 2", func() { Analyze(Pattern{2, []int32{2}, []int32{0}, nil}, Options{}) })
	require.Panics(t, func() { Analyze(Pattern{2, []int32{1}, nil, nil}, Options{}) })
	require.Panics(t, func() { Analyze(Pattern{1, nil, nil, nil}, Options{}).Factor([]float64{1}) })
	require.Panics(t, func() { Analyze(Pattern{1, nil, nil, nil}, Options{}).Solve(nil) })
}

func TestLoosenRestoresTheFirstResult(t *testing.T) {
	s := collocation(seeded(1), 100, 5, 2)
	f := s.analyze()
	solve := func() []float64 {
		x := slices.Repeat([]float64{1}, s.order())
		f.Factor(s.values)
		f.Solve(x)
		return x
	}
	first := solve()
	for f.Tighten() {
		solve()
	}
	require.NotEqual(t, first, solve())
	require.Less(t, s.residual(f, seeded(2)), 1e-14)
	f.Loosen()
	require.Equal(t, first, solve())
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, s := range []*system{collocation(seeded(1), 100, 5, 2), randomSymmetric(seeded(2), 300), poissonControl(12)} {
		f, x := s.analyze(), make([]float64, s.order())
		for more := true; more; more = f.Tighten() {
			require.Zero(t, testing.AllocsPerRun(2, func() {
				f.Factor(s.values)
				f.Solve(x)
			}))
		}
	}
}

// Minimise x² + y² subject to x + y = 2.
func Example() {
	f := Analyze(Pattern{3, []int32{0, 1, 2, 2, 2}, []int32{0, 1, 0, 1, 2}, []bool{false, false, true}}, Options{})
	inertia := f.Factor([]float64{2, 2, 1, 1, 0})
	x := []float64{0, 0, 2}
	f.Solve(x)
	fmt.Printf("%+v %.3f\n", inertia, x)
	// Output: {Positive:2 Negative:1 Zero:0} [1.000 1.000 -2.000]
}
