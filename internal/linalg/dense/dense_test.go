package dense

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// random returns an m×n view with slack between its rows, to catch stray writes.
func random(rng *rand.Rand, m, n int) Mat {
	a := Mat{Stride: n + 1 + rng.IntN(3)}
	for range m * a.Stride {
		a.Data = append(a.Data, rng.NormFloat64())
	}
	return a
}

func (a Mat) clone() Mat { return Mat{slices.Clone(a.Data), a.Stride} }

func requireClose(t *testing.T, want, got []float64, what string, sizes ...int) {
	t.Helper()
	require.Truef(t, floats.EqualApprox(want, got, 1e-11), "%s at sizes %v", what, sizes)
}

func TestProductsMatchBLAS(t *testing.T) {
	rng, ref := rand.New(rand.NewPCG(1, 1)), blas64.Implementation()
	for m := 1; m <= 9; m++ {
		for n := 1; n <= 29; n++ {
			for _, k := range []int{1, 2, 7, depth + 3} {
				a, at, b, c := random(rng, m, k), random(rng, k, m), random(rng, k, n), random(rng, m, n)
				want, got, twin := c.clone(), c.clone(), c.clone()
				ref.Dgemm(blas.NoTrans, blas.NoTrans, m, n, k, -2, a.Data, a.Stride, b.Data, b.Stride, 1, want.Data, c.Stride)
				Gemm(m, n, k, got, -2, a, b)
				gemmGo(m, n, k, -2, a.Data, a.Stride, 1, b, twin)
				requireClose(t, want.Data, got.Data, "Gemm", m, n, k)
				requireClose(t, want.Data, twin.Data, "gemmGo", m, n, k)

				ref.Dgemm(blas.Trans, blas.NoTrans, m, n, k, 3, at.Data, at.Stride, b.Data, b.Stride, 1, want.Data, c.Stride)
				GemmT(m, n, k, got, 3, at, b)
				requireClose(t, want.Data, got.Data, "GemmT", m, n, k)
			}
		}
	}
}

func TestUpperProductMatchesWholeProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{1, 5, 8, 9, 23, 70} {
		a, b, want := random(rng, 6, n), random(rng, 6, n), random(rng, n, n)
		got := want.clone()
		GemmT(n, n, 6, want, 1, a, b)
		GemmTUpper(n, n, 6, got, 1, a, b)
		for i := range n {
			requireClose(t, want.Row(i, n)[i:], got.Row(i, n)[i:], "GemmTUpper", n, i)
		}
	}
}

func TestVectorProductsMatchBLAS(t *testing.T) {
	rng, ref := rand.New(rand.NewPCG(3, 3)), blas64.Implementation()
	for m := 1; m <= 11; m++ {
		for n := 1; n <= 53; n++ {
			a, short, long := random(rng, m, n), random(rng, 1, m).Data, random(rng, 1, n).Data
			for _, kernel := range []func([]float64, float64, Mat, []float64){Gemv, gemvGo} {
				want, got := slices.Clone(short), slices.Clone(short)
				ref.Dgemv(blas.NoTrans, m, n, 2, a.Data, a.Stride, long, 1, 1, want, 1)
				kernel(got[:m], 2, a, long[:n])
				requireClose(t, want, got, "Gemv", m, n)
			}
			for _, kernel := range []func([]float64, float64, Mat, []float64){GemvT, gemvTGo} {
				want, got := slices.Clone(long), slices.Clone(long)
				ref.Dgemv(blas.Trans, m, n, 2, a.Data, a.Stride, short, 1, 1, want, 1)
				kernel(got[:n], 2, a, short[:m])
				requireClose(t, want, got, "GemvT", m, n)
			}
			require.InDelta(t, floats.Dot(long[:n], a.Data[:n]), Dot(long[:n], a.Data), 1e-12)
			want := floats.AddScaledTo(make([]float64, n), long[:n], 3, a.Data[:n])
			Axpy(long[:n], 3, a.Data)
			requireClose(t, want, long[:n], "Axpy", n)
		}
	}
}

func BenchmarkGemm(b *testing.B) {
	for _, n := range []int{4, 12, 24, 48, 192} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			x, y := Mat{make([]float64, n*n), n}, Mat{make([]float64, n*n), n}
			for b.Loop() {
				Gemm(n, n, n, y, 1, x, x)
			}
			b.ReportMetric(2*float64(n*n*n*b.N)/float64(b.Elapsed().Nanoseconds()), "GFlop/s")
		})
	}
}
