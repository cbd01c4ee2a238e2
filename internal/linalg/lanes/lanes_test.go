package lanes

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

// eachKernel runs a test with the portable code, and with each kernel that may run here.
func eachKernel(t *testing.T, test func(t *testing.T)) {
	for name := range simd.Each {
		t.Run(name, test)
	}
}

func randomVecs(rng *rand.Rand, n int) []Vec {
	vs := simd.Aligned[Vec](n)
	for i := range vs {
		for l := range Width {
			vs[i][l] = rng.NormFloat64()
		}
	}
	return vs
}

func laneOf(vs []Vec, rows, cols, l int) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	for i := range rows * cols {
		a.Set(i/cols, i%cols, vs[i][l])
	}
	return a
}

// transposedProduct returns a program for area 3 = area 4 + AᵀB, with A in area 1 and B in area 2.
func transposedProduct(m, n, k int) *Program {
	a, b, p := Mat{Ref{Area: 1}, m}, Mat{Ref{Area: 2}, n}, new(Program)
	p.Product(Mat{Ref{Area: 3}, n}, Mat{Ref{Area: 4}, n}, Block{Rows: m, Cols: n}, false, func(list []Term, t Block) []Term {
		for i := range k {
			list = append(list, Term{a.Entry(i, t.I), b.Entry(i, t.J)})
		}
		return list
	})
	p.Prefetch(2)
	return p
}

func TestProductsMatchGonumInEveryLaneAndStep(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		const steps, k = 2, 3
		rng := rand.New(rand.NewPCG(1, 1))
		for shape := range 36 {
			m, n, memory := 1+shape/6, 1+shape%6, NewMemory()
			memory.Bind(1, randomVecs(rng, steps*k*m), k*m)
			memory.Bind(2, randomVecs(rng, k*n), 0)
			memory.Bind(3, randomVecs(rng, steps*m*n), m*n)
			memory.Bind(4, randomVecs(rng, m*n), 0)
			memory.Backward(transposedProduct(m, n, k), steps)
			for i := range steps * Width {
				step, l := i/Width, i%Width
				var want mat.Dense
				want.Mul(laneOf(memory.Area(1)[step*k*m:], k, m, l).T(), laneOf(memory.Area(2), k, n, l))
				want.Add(&want, laneOf(memory.Area(4), m, n, l))
				require.True(t, mat.EqualApprox(&want, laneOf(memory.Area(3)[step*m*n:], m, n, l), 1e-13), "%d by %d", m, n)
			}
		}
	})
}

func TestARecursionFindsTheGoldenRatio(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		const steps = 60
		x, tmp, memory := Ref{Area: 1}, Ref{Area: 2}, NewMemory()
		var p Program // x ← 1 + 1/x, and beside it x² - x
		p.Invert(tmp, x)
		p.Copy(x.Plus(1), One)
		p.Accumulate(x.Plus(1), tmp)
		p.Negate(tmp, x)
		p.Dot(tmp.Plus(1), Zero, Term{x, x}, Term{tmp, One})
		memory.Bind(1, make([]Vec, steps+1), 1)
		memory.Bind(2, make([]Vec, 2), 0)
		*memory.At(x) = Vec{1, 2, 3, 4, 5, 6, 7, 8}
		memory.Forward(&p, steps)
		assert.Equal(t, 1.25, memory.Area(1)[1][3])
		assert.InDeltaSlice(t, constants[One.At][:], memory.At(tmp.Plus(1))[:], 1e-14)
		assert.Panics(t, func() { memory.Forward(&p, steps+1) })
	})
}

func TestInterleavingDealsOutStretches(t *testing.T) {
	for n := range 14 {
		numbers, vs, back := make([]float64, n*Width), make([]Vec, n), make([]float64, n*Width)
		for i := range numbers {
			numbers[i] = float64(i)
		}
		Interleave(vs, numbers)
		for i, x := range numbers {
			require.Equal(t, x, vs[i%n][i/n])
		}
		Separate(back, vs)
		require.Equal(t, numbers, back)
	}
}

func BenchmarkProduct(b *testing.B) {
	for _, n := range []int{4, 12, 24, 48} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			p, memory, rng := transposedProduct(n, n, n), NewMemory(), rand.New(rand.NewPCG(2, 2))
			for a := range Area(4) {
				memory.Bind(a+1, randomVecs(rng, n*n), 0)
			}
			for b.Loop() {
				memory.Forward(p, 10)
			}
			b.ReportMetric(float64(b.N*10*2*Width*n*n*n)/float64(b.Elapsed().Nanoseconds()), "GFlop/s")
		})
	}
}
