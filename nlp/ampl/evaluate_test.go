package ampl_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

func TestOperators(t *testing.T) {
	a, b, c := 0.37, 1.62, -2.85
	for formula, want := range map[string]float64{
		"o0 v0 v1": a + b, "o1 v0 v1": a - b, "o2 v0 v1": a * b, "o3 v0 v1": a / b, "o16 v0": -a,
		"o4 v2 v1": math.Mod(c, b), "o55 v2 v1": -1, "o6 v1 v0": b - a, "o6 v0 v1": 0,
		"o5 v0 v1": math.Pow(a, b), "o5 v2 n3": c * c * c, "o5 v2 n-20": math.Pow(c, -20), "o5 v1 n1.5": math.Pow(b, 1.5),
		"o76 v0 n0.3": math.Pow(a, 0.3), "o77 v2": c * c, "o78 n2 v2": math.Exp2(c),
		"o11 3 v0 v2 v1": c, "o12 3 v0 v2 v1": b, "o12 1 v0": a, "o54 3 v0 v1 v2": a + b + c, "o54 0": 0,
		"o13 v2": -3, "o14 v2": -2, "o15 v2": -c, "o57 v1 n1": 1.6, "o57 v2 n0": -3, "o58 v2 n0": -2,
		"o37 v0": math.Tanh(a), "o38 v0": math.Tan(a), "o39 v0": math.Sqrt(a), "o40 v0": math.Sinh(a),
		"o41 v0": math.Sin(a), "o42 v0": math.Log10(a), "o43 v0": math.Log(a), "o44 v0": math.Exp(a),
		"o45 v0": math.Cosh(a), "o46 v0": math.Cos(a), "o47 v0": math.Atanh(a), "o48 v0 v2": math.Atan2(a, c),
		"o49 v0": math.Atan(a), "o50 v0": math.Asinh(a), "o51 v0": math.Asin(a), "o52 v1": math.Acosh(b), "o53 v0": math.Acos(a),
		"o2 s-3 o2 l-70000 v0": 210000 * a, "o2 v0 o44 n0": a,
		"o64 3 n-1 n-2 n2 n1 n5 v1": 2 + 5*(b-1), "o64 3 n-1 n-2 n2 n1 n5 v2": -4 - (c + 2),
		"o79 v2": 1 / (1 + math.Exp(-c)), "o79 v1": 1 / (1 + math.Exp(-b)), "o79 o2 n1e3 v1": 1, "o79 o2 n1e3 v2": 0,
		"o80 v2 n2": -c * c, "o80 v2 v1": -math.Pow(-c, b), "o80 v0 n1.5": math.Pow(a, 1.5), "o56 v1 n2": 1.6,
		"o59 3 o22 v0 v1 o22 v1 v0 n7": 2, "o60 4 v0 v1 v0 v0": 2, "o74 3 v0 v1 v2": 1, "o74 3 v0 v1 v0": 0, "o75 3 v0 v1 v0": 1,
		"o62 n1 v1": 1, "o63 n1 v1": 0, "o66 n1 v1": 0, "o67 n1 v1": 0, "o68 n1 v1": 1, "o69 n1 v1": 1,

		"o35 o22 v0 v1 v0 v1": a, "o35 o23 v1 v0 v0 v1": b, "o35 o24 v0 v0 v0 v1": a,
		"o35 o28 v0 v1 v0 v1": b, "o35 o29 v1 v0 v0 v1": a, "o35 o30 v0 v1 n4 n5": 4, "o35 n0 n4 n5": 5,
		"o35 o34 o22 v0 v1 v0 v1": b, "o35 o20 o22 v1 v0 o22 v2 v0 v0 v1": a, "o35 o21 o22 v2 v0 o22 v1 v0 v0 v1": b,
		"o35 o70 3 n1 o22 v2 v0 n0 v0 v1": b, "o35 o71 3 n0 o22 v2 v0 n0 v0 v1": a,
		"o35 o72 o22 v0 v1 n0 n1 v0 v1": b, "o35 o73 o22 v1 v0 o22 v1 v2 v0 v1": a,
	} {
		for _, order := range []binary.AppendByteOrder{nil, binary.LittleEndian, binary.BigEndian} {
			p, x := read(t, model{variables: 3, objective: formula}.encode(order)), []float64{a, b, c}
			assert.InDelta(t, want, p.Values(nil, x), 1e-14*math.Abs(want), formula)
			assert.NoError(t, nlp.CheckDerivatives(p, x), formula)
		}
	}
}

