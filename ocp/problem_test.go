package ocp_test

import (
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

var num = expr.Num

func parse(t *testing.T, text string) *ocp.Problem {
	t.Helper()
	p, err := ocp.Parse("m.ocp", text)
	require.NoError(t, err)
	return p
}

func solve(t *testing.T, p *ocp.Problem, opts refine.Options) *ocp.Solution {
	t.Helper()
	s, err := refine.Solve(t.Context(), p, opts)
	require.NoError(t, err)
	require.Equal(t, ocp.Optimal, s.Status, s.Notes)
	return s
}

// integrator returns x' = u on [0, 1], with x(0) = 0.
func integrator() (p *ocp.Problem, x, u expr.Expr) {
	p = ocp.New("integrator")
	p.Time(num(0), num(1))
	x, u = p.State("x"), p.Control("u")
	p.Rate(x, u)
	p.Constrain(x.At(num(0)).Eq(num(0)))
	return p, x, u
}

// Each part of the language is added to the integrator, once as text and once in Go.
func TestTheLanguageInTextAndInGo(t *testing.T) {
	zero, one := num(0), num(1)
	effort := func(p *ocp.Problem, u expr.Expr) expr.Expr { return p.Integral(u.Square()) }
	for name, c := range map[string]struct {
		want  float64
		text  string
		build func(p *ocp.Problem, x, u expr.Expr)
	}{
		"a waypoint": {16. / 3, "x(0.25) = 1, x(1) = 0; minimize integral(u^2)", func(p *ocp.Problem, x, u expr.Expr) {
			p.Constrain(x.At(num(0.25)).Eq(one), x.At(one).Eq(zero))
			p.Minimize(effort(p, u))
		}},
		"an integral constraint": {3, "integral(x) >= 1; minimize integral(u^2)", func(p *ocp.Problem, x, u expr.Expr) {
			p.Constrain(p.Integral(x).Ge(one))
			p.Minimize(effort(p, u))
		}},
		"a periodic state": {0.5 - 0.5/(1+4*math.Pi*math.Pi), "state y; y' = u; y(0) = y(1); minimize integral((y - sin(2 * pi * t))^2 + u^2)",
			func(p *ocp.Problem, _, u expr.Expr) {
				y := p.State("y")
				p.Rate(y, u)
				p.Constrain(y.At(zero).Eq(y.At(one)))
				p.Minimize(effort(p, y.Sub(p.Formula("sin(2 * pi * t)"))).Add(effort(p, u)))
			}},
		"a ratio of integrals": {math.Pi * math.Pi / 4, "x(1) = 1; minimize integral(u^2) / integral(x^2)", func(p *ocp.Problem, x, u expr.Expr) {
			p.Constrain(x.At(one).Eq(one))
			p.Minimize(effort(p, u).Div(effort(p, x)))
		}},
		"an algebraic variable": {4, "algebraic z; z^3 + z = u^3 + u; x(1) = 2; minimize integral(z^2)", func(p *ocp.Problem, x, u expr.Expr) {
			z := p.Algebraic("z")
			p.Constrain(z.Pow(num(3)).Add(z).Eq(u.Pow(num(3)).Add(u)), x.At(one).Eq(num(2)))
			p.Minimize(effort(p, z))
		}},
		"a bound that varies": {math.E - 1, "u in [-1, 1 + x]; maximize x(1)", func(p *ocp.Problem, x, u expr.Expr) {
			p.Bound(u, num(-1), x.Add(one))
			p.Maximize(x.At(one))
		}},
		"a param and a let": {-0.25, "param w; let miss = x - w; miss(1) = 0; minimize integral(u^2) - w", func(p *ocp.Problem, x, u expr.Expr) {
			w := p.Param("w")
			p.Constrain(p.Let("miss", x.Sub(w)).At(one).Eq(zero))
			p.Minimize(effort(p, u).Sub(w))
		}},
		"abs and max": {3, "x(1) = -1; minimize integral(abs(u) + u^2) + max(x(1), 1)", func(p *ocp.Problem, x, u expr.Expr) {
			p.Constrain(x.At(one).Eq(num(-1)))
			p.Minimize(p.Integral(expr.Abs(u).Add(u.Square())).Add(expr.Max(x.At(one), one)))
		}},
		"if": {1.6, "x(1) = 1; minimize integral(if(t < 0.5, 1, 4) * u^2)", func(p *ocp.Problem, x, u expr.Expr) {
			p.Constrain(x.At(one).Eq(one))
			p.Minimize(p.Integral(expr.If(p.Formula("t").Lt(num(0.5)), one, num(4)).Mul(u.Square())))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			text := parse(t, "time from 0 to 1; state x; control u; x' = u; x(0) = 0\n"+c.text)
			built, x, u := integrator()
			c.build(built, x, u)
			for _, p := range []*ocp.Problem{text, built} {
				assert.InEpsilon(t, c.want, solve(t, p, refine.Options{}).Objective, 2e-6)
			}
		})
	}
}

func TestPhasesInGo(t *testing.T) {
	p := ocp.New("relay")
	x, u, handover, end := p.State("x"), p.Control("u"), p.Param("handover"), p.Param("end")
	p.Bound(u, num(0), num(1))
	p.Rate(x, u)
	p.Constrain(x.At(num(0)).Eq(num(0)), x.At(handover).Eq(num(2)), x.At(end).Eq(num(7)))
	p.Guess(handover, num(1))
	p.Guess(end, handover.Scale(2))
	p.GuessLine(x, num(0), num(7))
	p.Phase("walk", num(0), handover)
	p.Phase("ride", handover, end)
	p.Jump(x, x.Scale(-0.5))
	p.Rate(x, u.Scale(3))
	p.Enter("walk")
	p.Minimize(p.Integral(num(10))) // 2 units at speed 1
	p.Enter("")
	p.Minimize(end) // and 6 more at speed 3
	p.Plot(u, x)

	s := solve(t, p, refine.Options{})
	assert.InDeltaSlice(t, []float64{24, 2, 4, 4}, []float64{s.Objective, s.Params["handover"], s.FinalTime, s.At("x", 3)}, 1e-5)
	assert.Equal(t, []ocp.View{{X: "x", Y: "u"}}, s.Views)
}

func TestGoAddsToAModelFile(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "price.csv", "t;price\r\n0;1\r\n0,5;1,5\r\n1;2\r\n")
	p, err := ocp.Load(save(t, dir, "m.ocp", `table price(t) = "price.csv"
		state x, y; control u; x' = u, y' = x
		phase early from 0 to 0.5
		phase late from 0.5 to 1`))
	require.NoError(t, err)
	p.Text("x(0) = y(0) = 0, x(1) = 1")
	p.Minimize(p.Integral(p.Formula("price(t) * u^2"))) // over both phases
	p.PlotOver(p.Formula("y"), p.Formula("x"), p.Formula("x * y"))

	s := solve(t, p, refine.Options{})
	assert.InEpsilon(t, 1/math.Ln2, s.Objective, 1e-6)
	assert.True(t, strings.HasSuffix(s.Model, "0.5 to 1\nx(0) = y(0) = 0, x(1) = 1"), s.Model)
	assert.Equal(t, "x * y", s.Views[0].Surface.Name)

	_, err = ocp.Load(filepath.Join(dir, "none.ocp"))
	assert.ErrorIs(t, err, fs.ErrNotExist)
}

