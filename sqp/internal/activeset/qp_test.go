package activeset

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/nlp"
)

type denseHessian struct{ mat.Matrix }

func (h denseHessian) Mul(dst, v []float64) { copy(dst, times(h.Matrix, v)) }

func times(a mat.Matrix, v []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(v), v))
	return product.RawVector().Data
}

func normal(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func definite(rng *rand.Rand, n int) *mat.SymDense {
	var h mat.SymDense
	h.SymOuterK(1, mat.NewDense(n, n+2, normal(rng, n*(n+2))))
	return &h
}

var exactly = Options{Feasibility: 1e-12, Tol: 1e-10, Releases: math.MaxInt}

// load returns a QP with no bounds. Its pattern gives each entry in two halves.
func load(h mat.Matrix, jacobian *mat.Dense, gradient []float64) *QP {
	m, n := jacobian.Dims()
	var pattern []nlp.Entry
	var values []float64
	for k := range 2 * m * n {
		if i, j := k/n%m, k%n; jacobian.At(i, j) != 0 {
			pattern, values = append(pattern, nlp.Entry{Row: int32(i), Col: int32(j)}), append(values, jacobian.At(i, j)/2)
		}
	}
	q := New(n, m, pattern)
	q.Load(values)
	q.Hessian, q.Gradient = denseHessian{h}, gradient
	floats.AddConst(math.Inf(-1), q.Lower)
	floats.AddConst(math.Inf(1), q.Upper)
	return q
}

func begin(t *testing.T, q *QP, defines []int32) {
	t.Helper()
	for j, lo := range q.Lower {
		if lo == q.Upper[j] {
			q.State[j] = AtLower
		}
	}
	q.Crash(t.Context(), defines)
	require.True(t, q.Reset(t.Context()))
}

// randomQP is feasible and degenerate: many bounds pass through one point, and
// the last row is the sum of two others.
func randomQP(rng *rand.Rand, n, m int) (*QP, *mat.Dense) {
	jacobian := mat.NewDense(m, n, nil)
	for k := range 3 * m {
		jacobian.Set(k%m, rng.IntN(n), rng.NormFloat64())
	}
	if m > 2 {
		floats.AddTo(jacobian.RawRowView(m-1), jacobian.RawRowView(0), jacobian.RawRowView(1))
	}
	gradient, x := normal(rng, n), normal(rng, n)
	floats.Scale(10, gradient)
	q := load(definite(rng, n), jacobian, gradient)
	for j, v := range append(x, times(jacobian, x)...) {
		gaps := []float64{0, 0, rng.Float64(), math.Inf(1), math.Inf(1)}
		q.Lower[j], q.Upper[j] = v-gaps[rng.IntN(5)], v+gaps[rng.IntN(5)]
	}
	return q, jacobian
}

// checkMinimum tests the conditions that make P the one minimum.
func checkMinimum(t *testing.T, q *QP, jacobian *mat.Dense) {
	t.Helper()
	const tol = 1e-7
	p, z := q.P[:q.n], make([]float64, q.n)
	require.InDeltaSlice(t, times(jacobian, p), q.P[q.n:], tol)
	q.Hessian.Mul(z, p)
	require.InDelta(t, floats.Dot(z, p), q.Curvature, tol)
	floats.Add(z, q.Gradient)
	floats.Add(z, times(jacobian.T(), q.Y))
	for j, multiplier := range append(z, floats.ScaleTo(make([]float64, q.m), -1, q.Y)...) {
		below, above := q.P[j]-q.Lower[j], q.Upper[j]-q.P[j]
		require.GreaterOrEqual(t, min(below, above), -tol)
		require.LessOrEqual(t, max(min(multiplier, below), min(-multiplier, above)), tol)
	}
}

// checkReduced compares the factor that has been updated with ZᵀHZ.
func checkReduced(t *testing.T, rng *rand.Rand, q *QP) {
	t.Helper()
	v := normal(rng, len(q.Super))
	move, force, want := make([]float64, q.n+q.m), make([]float64, q.n+q.m), make([]float64, len(v))
	q.Expand(move, v)
	q.Hessian.Mul(force[:q.n], move[:q.n])
	q.Reduce(want, force)
	q.Reduced.Mul(v)
	require.InDeltaSlice(t, want, v, 1e-7*(1+floats.Norm(want, 2)))
}

func TestRandomProgramsAreSolved(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 400 {
		q, jacobian := randomQP(rng, 1+rng.IntN(25), 1+rng.IntN(25))
		lower, upper := slices.Clone(q.Lower), slices.Clone(q.Upper)
		var defines []int32
		for range trial % 2 * q.m { // poor advice must do no harm
			defines = append(defines, int32(rng.IntN(q.n+1)-1))
		}
		begin(t, q, defines)
		for range 2 { // the second starts from the working set of the first
			require.Equal(t, Solved, q.Solve(t.Context(), exactly), "trial %d", trial)
			copy(q.Lower, lower)
			copy(q.Upper, upper)
			checkMinimum(t, q, jacobian)
			checkReduced(t, rng, q)
			q.Settle()
			require.True(t, q.Refactor())
			checkReduced(t, rng, q)
			assert.False(t, slices.Contains(q.State[q.n:], Superbasic))
			q.Gradient = normal(rng, q.n)
		}
	}
}

func identity(n int) mat.Matrix { return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)) }