// The digits of a float64 decide, not those that were written for it.
func TestRoundingIsExact(t *testing.T) {
	for _, c := range []struct {
		operator   string
		a, b, want float64
	}{
		{"o57", 2.5, 0, 2}, {"o57", -3.5, 0, -4}, {"o57", 1.005, 2, 1}, {"o57", 0.125, 2, 0.12}, {"o57", 2.567, 1.5, 2.6},
		{"o57", 250, -2, 200}, {"o57", -350, -2, -400}, {"o57", 251, -2, 300}, {"o57", 40, -2, 0}, {"o57", 0.1, 1e9, 0.1}, {"o57", 7, -1e9, 0},
		{"o58", 0.29, 2, 0.29}, {"o58", -2.567, 2, -2.56}, {"o58", 1999, -3, 1000}, {"o58", -2.9, 0, -2},
		{"o56", 123456, 2, 120000}, {"o56", 0.00125, 0, 0.00125},
		{"o4", 1, 0.1, 0.09999999999999995}, {"o4", 1e17, 3, 1}, {"o4", -7, 2, -1}, {"o55", -7, 2, -3},
	} {
		varying := model{variables: 2, objective: c.operator + " v0 v1"}.problem(t)
		assert.Equal(t, c.want, varying.Values(nil, []float64{c.a, c.b}), "%+v", c)
		constant := model{variables: 1, objective: fmt.Sprintf("%s n%v n%v", c.operator, c.a, c.b)}.problem(t)
		assert.Equal(t, c.want, constant.Values(nil, []float64{0}), "%+v", c)
	}
}

func TestEveryFormOfFile(t *testing.T) {
	for _, format := range "GBzZhH" {
		for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
			if format == 'G' {
				order = nil
			}
			m := model{format: format, variables: 2, defined: []string{"o41 v1"}, objective: "o54 3 o2 s-3 v0 v2 l70000"}
			assert.InDelta(t, 69994+math.Sin(1), read(t, m.encode(order)).Values(nil, []float64{2, 1}), 1e-10, "%c", format)
		}
	}
}

// generator writes random formulas, and computes them at a point as it goes.
type generator struct {
	*rand.Rand
	values []float64 // of the variables, the defined ones included
}

func (g *generator) formula(depth int) (string, float64) {
	if depth == 0 || g.IntN(8) == 0 {
		if j := g.IntN(len(g.values)); g.IntN(5) > 0 {
			return variable(j), g.values[j]
		}
		x := float64(g.IntN(9)-4) / 2
		return fmt.Sprint("n", x), x
	}
	a, x := g.formula(depth - 1)
	switch g.IntN(9) {
	case 0:
		return "o41 " + a, math.Sin(x)
	case 1:
		return "o5 o49 " + a + " n2", math.Pow(math.Atan(x), 2)
	case 2:
		return "o3 o16 " + a + " n3", -x / 3
	case 3:
		return "o15 o0 n0.123 " + a, math.Abs(0.123 + x)
	case 4, 5:
		return "o46 o0 " + a + " " + sum(2+g.IntN(25), func(int) string {
			term, y := g.formula(depth / 3)
			x += y
			return term
		}), math.Cos(x)
	}
	b, y := g.formula(depth - 1)
	switch g.IntN(3) {
	case 0:
		return "o1 " + a + " " + b, x - y
	case 1:
		return "o2 " + a + " " + b, x * y
	}
	// The idle branch has no value.
	return "o35 o22 v0 n9 " + a + " o39 o1 o41 " + b + " n2", x
}

func TestRandomModels(t *testing.T) {
	for seed := range uint64(150) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		m := model{variables: 1 + g.IntN(30)}
		for range m.variables {
			g.values = append(g.values, g.NormFloat64())
		}
		for range g.IntN(8) {
			formula, value := g.formula(3)
			m.defined, g.values = append(m.defined, formula), append(g.values, value)
		}
		want := make([]float64, 1+g.IntN(4))
		m.rows = make([]string, len(want)-1)
		for i := range m.rows {
			m.rows[i], want[i] = g.formula(4)
		}
		m.objective, want[len(m.rows)] = g.formula(5)

		p, x, c := m.problem(t), g.values[:m.variables], make([]float64, len(m.rows))
		objective := p.Values(c, x)
		require.InDeltaSlice(t, want, append(c, objective), 1e-10, "seed %d", seed)
		require.NoError(t, nlp.CheckDerivatives(p, x), "seed %d", seed)
		for _, pattern := range [][]nlp.Entry{p.Shape().Jacobian, p.Shape().Hessian} {
			seen := map[nlp.Entry]bool{}
			for _, e := range pattern {
				seen[e] = true
			}
			require.Len(t, seen, len(pattern), "seed %d repeats an entry", seed)
		}
	}
}

func TestTermsOfOneFormKeepTheirOwnNumbers(t *testing.T) {
	const n = 50
	x, want := make([]float64, n), 0.0
	for j := range x {
		x[j] = 1 + float64(j)/n
	}
	p := model{variables: n, objective: sum(n, func(j int) string {
		other, exponent := j*j%n, float64(j%7)/3 // the other is sometimes the same
		want += float64(j) * math.Pow(x[j]*x[other]+2, exponent)
		return fmt.Sprintf("o2 n%d o5 o0 o2 v%d v%d n2 n%v", j, j, other, exponent)
	})}.problem(t)
	assert.InEpsilon(t, want, p.Values(nil, x), 1e-14)
	assert.NoError(t, nlp.CheckDerivatives(p, x))
}

