package kkt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// shooting describes a random system with explicit dynamics. It has an ordinary stage
// before each chain, and two after the last.
type shooting struct {
	Cut
	chains, states, controls, params, limits int
	density, shift                           float64
	rate                                     float64 // at which the first state grows, alone
	held                                     bool    // some controls and limits are absent, and the Hessian has an ordinary diagonal
	periodic                                 bool
	cascade                                  bool // each state is driven by the next alone, and the last by the controls
}

func (c shooting) terms(rng *rand.Rand) []Term {
	terms, width := []Term{{Rows: c.states}, {Rows: c.limits}}[:1+min(c.limits, 1)], int32(c.params+c.states+c.controls)
	for i := range terms {
		t := &terms[i]
		for j := range width {
			for row := range int32(t.Rows) {
				alone := i == 0 && row == 0 && c.rate != 0
				present := (alone && j == int32(c.params)) || (!alone && rng.Float64() < c.density)
				if c.cascade && i == 0 {
					present = min(j-int32(c.params), int32(c.states)) == row+1
				}
				if present {
					t.Jacobian = append(t.Jacobian, nlp.Entry{Row: row, Col: j})
				}
			}
			for k := range j + 1 {
				if rng.Float64() < c.density {
					t.Hessian = append(t.Hessian, nlp.Entry{Row: j, Col: k})
				}
			}
		}
	}
	return terms
}

func (c shooting) system(rng *rand.Rand) *System {
	node, stages, terms := c.states+c.controls, c.chains*(c.Len()+1)+2, c.terms(rng)
	s := Structure{N: c.params + stages*node + c.states, M: stages * (c.states + c.limits), Stages: &nlp.Stages{Of: make([]int32, c.params)}}
	var m Matrix
	variable := func(k int, j int32) int32 {
		if int(j) < c.params {
			return j
		}
		return j + int32(k*node)
	}
	firstRow := func(term, k int) int { return term*stages*c.states + k*terms[term].Rows }
	// add appends a term's entries for some stages, with those of one place together.
	add := func(term int, ks ...int) {
		size := 1 / math.Sqrt(float64(node*stages))
		for _, e := range terms[term].Jacobian {
			for _, k := range ks {
				value := size * rng.NormFloat64()
				if term == 0 && e.Row == 0 && c.rate != 0 {
					value = math.Expm1(c.rate / float64(stages))
				}
				s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(firstRow(term, k)) + e.Row, Col: variable(k, e.Col)}), append(m.Jacobian, value)
			}
		}
		for _, e := range terms[term].Hessian {
			for _, k := range ks {
				s.Hessian, m.Hessian = append(s.Hessian, nlp.Entry{Row: variable(k, e.Row), Col: variable(k, e.Col)}), append(m.Hessian, size*rng.NormFloat64()/4)
			}
		}
	}
	ordinary := []int{stages - 2, stages - 1}
	for first := 1; first < stages-2; first += c.Len() + 1 {
		ordinary = append(ordinary, first-1)
		chain := Chain{Cut: c.Cut, First: c.params + first*node, Params: c.params, States: c.states, Controls: c.controls, Terms: slices.Clone(terms)}
		for term := range terms {
			t := &chain.Terms[term]
			t.FirstRow, t.JacobianAt, t.HessianAt = firstRow(term, first), len(s.Jacobian), len(s.Hessian)
			for block := range c.Packs * c.Steps {
				ks := make([]int, lanes.Width)
				for l := range ks {
					ks[l] = first + (block/c.Steps*lanes.Width+l)*c.Steps + block%c.Steps
				}
				add(term, ks...)
			}
		}
		s.Chains = append(s.Chains, chain)
	}
	entry := func(row, j int, value float64) {
		s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(row), Col: int32(j)}), append(m.Jacobian, value)
	}
	link := func(k int) {
		for i := range c.states {
			entry(k*c.states+i, c.params+k*node+i, 1)
			entry(k*c.states+i, c.params+(k+1)*node+i, -1)
		}
	}
	for k := range stages {
		if !slices.Contains(ordinary, k) {
			link(k)
		}
	}
	for _, k := range ordinary {
		link(k)
	}
	for term := range terms {
		for _, k := range ordinary {
			add(term, k)
		}
	}
	duals := make([]float64, s.M)
	s.Stages.Defines = slices.Repeat([]int32{-1}, s.M)
	for row := range duals {
		if j := c.params + row/c.states*node + row%c.states; row < stages*c.states {
			s.Stages.Defines[row] = int32(j + node)
		} else {
			duals[row] = 0.01 + rng.Float64()
		}
	}
	if c.periodic {
		entry(s.M, c.params+c.states, 1)
		entry(s.M, s.N-1, -1)
		s.M, s.Stages.Defines, duals = s.M+1, append(s.Stages.Defines, -1), append(duals, 0.1)
	}
	s.Absent = make([]bool, s.N+s.M)
	for j := c.params; j < s.N; j++ {
		k, isControl := (j-c.params)/node, (j-c.params)%node >= c.states
		s.Absent[j] = (k == 0 && !isControl) || (c.held && isControl && rng.IntN(4) == 0)
		if isControl {
			k++
		}
		s.Stages.Of = append(s.Stages.Of, int32(k+1))
		if c.held {
			s.Hessian, m.Hessian = append(s.Hessian, nlp.Entry{Row: int32(j), Col: int32(j)}), append(m.Hessian, rng.Float64()/10)
		}
	}
	for row := stages * c.states; row < s.M && c.held; row++ {
		s.Absent[s.N+row] = rng.IntN(4) == 0
	}
	aligned := func(v []float64) []float64 { return append(simd.Floats(len(v))[:0], v...) }
	return finish(s, Matrix{Jacobian: aligned(m.Jacobian), Hessian: aligned(m.Hessian)}, duals, c.shift, rng)
}

