package tape

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
)

// randomFormulas grows a graph with much sharing, mostly of sums and products.
func randomFormulas(rng *rand.Rand, g *sym.Graph, leaves []sym.ID, n int) []sym.ID {
	pool := append(slices.Clone(leaves), g.Num(2), g.Num(-0.3))
	for range n {
		op := []sym.Op{sym.OpAdd, sym.OpSub, sym.OpMul}[rng.IntN(3)]
		if rng.IntN(4) == 0 {
			op = sym.OpNeg + sym.Op(rng.IntN(int(sym.OpIf-sym.OpNeg)+1))
		}
		args := make([]sym.ID, op.Arity())
		for i := range args {
			args[i] = pool[max(len(pool)-1-int(rng.ExpFloat64()*6), rng.IntN(len(leaves)))]
		}
		pool = append(pool, g.Apply(op, args...))
	}
	return pool[len(pool)-9:]
}

func TestMachineMatchesScalarEvaluation(t *testing.T) {
	for name := range simd.Each {
		t.Run(name, matchScalarEvaluation)
	}
}

func matchScalarEvaluation(t *testing.T) {
	rng, compared := rand.New(rand.NewPCG(1, 1)), 0
	for trial := range 400 {
		g := sym.New()
		leaves := g.Vars(5)
		outputs := randomFormulas(rng, g, leaves, 25)
		uniforms := []float64{rng.Float64(), rng.Float64()}
		m := Compile(g, leaves[:2], leaves[2:], outputs).NewMachine(uniforms)
		n := 1 + trial%Width
		for i := range 3 {
			for lane := range n {
				m.In(i)[lane] = rng.Float64()
			}
		}
		m.Run(n)
		rows, factors := make([]float64, n*len(outputs)), []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}
		m.Rows(rows, 0, n, 0, factors)
		for lane := range n {
			point := append(slices.Clone(uniforms), m.In(0)[lane], m.In(1)[lane], m.In(2)[lane])
			want := g.Values(func(v sym.ID) float64 { return point[slices.Index(leaves, v)] }, outputs...)
			tame := true // a huge value on the way amplifies rounding
			for _, x := range want {
				tame = tame && math.Abs(x) < 1e3
			}
			for i, id := range outputs {
				require.True(t, scalar.Same(factors[i]*m.Out(i)[lane], rows[lane*len(outputs)+i]))
				if tame {
					require.InDeltaf(t, want[id], m.Out(i)[lane], 1e-9*(1+math.Abs(want[id])), "trial %d", trial)
					compared++
				}
			}
		}
	}
	require.Greater(t, compared, 15000)
}

func TestGatesHoldBackNaNWhereverTheyAre(t *testing.T) {
	rng, held := rand.New(rand.NewPCG(2, 2)), 0
	ops := []sym.Op{sym.OpGate, sym.OpGate, sym.OpGate, sym.OpAdd, sym.OpSub, sym.OpMul, sym.OpMax, sym.OpIf}
	values := []float64{0, 0, 0, 1, 2, -4, math.NaN(), math.Inf(1)}
	for range 300 {
		g := sym.New()
		leaves := g.Vars(6)
		pool := slices.Clone(leaves)
		for range 14 {
			op, args := ops[rng.IntN(len(ops))], make([]sym.ID, 3)
			for i := range args {
				args[i] = pool[rng.IntN(len(pool))]
			}
			pool = append(pool, g.Apply(op, args[:op.Arity()]...))
		}
		outputs := slices.Repeat(pool[len(pool)-3:], 1+rng.IntN(2)*100)
		m := Compile(g, nil, leaves, outputs).NewMachine(nil)
		for i := range len(leaves) * Width {
			m.In(i / Width)[i%Width] = values[rng.IntN(len(values))]
		}
		m.Run(Width)
		held += len(m.p.gates)
		for lane := range Width {
			want := g.Values(func(v sym.ID) float64 { return m.In(slices.Index(leaves, v))[lane] }, outputs[:3]...)
			for i, id := range outputs[:3] {
				got := m.Out(i)[lane]
				require.Equal(t, finite.Not(want[id]), finite.Not(got), "%v, not %v", want[id], got)
				require.InDelta(t, finite.Or(want[id], 0), finite.Or(got, 0), 1e-12)
			}
		}
	}
	require.Greater(t, held, 300)
}

// polynomial returns a program of arithmetic alone, and its number of operations.
func polynomial() (*Machine, int) {
	g := sym.New()
	x := g.Vars(12)
	f := sym.Zero
	for i := range x {
		d := g.Sub(x[i], g.Mul(x[(i+1)%12], x[(i+5)%12]))
		f = g.Add(f, g.Div(g.Mul(d, f), g.Apply(sym.OpSqrt, g.Add(sym.One, g.Mul(d, d)))))
		f = g.Add(f, d)
	}
	var outputs []sym.ID
	for _, e := range g.Hessian(f, x) {
		outputs = append(outputs, e.Value)
	}
	m := Compile(g, nil, x, outputs).NewMachine(nil)
	for i := range x {
		for lane := range Width {
			m.In(i)[lane] = math.Sin(float64(i + 7*lane))
		}
	}
	return m, len(g.Reach(outputs...))
}

func TestKernelsMatchTheirPortableTwins(t *testing.T) {
	factors := []float64{1, -2, 3, 0.5, 7}
	results := func() (words int, file, packed []float64) {
		m, _ := polynomial()
		words, packed = m.arithmetic(m.p.body), make([]float64, Half*len(factors))
		m.Pack(packed, Half, 2, factors)
		require.Equal(t, factors[4]*m.Out(6)[Width-1], packed[len(packed)-1])
		require.Zero(t, testing.AllocsPerRun(3, func() { m.Run(Width) }))
		return words, m.file, packed
	}
	var wantWords int
	var wantFile, wantPacked []float64
	for name := range simd.Each {
		words, file, packed := results()
		if wantFile == nil {
			wantWords, wantFile, wantPacked = words, file, packed
		}
		require.Equal(t, wantWords, words, name)
		require.InDeltaSlice(t, wantFile, file, 1e-9, name)
		require.InDeltaSlice(t, wantPacked, packed, 1e-9, name)
	}
}

func BenchmarkRun(b *testing.B) {
	m, operations := polynomial()
	for b.Loop() {
		m.Run(Width)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*operations*Width), "ns/op/point")
}