func TestTablesOfPlainData(t *testing.T) {
	axis := expr.Axis{Name: "x", Points: []float64{0, 1, 2, 3, 4, 5}}
	for want, table := range map[float64]expr.Func{
		0:   expr.NewTable("load", make([]float64, 6), axis),
		0.5: expr.NewMonotoneTable("load", []float64{0, 0, 0, 1, 1, 1}, axis), // the step is at x = 2.5
	} {
		p, x, _ := integrator()
		p.Define(table)
		p.Text("u = 5; minimize integral(load(x))")
		assert.InDelta(t, want, solve(t, p, refine.Options{}).Objective, 1e-6)

		p.Minimize(p.Integral(table.Call(x.Add(num(1)))))
		assert.Regexp(t, "load.* x .*6", strings.Join(solve(t, p, refine.Options{}).Notes, " "), "it leaves the table")
	}
}

func TestSharedLetsSolve(t *testing.T) {
	text := "time from 0 to 1; state x; control u; x(0) = 0, x(1) = 0; minimize integral(u^2); let a0 = x\n"
	rest := 0.0 // the lets converge to a fixed point, whatever x is
	for i := range 40 {
		text += fmt.Sprintf("let a%d = sin(a%d) + cos(a%[2]d)\n", i+1, i)
		rest = math.Sin(rest) + math.Cos(rest)
	}
	assert.InEpsilon(t, rest*rest, solve(t, parse(t, text+"x' = a40 + u"), refine.Options{}).Objective, 1e-6)
}

