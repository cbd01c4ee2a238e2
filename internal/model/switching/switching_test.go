package switching_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/switching"
	"github.com/ocpsolve/ocpsolve/ocp"
)

// kinks returns every way to write a kink on x = y.
func kinks(g *sym.Graph, x, y sym.ID) (all []sym.ID) {
	for _, pair := range [][2]sym.ID{{x, y}, {y, x}, {g.Sub(x, y), sym.Zero}, {sym.Zero, g.Sub(x, y)}, {g.Neg(g.Sub(x, y)), sym.Zero}} {
		for _, op := range []sym.Op{sym.OpMin, sym.OpMax, sym.OpLess, sym.OpLessEq} {
			all = append(all, g.Apply(op, pair[0], pair[1]))
		}
		for _, op := range []sym.Op{sym.OpAbs, sym.OpSign} {
			all = append(all, g.Apply(op, g.Sub(pair[0], pair[1])))
		}
	}
	return slices.DeleteFunc(all, func(id sym.ID) bool { return !switching.IsKink(g.Op(id)) }) // the graph may take a sign out
}

func TestKinksOnTheSameTwoFormulasShareASurface(t *testing.T) {
	g := sym.New()
	x, y := g.Var(), g.Var()
	want, _ := switching.Of(g, g.Apply(sym.OpMax, x, y))
	assert.ElementsMatch(t, []sym.ID{x, y}, []sym.ID{want.A, want.B})
	for _, kink := range kinks(g, x, y) {
		got, _ := switching.Of(g, kink)
		assert.Equal(t, want, got, g.Op(kink))
	}
}

func TestAPieceOnItsOwnSideIsTheKink(t *testing.T) {
	rng, g := rand.New(rand.NewPCG(1, 2)), sym.New()
	x, y, side := g.Var(), g.Var(), g.Var()
	for _, kink := range slices.Concat(kinks(g, x, y), kinks(g, x, sym.Zero), kinks(g, g.Num(0.5), g.Mul(x, y)), kinks(g, g.Neg(x), y)) {
		surface, flipped := switching.Of(g, kink)
		piece := switching.Piece(g, g.Node(kink), side, flipped)
		for range 20 {
			at := map[sym.ID]float64{x: rng.NormFloat64(), y: rng.NormFloat64()}
			value := func(f sym.ID) float64 { return g.Value(f, func(id sym.ID) float64 { return at[id] }) }
			if value(surface.A) > value(surface.B) {
				at[side] = 1
			}
			require.InDelta(t, value(kink), value(piece), 1e-15, g.Op(kink))
		}
	}
}

func TestAKinkJumpsIfItsPiecesDifferOnTheSurface(t *testing.T) {
	g := sym.New()
	x, y, side := g.Var(), g.Var(), g.Var()
	for _, kink := range kinks(g, x, y) {
		_, flipped := switching.Of(g, kink)
		slope := g.Diff(switching.Piece(g, g.Node(kink), side, flipped), side)
		jump := g.Value(slope, func(sym.ID) float64 { return 0.3 })
		assert.Equal(t, jump != 0, switching.Jumps(g.Op(kink)), g.Op(kink))
	}
}

func TestAMixNeedsNoValueOfAPieceThatHasNoShare(t *testing.T) {
	g := sym.New()
	share, a := g.Var(), g.Var()
	mix := func(b sym.ID, at float64) float64 {
		return g.Value(switching.Mix(g, share, a, b), func(id sym.ID) float64 { return map[sym.ID]float64{share: at, a: -4}[id] })
	}
	assert.Equal(t, 5.0, mix(g.Num(8), 0.25))
	assert.Equal(t, -4.0, mix(g.Apply(sym.OpLog, a), 1))
	assert.Equal(t, -4.0, mix(g.Num(math.Inf(1)), 1))
	assert.Equal(t, math.Inf(1), mix(g.Num(math.Inf(1)), 0))
}

func TestEachSurfaceHasOneNameOfItsOwn(t *testing.T) {
	p, err := ocp.Parse("test.ocp", "time from 0 to 1\nstate x, y\nx' = abs(x - y) + max(y, x) + sign(x)\ny' = if(y < 1.00000000001, 1, 2) + min(y, 1.00000000002)")
	require.NoError(t, err)
	names := slices.Sorted(maps.Values(switching.Names(model.From(p))))
	assert.Len(t, slices.Compact(names), 4)
	assert.Contains(t, names, "the side of x = 0", "saved solutions hold this name")
}
