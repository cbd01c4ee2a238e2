package sym

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/num/hyperdual"
)

type dual = hyperdual.Number

func pickIf(holds bool, a, b dual) dual {
	if holds {
		return a
	}
	return b
}

func quotient(a, b dual) dual { return hyperdual.Mul(a, hyperdual.Inv(b)) }

var unaryDuals = map[Op]func(dual) dual{
	OpNeg: func(a dual) dual { return hyperdual.Scale(-1, a) }, OpSqrt: hyperdual.Sqrt, OpExp: hyperdual.Exp,
	OpLog: hyperdual.Log, OpSin: hyperdual.Sin, OpCos: hyperdual.Cos, OpTan: hyperdual.Tan,
	OpAsin: hyperdual.Asin, OpAcos: hyperdual.Acos, OpAtan: hyperdual.Atan, OpSinh: hyperdual.Sinh,
	OpCosh: hyperdual.Cosh, OpTanh: hyperdual.Tanh, OpAsinh: hyperdual.Asinh, OpAcosh: hyperdual.Acosh,
	OpAtanh: hyperdual.Atanh, OpAbs: hyperdual.Abs, OpErf: erf,
}

func erf(a dual) dual {
	slope := 2 / math.SqrtPi * math.Exp(-a.Real*a.Real)
	return dual{
		Real: math.Erf(a.Real), E1mag: slope * a.E1mag, E2mag: slope * a.E2mag,
		E1E2mag: slope * (a.E1E2mag - 2*a.Real*a.E1mag*a.E2mag),
	}
}

var binaryDuals = map[Op]func(a, b dual) dual{
	OpAdd: hyperdual.Add, OpSub: hyperdual.Sub, OpMul: hyperdual.Mul, OpDiv: quotient, OpPow: hyperdual.Pow,
	OpMin: func(a, b dual) dual { return pickIf(a.Real <= b.Real, a, b) },
	OpMax: func(a, b dual) dual { return pickIf(a.Real >= b.Real, a, b) },
	OpAtan2: func(a, b dual) dual {
		angle := hyperdual.Atan(quotient(a, b))
		angle.Real = math.Atan2(a.Real, b.Real)
		return angle
	},
}

// twin is a formula with its value in hyperdual numbers, for each pair of variables.
type twin struct {
	id ID
	at [3][3]dual
}

func tame(x dual) bool {
	size := math.Abs(x.Real)
	return size > 1e-2 && math.Abs(size-1) > 1e-3 && size+math.Abs(x.E1mag)+math.Abs(x.E1E2mag) < 1e3
}

// randomTwin builds a formula at random, leaving out steps that leave a function's domain.
func randomTwin(rng *rand.Rand, g *Graph, vars []ID, x []float64) twin {
	pool := make([]twin, 4)
	for k := range pool {
		pool[k].id = slices.Concat(vars, []ID{g.Num(3)})[k]
		for i := range 9 {
			pool[k].at[i/3][i%3] = dual{Real: slices.Concat(x, []float64{3})[k], E1mag: truth(k == i/3), E2mag: truth(k == i%3)}
		}
	}
	for len(pool) < 20 {
		a, b := pool[len(pool)-1-rng.IntN(3)], pool[rng.IntN(len(pool))]
		op := OpNeg + Op(rng.IntN(int(OpMax-OpNeg)+1))
		f := binaryDuals[op]
		if unary := unaryDuals[op]; unary != nil {
			f = func(a, _ dual) dual { return unary(a) }
		}
		if f == nil {
			continue
		}
		next, ok := twin{id: g.Apply(op, []ID{a.id, b.id}[:op.Arity()]...)}, true
		for i := range 9 {
			next.at[i/3][i%3] = f(a.at[i/3][i%3], b.at[i/3][i%3])
			ok = ok && tame(next.at[i/3][i%3])
		}
		if ok {
			pool = append(pool, next)
		}
	}
	return pool[len(pool)-1]
}

func TestDerivativesMatchHyperdualNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		g := New()
		vars, x := g.Vars(3), []float64{0.2 + 0.6*rng.Float64(), 1.1 + rng.Float64(), -0.1 - 0.8*rng.Float64()}
		f := randomTwin(rng, g, vars, x)
		value := func(id ID) float64 { return g.Value(id, func(v ID) float64 { return x[slices.Index(vars, v)] }) }
		var gradient [3]float64
		var hessian [3][3]float64
		for _, e := range g.Jacobian([]ID{f.id}, vars) {
			gradient[e.Col] = value(e.Value)
		}
		for _, e := range g.Hessian(f.id, vars) {
			hessian[e.Row][e.Col] = value(e.Value)
		}
		for i := range 3 {
			require.InDelta(t, f.at[i][i].E1mag, gradient[i], 1e-8)
			for j := range i + 1 {
				require.InDelta(t, f.at[i][j].E1E2mag, hessian[i][j], 1e-7)
			}
		}
	}
}

func TestSparsityIsExact(t *testing.T) {
	g := New()
	v := g.Vars(4)
	f := g.Add(g.Mul(v[0], v[1]), g.Add(g.Scale(3, v[2]), g.Apply(OpSin, v[3])))
	require.Equal(t, []Entry{{1, 0, One}, {3, 3, g.Neg(g.Apply(OpSin, v[3]))}}, g.Hessian(f, v))
}

func TestBranchNotTakenDoesNotSpoilDerivatives(t *testing.T) {
	g := New()
	x := g.Var()
	f := g.Apply(OpIf, g.Apply(OpLess, Zero, x), g.Apply(OpSqrt, x), g.Mul(x, x))
	at := func(ID) float64 { return -3 }
	require.Equal(t, -6.0, g.Value(g.Diff(f, x), at))
	require.Equal(t, 2.0, g.Value(g.Hessian(f, []ID{x})[0].Value, at))
}

func TestSharedFormulasStayLinearInSize(t *testing.T) {
	g := New()
	x := g.Var()
	a := x
	for range 40 {
		a = g.Add(g.Apply(OpSin, a), g.Apply(OpCos, a))
	}
	require.Len(t, g.Hessian(a, []ID{x}), 1)
	require.Less(t, g.Len(), 2000)
}

func TestFormat(t *testing.T) {
	g := New()
	u, w := g.Var(), g.Var()
	f := g.Div(g.Apply(OpSqrt, g.Add(g.Mul(u, u), g.Mul(w, w))), g.Sub(u, g.Num(2)))
	names := map[ID]string{u: "u", w: "w"}
	require.Equal(t, "sqrt(u^2 + w^2) / (u - 2)", g.Format(f, func(id ID) string { return names[id] }))
}
