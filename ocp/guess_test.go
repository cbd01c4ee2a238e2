package ocp_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// save writes a file, and returns its path.
func save(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// guesses holds one guess, as people save it.
var guesses = map[string]string{
	"plain":            "t,h,T\n0,1,5\n0.5,2,5\n2,5,0\n",
	"a spreadsheet":    "\ufeffFirst try;;\r\nt [s];h [m];T (N);remark\r\n2;5;0;coast\r\n0;1;5;\r\n0,5;2;5;\r\n",
	"gaps":             "t,h,T\n0,1,\n0.5,,5\n2,5,0\n",
	"T beside time":    "Time,h,T\n0,1,5\n0.5,2,5\n2,5,0\n",
	"T before time":    "T\th\ttime (s)\n5\t1\t0\n5\t2\t0.5\n0\t5\t2\n",
	"spaces and units": "t [s]  h [m]  T (N)\n0  1  5\n0.5  2  5\n2  5  0\n",
	"aligned gaps":     "t    h  T\n0    1  5\n0.5     5\n2    5  0\n",
	"an index first":   ",t,h,T\n0,0,1,5\n1,0.5,2,5\n2,2,5,0\n",
}

func TestGuessesAsPeopleSaveThem(t *testing.T) {
	want := &ocp.Guess{Time: []float64{0, 0.5, 2}, Values: map[string][]float64{"h": {1, 2, 5}, "T": {5, 5, 0}}}
	for name, text := range guesses {
		got, err := ocp.LoadGuess(save(t, t.TempDir(), "g.csv", text))
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
	got, err := ocp.LoadGuess(save(t, t.TempDir(), "g.csv", "time,x\n1,7\n0,3\n1,4\n2,\n"))
	require.NoError(t, err)
	assert.Equal(t, []float64{3, 7, 4, 4}, got.Values["x"], "a jump keeps its order")
}

func TestBadGuesses(t *testing.T) {
	for text, want := range map[string]string{
		"s,x\n0,1\n":        `g.csv:1: there is no column "t"`,
		"t,x\n0,1\n,2\n":    "g.csv:3: t has no value",
		"t,x\n0,1\n1,one\n": `g.csv:3: in column x, "one" is not a finite number`,
		"t,x\n0,\n1,\n":     "there is no column of numbers but t",
		"t,x,x\n0,1,2\n":    "columns 2 and 3 are both called x",
	} {
		_, err := ocp.LoadGuess(save(t, t.TempDir(), "g.csv", text))
		assert.ErrorContains(t, err, want)
	}
}

func TestAGuessChoosesTheLocalOptimum(t *testing.T) {
	p := parse(t, "time from 0 to 1; state x; control u; x' = u; x(0) = 0; minimize integral(u^2) + (x(1)^2 - 1)^2")
	for _, side := range []float64{-1, 1} {
		first := solve(t, p, refine.Options{Guess: &ocp.Guess{Time: []float64{0, 1}, Values: map[string][]float64{"x": {0, side}}}})
		var b strings.Builder
		require.NoError(t, first.WriteCSV(&b, 0))
		guess, err := ocp.LoadGuess(save(t, t.TempDir(), "g.csv", b.String()))
		require.NoError(t, err)
		assert.InDelta(t, side/math.Sqrt2, solve(t, p, refine.Options{Guess: guess}).At("x", 1), 1e-6)
	}
}

func FuzzLoadGuess(f *testing.F) {
	for _, text := range guesses {
		f.Add(text)
	}
	f.Add("t,x\n-1e308,1e308\n0,\n1e308,-1e308\n")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		path := save(t, dir, "g.csv", text)
		g, err := ocp.LoadGuess(path)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), path+":"), err)
			return
		}
		require.True(t, slices.IsSorted(g.Time))
		for _, values := range g.Values {
			require.Len(t, values, len(g.Time))
			for _, x := range slices.Concat(g.Time, values) {
				require.LessOrEqual(t, math.Abs(x), math.MaxFloat64)
			}
		}
	})
}
