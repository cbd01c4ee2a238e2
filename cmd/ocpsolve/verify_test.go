package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// besideAMove saves move.ocp, whose optimum is x = 3 t^2 - 2 t^3 at a cost of 12.
func besideAMove(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	saveAs(t, "move.ocp", "const d = 1\ntime from 0 to 1\nstate x, v\ncontrol u\nx' = v, v' = u\nx(0) = v(0) = v(1) = 0, x(1) = d\nminimize integral(u^2)\n")
}

func TestVerifyJudgesASavedSolution(t *testing.T) {
	besideAMove(t)
	text, _ := expect(t, 0, "solve move.ocp --json")
	saveAs(t, "move.json", text)
	summary, _ := expect(t, 0, "verify move.ocp move.json")
	assert.Regexp(t, `(?s)^error +near t +in\n.* objective\n.* x\n.* v\n\nstatus +optimal, at the tolerance 1e-06\nobjective +12\n`, summary)
	assert.InEpsilon(t, 12, solutionFrom(t, 0, "verify move.ocp move.json").Objective, 1e-6)

	s := solutionFrom(t, 1, "verify move.ocp move.json --set d=1.001")
	assert.Equal(t, ocp.Inaccurate, s.Status)
	assert.Contains(t, strings.Join(s.Notes, " "), "found with d = 1,")
	expect(t, 0, "verify move.ocp move.json --set d=1.001 --tol 0.01")
	assert.Equal(t, ocp.Limit, solutionFrom(t, 1, "verify move.ocp move.json --time-limit 1ns").Status)
}

func TestVerifyDoesNotTrustASavedStatus(t *testing.T) {
	besideAMove(t)
	text, _ := expect(t, 0, "solve move.ocp --scheme trapezoid --steps 10 --json")
	assert.Contains(t, text, `"optimal"`)
	saveAs(t, "COARSE.JSON", text)
	summary, _ := expect(t, 1, "verify move.ocp COARSE.JSON")
	assert.Regexp(t, `(?s)status +inaccurate.*note: The error is about`, summary)
}

func TestVerifyReadsASolutionOfTheFirstRelease(t *testing.T) {
	text := contentOf(t, "../../ocp/testdata/format1.json")
	old, err := ocp.ReadSolution(strings.NewReader(text))
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	saveAs(t, "old.json", text)
	saveAs(t, "old.ocp", old.Model)
	assert.Equal(t, old.Objective, solutionFrom(t, 0, "verify old.ocp old.json").Objective)
	expect(t, 1, "verify old.ocp old.json --set a=1.01")
}

func TestVerifyJudgesAnotherToolsTable(t *testing.T) {
	besideAMove(t)
	save := func(header, row string, fault float64) {
		text := header
		for k := range 21 {
			at := float64(k) / 20
			text += fmt.Sprintf(row, k, at, at*at*(3-2*at)+fault*math.Sin(math.Pi*at), 6*at*(1-at), 6-12*at)
		}
		saveAs(t, "other.csv", text)
	}
	for header, row := range map[string]string{
		",time,x,v,u\n":                  "%d,%v,%v,%v,%v\n",
		"# node t x v u\nnode t x v u\n": "%d %.18e %.18e %.18e %.18e\n",
		"\"Step\";\"Time [s]\";\"x [m]\";\"v [m/s]\";\"u\"\r\n": "%d;%.2f;%.8f;%.8f;%.8f\r\n",
	} {
		save(header, row, 0)
		s := solutionFrom(t, 0, "verify move.ocp other.csv")
		assert.Equal(t, ocp.Feasible, s.Status, header)
		assert.InEpsilon(t, 12, s.Objective, 1e-6, header)
		save(header, row, 1e-3)
		s = solutionFrom(t, 1, "verify move.ocp other.csv")
		assert.Equal(t, ocp.Inaccurate, s.Status, header)
		assert.InEpsilon(t, 1e-3, s.ErrorEstimate, 0.1, header)
	}
}

func TestVerifyPassesOurOwnTable(t *testing.T) {
	besideAMove(t)
	for _, model := range []string{"brachistochrone", "goddard-phases", "move.ocp"} {
		want := solutionFrom(t, 0, "solve --csv own.csv "+model).Objective
		assert.InEpsilon(t, want, solutionFrom(t, 0, "verify --tol 1e-5 "+model+" own.csv").Objective, 1e-6)
	}
}

func TestVerifyNamesBadInput(t *testing.T) {
	besideAMove(t)
	text, _ := expect(t, 0, "solve move.ocp --json")
	for name, content := range map[string]string{
		"move.json": text, "cut.json": text[:len(text)/2], "empty.json": "", "empty.csv": "",
		"short.csv": "t,x,v,u\n0,0,0,6\n0.5,0.5,1.5,0\n", "narrow.csv": "t,x,v\n0,0,0\n1,1,0\n", "word.csv": "t,x,v,u\n0,0,0,6\n1,one,0,-6\n",
	} {
		saveAs(t, name, content)
	}
	for line, want := range map[string]string{
		"move.ocp":                     "needs",
		"move.ocp missing.json":        "missing.json",
		"move.ocp cut.json":            "cut.json",
		"move.ocp empty.json":          "empty.json",
		"move.ocp empty.csv":           "empty.csv",
		"move.ocp short.csv":           "short.csv: the table needs rows at both ends",
		"move.ocp narrow.csv":          "narrow.csv: the table has no column for the control u",
		"move.ocp word.csv":            "word.csv:3",
		"move.ocp move.json --tol 0":   "--tol",
		"move.ocp move.json --set e=1": "const",
		"goddard move.json":            "move.json: the solution does not fit the model",
	} {
		out, log := expect(t, 2, "verify --json "+line)
		assert.Empty(t, out, line)
		assert.Contains(t, log, want, line)
	}
}
