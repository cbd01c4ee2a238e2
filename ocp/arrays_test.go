package ocp_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

func TestOptimaInClosedForm(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want float64
	}{
		"a mass matrix that turns, so that each entry passes through zero": {`time from 0 to 1
			state x[3]; control u[3]
			let c = cos(pi * t), s = sin(pi * t)
			[[c, -s, 0], [s, c, 0], [0, 0, 1]] * [[1, 0, 0], [0, c, -s], [0, s, c]] * x' = u
			x(0) = 0, x(1) = [1, 2, 2]
			minimize integral(norm(u)^2)`, 9},
		"a limit on the rate of a control": {`time from 0 to 2
			state x, v; control u
			x' = v, v' = u, -4 <= u' <= 4
			x(0) = v(0) = u(0) = 0, x(2) = 1, v(2) = 0
			minimize integral(v'^2)`, 24. / 13},
		"a control that is held in a phase": {`state x; control u
			x' = u, x(0) = u(0) = 0, x(1) = 1
			minimize integral(u'^2)
			phase rise from 0 to 0.5
			phase hold from 0.5 to 1
			u' = 0`, 24. / 7},
		"a let that differs by phase": {`param t1 in [0, 1], tf
			state x, v
			let thrust = 2, push = thrust / 2
			x' = v, v' = push, x(0) = v(0) = 0, x(tf) = 2.5
			minimize tf
			phase burn from 0 to t1
			phase drift from t1 to tf
			let thrust = 0`, 3},
	} {
		t.Run(name, func(t *testing.T) {
			assert.InEpsilon(t, c.want, solve(t, parse(t, c.text), refine.Options{}).Objective, 2e-6)
		})
	}
}

// The least effort for M x' = u over a distance d is |M d|^2.
func TestVectorsAndMatricesInGo(t *testing.T) {
	mass, d := mat.NewDense(3, 3, []float64{0, 2, 1, 1, 0, 3, 4, 1, 0}), mat.NewVecDense(3, []float64{1, -2, 0.5})
	var effort mat.VecDense
	effort.MulVec(mass, d)
	for _, implicit := range []bool{true, false} {
		p, m := ocp.New("move"), expr.NumMatrix(mass)
		p.Time(num(0), num(1))
		x, u := p.States("x", 3), p.Controls("u", 3)
		if implicit {
			p.Constrain(m.MulVec(x.Rate()).Eq(u)...)
		} else {
			p.Rates(x, m.Solve(u))
		}
		p.Constrain(x.At(num(0)).Eq(make(expr.Vector, 3))...)
		p.Constrain(x.At(num(1)).Eq(expr.NumVector(d))...)
		p.Minimize(p.Integral(u.Norm().Square()))
		s := solve(t, p, refine.Options{})
		assert.InEpsilon(t, mat.Dot(&effort, &effort), s.Objective, 1e-7)
		assert.InDelta(t, -1, s.At("x[2]", 0.5), 1e-7)
	}
}

func TestGoAndTextMakeTheSameFormulas(t *testing.T) {
	p := parse(t, "param A[2, 3], v[3], w[3], c")
	a, v, w, c := p.Matrix("A"), p.Vector("v"), p.Vector("w"), p.Formula("c")
	for text, got := range map[string]expr.Vector{
		"c * (v + w) - v .* w":                v.Add(w).Times(c).Sub(v.MulElem(w)),
		"sin(cross(v, w))":                    v.Cross(w).Map(expr.Sin),
		"[dot(v, w), norm(v[1..2])]":          {v.Dot(w), v[:2].Norm()},
		"(A * transpose(c * A + A))[2]":       a.Mul(a.Times(c).Add(a).T())[1],
		"[mod(c, 3), floor(c), erf(A[2, 1])]": {expr.Mod(c, num(3)), expr.Floor(c), expr.Erf(a[1][0])},
	} {
		assert.Equal(t, p.Vector(text), got, text)
	}
}

func TestMistakesOfShapeInGo(t *testing.T) {
	for want, mistake := range map[string]func(p *ocp.Problem, v expr.Vector) expr.Expr{
		"has a vector of 3 and a vector of 2": func(_ *ocp.Problem, v expr.Vector) expr.Expr { return v.Add(v[:2])[2] },
		"has a vector of 0 and a vector of 3": func(p *ocp.Problem, v expr.Vector) expr.Expr {
			p.Constrain(expr.Vector{}.Le(v)...)
			return v[0]
		},
		"the first is a vector of 3 and item 2 is a vector of 1": func(_ *ocp.Problem, v expr.Vector) expr.Expr {
			return expr.Matrix{v, v[:1]}.T()[2][1]
		},
		"the matrix is singular": func(*ocp.Problem, expr.Vector) expr.Expr {
			return expr.Matrix{{num(1), num(2)}, {num(2), num(4)}}.Solve(expr.Vector{num(1), num(1)})[1]
		},
		"must be a scalar, not a vector of 3": func(p *ocp.Problem, _ expr.Vector) expr.Expr { return p.Formula("v") },
		"v is already declared":               func(p *ocp.Problem, _ expr.Vector) expr.Expr { return p.Params("v", 2)[1] },
		"a declared array has 1 to":           func(p *ocp.Problem, _ expr.Vector) expr.Expr { return expr.Sum(p.Params("w", -1)...) },
	} {
		p := ocp.New("p")
		p.Minimize(mistake(p, p.Params("v", 3)))
		require.ErrorContains(t, p.Err(), want)
		assert.ErrorContains(t, p.Err(), "arrays_test.go:")
	}
}

