package interval_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/interval"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
)

// draw returns an interval of any size, whose ends are often whole numbers or equal.
func draw(rng *rand.Rand) interval.Interval {
	end := func() float64 {
		if rng.IntN(3) == 0 {
			return float64(rng.IntN(7) - 3)
		}
		return rng.NormFloat64() * math.Pow(10, float64(rng.IntN(4)-2))
	}
	a := interval.Point(end())
	switch rng.IntN(4) {
	case 0:
		return a
	case 1:
		return a.Join(interval.Point(a.Lo + rng.Float64()))
	}
	return a.Join(interval.Point(end()))
}

// sample returns a number in an interval, often an end or a whole one.
func sample(rng *rand.Rand, a interval.Interval) float64 {
	x := a.Lo + rng.Float64()*a.Width()
	return min(max([]float64{a.Lo, a.Hi, math.Round(x), x, x}[rng.IntN(5)], a.Lo), a.Hi) + 0
}

// holds allows for rounding, and for a point at which a formula has no value.
func holds(a interval.Interval, x float64) bool {
	slack := 1e-11 * (1 + math.Abs(x))
	return finite.Not(x) || a.Lo-slack <= x && x <= a.Hi+slack
}

func TestEveryOperationEnclosesItsValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for op := sym.OpNeg; op <= sym.OpIf; op++ {
		for range 2000 {
			a, b, c := draw(rng), draw(rng), draw(rng)
			bounds := interval.Apply(op, a, b, c)
			for range 10 {
				if x, y, z := sample(rng, a), sample(rng, b), sample(rng, c); !holds(bounds, op.Eval(x, y, z)) {
					require.Failf(t, "no enclosure", "%v of %v, %v, %v is %v, but %v at %v, %v, %v", op, a, b, c, bounds, op.Eval(x, y, z), x, y, z)
				}
			}
		}
	}
}

// Bisection ends only if the bounds close in.
func TestTheBoundsAtAPointAreItsValue(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for op := sym.OpNeg; op <= sym.OpIf; op++ {
		for range 200 {
			x, y, z := 2*rng.NormFloat64(), 2*rng.NormFloat64(), rng.NormFloat64()
			if want := op.Eval(x, y, z); finite.Is(want) {
				bounds := interval.Apply(op, interval.Point(x), interval.Point(y), interval.Point(z))
				require.InDeltaSlice(t, []float64{want, want}, []float64{bounds.Lo, bounds.Hi}, 1e-12*(1+math.Abs(want)), "%v of %v, %v, %v", op, x, y, z)
			}
		}
	}
}

func TestBoundsAreSharp(t *testing.T) {
	type span = interval.Interval
	inf := math.Inf(1)
	for _, c := range []struct {
		op         sym.Op
		a, b, want span
	}{
		{sym.OpMul, span{-1, 2}, span{-3, 1}, span{-6, 3}},
		{sym.OpMul, span{0, 0}, interval.Entire, span{0, 0}},
		{sym.OpDiv, span{1, 2}, span{-4, -2}, span{-1, -0.25}},
		{sym.OpDiv, span{1, 2}, span{-1, 1}, interval.Entire},
		{sym.OpPow, span{-3, 2}, span{2, 2}, span{0, 9}},
		{sym.OpPow, span{-3, -2}, span{3, 3}, span{-27, -8}},
		{sym.OpPow, span{-4, -2}, span{-1, -1}, span{-0.5, -0.25}},
		{sym.OpPow, span{-1, 4}, span{0.5, 0.5}, span{0, 2}},
		{sym.OpLog, span{-1, 1}, span{}, span{-inf, 0}},
		{sym.OpSin, span{0, 3}, span{}, span{0, 1}},
		{sym.OpCos, span{-1, 4}, span{}, span{-1, 1}},
		{sym.OpTan, span{1, 2}, span{}, interval.Entire},
		{sym.OpAbs, span{-3, 2}, span{}, span{0, 3}},
		{sym.OpLess, span{0, 1}, span{2, 3}, span{1, 1}},
		{sym.OpEqual, span{0, 1}, span{2, 3}, span{0, 0}},
	} {
		got := interval.Apply(c.op, c.a, c.b, span{})
		assert.InDeltaSlice(t, []float64{c.want.Lo, c.want.Hi}, []float64{got.Lo, got.Hi}, 1e-12, "%v of %v, %v", c.op, c.a, c.b)
	}
}

func TestAnEvaluatorEnclosesRandomFormulas(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	// Steps and poles are left out, since they would amplify rounding.
	ops := []sym.Op{sym.OpAdd, sym.OpSub, sym.OpMul, sym.OpMul, sym.OpNeg, sym.OpSin, sym.OpCos, sym.OpTanh, sym.OpAtan, sym.OpAbs, sym.OpMin, sym.OpMax}
	for range 300 {
		g := sym.New()
		vars := g.Vars(2)
		nodes := []sym.ID{vars[0], vars[1], g.Num(rng.NormFloat64())}
		for range 10 {
			op, args := ops[rng.IntN(len(ops))], []sym.ID{nodes[len(nodes)-1], nodes[rng.IntN(len(nodes))]}
			nodes = append(nodes, g.Apply(op, args[:op.Arity()]...))
		}
		root := nodes[len(nodes)-1]
		e := interval.NewEvaluator(g, root)
		e.Values[vars[0]], e.Values[vars[1]] = draw(rng), draw(rng)
		e.Run()
		for range 10 {
			at := map[sym.ID]float64{vars[0]: sample(rng, e.Values[vars[0]]), vars[1]: sample(rng, e.Values[vars[1]])}
			value := g.Value(root, func(id sym.ID) float64 { return at[id] })
			require.True(t, holds(e.Values[root], value), "%v does not hold %v", e.Values[root], value)
		}
	}
}

func TestASquareIsNeverNegative(t *testing.T) {
	g := sym.New()
	x := g.Var()
	square := g.Mul(x, x)
	e := interval.NewEvaluator(g, square)
	e.Values[x] = interval.Interval{Lo: -3, Hi: 2}
	assert.Zero(t, testing.AllocsPerRun(1, e.Run))
	assert.Equal(t, interval.Interval{Lo: 0, Hi: 9}, e.Values[square])
}
