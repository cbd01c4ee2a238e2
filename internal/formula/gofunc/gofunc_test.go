package gofunc

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	hd "gonum.org/v1/gonum/num/hyperdual"
)

func scalar(t *testing.T, f func(x float64) float64) *Func {
	t.Helper()
	made, err := New("f", 1, 1, func(dst, x []float64) { dst[0] = f(x[0]) })
	require.NoError(t, err)
	return made
}

func derivatives(f *Func, order int, x ...float64) []float64 {
	dst := make([]float64, f.size(order))
	f.Evaluator(order)(dst, x)
	return dst
}

// twist has three arguments and two results. It is differentiated in arguments i and j.
func twist(x []float64, i, j int) [2]hd.Number {
	v := [3]hd.Number{{Real: x[0]}, {Real: x[1]}, {Real: x[2]}}
	v[i].E1mag, v[j].E2mag = 1, 1
	return [2]hd.Number{
		hd.Mul(hd.Sin(hd.Mul(v[0], v[1])), hd.Exp(v[2])),
		hd.Add(hd.Atan(hd.Sub(v[0], v[2])), hd.Mul(v[1], hd.Mul(v[1], v[2]))),
	}
}

func TestDerivativesAgreeWithHyperdualNumbers(t *testing.T) {
	plain, err := New("twist", 3, 2, func(dst, x []float64) { y := twist(x, 0, 0); dst[0], dst[1] = y[0].Real, y[1].Real })
	require.NoError(t, err)
	withFirst, err := plain.WithDerivatives(func(dst, x []float64) {
		for i := range x {
			y := twist(x, i, i)
			dst[i], dst[3+i] = y[0].E1mag, y[1].E1mag
		}
	})
	require.NoError(t, err)

	for f, tol := range map[*Func][2]float64{plain: {1e-9, 1e-4}, withFirst: {0, 1e-8}} {
		rng := rand.New(rand.NewPCG(5, 5))
		for range 100 {
			x := []float64{4*rng.Float64() - 2, 4*rng.Float64() - 2, 4*rng.Float64() - 2}
			first, second := derivatives(f, 1, x...), derivatives(f, 2, x...)
			for j := range x {
				for i := range j + 1 {
					for r, want := range twist(x, i, j) {
						require.InDelta(t, want.E1mag, first[r*3+i], tol[0], "%v", x)
						require.InDelta(t, want.E1E2mag, second[(r*3+i)*3+j], tol[1]*max(1, math.Abs(want.E1E2mag)), "%v", x)
					}
				}
			}
		}
	}
}

func TestStepsAdaptToTheScale(t *testing.T) {
	const earth = 6378145
	for name, c := range map[string]struct {
		f                   func(float64) float64
		x, slope, curvature float64
	}{
		"nanometres":        {func(x float64) float64 { return math.Sin(x * 1e9) }, 1e-9, 1e9 * math.Cos(1), -1e18 * math.Sin(1)},
		"gigametres at 0":   {func(x float64) float64 { return math.Exp(x / 1e9) }, 0, 1e-9, 1e-18},
		"air above Earth":   {func(r float64) float64 { return math.Exp((earth - r) / 7200) }, earth, -1. / 7200, 1. / 7200 / 7200},
		"near a pole":       {func(x float64) float64 { return 1 / x }, 1e-7, -1e14, 2e21},
		"near a root's end": {math.Sqrt, 1e-8, 0.5e4, -0.25e12},
	} {
		f := scalar(t, c.f)
		assert.InEpsilon(t, c.slope, derivatives(f, 1, c.x)[0], 1e-8, name)
		assert.InEpsilon(t, c.curvature, derivatives(f, 2, c.x)[0], 1e-4, name)
	}
}

