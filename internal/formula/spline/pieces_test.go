package spline

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

func derivativesAt(t *Table, order int, args ...float64) []float64 {
	dst := make([]float64, int(math.Pow(float64(len(args)), float64(order))))
	t.Evaluator(order)(dst, args)
	return dst
}

func TestALinearTableReproducesABilinearFunction(t *testing.T) {
	f := func(x, y float64) float64 { return 1 + 2*x - 3*y + 5*x*y }
	axes := []Axis{{"x", []float64{0, 1, 4}}, {"y", []float64{-1, 0, 0.5, 2}}}
	var values []float64
	for _, x := range axes[0].Points {
		for _, y := range axes[1].Points {
			values = append(values, f(x, y))
		}
	}
	table, err := Fitted("f", axes, values, Linear)
	require.NoError(t, err)
	for _, at := range [][]float64{{0.3, 0.2}, {4, 2}, {-1, 3}} {
		x, y := at[0], at[1]
		assert.InDelta(t, f(x, y), derivativesAt(table, 0, x, y)[0], 1e-13)
		assert.InDeltaSlice(t, []float64{2 + 5*y, 5*x - 3}, derivativesAt(table, 1, x, y), 1e-13)
		assert.InDeltaSlice(t, []float64{0, 5, 0, 0}, derivativesAt(table, 2, x, y), 1e-13)
	}
}

func TestAStepHoldsEachValueUntilTheNextPoint(t *testing.T) {
	table, err := Fitted("f", []Axis{{"x", []float64{0, 1, 3}}}, []float64{5, 7, 2}, Step)
	require.NoError(t, err)
	for x, want := range map[float64]float64{-9: 5, 0: 5, 0.999: 5, 1: 7, 2.9: 7, 3: 2, math.Inf(1): 2} {
		assert.Equal(t, want, derivativesAt(table, 0, x)[0], x)
		assert.Zero(t, derivativesAt(table, 1, x)[0])
	}
	assert.True(t, math.IsNaN(derivativesAt(table, 0, math.NaN())[0]))
}

func TestReplacedValuesGiveTheTableOfThoseValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	axes := []Axis{{"x", []float64{0, 1, 2, 4, 5}}, {"y", []float64{0, 1, 3}}}
	random := func() []float64 {
		values := make([]float64, 15)
		for i := range values {
			values[i] = rng.Float64()
		}
		return values
	}
	for fit := Cubic; fit <= Step; fit++ {
		first := random()
		original, err := Fitted("f", axes, first, fit)
		require.NoError(t, err)
		fork := original.Fork()
		eval, got := fork.Evaluator(0), []float64{0}
		for range 3 {
			values := random()
			fresh, err := Fitted("f", axes, values, fit)
			require.NoError(t, err)
			require.NoError(t, fork.Replace(values))
			require.Error(t, fork.Replace(values[1:]))
			eval(got, []float64{2.5, 0.7})
			assert.Equal(t, derivativesAt(fresh, 0, 2.5, 0.7), got)
		}
		assert.Equal(t, first, original.Values(nil))
		assert.Zero(t, testing.AllocsPerRun(3, func() { _ = fork.Replace(first) }))
	}
}

func TestATableIsBuiltInLittleMoreThanItsSize(t *testing.T) {
	const n = 1 << 16
	x := floats.Span(make([]float64, n), 0, 1)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Fitted("f", []Axis{{"x", x}}, x, Monotone)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(8*n*9/2), "it keeps 3n numbers")
}
