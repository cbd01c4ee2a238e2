package lang

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

// rates returns those of the states a and b in each phase.
func (at point) rates(t *testing.T, m *model.Model) (all []float64) {
	t.Helper()
	for _, p := range m.Phases {
		for _, s := range []*model.Symbol{m.Lookup("a"), m.Lookup("b")} {
			rate, own := p.Rates[s]
			if !own {
				rate = m.Shared.Rates[s]
			}
			all = append(all, at.value(t, m, rate.ID))
		}
	}
	return all
}

func paths(m *model.Model) (texts []string) {
	for _, p := range append([]*model.Phase{&m.Shared}, m.Phases...) {
		for _, c := range p.Paths {
			texts = append(texts, p.Name+": "+c.Text)
		}
	}
	return texts
}

const (
	twoStates = "state a, b\ncontrol u\n"
	whole     = "\ntime from 0 to 2"
	first     = "\nphase one from 0 to 1\n"
	second    = "\nphase two from 1 to 2\n"
)

func TestWhatGivesRates(t *testing.T) {
	at := point{"a": 2, "b": 3, "u": 6, "u'": 7, "t": 5}
	for text, want := range map[string]struct {
		rates []float64
		paths []string
	}{
		"a' = 2 * b', b' = u" + whole:                                  {rates: []float64{12, 6}},
		"a' = b' = u" + whole:                                          {rates: []float64{6, 6}},
		"a' = b' + 1, b' = u - 4 * a'" + whole:                         {rates: []float64{1.4, 0.4}},
		"a' = u', u = a * b' / 4" + whole:                              {rates: []float64{7, 12}},
		"[[0, a], [b, 1]] * [a, b]' = [u, 0]" + whole:                  {rates: []float64{-1, 3}},
		"a' = b', a' + b' = u" + whole:                                 {rates: []float64{3, 3}},
		"2 * a' = b'^2, 3 * b' = u" + whole:                            {rates: []float64{2, 2}},
		"(a * b)' = u, b' = (t^2 / 10)'" + whole:                       {rates: []float64{4. / 3, 1}},
		"b' = a * u\na' = 1 +\n b' + diff(b', u)" + whole:              {rates: []float64{15, 12}},
		"a' = 1, b' = u, a'^2 + b'^2 = 4" + whole:                      {[]float64{1, 6}, []string{": a'^2 + b'^2 = 4"}},
		"a' + b' = u, a' - b' = 0, a' + 2 * b' = 1" + whole:            {[]float64{3, 3}, []string{": a' + 2 * b' = 1"}},
		"b' = 1, 2 * a' = u" + first + second + "a' = 0":               {rates: []float64{3, 1, 0, 1}},
		"b' = 1, 2 * a' = u" + first + second + "3 * a' = u":           {rates: []float64{3, 1, 2, 1}},
		"b' = 1, a' = u" + first + second + "3 * a' = 1":               {[]float64{6, 1, 6, 1}, []string{"two: 3 * a' = 1"}},
		"b' = a', u = a'" + first + "a' = a" + second + "a' = 1":       {[]float64{2, 2, 1, 1}, []string{"one: u = a'", "two: u = a'"}},
		"let k = 1\nb' = 0, k * a' = u" + first + second + "let k = 2": {rates: []float64{6, 0, 3, 0}},

		// Lets that differ by phase.
		"let k = 1, h = 2 * k\na' = h, b' = k" + first + second + "let k = k + a":                                 {rates: []float64{2, 1, 6, 3}},
		"let k = a\na' = diff(k, a), b' = k'" + first + second + "let k = a^2":                                    {rates: []float64{1, 1, 4, 16}},
		"let k = [1, 2]\n[a, b]' = k" + first + "let k = 0" + second:                                              {rates: []float64{0, 0, 1, 2}},
		"b' = 0" + first + "let k = 1\na' = k" + second + "a' = k\nlet k = 2":                                     {rates: []float64{1, 0, 2, 0}},
		"let f(x) = x, g(x) = -f(x)\na' = g(u)" + first + "b' = f(1)" + second + "let f(x) = 2 * f(x)\nb' = f(a)": {rates: []float64{-6, 1, -12, 4}},
	} {
		m := mustRead(t, twoStates+text)
		assert.InDeltaSlice(t, want.rates, at.rates(t, m), 1e-14, text)
		assert.Equal(t, want.paths, paths(m), text)
	}
}

