package spline

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/num/hyperdual"
)

// unevenAxis returns n rising points between 0 and n.
func unevenAxis(rng *rand.Rand, n int) Axis {
	points := make([]float64, n)
	for i := range points {
		points[i] = float64(i) + 0.8*rng.Float64()
	}
	return Axis{"x", points}
}

func within(rng *rand.Rand, axes []Axis) []float64 {
	x := make([]float64, len(axes))
	for k, a := range axes {
		x[k] = a.Points[0] + rng.Float64()*(a.Points[len(a.Points)-1]-a.Points[0])
	}
	return x
}

// sample returns f on the grid, with the last axis running fastest.
func sample(axes []Axis, f func(x []float64) float64, start ...float64) (values []float64) {
	if len(axes) == 0 {
		return []float64{f(start)}
	}
	for _, x := range axes[0].Points {
		values = append(values, sample(axes[1:], f, append(start, x)...)...)
	}
	return values
}

func fit(t *testing.T, axes []Axis, values []float64, monotone bool) *Table {
	t.Helper()
	table, err := New("f", axes, values, monotone)
	require.NoError(t, err)
	return table
}

func derivatives(table *Table, order int, x ...float64) []float64 {
	dst := make([]float64, int(math.Pow(float64(len(x)), float64(order))))
	table.Evaluator(order)(dst, x)
	return dst
}

func TestAgreesWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for n := 4; n < 30; n++ {
		axes := []Axis{unevenAxis(rng, n)}
		values := sample(axes, func([]float64) float64 { return rng.NormFloat64() })
		var want interp.NotAKnotCubic
		require.NoError(t, want.Fit(axes[0].Points, values))
		table := fit(t, axes, values, false)
		value, got := table.Evaluator(0), make([]float64, 1) // one evaluator, which remembers its interval
		for range 50 {
			x := within(rng, axes)
			value(got, x)
			assert.InDelta(t, want.Predict(x[0]), got[0], 1e-10)
			assert.InDelta(t, want.PredictDerivative(x[0]), derivatives(table, 1, x...)[0], 1e-9)
		}
	}
}

// An axis of n points reproduces polynomials up to the degree min(n-1, 3).
func TestPolynomialsAreReproduced(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, sizes := range [][]int{{2}, {3}, {7}, {5, 6}, {2, 3}, {4, 2, 5}, {3, 4, 2, 4}} {
		var axes []Axis
		for _, n := range sizes {
			axes = append(axes, unevenAxis(rng, n))
		}
		// exact is a sum of two products, differentiated in arguments i and j.
		exact := func(x []float64, i, j int) (sum hyperdual.Number) {
			for _, root := range []float64{-0.5, 1.7} {
				product := hyperdual.Number{Real: 1}
				for k, n := range sizes {
					factor := hyperdual.Number{Real: (x[k] - root) / 3}
					if k == i {
						factor.E1mag = 1. / 3
					}
					if k == j {
						factor.E2mag = 1. / 3
					}
					for range min(n-1, 3) {
						product = hyperdual.Mul(product, factor)
					}
				}
				sum = hyperdual.Add(sum, product)
			}
			return sum
		}
		table := fit(t, axes, sample(axes, func(x []float64) float64 { return exact(x, 0, 0).Real }), false)
		for range 10 {
			x := within(rng, axes)
			value, first, second := derivatives(table, 0, x...), derivatives(table, 1, x...), derivatives(table, 2, x...)
			for j := range x {
				for i := range j + 1 {
					want := exact(x, i, j)
					assert.InDeltaSlice(t, []float64{want.Real, want.E1mag, want.E1E2mag},
						[]float64{value[0], first[i], second[i*len(x)+j]}, 1e-9, "%v", sizes)
				}
			}
		}
	}
}

func TestHighDerivativesOfACubic(t *testing.T) {
	axes := []Axis{{"x", []float64{0, 1, 3, 4, 6}}}
	table := fit(t, axes, sample(axes, func(x []float64) float64 { return x[0] * x[0] * x[0] }), false)
	assert.InDelta(t, 6, derivatives(table, 3, 2.2)[0], 1e-12)
	assert.Zero(t, derivatives(table, 5, 2.2)[0])
}

func TestGoesOnStraightBeyondTheGrid(t *testing.T) {
	table := fit(t, []Axis{{"x", []float64{1, 2, 3, 4}}}, []float64{1, 4, 9, 16}, false)
	for order, want := range [][2]float64{{1 - 2*3, 16 + 8*6}, {2, 8}, {0, 0}} {
		assert.InDelta(t, want[0], derivatives(table, order, -2)[0], 1e-12)
		assert.InDelta(t, want[1], derivatives(table, order, 10)[0], 1e-12)
	}
	assert.True(t, math.IsNaN(derivatives(table, 0, math.NaN())[0]))
}