// inTurn returns a system with the same matrix, and no chains.
func inTurn(s *System) *System {
	structure := s.Structure
	structure.Chains = nil
	plain := New(structure, 1)
	plain.Matrix = s.Matrix
	return plain
}

func TestPiecesGiveTheVerdictAndSolutionOfTheWhole(t *testing.T) {
	rng, verdicts := rand.New(rand.NewPCG(12, 12)), map[Verdict]int{}
	for range 200 {
		c := shooting{
			Cut: Cut{1 + rng.IntN(2), 1 + rng.IntN(4)}, chains: 1 + rng.IntN(2), states: 1 + rng.IntN(6), controls: rng.IntN(6), params: rng.IntN(3),
			limits: rng.IntN(3), density: rng.Float64(), shift: rng.Float64()/2 - 0.15, held: rng.IntN(2) == 0, periodic: rng.IntN(2) == 0,
		}
		s := c.system(rng)
		verdict := s.Factor()
		require.IsType(t, new(partitioned), s.current, "%+v", c)
		require.Equal(t, inTurn(s).factorGeneral() == Convex, verdict == Convex, "%+v", c)
		verdicts[verdict]++
		v, got, want := randomSide(rng, s), make([]float64, s.N+s.M), make([]float64, s.N+s.M)
		s.Mul(got, v)
		inTurn(s).Mul(want, v)
		require.True(t, floats.EqualApprox(want, got, 1e-12), "%+v", c)
		if verdict == Convex {
			requireExact(t, rng, s, 1e-9)
		}
	}
	assert.Greater(t, min(verdicts[Convex], verdicts[Indefinite]), 30)
}

// With x' = x + h u, a control whose cost is concave is held only by the barrier on the next
// state. At the end of a piece, that barrier belongs to the next one.
func TestAPieceThatIsNotConvexAloneIsNoObstacle(t *testing.T) {
	rng := rand.New(rand.NewPCG(13, 13))
	c := shooting{Cut: Cut{1, 3}, chains: 1, states: 1, controls: 1, density: 1}
	s := c.system(rng)
	clear(s.Matrix.Hessian)
	for k, e := range s.Structure.Jacobian {
		if e.Col%2 == 1 {
			s.Matrix.Jacobian[k] = 0.1
		}
	}
	for barrier, want := range map[float64]Verdict{1e4: Convex, 100: Indefinite} {
		for j := range s.N {
			s.Diagonal[j] = [2]float64{barrier, -1}[j%2]
		}
		s.Renew()
		require.Equal(t, want, s.Factor())
		require.IsType(t, new(partitioned), s.current)
		if want == Convex {
			assert.Positive(t, s.staged.(*partitioned).packs[0].toLambda[0][0], "its Gramian is negative")
			requireExact(t, rng, s, 1e-8)
		}
	}
}

// The Gramian of a short piece then spans a hundred decades.
func TestStatesThatAControlBarelyReachesKeepTheirMultipliers(t *testing.T) {
	rng := rand.New(rand.NewPCG(17, 17))
	for range 10 {
		s := shooting{Cut: Cut{1, 24}, chains: 1, states: 20, controls: 1, limits: 1, density: 0.2, shift: 1, cascade: true}.system(rng)
		require.Equal(t, Convex, s.Factor())
		require.IsType(t, new(partitioned), s.current)
		requireExact(t, rng, s, 1e-10)
	}
}

