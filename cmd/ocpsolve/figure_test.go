package main

import (
	"encoding/csv"
	"encoding/json"
	"image/png"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// expect runs a command line, which must end with the given status.
func expect(t *testing.T, status int, line string, more ...string) (stdout, stderr string) {
	t.Helper()
	var out, log strings.Builder
	j := &job{stdout: &out, stderr: &log}
	require.Equal(t, status, j.run(t.Context(), append(strings.Fields(line), more...)), "%s\n%s%s", line, &out, &log)
	return out.String(), log.String()
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

func TestSolveDrawsAndReports(t *testing.T) {
	t.Chdir(t.TempDir())
	expect(t, 0, "solve golf-bowl --plot golf.png --size 4x3in --dpi 50 --report golf.html --show plan,r", "--label", "r=Speed (m/s)")
	size, err := png.DecodeConfig(strings.NewReader(contentOf(t, "golf.png")))
	require.NoError(t, err)
	assert.Equal(t, [2]int{200, 150}, [2]int{size.Width, size.Height})
	assert.Contains(t, contentOf(t, "golf.html"), "Speed (m/s)")
	expect(t, 0, "simulate brachistochrone --plot slide.pdf")
	assert.True(t, strings.HasPrefix(contentOf(t, "slide.pdf"), "%PDF"))
}

func TestPlotDrawsWhatSolveWould(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, flags := range map[string]string{"earth": "--plot direct.svg --report direct.html", "moon": "--set g=1.62"} {
		saved, _ := expect(t, 0, "solve brachistochrone --json "+flags)
		require.NoError(t, os.WriteFile(name+".json", []byte(saved), 0o600))
	}
	expect(t, 0, "plot earth.json --plot saved.svg --report saved.html")
	assert.Equal(t, contentOf(t, "direct.svg"), contentOf(t, "saved.svg"))
	assert.Equal(t, contentOf(t, "direct.html"), contentOf(t, "saved.html"))
	expect(t, 0, "plot earth.json moon.json --plot both.svg")
	assert.Regexp(t, "(?s)>earth<.*>moon<", contentOf(t, "both.svg"))
	expect(t, 0, "plot earth.json moon.json --plot both.svg --name Here --name There")
	assert.Regexp(t, "(?s)>Here<.*>There<", contentOf(t, "both.svg"))
	_, message := expect(t, 2, "plot earth.json")
	assert.Contains(t, message, "--plot earth.png")
}

func TestBadOutputsAreRefusedBeforeTheWork(t *testing.T) {
	t.Chdir(t.TempDir())
	const sweep = "sweep brachistochrone --verbose --vary g --from 1 --to 2 "
	for line, want := range map[string]string{
		"solve golf-bowl --verbose --plot absent/a.png":           "absent/a.png",
		"solve golf-bowl --verbose --plot a.gif":                  ".svg, .png or .pdf",
		"solve golf-bowl --verbose --report model.ocp":            "must end in .html",
		"solve golf-bowl --verbose --plot a.svg --csv ./a.svg":    "two outputs",
		"solve golf-bowl --verbose --plot a.svg --size 800x600":   "cm, mm, in or pt",
		"solve golf-bowl --verbose --plot a.svg --size 1cm":       "only from 3",
		"solve golf-bowl --verbose --plot a.png --dpi 0":          "must be positive",
		"solve golf-bowl --verbose --plot a.svg --label Altitude": "a name and its label",
		"solve golf-bowl --verbose --show x":                      "--plot, which is not given",
		"compare golf-bowl --verbose --csv absent/a.csv":          "absent/a.csv",
		"compare golf-bowl --verbose --steps 5,x":                 "whole numbers",
		"compare golf-bowl --verbose --scheme euler,rk5":          `did you mean "rk4"`,
		sweep + "--plot absent/a.svg":                             "absent/a.svg",
		sweep + "--points 0":                                      "from 1 to 10000",
		sweep + "--to nan":                                        "finite",
		sweep + "--vary G":                                        `did you mean "g"`,
		"sweep brachistochrone --vary g":                          "needs a const and a range",
		"plot a.json b.json --report a.html":                      "of one solution",
		"plot a.json --plot a.svg":                                "a.json",
	} {
		out, message := expect(t, 2, line)
		assert.Empty(t, out, line)
		assert.Contains(t, message, want, line)
		assert.NotContains(t, message, "mesh 1", line)
	}
	left, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAFailedFigureLosesNothingElse(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("old.svg", []byte("old"), 0o600))
	summary, message := expect(t, 2, "solve golf-bowl --plot old.svg --show pis --csv new.csv")
	assert.Contains(t, message, `did you mean "psi"`)
	assert.Contains(t, summary, "4.9896")
	assert.Equal(t, "old", contentOf(t, "old.svg"))
	assert.FileExists(t, "new.csv")
}

func TestFigureFlagsKeepFormulasWhole(t *testing.T) {
	var f figureFlags
	require.NoError(t, f.addShown("x,max(a, b) <= 1,y"))
	require.NoError(t, f.addLabel("q <= 1=Load, n = 2"))
	assert.Equal(t, []string{"x", "max(a, b) <= 1", "y"}, f.opts.Show)
	assert.Equal(t, map[string]string{"q <= 1": "Load, n = 2"}, f.opts.Labels)
}

func TestCompareFindsTheOrders(t *testing.T) {
	t.Chdir(t.TempDir())
	table, _ := expect(t, 0, "compare golf-bowl --csv orders.csv --plot orders.svg")
	assert.Regexp(t, `trapezoid +80 +optimal +4\.99\d+ +5\.9e-04 +2\.1e-04 +2\.00 `, table)
	assert.Contains(t, contentOf(t, "orders.svg"), "Hermite–Simpson")
	rows, err := csv.NewReader(strings.NewReader(contentOf(t, "orders.csv"))).ReadAll()
	require.NoError(t, err)
	require.Equal(t, "scheme,steps,status,objective,reference_objective,objective_error,state_error,error,order,iterations,seconds", strings.Join(rows[0], ","))
	require.Len(t, rows, 21)
	for _, row := range rows[1:13] {
		if row[1] == "10" {
			assert.Empty(t, row[8])
			continue
		}
		order, err := strconv.ParseFloat(row[8], 64)
		require.NoError(t, err)
		assert.InDelta(t, map[string]float64{"euler": 1, "trapezoid": 2, "rk4": 4}[row[0]], order, 0.25, row)
	}
}

func TestStudiesPrintListsOfSolutions(t *testing.T) {
	list, _ := expect(t, 0, "compare golf-bowl --scheme rk4 --steps 20,40 --json")
	var runs []struct {
		Steps int
		Order *float64
	}
	require.NoError(t, json.Unmarshal([]byte(list), &runs))
	require.Len(t, runs, 2)
	assert.Nil(t, runs[0].Order)
	assert.Equal(t, 40, runs[1].Steps)

	list, _ = expect(t, 0, "sweep brachistochrone --vary g --from 0.4 --to 0.1 --points 4 --json")
	assert.NotContains(t, list, "phases")
	var solutions []ocp.Solution
	require.NoError(t, json.Unmarshal([]byte(list), &solutions))
	for i, g := range []float64{0.4, 0.3, 0.2, 0.1} {
		assert.Equal(t, g, solutions[i].Consts["g"])
		assert.InEpsilon(t, solutions[0].Objective*math.Sqrt(0.4/g), solutions[i].Objective, 1e-6)
	}
}

func TestSweepMarksAFailedPoint(t *testing.T) {
	t.Chdir(t.TempDir())
	table, _ := expect(t, 1, "sweep bryson-denham --vary l --from -0.1 --to 0.5 --points 3 --csv l.csv --plot l.svg")
	assert.Regexp(t, `(?s)-0\.1 +failed +- .*2 of 3 points optimal.*note: l = -0\.1`, table)
	assert.Regexp(t, `^l,status,objective,error_estimate,iterations,seconds\n-0\.1,failed,,,0,0\n0\.2,optimal,2\.2[34]`, contentOf(t, "l.csv"))
	assert.Contains(t, contentOf(t, "l.svg"), "not solved")
}

func TestShowAddsColumnsFromASavedSolutionToo(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "fall.ocp", "const K = [[1, 2], [3, 4]]\ntime from 0 to 1\nstate r[2]\nlet far = norm(r)\nr' = K[1], r(0) = 0")
	const want = `^t,r\[1\],r\[2\],.*,far,"max\(r\[1\], 2\)"\n.*\n1,.*,(5|5\.0+\d+|4\.99+\d+),[23][.\d]*\n$`
	flags := []string{"--csv", "-", "--samples", "1", "--show", "r,far,max(r[1], 2)"}
	table, _ := expect(t, 0, "solve fall.ocp", append(flags, "--set", "K[1, 1]=3,K[1, 2]=4")...)
	assert.Regexp(t, want, table)
	saved, _ := expect(t, 0, "solve fall.ocp --json --set K[1,1]=3 --set K[1,2]=4")
	saveAs(t, "fall.json", saved)
	again, _ := expect(t, 0, "plot fall.json", flags...)
	assert.Equal(t, table, again)
	old, _, _ := strings.Cut(saved, `"lets"`)
	saveAs(t, "old.json", old+`"unknown": 0}`)
	again, _ = expect(t, 0, "plot old.json", flags...)
	assert.Equal(t, table, again, "the lets come from the model's text")
	table, message := expect(t, 2, "plot fall.json --csv - --show fer")
	assert.Empty(t, table)
	assert.Contains(t, message, `did you mean "far"`)
}

func TestExplorePrintsItsAddress(t *testing.T) {
	address, _ := expect(t, 0, "explore golf-line --set mu=0.1 --time-limit 50ms")
	assert.Regexp(t, `^http://127\.0\.0\.1:\d+/[A-Z2-7]{26}/\n$`, address)
	for line, want := range map[string]string{"golf-lin": `did you mean "golf-line"`, "absent.ocp": "absent.ocp", "golf-line --set nu=1": `no const "nu"`, "golf-line --port 70000": "port"} {
		_, message := expect(t, 2, "explore --time-limit 5s "+line)
		assert.Contains(t, message, want)
	}
}
