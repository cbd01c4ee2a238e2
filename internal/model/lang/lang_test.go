package lang

import (
	"fmt"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

var tables = map[string]string{
	"step.csv":  "x,step,zero\n0,0,0\n1,0,0\n2,0,0\n3,1,0\n4,1,0\n5,1,0\n",
	"plane.csv": "b,a,plane\n0,0,1\n0,1,3\n2,0,7\n2,1,9\n",
	"lab.csv":   "day,t,x\nMon,0,1\nMon,0.25,2\nTue,0.5,\nTue,1,5\n",
	"one.csv":   "x,f\n0,1\n",
}

func read(text string) (*model.Model, error) {
	return Read(Source{At: model.Pos{File: "m.ocp"}, Text: text, Open: func(file string) (string, string, error) {
		if tables[file] == "" {
			return file, "", fs.ErrNotExist
		}
		return file, tables[file], nil
	}})
}

func mustRead(t *testing.T, text string) *model.Model {
	t.Helper()
	m, err := read(text)
	require.NoError(t, err)
	return m
}

// meaning lists what a model holds, in a form that does not depend on its spelling.
func meaning(m *model.Model) string {
	var lines []string
	add := func(format string, ids ...sym.ID) {
		for _, id := range ids {
			format = strings.Replace(format, "%", m.Format(id), 1)
		}
		lines = append(lines, format)
	}
	for _, s := range m.Symbols {
		switch {
		case s.Kind == model.Const:
			add(fmt.Sprintf("const %s = %g", s.Name, s.Value))
		case s.Kind <= model.Algebraic:
			add(s.Kind.String()+" % in [%, %]", s.ID, s.Lower, s.Upper)
		case s.Phase != nil:
			add("% over "+s.Phase.Name, s.ID)
		}
	}
	for _, c := range m.Conditions {
		add("once % <= % <= %", c.Lower, c.Body, c.Upper)
	}
	add(fmt.Sprintf("maximize=%v %%", m.Maximize), m.Objective)
	for _, v := range m.Views {
		add("plot % against % over %", v.Y, v.X, v.Surface)
	}
	for i, p := range append([]*model.Phase{&m.Shared}, m.Phases...) {
		if i > 0 {
			add("phase "+p.Name+" from % to %", p.Start, p.End)
		}
		for _, s := range m.Symbols {
			if f, ok := p.Jumps[s]; ok {
				add("jump % by %", s.ID, f.ID)
			}
			if f, ok := p.Rates[s]; ok {
				add("%' = %", s.ID, f.ID)
			}
			if g, ok := p.Guesses[s]; ok && g.Line {
				add("guess % from % to %", s.ID, g.ID, g.To)
			} else if ok {
				add("guess % = %", s.ID, g.ID)
			}
		}
		for _, c := range p.Paths {
			add("always % <= % <= %", c.Lower, c.Body, c.Upper)
		}
	}
	return strings.Join(lines, "\n")
}

const everything = `# Every statement.
const a = 2, b = 3 * a
param t1, tf in [1, inf]
state x, θ in [-a, a]
control u in [0, x]
algebraic z
let e = x^2 + θ^2
x' = u, θ' = z
z = x * u
x(0) = θ(0) = 0, e(tf) >= b, x(t1) <= θ(tf), integral(u) in [1, 2]
minimize tf
guess tf = 2 * t1, x from 0 to 1, u = sin(t)
plot θ against x over e

phase up from 0 to t1
1 >= u + θ >= -1
maximize integral(e)

phase down from t1 to tf
jump x by -x / 2
x' = -u
t <= x
guess u = 0
`

func TestEveryStatement(t *testing.T) {
	assert.Equal(t, `const a = 2
const b = 6
param t1 in [-Inf, +Inf]
param tf in [1, +Inf]
state x in [-Inf, +Inf]
state θ in [-a, a]
control u in [0, +Inf]
algebraic variable z in [-Inf, +Inf]
integral(e) over up
once 0 <= x(0) <= 0
once 0 <= θ(0) <= 0
once b <= θ(tf)^2 + x(tf)^2 <= +Inf
once -Inf <= x(t1) - θ(tf) <= 0
once 1 <= integral(u) <= 2
maximize=false tf - integral(e)
plot θ against x over e
guess tf = 2 * t1
x' = u
guess x from 0 to 1
θ' = z
guess u = sin(t)
always -Inf <= u - x <= 0
always 0 <= z - x * u <= 0
phase up from 0 to t1
always -1 <= θ + u <= 1
phase down from t1 to tf
jump x by -x / 2
x' = -u
guess u = 0
always -Inf <= t - x <= 0`, meaning(mustRead(t, everything)))
}

func TestSpellingsOfOneModel(t *testing.T) {
	want := meaning(mustRead(t, everything))
	for name, changes := range map[string][]string{
		"Windows":           {"# Every", "\ufeff# Every", "\n", "\r\n"},
		"tabs":              {" ", "\t", "\n", " \n\t"},
		"a paper's signs":   {"-", "−", "'", "′", "<=", "≤", ">=", "≥", "*", "·", "^2", "²", "inf]", "∞)", " in ", " ∈ "},
		"a word processor":  {"-", "–", "'", "’", " ", "\u00a0"},
		"Python":            {"^", "**", "z = x", "z == x"},
		"semicolons":        {"\nx' = u, ", "; x' = u; ", "guess u = 0", "guess u = 0;"},
		"broken lines":      {", ", ", # more\n  ", " * ", " *\n\n", "sin(t)", "sin(\nt\n)"},
		"functions of time": {"state x,", "state x(t),", "x' = u", "x'(t) = u(t)"},
		"British":           {"imize", "imise"},
		"a spare comma":     {"b = 3 * a", "b = 3 * a,"},
	} {
		assert.Equal(t, want, meaning(mustRead(t, strings.NewReplacer(changes...).Replace(everything))), name)
	}
}

func TestKeywordsMayBeNames(t *testing.T) {
	m := mustRead(t, `const to = 1, by = 2, max = 3
		state phase, time
		control control in [-max, max(max, by)]
		time from 0 to to
		phase' = control, time' = 1
		phase(0) = 0
		control <= phase`)
	assert.Contains(t, meaning(m), "control control in [-max, max(max, by)]")
	assert.Contains(t, meaning(m), "phase  from 0 to to")
	assert.Len(t, m.Shared.Paths, 1)
}

func TestALetThatDoesNotVaryHasAValueAtTheEnds(t *testing.T) {
	m := mustRead(t, "param tf\nlet h = 2\nminimize tf * h(tf)\nphase only from 0 to tf")
	assert.Equal(t, "2 * tf", m.Format(m.Objective))
}

func TestTables(t *testing.T) {
	m := mustRead(t, `param p
		table step(x) = "step.csv" monotone
		table STEP(X) = “step.csv”
		table zero(x) = 'step.csv', plane(a, b) = "plane.csv"
		const flat = step(3.4), over = STEP(3.4), none = zero(0.7), inside = plane(0.25, 1), beyond = plane(2, -1)`)
	assert.Equal(t, 1.0, m.Lookup("flat").Value)
	assert.Greater(t, m.Lookup("over").Value, 1.05)
	assert.Zero(t, m.Lookup("none").Value)
	assert.InDelta(t, 1+2*0.25+3*1, m.Lookup("inside").Value, 1e-14)
	assert.InDelta(t, 1+2*2-3*1, m.Lookup("beyond").Value, 1e-14)
}

func TestTablesLieBesideTheModel(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a.csv"), []byte("x,f\r\n"), 0o600))
	name, text, err := InDir(dir)("a.csv")
	require.NoError(t, err)
	assert.Equal(t, []string{filepath.Join(dir, "a.csv"), "x,f\n"}, []string{name, text})
	_, _, err = InDir(dir)(".")
	assert.ErrorContains(t, err, "is not a regular file")
}

// sharedLets returns a model of n lets that would have 2^n leaves as a tree.
func sharedLets(n int) string {
	var b strings.Builder
	b.WriteString("time from 0 to 1\nstate x\ncontrol u\nlet a0 = x\n")
	for i := 1; i <= n; i++ {
		fmt.Fprintf(&b, "let a%d = sin(a%d) + cos(a%[2]d)\na%[1]d(0) <= a%[1]d(1)\n", i, i-1)
	}
	fmt.Fprintf(&b, "x' = a%d + u\nminimize integral(diff(a%[1]d, x))\n", n)
	return b.String()
}

func TestLetsAreShared(t *testing.T) {
	const n = 2000
	m := mustRead(t, sharedLets(n))
	assert.Less(t, m.Graph.Len(), 20*n)
	want := 0.3
	for range n {
		want = math.Sin(want) + math.Cos(want)
	}
	assert.InDelta(t, want+0.3, m.Graph.Value(m.Shared.Rates[m.Lookup("x")].ID, func(sym.ID) float64 { return 0.3 }), 1e-14)
}

func BenchmarkSharedLets(b *testing.B) {
	for _, n := range []int{40, 400, 4000, 40000} {
		text := sharedLets(n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				_, err := read(text)
				require.NoError(b, err)
			}
		})
	}
}

