package kkt

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// chain describes a random system of the kind that a transcription makes.
type chain struct {
	stages, states, controls, params int
	implicit                         bool // the dynamics need a factorisation
	limited                          bool // each stage has an inequality, and the last a periodic condition
	fixed                            bool // the first states are absent
	shift                            float64
	lean                             float64 // how far the slope of a row in the state that it defines is from -1
}

func (c chain) system(rng *rand.Rand, staged bool) *System {
	own := c.states + c.controls
	s := Structure{N: c.params + c.stages*own, Stages: new(nlp.Stages)}
	var m Matrix
	var duals []float64
	row := func(defines int, dual float64, cols ...int) {
		for _, j := range cols {
			s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(s.M), Col: int32(j)}), append(m.Jacobian, rng.NormFloat64()/float64(own))
		}
		if defines >= 0 {
			s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(s.M), Col: int32(defines)}), append(m.Jacobian, -1-c.lean)
		}
		s.M, s.Stages.Defines, duals = s.M+1, append(s.Stages.Defines, int32(defines)), append(duals, dual)
	}
	span := func(first, n int) (js []int) {
		for j := range n {
			js = append(js, first+j)
		}
		return js
	}
	s.Stages.Of = make([]int32, c.params)
	for k := range c.stages {
		first := c.params + k*own
		s.Stages.Of = append(s.Stages.Of, slices.Repeat([]int32{int32(k + 1)}, own)...)
		inputs := slices.Concat(span(0, c.params), span(first+c.states, c.controls))
		if c.implicit {
			inputs = append(inputs, span(first, c.states)...)
		}
		if k > 0 {
			inputs = append(inputs, span(first-own, c.states)...)
		}
		for a, i := range inputs {
			for _, j := range inputs[:a] {
				s.Hessian, m.Hessian = append(s.Hessian, nlp.Entry{Row: int32(i), Col: int32(j)}), append(m.Hessian, rng.NormFloat64()/float64(4*own*c.stages))
			}
		}
		for i := 0; i < c.states && k > 0; i++ {
			row(first+i, 0, inputs...)
		}
		if c.limited {
			row(-1, 0.01+rng.Float64(), span(first, own)...)
		}
	}
	if c.limited {
		row(-1, 0, c.params, s.N-own, s.N-1)
	}
	s.Absent = make([]bool, s.N+s.M)
	for i := 0; i < c.states && c.fixed; i++ {
		s.Absent[c.params+i] = true
	}
	if !staged {
		s.Stages = nil
	}
	return finish(s, m, duals, c.shift, rng)
}

// finish gives the variables a random diagonal from shift up, and the rows their duals.
func finish(s Structure, m Matrix, duals []float64, shift float64, rng *rand.Rand) *System {
	if s.Absent == nil {
		s.Absent = make([]bool, s.N+s.M)
	}
	s.Equation, s.Weight = make([]bool, s.N), slices.Repeat([]float64{1}, s.N+s.M)
	for range s.N {
		m.Diagonal = append(m.Diagonal, shift+rng.Float64())
	}
	for _, dual := range duals {
		m.Diagonal, s.Equation = append(m.Diagonal, dual), append(s.Equation, dual == 0)
	}
	system := New(s, par.Threads(2))
	system.Matrix = m
	return system
}

// reference returns the matrix, with a row of the identity for what is absent.
func reference(s *System) *mat.SymDense {
	a := mat.NewSymDense(s.N+s.M, nil)
	add := func(i, j int, value float64) {
		if !s.Absent[i] && !s.Absent[j] {
			a.SetSym(i, j, a.At(i, j)+value)
		}
	}
	for i, d := range s.Diagonal {
		if i >= s.N {
			d = -d
		}
		add(i, i, d)
		if s.Absent[i] {
			a.SetSym(i, i, 1)
		}
	}
	for k, e := range s.Structure.Hessian {
		add(int(e.Row), int(e.Col), s.Matrix.Hessian[k])
	}
	for k, e := range s.Structure.Jacobian {
		add(s.N+int(e.Row), int(e.Col), s.Matrix.Jacobian[k])
	}
	return a
}

func randomSide(rng *rand.Rand, s *System) []float64 {
	rhs := make([]float64, s.N+s.M)
	for i := range rhs {
		rhs[i] = rng.NormFloat64()
	}
	s.clearAbsent(rhs)
	return rhs
}

