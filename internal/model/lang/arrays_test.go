package lang

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// point gives values to unknowns, by name.
type point map[string]float64

// value computes a formula. Whatever it mentions must be a const or be given.
func (at point) value(t *testing.T, m *model.Model, f sym.ID) float64 {
	t.Helper()
	return m.Graph.Value(f, func(id sym.ID) float64 {
		if s := m.Symbol(id); s != nil && s.Kind == model.Const {
			return s.Value
		}
		require.Contains(t, at, m.NameOf(id))
		return at[m.NameOf(id)]
	})
}

// written returns the value of a formula in the way that it would be written.
func (at point) written(t *testing.T, m *model.Model, text string) string {
	t.Helper()
	a := Array(m, Source{Text: text})
	require.NoError(t, m.Mistakes())
	var rows []string
	for i := range max(a.Shape.Rows, 1-min(a.Shape.Rank, 1)) {
		var row []string
		for j := range max(a.Shape.Cols, 1) {
			row = append(row, fmt.Sprintf("%.10g", at.value(t, m, a.At(i*a.Shape.Cols+j))+0))
		}
		rows = append(rows, strings.Join(row, ", "))
	}
	return fmt.Sprintf([]string{"%s", "[%s]", "[[%s]]"}[a.Shape.Rank], strings.Join(rows, []string{"", ", ", "], ["}[a.Shape.Rank]))
}

const withArrays = `const n = 3, v = [1, 2, 3], A = [[1, 2, 3], [4, 5, 6]], c[2] = 7
param p[2], i
let twice(x) = 2 * x, mix(a, b) = twice(a) - b
table ramp(x) = [[1, 10], [0, 0], [2, 40]] linear, stairs(x) = [[1, 5], [2, 6], [4, 9]] step periodic
table plane(a, b) = [[a, b, a + n * b] for a in 0..1 for b in 0..2] linear
data lab = "lab.csv"
table logged(t) = transpose([lab.t[1..2], lab.x[1..2]]) linear
`

