package problems_test

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

// knownOptimum finds the stated optimum, and the params that may follow it.
var (
	knownOptimum = regexp.MustCompile(`(?m)^# Known optimum: (-?\d+(?:\.\d+)?)(.*?)(?:\. |$)`)
	knownParam   = regexp.MustCompile(`\b(t[f12]) = (\d+\.\d+)`)
)

func number(t *testing.T, text string) float64 {
	t.Helper()
	x, err := strconv.ParseFloat(text, 64)
	require.NoError(t, err)
	return x
}

// The problems are loaded and solved in parallel, which the race detector checks.
func TestStatedOptima(t *testing.T) {
	require.NotEmpty(t, problems.List())
	for _, e := range problems.List() {
		t.Run(e.Name, func(t *testing.T) {
			t.Parallel()
			assert.Regexp(t, `^[A-Z].{20,100}\.$`, e.Summary)
			text, err := problems.Source(e.Name)
			require.NoError(t, err)
			known := knownOptimum.FindStringSubmatch(text)
			require.NotNil(t, known)

			p, err := problems.Load(e.Name)
			require.NoError(t, err)
			s, err := refine.Solve(t.Context(), p, refine.Options{})
			require.NoError(t, err)
			require.Equal(t, ocp.Optimal, s.Status, s.Notes)
			want := number(t, known[1])
			assert.InDelta(t, want, s.Objective, max(2e-6*math.Abs(want), 1e-8))
			for _, param := range knownParam.FindAllStringSubmatch(known[2], -1) {
				assert.InEpsilon(t, number(t, param[2]), s.Params[param[1]], 1e-3, param[1])
			}
		})
	}
}

func TestACopyLoadsWithItsTables(t *testing.T) {
	for _, e := range problems.List() {
		dir := t.TempDir()
		for _, name := range append(e.Tables, e.Name) {
			text, err := problems.Source(name)
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		}
		_, err := ocp.Load(filepath.Join(dir, e.Name))
		require.NoError(t, err)
	}
}

func TestUnknownNames(t *testing.T) {
	for _, name := range []string{"godard", "", "../problems.go", "goddard.csv", "electric-car.csv"} {
		_, err := problems.Load(name)
		require.ErrorIs(t, err, fs.ErrNotExist)
	}
	_, err := problems.Source("godard")
	assert.EqualError(t, err, `there is no bundled problem "godard"; did you mean "goddard"?`)
}
