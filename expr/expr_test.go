package expr_test

import (
	"math"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/ocpsolve/ocpsolve/expr"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

var num = expr.Num

// valueOf returns the value of a formula of the const x.
func valueOf(t *testing.T, x float64, f func(x expr.Expr) expr.Expr) float64 {
	t.Helper()
	p := ocp.New("p")
	p.Param("unused")
	p.Const("y", f(p.Const("x", num(x))))
	require.NoError(t, p.Err())
	return model.From(p).Lookup("y").Value
}

func TestFunctionsAgreeWithHyperdualNumbers(t *testing.T) {
	for name, c := range map[string]struct {
		f    func(expr.Expr) expr.Expr
		want func(hd.Number) hd.Number
	}{
		"sqrt": {expr.Sqrt, hd.Sqrt}, "exp": {expr.Exp, hd.Exp}, "log": {expr.Log, hd.Log}, "abs": {expr.Abs, hd.Abs},
		"sin": {expr.Sin, hd.Sin}, "cos": {expr.Cos, hd.Cos}, "tan": {expr.Tan, hd.Tan},
		"asin": {expr.Asin, hd.Asin}, "acos": {expr.Acos, hd.Acos}, "atan": {expr.Atan, hd.Atan},
		"sinh": {expr.Sinh, hd.Sinh}, "cosh": {expr.Cosh, hd.Cosh}, "tanh": {expr.Tanh, hd.Tanh},
		"asinh": {expr.Asinh, hd.Asinh}, "acosh": {expr.Acosh, hd.Acosh}, "atanh": {expr.Atanh, hd.Atanh},
		"atan2": {func(x expr.Expr) expr.Expr { return expr.Atan2(x, num(1)) }, hd.Atan},
		"pow":   {func(x expr.Expr) expr.Expr { return x.Pow(x.Neg()) }, func(x hd.Number) hd.Number { return hd.Pow(x, hd.Scale(-1, x)) }},
		"div":   {num(1).Div, hd.Inv},
	} {
		x := 0.4
		if name == "acosh" {
			x = 1.4
		}
		want := c.want(hd.Number{Real: x, E1mag: 1, E2mag: 1})
		first := func(x expr.Expr) expr.Expr { return expr.Diff(c.f(x), x) }
		second := func(x expr.Expr) expr.Expr { return expr.Diff(first(x), x) }
		plain := func(expr.Expr) expr.Expr { return c.f(num(x)) }
		assert.InDeltaSlice(t, []float64{want.Real, want.Real, want.E1mag, want.E1E2mag},
			[]float64{valueOf(t, x, plain), valueOf(t, x, c.f), valueOf(t, x, first), valueOf(t, x, second)}, 1e-12, name)
	}
}

func TestArithmeticAndRelations(t *testing.T) {
	holds := func(r expr.Relation) expr.Expr { return expr.If(r, num(1), expr.Expr{}) }
	all := func(x expr.Expr) []expr.Expr {
		return []expr.Expr{
			x.Add(num(2)), x.Sub(num(2)), x.Mul(num(2)), x.Div(num(2)), x.Neg(), x.Scale(4), x.Square(), expr.Sign(x.Neg()),
			expr.Sum(), expr.Sum(x, x, num(1)), expr.Min(x), expr.Min(x, num(5), num(2)), expr.Max(x, num(5), num(2)), x.At(num(9)),
			holds(x.Eq(num(3))), holds(x.Le(num(3))), holds(x.Lt(num(3))), holds(x.Ge(num(3))), holds(x.Gt(num(3))),
			holds(x.Gt(num(2))), holds(x.In(num(0), num(3))), holds(x.In(num(4), num(math.Inf(1)))),
		}
	}
	for i, want := range []float64{5, 1, 6, 1.5, -3, 12, 9, -1, 0, 7, 3, 2, 5, 3, 1, 1, 0, 1, 0, 1, 1, 0} {
		assert.Equal(t, want, valueOf(t, 3, func(x expr.Expr) expr.Expr { return all(x)[i] }), "formula %d", i)
		assert.Equal(t, num(want).String(), all(num(3))[i].String(), "plain number %d", i)
	}
}

func TestTablesAndGoFunctionsAreDifferentiated(t *testing.T) {
	points := []float64{0, 1, 3, 4}
	var values []float64
	for _, a := range points {
		for _, b := range points[:3] {
			values = append(values, a*a*a*b*b)
		}
	}
	for _, f := range []expr.Func{
		expr.NewTable("f", values, expr.Axis{Name: "a", Points: points}, expr.Axis{Name: "b", Points: points[:3]}),
		expr.NewFunc("f", 2, func(x []float64) float64 { return x[0] * x[0] * x[0] * x[1] * x[1] }),
	} {
		assert.InDelta(t, 32, valueOf(t, 2, func(expr.Expr) expr.Expr { return f.Call(num(2), num(2)) }), 1e-12)
		assert.InDelta(t, 5*16, valueOf(t, 2, func(x expr.Expr) expr.Expr { return expr.Diff(f.Call(x, x), x) }), 1e-8)
		assert.InDelta(t, 20*8, valueOf(t, 2, func(x expr.Expr) expr.Expr { return expr.Diff(expr.Diff(f.Call(x, x), x), x) }), 1e-4)
	}
}

func TestAMistakeTravelsToTheProblem(t *testing.T) {
	none, axis := func(_, _ []float64) {}, expr.Axis{Name: "a", Points: []float64{0, 1}}
	pair, table := expr.NewVectorFunc("pair", 1, 2, none), expr.NewTable("line", []float64{0, 1}, axis)
	for want, faulty := range map[string]func(x expr.Expr) expr.Expr{
		"division by zero":                     func(x expr.Expr) expr.Expr { return x.Div(expr.Expr{}) },
		"sqrt(-4) has no value":                func(expr.Expr) expr.Expr { return expr.Sqrt(num(-4)) },
		"diff needs t or a declared variable":  func(x expr.Expr) expr.Expr { return expr.Diff(x, num(1)) },
		"the relation is empty":                func(x expr.Expr) expr.Expr { return expr.If(expr.Relation{}, x, x) },
		"the Func is empty":                    func(x expr.Expr) expr.Expr { return expr.Func{}.WithDerivatives(none, none).Call(x) },
		"f: a Go function is nil":              func(x expr.Expr) expr.Expr { return expr.NewFunc("f", 1, nil).Call(x) },
		"pair: a Go function is nil":           func(x expr.Expr) expr.Expr { return pair.WithDerivatives(nil, none).Results(x)[1] },
		"f: it needs at least one argument":    func(x expr.Expr) expr.Expr { return expr.NewVectorFunc("f", 1, -1, none).Results(x)[0] },
		"pair takes 1 argument, not 2":         func(x expr.Expr) expr.Expr { return pair.Results(x, x)[1] },
		"line takes 1 argument, not 0":         func(expr.Expr) expr.Expr { return table.Call() },
		"pair has 2 results; use Results":      func(x expr.Expr) expr.Expr { return pair.Call(x) },
		"line is a table":                      func(x expr.Expr) expr.Expr { return table.WithDerivatives(none, nil).Call(x) },
		"f: the grid has 2 points, but there ": func(x expr.Expr) expr.Expr { return expr.NewTable("f", nil, axis).Call(x) },
	} {
		p := ocp.New("p")
		x := p.Param("x")
		p.Minimize(expr.Sin(faulty(x).Scale(2)).Add(x))
		var mistake *ocp.Error
		require.ErrorAs(t, p.Err(), &mistake, want)
		assert.Regexp(t, `^.*expr_test.go:\d+: `+regexp.QuoteMeta(want)+`.*$`, p.Err().Error())
	}
}