func TestValuesOfArrays(t *testing.T) {
	for text, want := range map[string]string{
		"v[n]": "3", "A[2, 1]": "4", "A[2]": "[4, 5, 6]", "A[2][3]": "6", "v[2..n]": "[2, 3]", "v[2..n - 1]": "[2]", "v[3..2]": "[]",
		"A[1..2, 2]": "[2, 5]", "A[2, 1..2]": "[4, 5]", "A[1..2, 2..3]": "[[2, 3], [5, 6]]", "(A * v)[2]": "32", "c": "[7, 7]",
		"v[0.3 / 0.1]": "3", "[v, -v][2, 3]": "-3", "[\n1,\n2,\n]": "[1, 2]",

		"1 - v": "[0, -1, -2]", "v^2": "[1, 4, 9]", "2^v": "[2, 4, 8]", "v.^2.*v": "[1, 8, 27]", "v ./ v": "[1, 1, 1]", "6 / v": "[6, 3, 2]",
		"2.*v/2.": "[1, 2, 3]", "2.**3": "8", "A^2": "[[1, 4, 9], [16, 25, 36]]", "abs(-p)": "[2, 5]", "atan2(0, v)": "[0, 0, 0]",
		"A * v": "[14, 32]", "p * A": "[22, 29, 36]", "A * transpose(A)": "[[14, 32], [32, 77]]", "transpose(v) * v": "[14]",
		"p * transpose(v)": "[[2, 4, 6], [5, 10, 15]]", "[[1], [2]] * 2 + p": "[4, 9]", "transpose(v) * v * p": "[28, 70]",

		"dot(v, v)": "14", "cross(v, [0, 0, 1])": "[2, -1, 0]", "cross(p, [1, 0])": "-5", "norm([3, 4])": "5", "norm([-3])": "3",
		"diff(norm(p - [2, 5])^2, p)": "[0, 0]", "norm(p)^4": "841", "[t, i](2)": "[2, 0.5]", "(t * v)(2)": "[2, 4, 6]",
		"sum(A)": "21", "length(v)": "3", "length(A)": "2", "diag(p)": "[[2, 0], [0, 5]]", "diag(A)": "[1, 5]", "eye(n - 1)": "[[1, 0], [0, 1]]",
		"min(v)": "1", "max(A)": "6", "max(v, 2)": "[2, 2, 3]", "if(v < 2 or v > 2, v, 0)": "[1, 0, 3]",
		"solve([[0, 1], [2, 0]], p)": "[2.5, 2]", "solve([[1, 1], [1, 2]], eye(2))": "[[2, -1], [-1, 1]]",
		"diff(dot(p, p), p)": "[4, 10]", "diff([p[1] * p[2], p[2]], p)": "[[5, 2], [0, 1]]",

		"[i^2 for i in 1..n]": "[1, 4, 9]", "sum(A[i] for i in 1..2)": "[5, 7, 9]", "sum(v[i] for i in 1..0)": "0", "sum(i for i in 1..2) + i": "3.5",
		"sum(1 for i in 1..n for j in 1..i)": "6", "sum(1 for j in 1..k for k in 1..n)": "6", "max(-i for i in 1..n)": "-1", "norm(i for i in 3..4)": "5",
		"[[10 * i + j for j in 1..2] for i in 1..2]": "[[11, 12], [21, 22]]", "[10 * i + j for i in 1..2, j in 1..2]": "[[11, 12], [21, 22]]",
		"[if(i < n, v[i + 1], 1 / (i - 1)) for i in 1..n]": "[2, 3, 0.5]", "[v[mod(i, n) + 1] for i in 1..n]": "[2, 3, 1]",
		"mix(v, 1)": "[1, 3, 5]", "twice(A)[2, 2]": "10", "twice(twice(i))": "2",

		"mod([-1, 7], 3)": "[2, 1]", "mod(7, -3)": "-2", "floor([-0.5, 2])": "[-1, 2]", "erf(1)": "0.8427007929",
		"ramp([-1, 0.5, 1.5, 3])": "[-10, 5, 25, 70]", "stairs([0.5, 1, 2, 3.9, 4, 5])": "[6, 5, 6, 6, 5, 6]", "plane(0.5, 1.5)": "5",
		"lab.t": "[0, 0.25, 0.5, 1]", `lab."x"[4]`: "5", "logged(0.125)": "1.5",
	} {
		assert.Equal(t, want, point{"p[1]": 2, "p[2]": 5, "i": 0.5}.written(t, mustRead(t, withArrays), text), text)
	}
}

func TestArraysAreTheirScalars(t *testing.T) {
	m := mustRead(t, `const n = 3
		param K[2, 1] in [[[1], [2]], 9]
		state T[n] in [0, [5, 6, 7]], y[2]
		let e(t) = T[1] - t
		T[1..2]' = K, T[n]' = 0
		y[i]' = T[i], y[i](0) = i, T[3](1) = 4 for i in 1..2, T(0) = [0, 1, 2]
		T[i] - T[j] <= 1 for i in 1..2, j in i + 2..n, y in [0, inf)
		e(1) >= 0
		guess y from 0 to [1, 2], T[i] = i * t for i in 2..n
		minimize integral(y)[2]
		phase a from 0 to 1
		phase b from 1 to 2
		jump y by [1, -1]`)
	assert.Equal(t, `const n = 3
param K[1, 1] in [1, 9]
param K[2, 1] in [2, 9]
state T[1] in [0, 5]
state T[2] in [0, 6]
state T[3] in [0, 7]
state y[1] in [-Inf, +Inf]
state y[2] in [-Inf, +Inf]
once 1 <= y[1](0) <= 1
once 2 <= y[2](0) <= 2
once 4 <= T[3](1) <= 4
once 4 <= T[3](1) <= 4
once 0 <= T[1](0) <= 0
once 1 <= T[2](0) <= 1
once 2 <= T[3](0) <= 2
once 0 <= T[1](1) - 1 <= +Inf
maximize=false integral(y[2])
T[1]' = K[1, 1]
T[2]' = K[2, 1]
guess T[2] = 2 * t
T[3]' = 0
guess T[3] = 3 * t
y[1]' = T[1]
guess y[1] from 0 to 1
y[2]' = T[2]
guess y[2] from 0 to 2
always -Inf <= T[1] - T[3] <= 1
always 0 <= y[1] <= +Inf
always 0 <= y[2] <= +Inf
phase a from 0 to 1
phase b from 1 to 2
jump y[1] by 1
jump y[2] by -1`, meaning(m))
	assert.Equal(t, "y[i](0) = i for i = 2", m.Conditions[1].Text)
	assert.Equal(t, "T[2](0) = 1", m.Conditions[5].Text)
	assert.Same(t, m.Elements("K")[1], m.Lookup("K[2,1]"))
	assert.Equal(t, "T", m.Lookup("T[3]").Array.Name)
	for _, name := range []string{"T[0]", "T[4]", "T[1, 1]", "K[1]", "T[", "n[1]"} {
		assert.Nil(t, m.Lookup(name), name)
	}
}