func TestAControlWithARateIsAState(t *testing.T) {
	m := mustRead(t, "control u[2] in [0, 1]\nlet idle(k) = k * u[1]'\nabs(u[2]') <= 3"+whole)
	u := m.Lookup("u[2]")
	assert.Equal(t, []model.Kind{model.Control, model.State, model.Control}, []model.Kind{m.Lookup("u[1]").Kind, u.Kind, u.Declared()})
	assert.Same(t, u.Rate, m.Lookup("u[2]'"))
	assert.True(t, u.Rate.Hidden())
	assert.Contains(t, meaning(m), "state u[2] in [0, 1]\ncontrol u[2]' in [-Inf, +Inf]")
	assert.Contains(t, meaning(m), "u[2]' = u[2]'\nalways -Inf <= abs(u[2]') <= 3")
}

func TestAllThatUsesALetFollowsItsPhase(t *testing.T) {
	m := mustRead(t, `const early = 0.5
		state x
		let k = 1, top = inf, y = k * x
		control u in [0, top]
		x' = y
		y(early) = 4, y(1) = 5, x'(2) = 6
		minimize integral(k * u)
		guess u = k`+first+second+`let k = 3, top = 9
		jump x by k
		x(2) <= top`)
	assert.Equal(t, `const early = 0.5
state x in [-Inf, +Inf]
control u in [0, +Inf]
integral(k * u) in phase one over one
integral(k * u) in phase two over two
once 4 <= x(early) <= 4
once 5 <= x(1) <= 5
once 6 <= 3 * x(2) <= 6
once -Inf <= x(2) <= 9
maximize=false integral(k * u) in phase one + integral(k * u) in phase two
phase one from 0 to 1
x' = x
guess u = 1
always -Inf <= u <= +Inf
phase two from 1 to 2
jump x by 1
x' = 3 * x
guess u = 3
always -Inf <= u <= 9`, meaning(m))

	require.NoError(t, m.Set("early", 1.5))
	require.NoError(t, m.Check())
	assert.Contains(t, meaning(m), "once 4 <= 3 * x(early) <= 4\nonce 5")
}

func TestAParamIsGuessedFromTheFirstFormulas(t *testing.T) {
	m := mustRead(t, "param p\nlet k = 2, h = 3 * k\nguess p = h"+first+"let k = 0, h = 0")
	assert.Contains(t, meaning(m), "guess p = 6")
}

func TestMistakesThatOnlyTheWholeModelShows(t *testing.T) {
	const rates = "a' = b' = u\n"
	for text, want := range map[string]string{
		"a' + b' = u" + whole:                                                 "the state b has no rate",
		"a' + b' = u, 2 * a' + 2 * b' = 1" + whole:                            "3:1: the mass matrix of a' is singular",
		"const m = 0\nb' = 0, m * a' = u" + whole:                             "4:9: the mass matrix of a' is singular",
		"b' = 0, a' + sign(a') = u" + whole:                                   "3:9: this equation is not linear in a'",
		"a' = sin(b'), b' = a'" + whole:                                       "3:1: this equation is not linear in a'",
		"b' = 0, a' = a'(0)" + whole:                                          "is defined from itself",
		"algebraic z\nz = u, a' = z'" + whole:                                 "only a state or a control has a rate, not the algebraic variable z",
		rates + "minimize a'" + whole:                                         "the objective must be one number",
		rates + "guess u = a'" + whole:                                        "the guess for u may use only t, consts and params",
		rates + "let k = 1, h = k\nk <= u" + first + "let k = 2 * h'":         "k is defined from itself in phase one",
		rates + "let k = 1\nminimize k * a(2)" + first + second + "let k = 2": "5:1: k differs by phase, so say when, as in k(2)",
		rates + "let k = 1\na(0) = k" + first + second + "let k = 2":          "5:1: k differs by phase",
		rates + "let k = a\nk(3) = 0" + first + second + "let k = b":          "3 is not the start or the end of a phase",
		rates + "let k = 1\nconst c = k" + first + "let k = 2":                "a const cannot depend on k, which differs by phase",
		rates + "let k = 1" + first + "let k = 2\nlet k = 3":                  "7:5: k is already declared, at line 6; only another phase",
		rates + "let k = 1" + first + "let k = [2, 3]":                        "k is a scalar, at line 4, so it cannot be a vector of 2 here",
		rates + "let k(x) = x" + first + "let k = 2":                          "k is a function of 1 argument",
	} {
		_, err := read(twoStates + text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestALaterStatementMayTakeOverARate(t *testing.T) {
	m := mustRead(t, twoStates+"b' = 0, 2 * a' = u"+whole)
	Statements(m, Source{Text: "a' = 1"})
	require.NoError(t, m.Check())
	assert.Equal(t, []float64{1, 0}, point{}.rates(t, m))
	assert.Equal(t, []string{": 2 * a' = u"}, paths(m))
}