func TestEarlyTerminationGoesOnWhereItStopped(t *testing.T) {
	q := load(identity(5), mat.NewDense(1, 5, nil), []float64{-1, -5, -2, -4, -3})
	for j := range 5 {
		q.Lower[j], q.State[j] = 0, AtLower
	}
	begin(t, q, nil)
	require.Equal(t, Stationary, q.Solve(t.Context(), Options{Releases: 2}))
	assert.InDeltaSlice(t, []float64{0, 5, 0, 4, 0}, q.P[:5], 1e-14)
	require.Equal(t, Solved, q.Solve(t.Context(), Options{Releases: 3}))
	assert.InDeltaSlice(t, []float64{1, 5, 2, 4, 3}, q.P[:5], 1e-14)
	require.Equal(t, Solved, q.Solve(t.Context(), Options{}))
	assert.Equal(t, 1, q.Iterations)
}

func TestInconsistentBoundsAreWidenedByTheLeastSum(t *testing.T) {
	// With x, y ≤ 1, the row (x + y)/2 ≥ 3 is the cheapest to miss.
	q := load(identity(2), mat.NewDense(1, 2, []float64{0.5, 0.5}), []float64{1, 1})
	q.Upper[0], q.Upper[1], q.Lower[2] = 1, 1, 3
	begin(t, q, nil)
	require.Equal(t, Solved, q.Solve(t.Context(), exactly))
	assert.InDeltaSlice(t, []float64{1, 1, 1}, q.P, 1e-12)
}

func TestRefactorLeavesABasisThatHasGoneBad(t *testing.T) {
	for _, small := range []float64{1e-6, 0} {
		q := load(identity(2), mat.NewDense(1, 2, []float64{1, 0.01}), []float64{0, 0})
		q.Lower[2], q.Upper[2] = 1, 1
		begin(t, q, nil)
		require.Equal(t, Basic, q.State[0])
		q.Load([]float64{small, 1, 0, 0})
		assert.Equal(t, small != 0, q.Refactor())
		assert.Equal(t, Superbasic, q.State[0])
		require.True(t, q.Reset(t.Context()))
		require.Equal(t, Solved, q.Solve(t.Context(), exactly))
		assert.InDeltaSlice(t, []float64{small, 1, 1}, q.P, 1e-11)
	}
}

func TestCancellation(t *testing.T) {
	q, _ := randomQP(rand.New(rand.NewPCG(2, 2)), 20, 5)
	begin(t, q, nil)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Equal(t, Failed, q.Solve(ctx, exactly))
	assert.False(t, q.Reset(ctx))
}

func TestUpdateIsBFGS(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for n := 1; n < 20; n++ {
		h := definite(rng, n)
		var c, saved Cholesky
		for j := range n {
			c.extend(mat.Col(nil, j, h)[:j], h.At(j, j))
		}
		c.Scale(3)
		h.ScaleSym(3, h)
		s := normal(rng, n)
		y, hs := times(definite(rng, n), s), times(h, s)
		c.Update(s, y)
		h.SymRankOne(h, -1/floats.Dot(s, hs), mat.NewVecDense(n, hs))
		h.SymRankOne(h, 1/floats.Dot(s, y), mat.NewVecDense(n, y))

		v := normal(rng, n)
		got := slices.Clone(v)
		saved.Set(&c)
		saved.Mul(got)
		assert.InDeltaSlice(t, times(h, v), got, 1e-10)
		c.Solve(got)
		assert.InDeltaSlice(t, v, got, 1e-9)
	}
}
