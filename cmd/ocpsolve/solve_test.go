package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

func saveAs(t *testing.T, path, content string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
}

func solutionFrom(t *testing.T, status int, line string) *ocp.Solution {
	t.Helper()
	text, _ := expect(t, status, line+" --json")
	s, err := ocp.ReadSolution(strings.NewReader(text))
	require.NoError(t, err)
	return s
}

func TestTheJSONHasItsPromisedKeys(t *testing.T) {
	text, log := expect(t, 0, "solve --sensitivity --json brachistochrone --set g=1")
	assert.Empty(t, log)
	var keys map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(text), &keys))
	for _, key := range strings.Fields("format status objective final_time error_estimate iterations meshes params notes sensitivity seconds") {
		assert.Contains(t, keys, key)
	}
	s, err := ocp.ReadSolution(strings.NewReader(text))
	require.NoError(t, err)
	assert.InDelta(t, 2.5819045, s.Objective, 1e-6)
	assert.InDelta(t, -s.Objective/2, s.Sensitivity["g"], 1e-6)
}

func TestACopyOfABundledProblemIsSolved(t *testing.T) {
	t.Chdir(t.TempDir())
	list, _ := expect(t, 0, "list")
	assert.Equal(t, len(problems.List()), strings.Count(list, "\n"))
	text, hint := expect(t, 0, "show electric-car")
	saveAs(t, "car.ocp", text)
	assert.Contains(t, hint, "ocpsolve show electric-car.csv > electric-car.csv")
	table, _ := expect(t, 0, "show electric-car.csv")
	saveAs(t, "electric-car.csv", table)
	summary, _ := expect(t, 0, "solve car.ocp")
	assert.Regexp(t, `(?s)^ +mesh +intervals.*\n +2 .*status +optimal.*objective +90\.017`, summary)
}

func TestFilesOfOneRunStartTheNext(t *testing.T) {
	t.Chdir(t.TempDir())
	text, _ := expect(t, 0, "solve orbit-raising --json --csv orbit.csv --samples 40")
	saveAs(t, "orbit.json", text)
	rows, err := csv.NewReader(strings.NewReader(contentOf(t, "orbit.csv"))).ReadAll()
	require.NoError(t, err)
	assert.Len(t, rows, 42)
	assert.Subset(t, rows[0], []string{"t", "r", "costate_r", "hamiltonian"})
	assert.LessOrEqual(t, solutionFrom(t, 0, "solve orbit-raising --warm orbit.json").Iterations, 2)
	assert.InDelta(t, 1.5252777, solutionFrom(t, 0, "solve orbit-raising --guess orbit.csv").Objective, 1e-6)
	assert.InDelta(t, 1.525, solutionFrom(t, 0, "simulate orbit-raising --guess orbit.csv").Objective, 0.01)
}

func TestOtherOutcomesExitWithOne(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "far.ocp", "time from 0 to 1\nstate x\ncontrol u in [-1, 1]\nx' = u\nx(0) = 0, x(1) = 2\n")
	assert.Equal(t, ocp.Infeasible, solutionFrom(t, 1, "solve far.ocp").Status)
	assert.Equal(t, ocp.Limit, solutionFrom(t, 1, "solve goddard --time-limit 1ns").Status)
}