func TestVerdictsAndSolutionsMatchADenseReference(t *testing.T) {
	rng, verdicts := rand.New(rand.NewPCG(3, 3)), map[bool]int{}
	for trial := range 200 {
		c := chain{
			stages: 2 + rng.IntN(5), states: 1 + rng.IntN(7), controls: 1 + rng.IntN(3), params: rng.IntN(3),
			implicit: rng.IntN(2) == 0, limited: rng.IntN(2) == 0, fixed: rng.IntN(2) == 0, shift: rng.Float64() - 0.5,
			lean: float64(trial % 3),
		}
		s := c.system(rng, trial%4 > 0)
		for i := s.N; i < s.N+s.M && trial%5 == 0; i++ {
			s.Diagonal[i] += 0.1 // as in a restoration
		}
		a := reference(s)
		var eigen mat.EigenSym
		require.True(t, eigen.Factorize(a, false))
		negative, _ := slices.BinarySearch(eigen.Values(nil), 0)
		convex := negative == s.M
		require.Equal(t, convex, s.Factor() == Convex, "%+v", c)
		verdicts[convex]++
		for solve := 0; solve < 2 && convex; solve++ {
			rhs, got := randomSide(rng, s), make([]float64, s.N+s.M)
			var want mat.VecDense
			require.NoError(t, want.SolveVec(a, mat.NewVecDense(len(rhs), rhs)))
			require.True(t, s.Solve(got, rhs))
			require.InDeltaSlice(t, want.RawVector().Data, got, 1e-5*want.Norm(2), "%+v", c)
		}
	}
	assert.Greater(t, min(verdicts[true], verdicts[false]), 30)
}

func TestEstimatesThatShareTheirRowsAreExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	s := chain{stages: 6, states: 5, controls: 2, params: 1, implicit: true, shift: 1}.system(rng, true)
	require.Equal(t, Convex, s.Factor())
	requireExact(t, rng, s, 1e-12)
}

// requireExact holds estimates that share their rows to the factored matrix.
func requireExact(t *testing.T, rng *rand.Rand, s *System, tol float64) {
	t.Helper()
	rhs, got, product := randomSide(rng, s), make([]float64, s.N+s.M), make([]float64, s.N+s.M)
	for range 3 {
		copy(rhs, randomSide(rng, s)[:s.N])
		s.Estimate(got, rhs)
		s.Complete(got)
		s.Mul(product, got)
		require.LessOrEqual(t, floats.Distance(rhs, product, math.Inf(1)), tol*max(1, floats.Norm(got, math.Inf(1))))
		require.True(t, s.Sound(got, rhs))
	}
}

func TestSingularDynamicsGoToTheGeneralMethod(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	s := chain{stages: 3, states: 1, controls: 1, shift: 1}.system(rng, true)
	s.Matrix.Jacobian[slices.Index(s.Matrix.Jacobian, -1)] = 0
	require.Equal(t, Convex, s.Factor())
	rhs, got, product := randomSide(rng, s), make([]float64, s.N+s.M), make([]float64, s.N+s.M)
	require.True(t, s.Solve(got, rhs))
	s.Mul(product, got)
	assert.InDeltaSlice(t, rhs, product, 1e-9)
}

// saddleChain is x' = (a y, a x) over a unit of time, with the first x fixed and an
// end condition on the last. Its modes grow and decay, and it has no control.
func saddleChain(a float64) *System {
	const stages = 40
	s := Structure{N: 2 * stages, Stages: new(nlp.Stages)}
	var m Matrix
	add := func(j int32, slope float64) {
		s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(s.M), Col: j}), append(m.Jacobian, slope)
	}
	for j := range int32(s.N) {
		s.Stages.Of = append(s.Stages.Of, j/2)
		if j >= 2 {
			add(j, -1)
			add(j-2, math.Cosh(a/stages))
			add((j-2)^1, math.Sinh(a/stages))
			s.M, s.Stages.Defines = s.M+1, append(s.Stages.Defines, j)
		}
	}
	add(int32(s.N-2), 1)
	s.M, s.Stages.Defines = s.M+1, append(s.Stages.Defines, -1)
	s.Absent, s.Weight = make([]bool, s.N+s.M), slices.Repeat([]float64{1}, s.N+s.M)
	s.Absent[0], s.Equation = true, append(make([]bool, s.N), slices.Repeat([]bool{true}, s.M)...)
	m.Diagonal = append(slices.Repeat([]float64{1}, s.N), make([]float64, s.M)...)
	system := New(s, 1)
	system.Matrix = m
	return system
}

