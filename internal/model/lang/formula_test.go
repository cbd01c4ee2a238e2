package lang

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// evaluate returns the value of a formula of x and y.
func evaluate(t *testing.T, text string, x, y float64) float64 {
	t.Helper()
	g := sym.New()
	vars := g.Vars(2)
	f, err := ParseFormula(g, "f", text, map[string]sym.ID{"x": vars[0], "y": vars[1]})
	require.NoError(t, err)
	return g.Value(f, func(id sym.ID) float64 { return map[sym.ID]float64{vars[0]: x, vars[1]: y}[id] })
}

func TestValues(t *testing.T) {
	const x, y = 3.0, 0.5
	for text, want := range map[string]float64{
		"-x^2": -9, "2^x^2": 512, "2^-x": 0.125, "-2^2": -4, "x - y - 1": 1.5, "x / y / 2": 3, "x / y * 2": 12,
		"1 + x * y^2": 1.75, "x * -y": -1.5, "--x": 3, "+x": 3, "(x + 1)^y": 2, "x^0": 1, "x^-2": 1. / 9,
		"1e3 + .5 + 2. + 1.5E-1": 1002.65, "pi": math.Pi, "min(x, inf)": 3, "x +\n y # a comment": 3.5, "(x\n+ y)": 3.5,

		// As papers and other languages write them.
		"x**2": 9, "x² − y⁻¹": 7, "2 × x · y ÷ 3": 1, "π": math.Pi, "1e−1": 0.1, "x\u00a0+\u200b y": 3.5,
		"ln(x)": math.Log(x), "log10(1000)": 3, "pow(x, 2)": 9, "arctan(y)": math.Atan(y),

		"atan2(y, -x)": math.Atan2(y, -x), "abs(y - x)": 2.5, "sign(y - x)": -1, "min(x, 2, y)": 0.5, "max(y, 7, x, 1)": 7,
		"if(x < y, 1, 2)": 2, "if(x <= 3, 1, 2)": 1, "if(x < 3, 1, 2)": 2, "if(x > 3, 1, 2)": 2, "if(x ≥ 3, 1, 2)": 1,
		"if(x = 3, 1, 2)": 1, "if(x != 3, 1, 2)": 2, "if(0 < y < 1, 1, 2)": 1, "if(0 < x < 1, 1, 2)": 2,
		"if(x > 1 or y > 1 and x < 1, 1, 2)": 1, "if((x > 1 or y > 1) and x < 1, 1, 2)": 2,
		"if(((x > 1)) and not (y > 1), 1, 2)": 1, "if(not x > 1 or y > 1, 1, 2)": 2,
		"if((x + 1) * y > 1, 1, 2)": 1, "if((if(x > 1, 5, 0)) > 4, 1, 2)": 1, "if(x > 0, x, log(-x))": 3,

		"diff(x^3 * y, x)": 13.5, "diff(diff(x^3 * y, x), y)": 27, "diff(y, x)": 0,
	} {
		assert.InDelta(t, want, evaluate(t, text, x, y), 1e-12, text)
	}
}

// written is a formula as text, and its value with derivatives in x and y.
type written struct {
	text  string
	binds int // as tightly as a sum (0), a product, a sign, a power or an operand (4)
	value hd.Number
}

// A formula of a larger size is outside its domain, or near the edge.
const largest = 1e4

func (w written) size() float64 {
	return 1 + math.Abs(w.value.Real) + math.Abs(w.value.E1mag) + math.Abs(w.value.E2mag) + math.Abs(w.value.E1E2mag)
}

func (w written) within(need int) string {
	if w.binds < need {
		return "(" + w.text + ")"
	}
	return w.text
}

