package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

func randomVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// randomMatrix returns [G E], where G has a strong entry in each row, on the diagonal or not.
func randomMatrix(rng *rand.Rand, rows, cols int, shuffled bool) (*Pattern, []float64, *mat.Dense) {
	var is, js []int32
	var entries []float64
	strong := rng.Perm(rows)
	if !shuffled {
		slices.Sort(strong)
	}
	for i, j := range strong {
		is, js, entries = append(is, int32(i)), append(js, int32(j)), append(entries, 4)
		for range 3 {
			is, js, entries = append(is, int32(i)), append(js, int32(rng.IntN(cols))), append(entries, 2*rng.Float64()-1)
		}
	}
	p, places := NewPattern(rows, cols, is, js)
	values, full := make([]float64, p.Len()), mat.NewDense(rows, cols, nil)
	for t, place := range places {
		values[place] += entries[t]
		full.Set(int(is[t]), int(js[t]), values[place])
	}
	return p, values, full
}

func TestSolvesMatchDenseOnes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 60 {
		rows := 1 + rng.IntN(90)
		cols := rows + 1 + rng.IntN(9)
		p, values, full := randomMatrix(rng, rows, cols, trial%2 == 0)
		f := p.NewLU(values)
		require.NotNil(t, f)
		factors := make([]float64, f.Len())
		require.True(t, f.Factor(factors, values, randomVector(rng, cols)))

		x, b := randomVector(rng, cols), randomVector(rng, rows)
		f.Load(x, factors, b)
		f.Forward.Apply(x, factors)
		var product mat.VecDense
		product.MulVec(full, mat.NewVecDense(cols, x))
		require.InDeltaSlice(t, b, product.RawVector().Data, 1e-10)

		given, y := randomVector(rng, cols), make([]float64, rows)
		copy(x, given)
		f.Adjoint.Apply(x, factors)
		f.Unload(y, factors, x)
		clear(x[:rows])
		var sum mat.VecDense
		sum.MulVec(full.T(), mat.NewVecDense(rows, y))
		sum.AddVec(&sum, mat.NewVecDense(cols, x))
		require.InDeltaSlice(t, given, sum.RawVector().Data, 1e-10)
	}
}

func TestPivotsServeOnlyWhereTheyAreStable(t *testing.T) {
	p, _ := NewPattern(2, 2, []int32{0, 1}, []int32{1, 0})
	f := p.NewLU(p.Identity())
	factors, work := make([]float64, f.Len()), make([]float64, 2)
	assert.True(t, f.Factor(factors, []float64{1, 2, 3, 1}, work))
	assert.False(t, f.Factor(factors, []float64{1e-5, 2, 3, 1e-5}, work))
	assert.False(t, f.Factor(factors, []float64{1, 2, 2, 4}, work))
	assert.NotNil(t, p.NewLU([]float64{0, 2, 3, 0}))
	assert.Nil(t, p.NewLU([]float64{1, 2, 2, 4}))
}

func TestPanelKernelsMatchSingleVectors(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	p, values, _ := randomMatrix(rng, 40, 45, true)
	f := p.NewLU(values)
	factors := make([]float64, f.Len())
	require.True(t, f.Factor(factors, values, make([]float64, 45)))
	for name := range simd.Each {
		panel, want := make([]Row, 45), make([]Row, 45)
		for j := range Columns {
			x := randomVector(rng, 45)
			for i := range x {
				panel[i][j] = x[i]
			}
			f.Forward.Apply(x, factors)
			for i := range x {
				want[i][j] = x[i]
			}
		}
		f.Forward.ApplyPanel(panel, factors)
		for i := range want {
			require.InDeltaSlice(t, want[i][:], panel[i][:], 1e-11, name)
		}
	}
}