func TestBadInputExitsWithTwoAndPrintsNoJSON(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "typo.ocp", "time from 0 to 1\nstate speed\nspeed' = -sped\n")
	saveAs(t, "typo.json", "{}")
	saveAs(t, "kept.csv", "kept")
	for line, want := range map[string]string{
		"solve typo.ocp --csv kept.csv":             "typo.ocp:3:11",
		"solve goddard --csv kept.csv --scheme rk5": "rk4",
		"solve godard":                                   "goddard",
		"solve missing.ocp":                              "missing.ocp",
		"solve":                                          "needs",
		"solve goddard zermelo":                          "takes one",
		"solv goddard":                                   "solve",
		"solve goddard --step 3":                         "--steps",
		"solve goddard --steps 0":                        "must be positive",
		"solve goddard --tol NaN":                        "must be positive",
		"solve goddard --set Tmax":                       "as in g=9.81",
		"solve goddard --set tmax=1":                     "Tmax",
		"solve goddard --solver ipopt":                   "no solver",
		"solve goddard --time-limit soon":                "30s",
		"solve goddard --samples 5":                      "--csv",
		"solve goddard --csv nowhere/a.csv":              "nowhere",
		"solve goddard --warm kept.csv":                  "if it is a CSV table, --guess takes it",
		"solve goddard --warm typo.json":                 "not a valid solution",
		"solve goddard --warm missing.csv":               "missing.csv: ",
		"solve goddard --guess typo.json":                "--warm and",
		"solve typo.json":                                "typo.json is not a model",
		"solve typo":                                     "did you mean the file typo.ocp?",
		"typo.ocp":                                       "ocpsolve solve typo.ocp",
		"solve goddard --json out.json":                  "write --json > out.json",
		"solve goddard --scheme trapezoid --substeps 10": "substeps",
		"solve a.nl --steps 3":                           "not .nl files",
	} {
		out, log := expect(t, 2, line+" --json")
		assert.Empty(t, out, line)
		assert.Contains(t, log, want, line)
	}
	assert.Equal(t, "kept", contentOf(t, "kept.csv"))
	left, err := filepath.Glob(".*")
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestEverySolverServesModelsAndAMPL(t *testing.T) {
	problem := contentOf(t, "../../nlp/ampl/testdata/tank.nl")
	t.Chdir(t.TempDir())
	saveAs(t, "tank.nl", problem)
	want := solutionFrom(t, 0, "solve tank.nl").Objective
	for _, name := range solverNames() {
		assert.InDelta(t, 2.23842785, solutionFrom(t, 0, "solve bicycle --solver "+name).Objective, 3e-6, name)
		assert.InEpsilon(t, want, solutionFrom(t, 0, "solve tank.nl --solver "+name).Objective, 1e-6, name)
		expect(t, 0, "tank -AMPL solver="+name)
		assert.Contains(t, contentOf(t, "tank.sol"), "objno 0 0")
	}
}

func TestHelpAndVersion(t *testing.T) {
	overview, _ := expect(t, 0, "--help")
	for _, c := range commands {
		assert.Contains(t, overview, "ocpsolve "+c.name)
		help, _ := expect(t, 0, "help "+c.name)
		assert.Regexp(t, "(?s)Examples:.*ocpsolve "+c.name, help)
	}
	for _, word := range []string{"version", "--version", "-v"} {
		text, _ := expect(t, 0, word)
		assert.Regexp(t, `^ocpsolve \d+\.\d+\.\d+ `, text)
	}
	expect(t, 2, "")
}

func TestTheStatusLineIsRewrittenAndCleared(t *testing.T) {
	var shown strings.Builder
	assert.Nil(t, newStatusLine(&shown))
	line := &statusLine{w: &shown}
	line.refinement(refine.Progress{Mesh: 2, Intervals: 30, Iterations: 17, Objective: 1.5, ErrorEstimate: 1e-3})
	line.due = time.Now().Add(time.Hour)
	line.refinement(refine.Progress{Mesh: 3})
	line.clear()
	assert.Regexp(t, "^\rmesh 2 \\(30 intervals\\), iteration 17, objective 1.5, error 1.0e-03\r +\r$", shown.String())
}

func TestAnExportedProgramHasNamesAndOurOptimum(t *testing.T) {
	t.Chdir(t.TempDir())
	expect(t, exitOptimal, "export brachistochrone slide.nl --steps 10")
	assert.Contains(t, contentOf(t, "slide.col"), "v[30]\n")
	assert.Contains(t, contentOf(t, "slide.row"), "the rate of v [29]\n")
	said, _ := expect(t, exitOptimal, "solve slide.nl")
	assert.Contains(t, said, "0.824338")
	_, said = expect(t, exitBadInput, "export electric-car car.nl")
	assert.Contains(t, said, "table")
	assert.NoFileExists(t, "car.nl")
}