// randomFormula writes no more brackets than the grammar needs.
func randomFormula(rng *rand.Rand, depth int, x, y float64) written {
	if depth == 0 {
		c := float64(1+rng.IntN(8)) / 4
		return []written{{"x", 4, hd.Number{Real: x, E1mag: 1}}, {"y", 4, hd.Number{Real: y, E2mag: 1}}, {fmt.Sprint(c), 4, hd.Number{Real: c}}}[rng.IntN(3)]
	}
	a, b := randomFormula(rng, depth-1, x, y), randomFormula(rng, rng.IntN(depth), x, y)
	for _, operand := range []written{a, b} {
		if !(operand.size() < largest) {
			return operand
		}
	}
	call := func(name string, f func(hd.Number) hd.Number) written {
		return written{name + "(" + a.text + ")", 4, f(a.value)}
	}
	calls := []written{
		call("sin", hd.Sin), call("cos", hd.Cos), call("tan", hd.Tan), call("asin", hd.Asin), call("acos", hd.Acos), call("atan", hd.Atan),
		call("sinh", hd.Sinh), call("cosh", hd.Cosh), call("tanh", hd.Tanh), call("exp", hd.Exp), call("log", hd.Log), call("sqrt", hd.Sqrt),
	}
	return []written{
		{a.text + " + " + b.within(1), 0, hd.Add(a.value, b.value)},
		{a.text + " - " + b.within(1), 0, hd.Sub(a.value, b.value)},
		{a.within(1) + " * " + b.within(2), 1, hd.Mul(a.value, b.value)},
		{a.within(1) + " / " + b.within(2), 1, hd.Mul(a.value, hd.Inv(b.value))},
		{"-" + a.within(2), 2, hd.Scale(-1, a.value)},
		{a.within(4) + "^" + b.within(2), 3, hd.Exp(hd.Mul(b.value, hd.Log(a.value)))},
		calls[rng.IntN(len(calls))], calls[rng.IntN(len(calls))],
	}[rng.IntN(8)]
}

func TestRandomFormulasAgreeWithHyperdualNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	for tested := 0; tested < 300; {
		x, y := 0.1+rng.Float64(), 0.1+rng.Float64()
		w := randomFormula(rng, 1+rng.IntN(4), x, y)
		if !(w.size() < largest) {
			continue
		}
		tested++
		for form, want := range map[string]float64{"%s": w.value.Real, "diff(%s, x)": w.value.E1mag, "diff(diff(%s, x), y)": w.value.E1E2mag} {
			text := fmt.Sprintf(form, w.text)
			require.InDelta(t, want, evaluate(t, text, x, y), 1e-9*w.size(), text)
		}
	}
}

func TestParseFormulaKnowsOnlyItsVariables(t *testing.T) {
	for text, want := range map[string]string{
		"": "the text is empty", "x + t": "t has no meaning here; the variables are: x", "x, 2": "expected the end of the formula",
		"X": `f:1:1: X is not declared; did you mean "x"?`,
	} {
		g := sym.New()
		_, err := ParseFormula(g, "f", text, map[string]sym.ID{"x": g.Var()})
		assert.ErrorContains(t, err, want)
	}
}

func TestNestingIsLimited(t *testing.T) {
	nest := func(before, after string, n int) string {
		return strings.Repeat(before, n) + "x" + strings.Repeat(after, n)
	}
	assert.Equal(t, 3.0, evaluate(t, nest("(", ")", MaxNesting-1), 3, 0))
	assert.Equal(t, 3.0*5001, evaluate(t, nest("x + ", "", 5000), 3, 0), "a long sum is not nested")
	for _, text := range []string{
		nest("(", ")", MaxNesting), nest("-", "", 5000), nest("2^", "", 5000), nest("sin(", ")", 5000),
		"if(" + nest("not ", "", 5000) + " < 1, 1, 0)", "if(" + nest("(", " < 1)", 5000) + ", 1, 0)",
	} {
		_, err := read("param x\nminimize " + text)
		require.ErrorContains(t, err, "nested more than 1000 deep")
		assert.Less(t, len(err.Error()), 1000, "the line is cut")
	}
}