func TestSizeIsLimited(t *testing.T) {
	_, err := read(strings.Repeat(" ", MaxSize+1))
	assert.EqualError(t, err, "m.ocp: the text is larger than the limit of 8 MiB")
}

// everythingElse has the arrays, rates and data that everything lacks.
const everythingElse = `data lab = "lab.csv"
const n = 3, J = [[2, 0], [1, n]]
table price(h) = [[0, 1], [1, 2], [n, 1]] step periodic
param K[2, 2] in [-1, J], t1
state T[n], w[2]
control u[2]
let gain = 1, f(a, b) = gain * norm(a - b) + mod(t, 2), e = solve(K, u)
T[i]' = if(i = 1, price(t), T[i - 1]) - T[i] for i in 1..n
(J + diag(w^2)) * w' = K * u .* e - f(T[1..2], w)
w'(0) = 0, -1 <= u' <= [1, 2], T(0) = [i / 2 for i in 1..n]
fit T[2](lab.t) to lab.x sigma 0.1
minimize integral(sum(w[i]'^2 for i in 1..2)) + max(T(t1))
guess K = eye(2), w from 0 to 1

phase a from 0 to 1
phase b from 1 to t1
let gain = 2 * gain, f(a, b) = dot(a, b)
jump w by -transpose(J) * w
`

