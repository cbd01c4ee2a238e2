package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

func TestFormulasMatchGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name := range simd.Each {
		for n := range 70 {
			fresh := func() []float64 { return make([]float64, n) }
			a, b, w, got := fresh(), fresh(), fresh(), fresh()
			for i := range a {
				a[i], b[i], w[i] = rng.NormFloat64(), rng.NormFloat64(), 1+rng.Float64()
			}
			same := func(want []float64) { t.Helper(); require.InDeltaSlice(t, want, got, 1e-13, name) }
			product, excess := floats.MulTo(fresh(), a, b), floats.MulTo(fresh(), floats.SubTo(fresh(), a, b), w)
			Scale(got, 3, a)
			same(floats.ScaleTo(fresh(), 3, a))
			AddScaled(got, 3, a, b)
			same(floats.AddScaledTo(fresh(), a, 3, b))
			Mul(got, a, b)
			same(product)
			AddProduct(got, 3, w, a, b)
			same(floats.AddScaledTo(fresh(), w, 3, product))
			Reciprocal(got, 2, w)
			same(floats.DivTo(fresh(), floats.AddTo(fresh(), w, w), floats.MulTo(fresh(), w, w)))

			each := func(f func(i int) float64) {
				t.Helper()
				want := fresh()
				for i := range want {
					want[i] = f(i)
				}
				same(want)
			}
			AtLeast(got, 0.5, a)
			each(func(i int) float64 { return math.Max(a[i], 0.5) })
			Clamp(got, a, floats.ScaleTo(fresh(), -0.5, w), w)
			each(func(i int) float64 { return math.Min(math.Max(a[i], -w[i]/2), w[i]) })
			MulSubScaled(got, 3, a, b, w)
			same(floats.AddScaledTo(fresh(), product, -3, w))
			MulAddScaled(got, 3, a, b, w)
			same(floats.MulTo(fresh(), floats.AddScaledTo(fresh(), a, 3, b), w))
			MulQuotient(got, a, b, w)
			same(floats.DivTo(fresh(), product, w))
			FollowProduct(got, w, a, b, excess)
			each(func(i int) float64 { return (w[i]-product[i])*excess[i] - a[i] })
			AddShortfall(got, 0.2, a, b, w)
			each(func(i int) float64 { return a[i] + math.Dim(0.2*w[i], b[i]) })
			SubtractExcess(got, 0.2, a, b, w)
			each(func(i int) float64 { return a[i] - math.Min(math.Dim(b[i], 0.2*w[i]), 0.2*w[i]) })

			most := func(v []float64) float64 { return floats.Max(append(v, 0)) }
			got = []float64{
				Dot(a, b), Distance(a, b), WeightedNorm(a, w), WeightedDistance(a, b, w),
				MaxAbs(a), MaxAbsSum(a, b), MaxDistance(a, b, w), MaxExcess(a, b, w), MaxProduct(-1, a, b), MaxQuotient(-1, a, w), MaxDifference(a, b),
			}
			same([]float64{
				floats.Sum(product), floats.Distance(a, b, 1), floats.Norm(floats.MulTo(fresh(), a, w), 1), floats.Norm(excess, 1),
				floats.Norm(a, math.Inf(1)), floats.Norm(floats.AddTo(fresh(), a, b), math.Inf(1)), floats.Norm(excess, math.Inf(1)), most(excess),
				most(floats.ScaleTo(fresh(), -1, product)), most(floats.ScaleTo(fresh(), -1, floats.DivTo(fresh(), a, w))), most(floats.SubTo(fresh(), a, b)),
			})
		}
	}
}

func TestOnlyASumHeedsNaN(t *testing.T) {
	for name := range simd.Each {
		for place := range 50 {
			v := make([]float64, 50)
			v[(place+34)%50], v[place] = -2, math.NaN()
			require.Equal(t, 2.0, MaxAbs(v), name)
			require.True(t, math.IsNaN(Distance(v, make([]float64, 50))), name)
		}
	}
	v := make([]float64, 100)
	assert.Zero(t, testing.AllocsPerRun(3, func() { MaxProduct(2, v, v) }))
}

func TestPressureIsOnTheBoundOfItsSign(t *testing.T) {
	const n = 37
	all := func(x float64) []float64 { return slices.Repeat([]float64{x}, n) }
	for name := range simd.Each {
		for place := range n {
			z := all(0)
			z[place] = 2
			require.Equal(t, 2*0.25*3, MaxPressure(100, all(1), all(0.75), all(math.Inf(1)), z, all(3)), name)
			z[place] = -2
			require.Equal(t, 2*100*3.0, MaxPressure(100, all(1), all(0.75), all(math.Inf(1)), z, all(3)), name)
		}
	}
}

func TestExtremesIgnoreNaN(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for name := range simd.Each {
		for n := 1; n < 70; n++ {
			v := make([]float64, n)
			for i := range v {
				v[i] = 5 + rng.NormFloat64()
			}
			lo, hi := Extremes(slices.Insert(slices.Clone(v), rng.IntN(n+1), math.NaN()))
			require.Equal(t, []float64{slices.Min(v), slices.Max(v)}, []float64{lo, hi}, name)
		}
	}
	lo, hi := Extremes(nil)
	assert.Greater(t, lo, hi)
}
