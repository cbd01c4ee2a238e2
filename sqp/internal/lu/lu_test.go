package lu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func sparse(d mat.Matrix) *Matrix {
	rows, cols := d.Dims()
	a := &Matrix{Rows: rows, Start: []int32{0}}
	for j := range cols {
		for i := range rows {
			if v := d.At(i, j); v != 0 {
				a.Entries = append(a.Entries, Entry{int32(i), v})
			}
		}
		a.Start = append(a.Start, int32(len(a.Entries)))
	}
	return a
}

// random has a few entries in each column, and a shuffled diagonal.
func random(rng *rand.Rand, rows, cols int) *mat.Dense {
	d, order := mat.NewDense(rows, cols, nil), rng.Perm(rows)
	for j := range cols {
		for range rng.IntN(5) {
			d.Set(rng.IntN(rows), j, rng.NormFloat64())
		}
		d.Set(order[j%rows], j, 1+rng.Float64())
	}
	return d
}

func first(n int) (columns []int32) {
	for j := range int32(n) {
		columns = append(columns, j)
	}
	return columns
}

func gather(d *mat.Dense, basis []int32) *mat.Dense {
	b := mat.NewDense(len(basis), len(basis), nil)
	for i, j := range basis {
		b.SetCol(i, mat.Col(nil, int(j), d))
	}
	return b
}

// checkSolves holds both solves to a small backward error.
func checkSolves(t *testing.T, rng *rand.Rand, f *Factors, b *mat.Dense) {
	t.Helper()
	n, _ := b.Dims()
	for _, c := range []struct {
		matrix mat.Matrix
		solve  func([]float64)
	}{{b, f.Solve}, {b.T(), f.SolveTransposed}} {
		rhs := make([]float64, n)
		for i := range rhs {
			rhs[i] = rng.NormFloat64()
		}
		x := slices.Clone(rhs)
		c.solve(x)
		var product mat.VecDense
		product.MulVec(c.matrix, mat.NewVecDense(n, x))
		require.InDeltaSlice(t, rhs, product.RawVector().Data, 1e-10*floats.Norm(x, 2))
	}
}

func TestSolvesThroughUpdates(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var f Factors
	updates := 0
	for n := 1; n <= 40; n++ {
		d := random(rng, n, 3*n)
		a, basis := sparse(d), make([]int32, n)
		require.True(t, f.Factor(basis, a, first(n), 0))
		checkSolves(t, rng, &f, gather(d, basis))
		for range 30 {
			j := int32(rng.IntN(3 * n))
			column := mat.Col(nil, int(j), d)
			f.Solve(column)
			row := rng.IntN(n)
			for math.Abs(column[row]) < 0.1*floats.Norm(column, math.Inf(1)) {
				row = (row + 1) % n
			}
			basis[row] = j
			if f.Replace(int32(row), a.Column(j), column[row]) {
				updates++
			} else {
				require.True(t, f.Factor(basis, a, slices.Clone(basis), 0))
			}
			checkSolves(t, rng, &f, gather(d, basis))
		}
	}
	assert.Greater(t, updates, 1000, "most replacements should need no new factors")
}

func TestReplaceRefusesASingularBasis(t *testing.T) {
	a, basis := sparse(mat.NewDense(2, 3, []float64{1, 0, 2, 0, 1, 0})), make([]int32, 2)
	var f Factors
	require.True(t, f.Factor(basis, a, first(2), 0))
	assert.False(t, f.Replace(1, a.Column(2), 1e-17))
}

func TestFindsTheRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var f Factors
	for rank := 1; rank < 20; rank++ {
		var d mat.Dense
		d.Mul(random(rng, rank, 20).T(), random(rng, rank, 20+rank%2*10))
		_, cols := d.Dims()
		basis := make([]int32, 20)
		assert.False(t, f.Factor(basis, sparse(&d), first(cols), 0))
		assert.Len(t, slices.DeleteFunc(basis, func(j int32) bool { return j < 0 }), rank)
	}
}

func TestChoosesAWellConditionedBasis(t *testing.T) {
	// The columns of one entry would make no fill, but only the first must be taken.
	d := mat.NewDense(3, 5, []float64{
		1e-3, 0, 0, 1, 1,
		0, 1e-6, 0, 1, -1,
		0, 0, 1e-6, 2, 1,
	})
	var f Factors
	basis := make([]int32, 3)
	require.True(t, f.Factor(basis, sparse(d), first(5), 1))
	assert.ElementsMatch(t, []int32{0, 3, 4}, basis)
	checkSolves(t, rand.New(rand.NewPCG(3, 3)), &f, gather(d, basis))
}

// chain is the basis of a discretised problem with a free final time: a band
// and one full column.
func chain(n int) *Matrix {
	a := &Matrix{Rows: n, Start: []int32{0, int32(n)}}
	for i := range int32(n) {
		a.Entries = append(a.Entries, Entry{i, 0.01})
	}
	for j := 1; j < n; j++ {
		for i := max(0, j-2); i < min(n, j+2); i++ {
			a.Entries = append(a.Entries, Entry{int32(i), []float64{0.1, 1, -0.9, 0.05}[i-j+2]})
		}
		a.Start = append(a.Start, int32(len(a.Entries)))
	}
	return a
}

func TestStaysSparseAndAllocatesOnce(t *testing.T) {
	const n = 2000
	a, basis, columns := chain(n), make([]int32, n), first(n)
	var f Factors
	require.True(t, f.Factor(basis, a, columns, 0))
	assert.Less(t, len(f.entries), 2*len(a.Entries))
	assert.Zero(t, testing.AllocsPerRun(3, func() { f.Factor(basis, a, columns, 0) }))
}

func BenchmarkFactor(b *testing.B) {
	const n = 10000
	a, basis, columns := chain(n), make([]int32, n), first(n)
	var f Factors
	for b.Loop() {
		f.Factor(basis, a, columns, 0)
	}
}
