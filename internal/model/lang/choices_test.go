package lang_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

const delayPlant = "const D = 0.5; param p; time from 0 to 1; state x; control u; x' = u\n"

func readBeyond(text string) (*model.Model, error) {
	return lang.Read(lang.Source{At: model.Pos{File: "m.ocp"}, Text: delayPlant + text})
}

func TestSetsAreRead(t *testing.T) {
	m, err := readBeyond("const r = [2, 5]\ncontrol w[2] in {0,\n 1\n} dwell [D, 1], gear in {-1..1, r}, dwell in {3}")
	require.NoError(t, err)
	got := map[string][]string{}
	for _, s := range m.Choices() {
		for _, v := range append(s.Choice.Values[:len(s.Choice.Values):len(s.Choice.Values)], s.Choice.Dwell) {
			got[s.Name] = append(got[s.Name], m.Format(v))
		}
	}
	assert.Equal(t, map[string][]string{
		"w[1]": {"0", "1", "D"}, "w[2]": {"0", "1", "1"}, "gear": {"-1", "0", "1", "r[1]", "r[2]", "0"}, "dwell": {"3", "0"},
	}, got)
}

func TestDelaysOfLetsAreThoseOfTheirVariables(t *testing.T) {
	m, err := readBeyond("let a = t * x(t - D), history = u\nhistory x = t, u(t) = x(0)\na(t - 1) + history(t - D) + x(t - D) <= 1\nhistory <= 2")
	require.NoError(t, err)
	var names []string
	for _, s := range m.Delays() {
		names = append(names, s.Name)
	}
	assert.Equal(t, []string{"x(t - D)", "x(t - (1 + D))", "u(t - D)"}, names)
	assert.Contains(t, m.Format(m.Shared.Paths[0].Body), "(t - 1)")
}

func TestMistakesInSetsAndDelaysAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"x(t - D) <= 1":                         "x(t - D) needs the value of x before the start",
		"history x = 0; x(t + 1) <= 1":          "x(t + 1) looks ahead",
		"history x = 0; x(t + D) <= 1":          "x(t + D) looks ahead",
		"history x = 0; x(t / 2) <= 1":          "the delay in x(t / 2) varies",
		"history x = 0; x(t - u) <= 1":          "the delay in x(t - u) varies",
		"history x = 0; x(t - p) <= 1":          "depends on the param p",
		"history x = 0; x'(t - 1) <= 1":         "the rate x' cannot be delayed",
		"history u = 0; u'(t - 1) <= 1":         "the rate u' cannot be delayed",
		"history x = 0; x(t - 1)' <= 1":         "not the delayed value x(t - 1)",
		"history x = u":                         "the history of x may use only",
		"history x = 0, x = 1":                  "x already has a history",
		"history p = 0":                         "not the param p",
		"state y in {0, 1}":                     "only a control takes its values from a set",
		"control w in {0, p}":                   "the set of w may use only numbers and consts",
		"control w in {0, inf}":                 "the values of w must be finite",
		"control w in {}":                       "2:15",
		"control w in {2..1}":                   "the set of w has no values",
		"control w in {0, 1":                    `expected a comma or "}"`,
		"control w in {0, 1} dwell -D":          "the dwell of w must be finite, and not negative",
		"control w in {0, 1}; abs(w') <= 1":     "so it jumps and has no rate",
		"control w[2] in {[0, 1], [1, 0]}":      "each take a number from the set",
		"control w in {0, 1} dwell [1, 2] + 0":  "w is a scalar",
		"control w in {0..1e6}":                 "at most 1000 values",
		"let y = x(t - 1); guess y = 0":         "not the delayed value x(t - 1)",
		"history x = 0; let k = 2; x <= k(t-1)": "*",
	} {
		_, err := readBeyond(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestADelayOfZeroNeedsNoHistory(t *testing.T) {
	m, err := readBeyond("const none = 0; x(t - none) + x(t - 0) <= 1")
	require.NoError(t, err)
	require.NoError(t, m.Set("none", 1))
	assert.ErrorContains(t, m.Check(), "x(t - none) needs the value of x")
}