func TestAGrowingModeThatNoControlReachesIsLeftToPivoting(t *testing.T) {
	rng := rand.New(rand.NewPCG(14, 14))
	for _, rate := range []float64{1, 6, 12, 40, 200} { // the last grows too much within one piece
		s := shooting{Cut: Cut{1, 20}, chains: 1, states: 3, controls: 1, density: 1, shift: 1, rate: rate}.system(rng)
		s.Absent[0] = false // or else the solution grows too
		matrix := s.Matrix
		s = New(s.Structure, 1)
		s.Matrix = matrix
		require.Equal(t, Convex, s.Factor(), rate)
		assert.Equal(t, rate < 10, s.current == s.staged, "only growth calls for pivoting, at %g", rate)
		rhs, got, product := randomSide(rng, s), make([]float64, s.N+s.M), make([]float64, s.N+s.M)
		s.solve(got, rhs)
		s.Mul(product, got)
		assert.Less(t, floats.Distance(rhs, product, math.Inf(1)), 1e-6, "at %g", rate)
	}
}

func TestWhatBreaksAChainIsEliminatedInTurn(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 15))
	for name, spoil := range map[string]func(s *Structure, m *Matrix){
		"a fixed state": func(s *Structure, _ *Matrix) { s.Absent[s.Chains[0].First+8] = true },
		"a row that reaches in": func(s *Structure, m *Matrix) {
			s.Jacobian, m.Jacobian = append(s.Jacobian, nlp.Entry{Row: int32(s.M - 1), Col: 20}), append(m.Jacobian, 1)
		},
		"a Hessian that does": func(s *Structure, m *Matrix) {
			s.Hessian, m.Hessian = append(s.Hessian, nlp.Entry{Row: 40, Col: 20}), append(m.Hessian, 0.1)
		},
		"relaxed dynamics": func(s *Structure, m *Matrix) { floats.AddConst(0.1, m.Diagonal[s.N:]) },
	} {
		whole := shooting{Cut: Cut{1, 3}, chains: 1, states: 2, controls: 2, density: 1, shift: 1, periodic: true}.system(rng)
		whole.planning.Wait()
		spoil(&whole.Structure, &whole.Matrix)
		s := New(whole.Structure, 1)
		s.Matrix = whole.Matrix
		require.Equal(t, Convex, s.Factor(), name)
		require.IsType(t, new(stagewise), s.current, name)
		rhs, got := randomSide(rng, s), make([]float64, s.N+s.M)
		assert.True(t, s.Solve(got, rhs), name)
	}
}

func TestACutUsesAllButAFewStages(t *testing.T) {
	assert.Zero(t, NewCut(60, 4).Len())
	assert.Zero(t, NewCut(1000, 200).Len())
	for stages := 64; stages < 2_000_000; stages += 1 + stages/7 {
		c := NewCut(stages, 4)
		assert.True(t, c.Len() <= stages && stages < c.Len()+c.Pieces(), "%d: %+v", stages, c)
	}
}

func BenchmarkPieces(b *testing.B) {
	for _, stages := range []int{100, 1000} {
		for _, states := range []int{2, 5, 12, 24, 48, 64} {
			rng := rand.New(rand.NewPCG(7, 7))
			s := shooting{Cut: NewCut(stages, states), chains: 1, states: states, controls: 1 + states/8, density: 1, shift: 1}.system(rng)
			b.Run(fmt.Sprintf("stages=%d/states=%d", stages, states), func(b *testing.B) { benchmarkIteration(b, rng, s, s.Chains[0].Len()) })
		}
	}
}

// BenchmarkPiecesRate gives the arithmetic that a factorisation does in a second, that for λ included.
func BenchmarkPiecesRate(b *testing.B) {
	for _, states := range []int{4, 12, 24, 48} {
		c := shooting{Cut: NewCut(1000, states), chains: 1, states: states, controls: 1 + states/8, density: 1, shift: 1}
		s := c.system(rand.New(rand.NewPCG(7, 7)))
		x, u := float64(c.states), float64(c.controls)
		products := 2*x*x*(x+u) + x*(x+u)*(x+u)/2 + u*(2*x+u)*(2*x+u)/2
		b.Run(fmt.Sprint("states=", states), func(b *testing.B) {
			for b.Loop() {
				s.Factor()
			}
			b.ReportMetric(2*products*float64(b.N*c.Len())/float64(b.Elapsed().Nanoseconds()), "GFlop/s")
		})
	}
}