func TestAGrowingModeDoesNotSpoilAnEstimate(t *testing.T) {
	for _, a := range []float64{1, 5, 9, 12, 20, 40, 100} {
		s := saddleChain(a)
		require.Equal(t, Convex, s.Factor(), a)
		assert.Equal(t, a < 10, s.current == s.staged, "only growth calls for pivoting, at %g", a)
		rhs, got := randomSide(rand.New(rand.NewPCG(8, 8)), s), make([]float64, s.N+s.M)
		var want mat.VecDense
		require.NoError(t, want.SolveVec(reference(s), mat.NewVecDense(len(rhs), rhs)))
		s.Estimate(got, rhs)
		assert.InDeltaSlice(t, want.RawVector().Data[:s.N], got[:s.N], 1e-5, "at %g", a)
	}
}

func TestAStateLimitOnAShortIntervalStaysStiff(t *testing.T) {
	const share, dual = 1e-6, 1e-22
	s := New(Structure{
		N: 2, M: 2, Jacobian: []nlp.Entry{{Row: 0, Col: 0}, {Row: 0, Col: 1}, {Row: 1, Col: 1}},
		Absent: make([]bool, 4), Equation: []bool{false, false, true, false}, Weight: []float64{0.5, share, share, share},
		Stages: &nlp.Stages{Of: []int32{0, 1}, Defines: []int32{1, -1}},
	}, 1)
	s.Matrix = Matrix{Jacobian: []float64{1, -1, share}, Diagonal: []float64{1, 0, 0, dual}}
	require.Equal(t, Convex, s.Factor())
	got := make([]float64, 4)
	s.Estimate(got, []float64{1, 0, 0, 0})
	assert.InEpsilon(t, dual/(dual+share*share), got[1], 1e-3)
}

func TestALongFactorisationCanBeCancelled(t *testing.T) {
	s := chain{stages: 2, states: 150, controls: 1, implicit: true, shift: 1}.system(rand.New(rand.NewPCG(9, 9)), false)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	s.Reset(ended)
	assert.Equal(t, Cancelled, s.Factor())
	s.Reset(t.Context())
	assert.Equal(t, Convex, s.Factor())
}

func TestIterationsDoNotAllocate(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(6, 6)), chain{stages: 20, states: 4, controls: 2, implicit: true, limited: true, shift: 1}
	for _, s := range []*System{c.system(rng, true), c.system(rng, false), rod{stages: 3, cells: 40, points: 3, hollow: true, shift: 1}.system(rng), rod{stages: 20, cells: 5, points: 3, shift: 1}.system(rng)} {
		rhs, dst := randomSide(rng, s), make([]float64, s.N+s.M)
		assert.Zero(t, testing.AllocsPerRun(5, func() {
			s.Renew()
			s.Factor()
			s.Solve(dst, rhs)
		}))
	}
}

func BenchmarkFactorAndSolve(b *testing.B) {
	for _, method := range []string{"stagewise", "general"} {
		for _, states := range []int{2, 5, 12, 24, 48, 64} {
			b.Run(fmt.Sprintf("%s/states=%d", method, states), func(b *testing.B) {
				const stages = 100
				rng := rand.New(rand.NewPCG(7, 7))
				s := chain{stages: stages, states: states, controls: 1 + states/8, fixed: true, shift: 1}.system(rng, method == "stagewise")
				benchmarkIteration(b, rng, s, stages)
			})
		}
	}
}

// benchmarkIteration times what a usual iteration asks: a predictor and a corrector.
func benchmarkIteration(b *testing.B, rng *rand.Rand, s *System, stages int) {
	rhs, dst := randomSide(rng, s), make([]float64, s.N+s.M)
	require.Equal(b, Convex, s.Factor())
	for b.Loop() {
		s.Renew()
		s.Factor()
		s.Estimate(dst, rhs)
		s.Estimate(dst, rhs)
		s.Complete(dst)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*stages), "ns/stage")
}