const sized = "const n = 2, w[n] = 1\nparam p[n]\nminimize sum((p - w)^2 + w)"

func TestASolverFollowsANewSize(t *testing.T) {
	p := parse(t, sized)
	solver, err := refine.New(p, refine.Options{})
	require.NoError(t, err)
	for _, w := range [][]float64{{1, 2}, {1, 2, 4}, {3}} {
		require.NoError(t, p.Set("n", float64(len(w))))
		require.NoError(t, p.SetArray("w", mat.NewVecDense(len(w), w)))
		s, err := solver.Solve(t.Context())
		require.NoError(t, err)
		assert.Len(t, s.Params, len(w))
		assert.InDelta(t, w[0], s.Params["p[1]"], 1e-7)
	}
	assert.ErrorContains(t, p.SetArray("w", mat.NewDense(2, 2, nil)), "w is a vector of 1, not a 2 by 2 matrix")
}

func TestANewSizeVoidsFormulasInGo(t *testing.T) {
	p := parse(t, sized)
	old := p.Formula("p[1]")
	require.NoError(t, p.Set("n", 3))
	p.Constrain(p.Formula("p[3]").Le(num(0)))
	require.ErrorContains(t, p.Set("n", 4), "with n = 4, the form of this statement would change")
	require.NoError(t, p.Err())
	p.Minimize(old.Square())
	assert.ErrorContains(t, p.Err(), "made before a new value changed the sizes")
}

func TestAPhasedLetInGo(t *testing.T) {
	p := ocp.New("p")
	x := p.State("x")
	p.Rate(x, p.PhasedLet("speed", num(1)))
	p.Constrain(x.At(num(0)).Eq(num(0)))
	p.Phase("slow", num(0), num(1))
	p.Phase("fast", num(1), num(2))
	p.PhasedLet("speed", num(5))
	assert.InDelta(t, 6, solve(t, p, refine.Options{}).At("x", 2), 1e-7)
}

func TestAFitFollowsItsData(t *testing.T) {
	readings := func(k float64, times ...float64) map[string][]float64 {
		columns := map[string][]float64{"t": times}
		for _, time := range times {
			columns["x"] = append(columns["x"], math.Exp(-k*time))
		}
		columns["x"][1] = math.NaN()
		return columns
	}
	p := ocp.New("decay")
	p.Data("lab", readings(1, 0.2, 0.5, 0.7))
	p.Text("param k in [0, 9]; time from 0 to 1; state x; x' = -k * x, x(0) = 1")
	p.Fit(p.Formula("x").AtEach(p.Vector("lab.t")), p.Vector("lab.x"), expr.Vector{num(0.01)})
	solver, err := refine.New(p, refine.Options{})
	require.NoError(t, err)
	for _, c := range []struct{ k, last float64 }{{1, 0.7}, {2, 0.7}, {3, 0.9}} {
		require.NoError(t, p.SetData("lab", readings(c.k, 0.2, 0.5, c.last)))
		s, err := solver.Solve(t.Context())
		require.NoError(t, err)
		assert.InDelta(t, c.k, s.Params["k"], 1e-4)
	}
}

func TestASolverFollowsATableThatOthersShare(t *testing.T) {
	target := expr.NewLinearTable("target", []float64{1, 3}, expr.Axis{Name: "x", Points: []float64{0, 1}}).Periodic()
	nearest := func() (*ocp.Problem, *refine.Solver) {
		p := ocp.New("p")
		p.Minimize(p.Param("y").Sub(target.Call(p.Const("x", num(7.5)))).Square())
		solver, err := refine.New(p, refine.Options{})
		require.NoError(t, err)
		return p, solver
	}
	y := func(solver *refine.Solver) float64 {
		s, err := solver.Solve(t.Context())
		require.NoError(t, err)
		return s.Params["y"]
	}
	p, changed := nearest()
	_, other := nearest()
	assert.InDelta(t, 2, y(changed), 1e-7)
	require.NoError(t, p.SetTable("target", []float64{10, 20}))
	assert.InDelta(t, 15, y(changed), 1e-7)
	assert.InDelta(t, 2, y(other), 1e-7)
}
