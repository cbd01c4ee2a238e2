package lang

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

func TestParsePanel(t *testing.T) {
	one := func(formulas ...string) Axis { return Axis{Formulas: formulas} }
	for text, want := range map[string]Panel{
		"log(x) and if(a < b and c, log, 1)": {Axes: []Axis{one("log(x)", "if(a < b and c, log, 1)")}},
		"log log":                            {Axes: []Axis{{Formulas: []string{"log"}, Log: true}}},
		"free against equal free":            {Axes: []Axis{one("free"), one("equal")}, Style: Free},
		"T[2..n] in [-1, 2 * c] heatmap":     {Axes: []Axis{{Formulas: []string{"T[2..n]"}, Lower: "-1", Upper: "2 * c"}}, Style: Heatmap},
		"z:y:x'":                             {Axes: []Axis{one("z"), one("y"), one("x'")}},
	} {
		got, err := ParsePanel(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for text, want := range map[string]string{"": "a name or a formula", "x:": "a name or a formula", "a:b:c:d": "three axes", "x in 1": "range", "x in [1]": "upper end", "x log y": "end of the panel"} {
		_, err := ParsePanel(text)
		require.ErrorContains(t, err, want, text)
	}
	assert.Equal(t, []string{"K[1, 2]=3", "f(a, b)", "c"}, SplitList("K[1, 2]=3, f(a, b),,c"))
}

const drifting = "time from 0 to 1\nstate x\ncontrol u\nx' = u\nlet f(a) = a\n"

func TestShowAndLabel(t *testing.T) {
	read := func(text string) (*model.Model, error) {
		return Read(Source{At: model.Pos{File: "m"}, Text: drifting + text})
	}
	m, err := read("show x / 2 log, costate_x and u',\n  plan free; show x <= 1\nlabel x / 2 = \"Half, # 1\", x <= 1 = \"Limit\"")
	require.NoError(t, err)
	assert.Equal(t, []string{"x / 2 log", "costate_x and u'", "plan free", "x <= 1"}, m.Show)
	assert.Equal(t, map[string]string{"x / 2": "Half, # 1", "x <= 1": "Limit"}, m.Labels)
	assert.Nil(t, m.Lookup("u").Rate, "to show a rate does not make the control continuous")

	for text, want := range map[string]string{
		"show y": "m:6:6: y is not declared", "show costate_y": "not declared", "show f(x)": "give this formula a name", "show\nx(0) = 0": "m:6:",
		"show x +": "m:6:", "label x": "text in quotes", "label x = 3": "text in quotes", `label y = "Y"`: "y is not declared", "show x for i in 1..2": "cannot repeat",
	} {
		_, err := read(text)
		require.ErrorContains(t, err, want, text)
	}

	m, err = read("state show\nconst label = 2\nshow' = label\nshow(0) = 0\nshow <= label\nshow in [0, 3]\nshow show\nlabel show = \"Show\"")
	require.NoError(t, err, "neither word is reserved")
	assert.Equal(t, []string{"show"}, m.Show)
}