func TestSetMovesBoundsTimesAndConditions(t *testing.T) {
	p := parse(t, `const d = 1, T = 1, speed = d / T, most = 2 * speed
		time from 0 to T; state x; control u in [0, most]; x' = u
		x(0) = 0, x(T) = d; minimize integral(u^2)`)
	solver, err := refine.New(p, refine.Options{})
	require.NoError(t, err)
	for _, c := range [][2]float64{{1, 1}, {10, 1}, {10, 4}} {
		require.NoError(t, p.Set("d", c[0]))
		require.NoError(t, p.Set("T", c[1]))
		s, err := solver.Solve(t.Context())
		require.NoError(t, err)
		assert.InEpsilon(t, c[0]*c[0]/c[1], s.Objective, 1e-6)
		assert.Equal(t, 2*c[0]/c[1], s.Consts["most"])
	}
}

func TestMistakesInGoAreErrorsWithTheirPlace(t *testing.T) {
	_, foreign, _ := integrator()
	for want, mistake := range map[string]func(p *ocp.Problem, x, u expr.Expr){
		"x is already declared, at line":               func(p *ocp.Problem, _, _ expr.Expr) { p.Control("x") },
		`"x[1]" is not a name`:                         func(p *ocp.Problem, _, _ expr.Expr) { p.State("x[1]") },
		`"" is not a name for a phase`:                 func(p *ocp.Problem, _, _ expr.Expr) { p.Phase("", num(0), num(1)) },
		"there is no phase coast":                      func(p *ocp.Problem, _, _ expr.Expr) { p.Enter("coast") },
		"only a state has a rate":                      func(p *ocp.Problem, x, _ expr.Expr) { p.Rate(expr.Expr{}, x) },
		"the state y has no rate":                      func(p *ocp.Problem, _, _ expr.Expr) { p.State("y") },
		"has bounds, not the formula":                  func(p *ocp.Problem, x, u expr.Expr) { p.Bound(x.Add(u), num(0), num(1)) },
		"a number is NaN":                              func(p *ocp.Problem, _, u expr.Expr) { p.Guess(u, num(math.NaN()).Scale(2)) },
		"log(-1) has no value":                         func(p *ocp.Problem, _, _ expr.Expr) { p.Const("c", expr.Log(num(-1))) },
		"belongs to another problem":                   func(p *ocp.Problem, _, _ expr.Expr) { p.Constrain(foreign.Le(num(1))) },
		"mixed with a formula of another":              func(_ *ocp.Problem, x, _ expr.Expr) { foreign.Add(x) },
		"the relation is empty":                        func(p *ocp.Problem, _, _ expr.Expr) { p.Constrain(expr.Relation{}) },
		"the Func is empty":                            func(p *ocp.Problem, _, _ expr.Expr) { p.Define(expr.Func{}) },
		"must be one number":                           func(p *ocp.Problem, x, _ expr.Expr) { p.Minimize(x) },
		"a jump happens on entry":                      func(p *ocp.Problem, x, _ expr.Expr) { p.Jump(x, num(1)) },
		`did you mean "u"?` + "\n    2 * U\n        ^": func(p *ocp.Problem, _, _ expr.Expr) { p.Formula("2 * U") },
		"never closed\n    x <= (2\n":                  func(p *ocp.Problem, _, _ expr.Expr) { p.Text("u <= 1\nx <= (2") },
		"the const b has no value: f(a) panicked: no": func(p *ocp.Problem, _, _ expr.Expr) {
			p.Define(expr.NewFunc("f", 1, func([]float64) float64 { panic("no") }))
			p.Text("const a = 1, b = 2 * f(a)")
		},
		"text can call only a function of one": func(p *ocp.Problem, _, _ expr.Expr) {
			p.Define(expr.NewVectorFunc("f", 1, 2, func(_, _ []float64) {}))
			p.Text("f(x) <= 1")
		},
	} {
		p, x, u := integrator()
		require.NoError(t, p.Err())
		mistake(p, x, u)
		_, err := refine.Solve(t.Context(), p, refine.Options{})
		require.ErrorContains(t, err, want)
		assert.Equal(t, p.Err(), err)
		var place *ocp.Error
		require.ErrorAs(t, err, &place)
		assert.Equal(t, "problem_test.go", filepath.Base(place.File), want)
		assert.Equal(t, place.Error(), err.Error(), "one mistake gives one message")
	}
}

func TestZeroAndNilProblems(t *testing.T) {
	var none *ocp.Problem
	none.Rate(none.State("x"), num(1))
	require.ErrorContains(t, none.Err(), "the problem is nil")
	require.Error(t, none.Set("a", 1))

	var p ocp.Problem
	require.ErrorContains(t, p.Err(), "nothing to solve for")
	p.Text("param a; minimize (a - 2)^2")
	assert.InDelta(t, 2, solve(t, &p, refine.Options{}).Params["a"], 1e-8)
}
