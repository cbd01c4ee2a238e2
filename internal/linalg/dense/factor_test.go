package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

func gaussian(rng *rand.Rand, m, n int) *mat.Dense {
	a := mat.NewDense(m, n, nil)
	a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
	return a
}

func view(a *mat.Dense) Mat { return Mat{slices.Clone(a.RawMatrix().Data), a.RawMatrix().Stride} }

func solved(t *testing.T, a mat.Matrix, b []float64) []float64 {
	var x mat.VecDense
	require.NoError(t, x.SolveVec(a, mat.NewVecDense(len(b), b)))
	return x.RawVector().Data
}

func TestCholeskyInTwoPartsSolves(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 2; n < 20; n++ {
		root, k := gaussian(rng, 2*n, n), 1+rng.IntN(n-1)
		var a mat.Dense
		a.Mul(root.T(), root)
		u, x := view(&a), gaussian(rng, 1, n).RawRowView(0)
		want := solved(t, &a, x)
		require.True(t, Cholesky(u, n, k))
		require.True(t, Cholesky(u.From(k, k), n-k, n-k))
		CholeskyDown(x, u, k)
		CholeskyDown(x[k:], u.From(k, k), n-k)
		CholeskyUp(x[k:], u.From(k, k), n-k)
		CholeskyUp(x, u, k)
		assert.InDeltaSlice(t, want, x, 1e-10, "order %d", n)
	}
}

func TestCholeskyRefusesWhatIsNotPositive(t *testing.T) {
	for _, corner := range []float64{4, 3, -1} {
		assert.False(t, Cholesky(Mat{[]float64{1, 2, 0, corner}, 2}, 2, 2), corner)
	}
}

func TestLUSolvesAndReduces(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for n := 1; n < 28; n++ {
		both := gaussian(rng, n, n+3)
		g, a, swaps := both.Slice(0, n, 0, n), view(both), make([]int32, n)
		require.True(t, LU(a, n, n+3, swaps, make([]float64, 2*n)))
		for i, want := range solved(t, g, mat.Col(nil, n+2, both)) {
			assert.InDelta(t, -want, a.Row(i, n+3)[n+2], 1e-8)
		}
		b := gaussian(rng, 1, n).RawRowView(0)
		x, y := slices.Clone(b), slices.Clone(b)
		SolveLU(x, a, swaps)
		SolveLUT(y, a, swaps)
		assert.InDeltaSlice(t, solved(t, g, b), x, 1e-8)
		assert.InDeltaSlice(t, solved(t, g.T(), b), y, 1e-8)
	}
	assert.False(t, LU(Mat{[]float64{1, 2, 2, 4}, 2}, 2, 2, make([]int32, 2), make([]float64, 4)))
}
