package flow

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

// system compiles formulas of the states x and y, the input u, the const k and t: two rates and a cost.
func system(t *testing.T, k float64, formulas ...string) *Flow {
	g := sym.New()
	v := g.Vars(5)
	var rows []sym.ID
	for _, text := range formulas {
		f, err := lang.ParseFormula(g, "test", text, map[string]sym.ID{"x": v[0], "y": v[1], "u": v[2], "k": v[3], "t": v[4]})
		require.NoError(t, err)
		rows = append(rows, f)
	}
	return New(System{Graph: g, States: v[:2], Held: v[2:3], Consts: v[3:4], Time: v[4], Rates: rows[:2], Cost: rows[2]}, []float64{k}, []float64{1, 1})
}

func TestImplicitStepsHaveOrderFive(t *testing.T) {
	f, next := system(t, 1, "u * x^2", "k * cos(t)", "x"), make([]float64, 2)
	miss := func(substeps int) float64 {
		cost := f.Step(next, []float64{1, 0, 0.5}, 2, 1, substeps)
		return math.Abs(next[0]-2) + math.Abs(next[1]-math.Sin(3)+math.Sin(2)) + math.Abs(cost-2*math.Ln2)
	}
	assert.InDelta(t, 5, math.Log2(miss(2)/miss(4)), 0.4)
	assert.Less(t, miss(16), 1e-8)
}

func TestImplicitDerivativesMatchDifferences(t *testing.T) {
	for _, stiffness := range []float64{1, 1e4} {
		f := system(t, stiffness, "k * (y * u - x - x^3)", "sin(x + t) - u * y^2", "x * y + exp(u * y)")
		z, weights, next := []float64{0.3, 0.8, 0.6}, []float64{0.7, -1.3, 2}, make([]float64, 3)
		outputs := func(dst, z []float64) { dst[2] = f.Step(dst[:2], z, 1, 0.5, 3) }
		jacobian := func(z []float64) *mat.Dense {
			dst := make([]float64, 9)
			outputs(next, z)
			require.True(t, f.Jacobian(dst))
			return mat.NewDense(3, 3, dst)
		}
		want := mat.NewDense(3, 3, nil)
		fd.Jacobian(want, outputs, z, &fd.JacobianSettings{Formula: fd.Central})
		assert.InDeltaSlice(t, want.RawMatrix().Data, jacobian(z).RawMatrix().Data, 1e-8)

		fd.Jacobian(want, func(dst, z []float64) {
			mat.NewVecDense(3, dst).MulVec(jacobian(z).T(), mat.NewVecDense(3, weights))
		}, z, &fd.JacobianSettings{Formula: fd.Central})
		jacobian(z)
		hessian := matrix(3, 3)
		f.Hessian(hessian, weights[:2], weights[2])
		for i := range 3 {
			assert.InDeltaSlice(t, want.RawRowView(i)[i:], hessian.Row(i, 3)[i:], 1e-7)
		}
	}
}

func TestAStepWithNoSolutionIsNaN(t *testing.T) {
	next := make([]float64, 2)
	assert.True(t, math.IsNaN(system(t, 1, "log(x) - 9", "0", "0").Step(next, []float64{1, 0, 0}, 0, 1, 1)))
	assert.True(t, floats.HasNaN(next))
}

// For x' = -k x, a step of the classical method multiplies by the Taylor polynomial of the exponential.
func TestTheJudgeFindsTheErrorOfALag(t *testing.T) {
	growth := func(z float64, n int) float64 {
		z /= float64(n)
		return math.Pow(1+z+z*z/2+z*z*z/6+z*z*z*z/24, float64(n))
	}
	j := NewJudge(system(t, 20, "-k * x", "0", "0"), 20)
	for _, z := range j.Nodes {
		z[0] = 1
	}
	miss, state := j.Error(Method{Substeps: 2}, 0.1)
	assert.InEpsilon(t, (growth(-2, 2)-growth(-2, 4))/(1-growth(-2, 4)), miss, 1e-9)
	assert.Zero(t, state)
	methods := []Method{{false, 1}, {false, 2}, {false, 4}, {true, 1}, {true, 2}}
	for h, want := range map[float64]int{0.01: 0, 0.1: 2, 1000: 3} {
		chosen, _ := j.Choose(methods, h, 1e-3)
		assert.Equal(t, want, slices.Index(methods, chosen), h)
	}
}
