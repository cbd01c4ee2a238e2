package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
)

func TestSweepCases(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "cases.csv", "name,g\nMoon,1.62\n<b>up</b>,-1\nEarth,9.81\n")
	out, _ := expect(t, 1, "sweep brachistochrone --cases cases.csv --json --csv out.csv --plot spread.svg")
	var cases []struct {
		Label, Status, Note string
		Objective           *float64
		Consts              map[string]float64
	}
	require.NoError(t, json.Unmarshal([]byte(out), &cases))
	require.Len(t, cases, 3)
	assert.InEpsilon(t, math.Sqrt(9.81/1.62), *cases[0].Objective / *cases[2].Objective, 1e-5)
	assert.NotEqual(t, "optimal", cases[1].Status)
	assert.Nil(t, cases[1].Objective)
	assert.NotEmpty(t, cases[1].Note)
	assert.True(t, strings.HasPrefix(contentOf(t, "out.csv"), "case,label,g,status,objective,tf,final_x,"))
	assert.Contains(t, contentOf(t, "spread.svg"), "not solved")

	piped, summary := expect(t, 1, "sweep brachistochrone --cases cases.csv --csv -")
	assert.ElementsMatch(t, strings.Split(contentOf(t, "out.csv"), "\n"), strings.Split(piped, "\n"))
	assert.Contains(t, summary, "2 of 3 cases optimal")

	for line, want := range map[string]string{
		"--csv cases.csv":               "is an input",
		"--csv none/out.csv":            "none",
		"--vary g":                      "takes the place of",
		"--csv - --json":                "only one output",
		"--plot p.svg --show tf:nobody": `no "tf:nobody" to show`,
	} {
		_, message := expect(t, 2, "sweep brachistochrone --cases cases.csv "+line)
		assert.Contains(t, message, want)
	}
}

func TestSweepManyCasesGivesStatistics(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "bowl.ocp", "const a = 0\nparam p\nminimize (p - a)^2 + 2 * a")
	table := "a\n"
	for i := range 101 {
		table += fmt.Sprintln(i + 1)
	}
	saveAs(t, "cases.csv", table)
	out, _ := expect(t, 0, "sweep bowl.ocp --cases cases.csv --plot p.svg --show p,p:a,objective")
	assert.Regexp(t, `objective +102 +58\.6 +2 +12 +102 +192 +202`, out)
}

func TestSolveStarts(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "wells.ocp", "param p in [-2, 2]\nguess p = 0.8\nminimize 3 + p^4 / 4 + p^3 / 6 - 0.75 * p^2") // the slope is p (p - 1) (p + 1.5)
	out, _ := expect(t, 0, "solve wells.ocp --starts 12 --json")
	best, err := ocp.ReadSolution(strings.NewReader(out))
	require.NoError(t, err)
	assert.InDelta(t, -1.5, best.Params["p"], 1e-4)
	var listed struct {
		Optima []struct {
			Params map[string]float64
			Starts []int
		}
	}
	require.NoError(t, json.Unmarshal([]byte(out), &listed))
	require.Len(t, listed.Optima, 2)
	assert.InDelta(t, 1, listed.Optima[1].Params["p"], 1e-4)
	assert.Len(t, append(listed.Optima[0].Starts, listed.Optima[1].Starts...), 12)

	out, _ = expect(t, 0, "solve wells.ocp --starts 12 --seed 5")
	assert.Contains(t, out, "best of the 2 distinct optima")
	expect(t, 2, "solve wells.ocp --starts 0")
	expect(t, 2, "solve wells.ocp --seed 1")
}
