package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type loopJSON struct {
	Status        string
	FinalState    map[string]float64 `json:"final_state"`
	Cycles        int
	FailedCycles  int                             `json:"failed_cycles"`
	LimitedCycles int                             `json:"limited_cycles"`
	CycleSeconds  struct{ Median, Worst float64 } `json:"cycle_seconds"`
	Notes         []string
}

func closeLoop(t *testing.T, status int, line string) (loop loopJSON) {
	t.Helper()
	out, _ := expect(t, status, "mpc --json "+line)
	require.NoError(t, json.Unmarshal([]byte(out), &loop))
	return loop
}

func TestMPCHoldsTheReactor(t *testing.T) {
	for _, flags := range []string{"", "--solver ipm", "--hessian sr1 --substeps 2 --sampled-cost"} {
		loop := closeLoop(t, 0, "cstr --steps 30 --cycles 80 "+flags)
		assert.Equal(t, loopJSON{Status: "optimal", FinalState: loop.FinalState, Cycles: 80, CycleSeconds: loop.CycleSeconds, Notes: []string{}}, loop)
		assert.InDelta(t, 350, loop.FinalState["T"], 0.01)
		assert.Positive(t, loop.CycleSeconds.Median)
		assert.GreaterOrEqual(t, loop.CycleSeconds.Worst, loop.CycleSeconds.Median)
	}
	loop := closeLoop(t, 1, "cstr --cycles 5 --iterations 1")
	assert.Equal(t, "limit", loop.Status)
	assert.Equal(t, [2]int{0, 5}, [2]int{loop.FailedCycles, loop.LimitedCycles})
}

func TestMPCGivesThePlantItsOwnConsts(t *testing.T) {
	t.Chdir(t.TempDir())
	const model = "const load = 0, x0 = 0, top = 9; time from 0 to 10; state x in [-9, top]; control u in [-2, 2]; x' = u + load; x(0) = x0\nminimize integral(x^2 + u^2)"
	require.NoError(t, os.WriteFile("m.ocp", []byte(model), 0o600))
	// The feedback is about u = -x, so a load that it does not know leaves an offset.
	assert.InDelta(t, 1.1, closeLoop(t, 0, "m.ocp --plant load=1").FinalState["x"], 0.01)
	assert.InDelta(t, 0, closeLoop(t, 0, "m.ocp --set load=1").FinalState["x"], 0.01)

	loop := closeLoop(t, 1, "m.ocp --set top=1 --plant top=9,x0=2")
	assert.Equal(t, "infeasible", loop.Status)
	assert.Equal(t, 2, loop.FailedCycles)
	assert.Contains(t, loop.Notes[0], "no plan was found that meets x in [-9, top]")
	assert.InDelta(t, 0, loop.FinalState["x"], 1e-4)
}

func TestMPCWritesItsLoop(t *testing.T) {
	t.Chdir(t.TempDir())
	summary, log := expect(t, 0, "mpc cart-pendulum --set theta0=0.3 --steps 25 --cycles 10 --csv loop.csv --plot loop.svg --verbose")
	assert.Regexp(t, `(?s)^status +optimal\ncycles +10 samples of 0\.1; 0 failed.* theta +0\.3 `, summary)
	assert.Contains(t, log, "cycle 10, up to t = 1: optimal")
	rows := strings.Split(strings.TrimSpace(contentOf(t, "loop.csv")), "\n")
	assert.Equal(t, "t,x,theta,v,omega,F", rows[0])
	assert.Len(t, rows, 12)
	assert.Contains(t, contentOf(t, "loop.svg"), "omega")

	summary, _ = expect(t, 1, "mpc cstr --time-limit 1ns --csv none.csv")
	assert.Contains(t, summary, "The loop ends after 0 of 100 cycles: the time limit was reached.")
}

func TestMPCRefusesBadInput(t *testing.T) {
	for line, want := range map[string]string{
		"brachistochrone":                  "it must be fixed; make tf a const",
		"cstr --plant ua=1":                `did you mean "UA"`,
		"cstr --cycles 0":                  "--cycles is 0, but must be positive",
		"cstr --cycles 2000000":            "from 1 to 1000000",
		"cstr --steps 1000000":             "from 1 to 100000",
		"cstr --hessian exakt":             `did you mean "exact"`,
		"cstr --hessian bfgs --solver ipm": "is for FP-SQP",
		"cstr --solver none":               "there is no solver",
		"cstr --plot absent/a.png":         "absent/a.png",
	} {
		out, message := expect(t, 2, "mpc --json "+line)
		assert.Empty(t, out, line)
		assert.Contains(t, message, want, line)
	}
}

func TestALoopWithSensors(t *testing.T) {
	const line = "cstr-offset-free --steps 30 --cycles 100 --plant UA=4.5e4 --measure T --noise T=0.05 --estimate UA --real-time --json --seed "
	var loops [3]struct {
		Estimates  map[string]float64
		FinalState map[string]float64 `json:"final_state"`
	}
	for i, seed := range []string{"1", "1", "2"} {
		out, _ := expect(t, 0, "mpc "+line+seed)
		require.NoError(t, json.Unmarshal([]byte(out), &loops[i]))
		assert.InEpsilon(t, 4.5e4, loops[i].Estimates["UA"], 0.01)
		assert.InDelta(t, 350, loops[i].FinalState["T"], 0.2)
	}
	assert.Equal(t, loops[0], loops[1])
	assert.NotEqual(t, loops[0], loops[2])
	for flags, want := range map[string]string{
		"--measure T --noise c=1": "--noise names c, but what is measured is T",
		"--noise T=-1":            "a standard deviation",
		"--measure heat":          "heat is not declared",
		"--estimate Ua":           `did you mean "UA"`,
		"--seed 3":                "are for an estimator",
	} {
		_, message := expect(t, 2, "mpc cstr "+flags)
		assert.Contains(t, message, want)
	}
}