func FuzzRead(f *testing.F) {
	f.Add(everythingElse)
	f.Add(withArrays)
	f.Add(fitted)
	f.Add(everything)
	f.Add(sharedLets(3))
	f.Add("param p\ntable step(x) = \"step.csv\" monotone, plane(a, b) = 'plane.csv'\nminimize diff(step(p), p) + if(not (p < 1 or p != 2), plane(p, 1), p²)")
	for _, change := range slices.Sorted(maps.Keys(mistakes)) {
		f.Add(changed(change))
	}
	f.Fuzz(readsOrNamesThePlace)
}

// Changes to whole tokens get further into the parser than a fuzzer's bytes.
func TestShuffledTokens(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	token := regexp.MustCompile(`[\pL\d.]+ ?|[<>!]= ?|(?s:.) ?`)
	mustRead(t, everythingElse)
	pool := token.FindAllString(everything+everythingElse+strings.Join(slices.Sorted(maps.Keys(mistakes)), "\n")+" not ", -1)
	starts := [][]string{token.FindAllString(everything, -1), token.FindAllString(everythingElse, -1)}
	for trial := range 4000 {
		tokens := slices.Clone(starts[trial%2])
		for range 1 + rng.IntN(3) {
			i, j := rng.IntN(len(tokens)-2), rng.IntN(len(pool)-3)
			tokens = slices.Replace(tokens, i, i+rng.IntN(3), pool[j:j+rng.IntN(4)]...)
		}
		readsOrNamesThePlace(t, strings.Join(tokens[:len(tokens)-rng.IntN(2)*rng.IntN(len(tokens))], ""))
	}
}

// formulas returns all that solvers read.
func formulas(m *model.Model) []sym.ID {
	all, constraints := []sym.ID{m.Objective}, slices.Clone(m.Conditions)
	for _, s := range m.Symbols {
		all = append(all, s.Lower, s.Upper, s.Formula)
	}
	for _, v := range m.Views {
		all = append(all, v.X, v.Y, v.Surface)
	}
	for _, p := range append([]*model.Phase{&m.Shared}, m.Phases...) {
		all, constraints = append(all, p.Start, p.End), append(constraints, p.Paths...)
		for _, s := range m.Symbols {
			all = append(all, p.Rates[s].ID, p.Jumps[s].ID, p.Guesses[s].ID, p.Guesses[s].To)
		}
	}
	for _, c := range constraints {
		all = append(all, c.Lower, c.Body, c.Upper)
	}
	return all
}

func readsOrNamesThePlace(t *testing.T, text string) {
	m, err := read(text)
	if err == nil {
		require.NotEmpty(t, m.Phases)
		for _, id := range m.Graph.Inputs(formulas(m)...) { // which would panic on a formula that is Bad
			require.True(t, id == m.Time || m.Symbol(id) != nil, "%s is left in %s", m.NameOf(id), text)
		}
		if m.Set("n", 4) == nil {
			require.NotPanics(t, func() { _ = m.Check() })
		}
		return
	}
	var mistake *model.Error
	require.ErrorAs(t, err, &mistake)
	require.Equal(t, "m.ocp", mistake.File)
	require.NotContains(t, strings.ReplaceAll(mistake.Message, `"%!`, ""), "%!", "a verb of fmt has no operand")
	if !strings.Contains(mistake.Message, "nothing to solve for") {
		require.Positive(t, min(mistake.Line, mistake.Column), err)
	}
}