func TestLinearRows(t *testing.T) {
	p := model{
		variables: 2, defined: []string{"o0 v0 o3 v1 n2", "o41 v0"},
		rows: []string{"n1", "o2 n3 v2", "o1 v2 v0", "o0 v2 v3", "o2 v0 v1", "v3"}, objective: "n0",
	}.problem(t)
	assert.Equal(t, []bool{true, true, true, false, false, false}, p.Shape().Linear)
	assert.NotNil(t, model{variables: 1, objective: "v0"}.problem(t).Shape().Hessian)
}

// squaredSum is (x1 + ... + xn)^2.
func squaredSum(n int) model {
	return model{variables: n, objective: "o5 " + sum(n, variable) + " n2"}
}

func TestSquareOfALongSum(t *testing.T) {
	const n = 1000
	p := squaredSum(n).problem(t)
	d := newDerivatives(p)
	p.Derivatives(d, slices.Repeat([]float64{0.5}, n), 3, nil)
	assert.Equal(t, []float64{n}, slices.Compact(d.Gradient))
	assert.Len(t, d.Hessian, n*(n+1)/2)
	assert.Equal(t, []float64{6}, slices.Compact(d.Hessian))
}

func TestHopelessHessianIsRefused(t *testing.T) {
	_, err := ampl.Read(bytes.NewReader(squaredSum(100_000).encode(nil)), "test.nl")
	assert.ErrorContains(t, err, "test.nl: the derivatives have more than")
}

func TestDeepFormulas(t *testing.T) {
	const depth, x = 100_000, 0.5
	sine, slope, curvature := x, 1.0, 0.0
	for range depth {
		sin, cos := math.Sincos(sine)
		sine, slope, curvature = sin, cos*slope, cos*curvature-sin*slope*slope
	}
	doubled := make([]string, depth/10) // written out, it would have 2^10000 leaves
	for i := range doubled {
		doubled[i] = fmt.Sprintf("o3 o0 v%d o15 v%[1]d n2", i)
	}
	for name, c := range map[string]struct {
		model
		value, slope, curvature float64 // in the last variable
	}{
		"sines":     {model{variables: 1, objective: strings.Repeat("o41 ", depth) + "v0"}, sine, slope, curvature},
		"negations": {model{variables: 1, objective: strings.Repeat("o16 ", depth) + "o77 v0"}, x * x, 2 * x, 2},
		"sums":      {model{variables: depth + 1, objective: strings.Repeat("o0 ", depth) + repeat(depth+1, variable)}, x * (depth + 1), 1, 0},
		"horner":    {model{variables: 1, objective: strings.Repeat("o0 n1 o2 v0 ", depth) + "n1"}, 2, 4, 16}, // 1 / (1 - x)
		"maxima": {
			model{variables: depth + 1, objective: repeat(depth, func(j int) string { return "o12 2 " + variable(j) }) + "o2 n3 " + variable(depth)},
			3 * x, 3, 0,
		},
		"definitions": {model{variables: 1, defined: doubled, objective: "o77 " + variable(len(doubled))}, x * x, 2 * x, 2},
	} {
		t.Run(name, func(t *testing.T) {
			p, point := c.problem(t), slices.Repeat([]float64{x}, c.variables)
			d := newDerivatives(p)
			p.Derivatives(d, point, 1, nil)
			assert.InEpsilon(t, c.value, p.Values(nil, point), 1e-9)
			assert.InEpsilon(t, c.slope, d.Gradient[c.variables-1], 1e-9)
			assert.InDelta(t, c.curvature, append(d.Hessian, 0)[0], 1e-9*math.Abs(c.curvature))
		})
	}
}

// banded has rows of one form, and an objective of overlapping sums.
func banded(n int) model {
	const band = 20
	m := model{variables: n + band, objective: sum(n, func(i int) string {
		return "o46 " + sum(band, func(k int) string { return variable(i + k) })
	})}
	for i := range n {
		m.rows = append(m.rows, fmt.Sprintf("o1 o2 n%v o2 v%d o44 v%d o5 v%d n2", 1/float64(i+3), i, i+1, i+2))
	}
	return m
}

func TestEvaluationDoesNotAllocate(t *testing.T) {
	p := banded(40).problem(t)
	x, c, d := p.Shape().Start, make([]float64, 40), newDerivatives(p)
	assert.Zero(t, testing.AllocsPerRun(3, func() {
		p.Values(c, x)
		p.Derivatives(d, x, 1, c)
	}))
}

func BenchmarkRead(b *testing.B) {
	file := banded(10_000).encode(nil)
	b.SetBytes(int64(len(file)))
	for b.Loop() {
		read(b, file)
	}
}

func BenchmarkDerivatives(b *testing.B) {
	p := banded(10_000).problem(b)
	y, d := make([]float64, 10_000), newDerivatives(p)
	for b.Loop() {
		p.Derivatives(d, p.Shape().Start, 1, y)
	}
}
