package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/bench/ipopt"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
)

// The cart-pole is left out, since it has several local minima.
func TestIpoptFindsTheSameOptima(t *testing.T) {
	for _, scheme := range []refine.Scheme{refine.RK4, refine.Trapezoid, refine.Radau} {
		for _, model := range []string{"vanderpol", "racer", "quadrotor", "springs2"} {
			r := race{model: model, steps: 40}
			require.NoError(t, r.run(scheme, 1))
			assert.Less(t, max(r.disagreement(0), r.disagreement(1)), 1e-5, "%s by %s", model, scheme)
		}
	}
}

func TestIpoptFindsTheSameCostates(t *testing.T) {
	for _, name := range []string{"brachistochrone", "orbit-raising", "two-stage", "zermelo"} {
		p, err := problems.Load(name)
		require.NoError(t, err)
		ours, err := refine.Solve(t.Context(), p, refine.Options{Steps: 20})
		require.NoError(t, err)
		theirs, err := refine.Solve(t.Context(), p, refine.Options{Steps: 20, Solver: ipopt.Solver{}})
		require.NoError(t, err)
		require.Equal(t, ocp.Optimal, theirs.Status, name)
		for _, c := range theirs.Phases[0].Curves {
			if at := theirs.FinalTime / 3; c.Kind == ocp.Costate {
				assert.InDelta(t, theirs.Costate(c.Name, at), ours.Costate(c.Name, at), 1e-4*max(1, math.Abs(c.Values[0])), "%s in %s", c.Name, name)
			}
		}
	}
}

func TestIpoptSolvesAnExportedProgram(t *testing.T) {
	if _, err := exec.LookPath("ipopt"); err != nil && os.Getenv("CI") == "" {
		t.Skip("the program ipopt is not on the path")
	}
	for _, name := range []string{"brachistochrone", "orbit-raising", "two-stage"} {
		path := filepath.Join(t.TempDir(), name+".nl")
		export := exec.Command("go", "run", "./cmd/ocpsolve", "export", name, path, "--scheme", "hermite-simpson", "--steps", "20")
		export.Dir = ".."
		said, err := export.CombinedOutput()
		require.NoError(t, err, "%s", said)
		// Ipopt's own program reads the file, with the AMPL Solver Library.
		said, err = exec.Command("ipopt", path, "tol=1e-10").CombinedOutput()
		require.NoError(t, err, "%s", said)
		require.Contains(t, string(said), "Optimal Solution Found")
		theirs, err := strconv.ParseFloat(regexp.MustCompile(`Objective\.+: +\S+ +(\S+)`).FindStringSubmatch(string(said))[1], 64)
		require.NoError(t, err)

		p, err := problems.Load(name)
		require.NoError(t, err)
		ours, err := refine.Solve(t.Context(), p, refine.Options{Scheme: refine.HermiteSimpson, Steps: 20})
		require.NoError(t, err)
		assert.InEpsilon(t, ours.Objective, math.Abs(theirs), 1e-6, name) // it prints what it minimises
	}
}