func TestNewWordsMayBeNames(t *testing.T) {
	m := mustRead(t, `const sigma = 2, data = 0, norm = 5, for = 1
		time from 0 to for
		state sum, dot
		let fit = norm([sum, dot]), length = sum(i for i in 1..sigma), g(a) = cross([a, 1], [1, 0])
		let cross = 7
		sum' = dot([1, 2], [sum, dot]), dot' = length([1, 2]) + length + g(cross)
		data lab = "lab.csv"
		fit fit(lab.t) to lab.x sigma sigma
		fit <= norm`)
	assert.Contains(t, meaning(m), "sum' = sum + 2 * dot\ndot' = 4\nalways -Inf <= fit <= norm")
	assert.Len(t, m.Fits[0].Residuals, 3)
}

func TestASizeCanBeSet(t *testing.T) {
	m := mustRead(t, `const L = 1, n = 3 * L, w[n] = 1, A = [[1, 0], [0, 1]]
		param p[n]
		p[3] <= 1
		minimize dot(w, p) + sum(A * p[1..2])`)
	n, revision := m.Lookup("n"), m.Revision
	require.NoError(t, m.Set("w", 2))
	require.NoError(t, m.Set("A[2,2]", 3))
	assert.Equal(t, revision, m.Revision, "no size has changed")
	assert.True(t, m.Lookup("L").Structural && !m.Lookup("w[1]").Structural)

	require.NoError(t, m.Set("L", 2))
	require.NoError(t, m.Set("A[1, 2]", 10))
	assert.Greater(t, m.Revision, revision)
	assert.Same(t, n, m.Lookup("n"))
	at := point{"p[1]": 1, "p[2]": 1, "p[3]": 1, "p[4]": 1, "p[5]": 1, "p[6]": 1}
	assert.Equal(t, 6*2+1+10+3.0, at.value(t, m, m.Objective))

	before := meaning(m)
	require.ErrorContains(t, m.Set("n", 2.5), "with n = 2.5, a size must be a whole number")
	require.ErrorContains(t, m.Set("n", 2), "m.ocp:3:5: with n = 2, p is a vector of 2, and has no index 3")
	require.ErrorContains(t, m.Set("w[7]", 2), "there is no w[7], since w is a vector of 6")
	assert.Equal(t, before, meaning(m))
	assert.False(t, n.Overridden)
	require.NoError(t, m.Check())
}

func TestASizeThatLeavesAStateWithoutARateIsRefused(t *testing.T) {
	m := mustRead(t, "const n = 2\ntime from 0 to 1\nstate x[n]\nx[1..2]' = 1")
	require.ErrorContains(t, m.Set("n", 3), "with n = 3, the state x[3] has no rate")
	require.NoError(t, m.Check())
}

func linearSystem(t *testing.T, n int) (*model.Model, model.Array) {
	m := mustRead(t, fmt.Sprintf("param A[%d, %[1]d], b[%[1]d]", n))
	return m, Array(m, Source{Text: "solve(A, b)"})
}