func TestZerosGiveZero(t *testing.T) {
	axes := []Axis{{"x", []float64{0, 1, 2, 3, 4}}, {"y", []float64{0, 1, 5}}}
	for _, monotone := range []bool{false, true} {
		table := fit(t, axes, make([]float64, 15), monotone)
		for order := range 3 {
			for _, got := range derivatives(table, order, 1.3, 7) {
				assert.Zero(t, got)
			}
		}
	}
}

func TestMonotoneFitDoesNotOvershootAStep(t *testing.T) {
	axes, step := []Axis{{"x", []float64{0, 1, 2, 3, 4, 5}}}, []float64{0, 0, 0, 1, 1, 1}
	assert.Greater(t, derivatives(fit(t, axes, step, false), 0, 3.4)[0], 1.05)
	table := fit(t, axes, step, true)
	for x := -2.0; x < 8; x += 0.0625 {
		s := min(max(x-2, 0), 1)
		assert.InDelta(t, s*s*(3-2*s), derivatives(table, 0, x)[0], 1e-15)
	}
}

func TestMonotoneFitStaysBetweenTheCorners(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for trial := range 30 {
		var axes []Axis
		for range 1 + trial%3 {
			axes = append(axes, unevenAxis(rng, 2+rng.IntN(5)))
		}
		values := sample(axes, func([]float64) float64 { return math.Round(2 * rng.NormFloat64()) })
		table := fit(t, axes, values, true)
		value := func(x []float64) float64 { return derivatives(table, 0, x...)[0] }
		require.InDeltaSlice(t, values, sample(axes, value), 1e-13)
		for range 100 {
			x, cell := within(rng, axes), make([]Axis, len(axes))
			for k, a := range axes {
				i, _ := slices.BinarySearch(a.Points, x[k])
				cell[k].Points = a.Points[i-1 : i+1]
			}
			corners := sample(cell, value)
			require.GreaterOrEqual(t, value(x), slices.Min(corners)-1e-12)
			require.LessOrEqual(t, value(x), slices.Max(corners)+1e-12)
		}
	}
}

func TestMonotoneFitKeepsTheOrderOfSmoothData(t *testing.T) {
	axes := []Axis{{"x", []float64{0, 0.1, 0.25, 0.4, 0.5, 0.7, 0.8, 1}}}
	table := fit(t, axes, sample(axes, func(x []float64) float64 { return math.Exp(x[0]) }), true)
	assert.InDelta(t, math.Exp(0.6), derivatives(table, 0, 0.6)[0], 2e-5)
}

func TestEvaluatorDoesNotAllocate(t *testing.T) {
	axes := []Axis{{"x", []float64{0, 1, 2}}, {"y", []float64{0, 1}}}
	eval, dst, x := fit(t, axes, []float64{1, 2, 3, 5, 8, 13}, false).Evaluator(2), make([]float64, 4), []float64{0, 0.5}
	assert.Zero(t, testing.AllocsPerRun(10, func() { x[0] = 2 - x[0]; eval(dst, x) }))
}

func TestBadGrids(t *testing.T) {
	two := Axis{"x", []float64{0, 1}}
	long := Axis{"x", make([]float64, 4000)}
	for i := range long.Points {
		long.Points[i] = float64(i)
	}
	for want, c := range map[string]struct {
		axes   []Axis
		values []float64
	}{
		"1 to 6 arguments, not 0":         {nil, nil},
		"1 to 6 arguments, not 7":         {slices.Repeat([]Axis{two}, 7), nil},
		"x needs at least two":            {[]Axis{{"x", []float64{1}}}, []float64{1}},
		"rising, but point 1 is 0":        {[]Axis{{"x", []float64{0, 0}}}, []float64{1, 2}},
		"2 points, but there are 3":       {[]Axis{two}, []float64{1, 2, 3}},
		"value 1 is NaN":                  {[]Axis{two}, []float64{1, math.NaN()}},
		"larger than the limit of 838860": {[]Axis{long, long}, nil},
		"too large to hold":               {[]Axis{{"x", []float64{0, 1e-300}}}, []float64{0, 1e300}},
	} {
		_, err := New("f", c.axes, c.values, false)
		assert.ErrorContains(t, err, want)
	}
}
