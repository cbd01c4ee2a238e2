package vmath

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

var functions = []struct {
	name   string
	slice  func(dst, x []float64)
	scalar func(float64) float64
	draw   func(u float64) float64 // maps a normal deviate into the domain
	floor  float64                 // absolute error allowed; math.Sin is no better near its zeros
}{
	{"sin", func(dst, x []float64) { Sincos(dst, make([]float64, len(x)), x) }, math.Sin, cube, 3e-16},
	{"cos", func(dst, x []float64) { Sincos(make([]float64, len(x)), dst, x) }, math.Cos, cube, 3e-16},
	{"exp", Exp, math.Exp, cube, 1e-307},
	{"log", Log, math.Log, func(u float64) float64 { return math.Exp(cube(u)) }, 0},
}

func cube(u float64) float64 { return 5 * u * u * u }

func TestAgreesWithPackageMath(t *testing.T) {
	for name := range simd.Each {
		t.Run(name, agreeWithPackageMath)
	}
}

func agreeWithPackageMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	special := []float64{0, 1, -1, -800, 800, 1e9, 5e-324, math.Inf(1), math.Inf(-1), math.NaN()}
	for _, f := range functions {
		for trial := range 1500 {
			x := make([]float64, 1+trial%19)
			for i := range x {
				x[i] = f.draw(rng.NormFloat64())
			}
			if trial%7 == 0 {
				x[rng.IntN(len(x))] = special[rng.IntN(len(special))]
			}
			got := make([]float64, len(x))
			f.slice(got, x)
			for i, arg := range x {
				want := f.scalar(arg)
				near := scalar.Same(want, got[i]) || math.Abs(want-got[i]) <= f.floor+8e-16*math.Abs(want)
				require.Truef(t, near, "%s(%v) = %v, want %v", f.name, arg, got[i], want)
			}
		}
	}
}

func BenchmarkFunctions(b *testing.B) {
	x, dst, other := make([]float64, 16), make([]float64, 16), make([]float64, 16)
	for i := range x {
		x[i] = 0.3 * float64(i+1)
	}
	for name, f := range map[string]func(){
		"sincos": func() { Sincos(dst, other, x) }, "exp": func() { Exp(dst, x) }, "log": func() { Log(dst, x) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f()
			}
		})
	}
}