func TestDifferencesAtTheEdgeOfTheDomain(t *testing.T) {
	f := scalar(t, func(x float64) float64 {
		if x < 0 || x > 1 {
			panic("out of range")
		}
		return math.Exp(x)
	})
	for _, x := range []float64{0, 1e-12, 1} {
		assert.InEpsilon(t, math.Exp(x), derivatives(f, 1, x)[0], 1e-9)
		assert.InEpsilon(t, math.Exp(x), derivatives(f, 2, x)[0], 1e-5)
	}
	for order := range 3 {
		assert.True(t, math.IsNaN(derivatives(f, order, 2)[0]))
	}
}

func TestUnusedArgumentsGiveExactZeros(t *testing.T) {
	f, err := New("f", 2, 1, func(dst, x []float64) { dst[0] = math.Exp(x[0]) })
	require.NoError(t, err)
	assert.Zero(t, derivatives(f, 1, 0.3, 5)[1])
	assert.Equal(t, []float64{0, 0, 0}, derivatives(f, 2, 0.3, 5)[1:])
}

func TestRoutinesCannotSpoilTheirCaller(t *testing.T) {
	f, err := New("f", 1, 1, func(dst, x []float64) { dst[0] += x[0] * x[0]; x[0] = 99 })
	require.NoError(t, err)
	for order, want := range []float64{9, 6, 2} {
		eval, dst, x := f.Evaluator(order), []float64{7}, []float64{3}
		assert.Zero(t, testing.AllocsPerRun(3, func() { eval(dst, x) }))
		assert.InDelta(t, want, dst[0], 1e-7)
		assert.Equal(t, 3.0, x[0])
	}
}

func TestFault(t *testing.T) {
	f := scalar(t, math.Log)
	assert.Empty(t, f.Fault([]float64{1}))
	assert.Equal(t, "returned NaN", f.Fault([]float64{-1}))

	f, err := f.WithDerivatives(func(dst, _ []float64) { dst[1] = 0 })
	require.NoError(t, err)
	assert.Contains(t, f.Fault([]float64{1}), "panicked in its first derivatives: runtime error: index out of range")

	f, err = New("f", 1, 2, func(dst, x []float64) { dst[1] = 1 / x[0] })
	require.NoError(t, err)
	assert.Equal(t, "returned +Inf in dst[1]", f.Fault([]float64{0}))
}

func TestFaultFindsWrongDerivativesAndNoRightOnes(t *testing.T) {
	fault := func(f, slope func(float64) float64, x float64) string {
		exact, err := scalar(t, f).WithDerivatives(func(dst, x []float64) { dst[0] = slope(x[0]) })
		require.NoError(t, err)
		return exact.Fault([]float64{x})
	}
	assert.Equal(t, "gives the first derivative dst[0] = 0, but differences give 1", fault(math.Sin, math.Sin, 0))
	assert.NotEmpty(t, fault(math.Exp, func(x float64) float64 { return 1.001 * math.Exp(x) }, 1))
	assert.NotEmpty(t, fault(func(float64) float64 { return 3 }, math.Cos, 1))

	for name, c := range map[string][2]func(float64) float64{
		"smooth":           {math.Sin, math.Cos},
		"a kink":           {math.Abs, func(x float64) float64 { return math.Copysign(1, x) }},
		"flat to roundoff": {math.Tanh, func(x float64) float64 { return 1 / math.Cosh(x) / math.Cosh(x) }},
		"single precision": {func(x float64) float64 { return float64(float32(math.Atan(x))) }, func(x float64) float64 { return 1 / (1 + x*x) }},
	} {
		assert.Empty(t, fault(c[0], c[1], 0), name)
		rng := rand.New(rand.NewPCG(9, 9))
		for range 500 {
			x := math.Ldexp(rng.NormFloat64(), rng.IntN(40)-32)
			require.Empty(t, fault(c[0], c[1], x), "%s at %g", name, x)
		}
	}
}

func TestBadFunctions(t *testing.T) {
	none := func(_, _ []float64) {}
	_, err := New("f", 0, 1, none)
	require.ErrorContains(t, err, "at least one argument")
	_, err = New("f", math.MaxInt, math.MaxInt, none)
	require.ErrorContains(t, err, "split it")
	_, err = New("f", 1, 1, none, nil)
	require.ErrorContains(t, err, "is nil")
}
