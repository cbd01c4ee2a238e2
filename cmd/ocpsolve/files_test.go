package main

import (
	"encoding/csv"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// inputs are a file of each kind that a command reads.
var inputs = map[string]string{
	"cart.csv":    "t,push\n0,1\n1,2\n",
	"cart.ocp":    "const a = 1\ntable push(t) = \"cart.csv\"\ntime from 0 to 1\nstate x\ncontrol u\nx' = a * push(t) + u\nx(0) = 0\nminimize integral(u^2)\n",
	"fit.ocp":     "data lab = \"guess.csv\"\nparam k\ntime from 0 to 1\nstate x\nx' = k\nx(0) = 0\nfit x(lab.t) to lab.x\n",
	"guess.csv":   "t,x\n0,0\n1,1\n",
	"wind.csv":    "t,from,speed\n0,0,12\n6,0,12\n",
	"tide.csv":    "t,u,v\n0,0,0\n6,0,0\n",
	"coast.csv":   "x,y\n1,1\n2,1\n2,2\n",
	"boat.pol":    "TWA;6;12\n52;5;6.7\n90;5.4;7.3\n150;4.6;6.1\n",
	"other.pol":   "TWA;6;12\n52;4;5\n150;4;5\n",
	"course.json": `{"start": [0, 0], "finish": {"x": [3, null]}, "land": [{"polygon": "coast.csv"}], "wind": {"file": "wind.csv"}, "current": {"file": "tide.csv"}, "polar": "boat.pol"}`,
}

func amongInputs(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range inputs {
		saveAs(t, name, text)
	}
}

func assertNoTemporaryFile(t *testing.T) {
	t.Helper()
	left, err := filepath.Glob(".*")
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestNoOutputReplacesAnInput(t *testing.T) {
	amongInputs(t)
	saved, _ := expect(t, 0, "solve cart.ocp --json")
	saveAs(t, "saved", saved)
	const model = "cart.ocp ./cart.csv"
	for line, outputs := range map[string]string{
		"solve cart.ocp --guess guess.csv --csv":                          model + " guess.csv",
		"solve cart.ocp --warm saved --csv":                               "saved",
		"solve cart.ocp --warm saved --report":                            "saved",
		"simulate cart.ocp --guess guess.csv --csv":                       model + " guess.csv",
		"compare cart.ocp --guess guess.csv --csv":                        model + " guess.csv",
		"sweep cart.ocp --vary a --from 1 --to 2 --guess guess.csv --csv": model + " guess.csv",
		"solve fit.ocp --csv":                                             "guess.csv",
		"mpc cart.ocp --csv":                                              model,
		"plot saved --report":                                             "saved",
		"route course.json --polar other.pol --csv":                       "course.json wind.csv tide.csv coast.csv boat.pol other.pol",
	} {
		for output := range strings.FieldsSeq(outputs) {
			_, log := expect(t, 2, line, output)
			assert.Contains(t, log, output+" is an input", line)
		}
	}
	for name, text := range inputs {
		assert.Equal(t, text, contentOf(t, name))
	}
	assertNoTemporaryFile(t)
}

func TestLinksHideNoFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need privileges")
	}
	amongInputs(t)
	require.NoError(t, os.Symlink("wind.csv", "soft.svg"))
	require.NoError(t, os.Link("wind.csv", "hard.svg"))
	require.NoError(t, os.Symlink(".", "here"))
	for flags, want := range map[string]string{
		"--plot soft.svg": "is an input", "--plot hard.svg": "is an input", "--csv here/boat.pol": "is an input",
		"--csv new.svg --plot here/new.svg": "two outputs",
	} {
		_, log := expect(t, 2, "route course.json "+flags)
		assert.Contains(t, log, want, flags)
	}
}

func TestAnInputIsProtectedWhenNamedLast(t *testing.T) {
	amongInputs(t)
	var f files
	defer f.discard()
	require.NoError(t, f.add("wind.csv", nil))
	assert.ErrorContains(t, f.protect("wind.csv"), "is an input")
}

func TestADashIsStandardOutput(t *testing.T) {
	amongInputs(t)
	for _, line := range []string{"solve cart.ocp", "simulate cart.ocp", "mpc cart.ocp", "compare cart.ocp --steps 4", "sweep cart.ocp --vary a --from 1 --to 2 --points 2", "route grid"} {
		out, summary := expect(t, 0, line+" --csv -")
		rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
		require.NoError(t, err, line)
		assert.Greater(t, len(rows), 2, line)
		assert.NotEmpty(t, summary, line)
		_, log := expect(t, 2, line+" --csv - --json")
		assert.Contains(t, log, "only one output")
	}
	assert.NoFileExists(t, "-")
}

// failing is a stream that cannot be written to.
type failing struct{ cause syscall.Errno }

func (f failing) Write([]byte) (int, error) {
	return 0, &fs.PathError{Op: "write", Path: "/dev/stdout", Err: f.cause}
}

func TestAFailedPrintIsAFailure(t *testing.T) {
	amongInputs(t)
	for _, line := range []string{
		"version", "help", "help solve", "list", "show goddard", "route island --print", "route grid", "route grid --json", "route grid --csv -",
		"solve cart.ocp", "solve cart.ocp --time-limit 1ns", "simulate cart.ocp", "mpc cart.ocp", "compare cart.ocp --steps 4", "sweep cart.ocp --vary a --from 1 --to 2 --points 2",
	} {
		var log strings.Builder
		j := &job{stdout: failing{syscall.ENOSPC}, stderr: &log}
		assert.Equal(t, 2, j.run(t.Context(), strings.Fields(line)), line)
		assert.Contains(t, log.String(), "standard output: "+syscall.ENOSPC.Error(), line)
	}
}

func TestAClosedPipeEndsTheRunAndReplacesNothing(t *testing.T) {
	amongInputs(t)
	j := &job{stdout: io.Discard, stderr: failing{syscall.EPIPE}}
	assert.Equal(t, 2, j.run(t.Context(), strings.Fields("solve goddard --verbose --csv guess.csv --plot a.png")))
	assert.Equal(t, inputs["guess.csv"], contentOf(t, "guess.csv"))
	assertNoTemporaryFile(t)
}

func TestAStrayColumnOfAGuessGetsANote(t *testing.T) {
	amongInputs(t)
	saveAs(t, "typo.csv", "t,X,uu\n0,0,3\n1,1,4\n")
	expect(t, 0, "solve cart.ocp --csv own.csv")
	for _, line := range []string{"solve", "simulate", "compare --steps 4", "sweep --vary a --from 1 --to 2 --points 2"} {
		out, _ := expect(t, 0, line+" cart.ocp --guess typo.csv")
		assert.Contains(t, out, `note: The guess's column "uu" was not used, since the model has no such state or control; did you mean "u"?`, line)
		assert.NotContains(t, out, `"X"`, line)
		out, _ = expect(t, 0, line+" cart.ocp --guess typo.csv --json")
		assert.Contains(t, out, "was not used", line)
		out, _ = expect(t, 0, line+" cart.ocp --guess own.csv")
		assert.NotContains(t, out, "not used", line)
	}
}