// Leading entries and minors are zero or tiny, and rows and columns have units of their own.
func TestSolveIsAsAccurateAsPivoting(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for n := 1; n <= 8; n++ {
		m, x := linearSystem(t, n)
		for trial := range 40 {
			a, want, b := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
			a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
			for i := range n {
				want.SetVec(i, rng.NormFloat64())
				if i < n-1 {
					a.Set(i, i, []float64{0, 1e-15, 1}[trial%3])
				}
			}
			b.MulVec(a, want)
			at, units := point{}, make([]float64, n)
			for j := range units {
				units[j] = math.Pow(10, 4*rng.Float64())
			}
			for i := range n {
				unit := math.Pow(10, 16*rng.Float64()-8)
				at[fmt.Sprintf("b[%d]", i+1)] = unit * b.AtVec(i)
				for j := range n {
					at[fmt.Sprintf("A[%d, %d]", i+1, j+1)] = unit * a.At(i, j) * units[j]
				}
			}
			for i := range n {
				require.InDelta(t, want.AtVec(i), units[i]*at.value(t, m, x.At(i)), 1e-12*mat.Cond(a, 2), "%d equations", n)
			}
		}
	}
}

func TestSolveGrowsAsTheCube(t *testing.T) {
	for _, n := range []int{6, 24} {
		m, x := linearSystem(t, n)
		assert.Less(t, len(m.Graph.Reach(x.Elements()...)), 2*n*n*n+12*n*n)
	}
	m := mustRead(t, "param d[200], b[200]")
	x := Array(m, Source{Text: "solve(diag(d), b)"})
	assert.Len(t, m.Graph.Reach(x.Elements()...), 3*200, "a diagonal matrix needs only divisions")
}

func TestWhatIsTooLargeIsRefusedBeforeItIsMade(t *testing.T) {
	var chain, values, doubling strings.Builder
	for i := range 20000 {
		fmt.Fprintf(&chain, "let a%d = sin(a%d) + x\n", i+1, i)
	}
	for i := range 400 {
		fmt.Fprintf(&values, "a20000(%d / 400) <= 9\n", i)
	}
	for i := range 60 {
		fmt.Fprintf(&doubling, "let f%d(a) = f%d(a) + f%[2]d(sin(a))\n", i+1, i)
	}
	for _, text := range []string{
		"param p\nlet f0(a) = a\n" + doubling.String() + "minimize f60(p)",
		"time from 0 to 1\nstate x\nx' = 1\nlet a0 = x\n" + chain.String() + values.String(),
		"param A[200, 200]\nminimize sum(A * A)",
		"param A[210, 210]\nminimize sum(solve(A, 1))",
		"param p\nminimize sum(sin(i * p + j) for i in 1..1e4 for j in 1..1e4)",
	} {
		m := model.New("m")
		Statements(m, Source{Text: text})
		require.ErrorContains(t, m.Check(), "the limit of")
		assert.Less(t, m.Graph.Len(), 500_000)
	}
}

// The two texts list the same unknowns and statements in the same order.
func TestTheSpaceStationIsItsScalarTwin(t *testing.T) {
	values := func(file string) (all []float64) {
		text, err := os.ReadFile("testdata/" + file)
		require.NoError(t, err)
		m, rng, at := mustRead(t, string(text)), rand.New(rand.NewPCG(5, 5)), point{}
		formulas := []sym.ID{m.Objective}
		for _, s := range m.Symbols {
			if s.Kind != model.Const {
				at[s.Name] = rng.Float64()
			}
			switch s.Kind {
			case model.State, model.Control:
				formulas = append(formulas, s.Lower, s.Upper, cmp.Or(m.Phases[0].Rates[s].ID, m.Shared.Rates[s].ID), m.Shared.Guesses[s].ID)
			case model.Integral:
				formulas = append(formulas, s.Formula)
			}
		}
		for _, c := range slices.Concat(m.Shared.Paths, m.Conditions) {
			formulas = append(formulas, c.Body, c.Upper)
		}
		for _, f := range formulas {
			all = append(all, at.value(t, m, f))
		}
		return all
	}
	got, want := values("station-turn.ocp"), values("station-turn-scalars.ocp")
	require.Len(t, got, len(want))
	for i := range want {
		assert.InDelta(t, want[i], got[i], 1e-12*math.Abs(want[i]), i)
	}
}
