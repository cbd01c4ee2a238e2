package main

import (
	"context"
	"encoding/json"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
)

// stalled runs a command whose work is act, on a clock of the test's own and with a
// time limit of a minute. A call of stall returns only once the command has ended.
func stalled(t *testing.T, like *command, flags string, act func(con console, stall func()) error) (stdout, stderr string) {
	t.Helper()
	t.Chdir(t.TempDir())
	saveAs(t, "kept.csv", "kept")
	var out, log strings.Builder
	synctest.Test(t, func(t *testing.T) {
		ended, start := make(chan struct{}), time.Now()
		c := &command{unfinished: like.unfinished, define: func(flags *pflag.FlagSet) action {
			flags.Bool("json", false, "")
			defineTimeLimit(flags, "")
			return func(_ context.Context, _ []string, con console) error { return act(con, func() { <-ended }) }
		}}
		err := c.run(t.Context(), strings.Fields("--time-limit 1m "+flags), &job{stdout: &out, stderr: &log})
		assert.Equal(t, errUnsolved, err)
		assert.Equal(t, time.Minute+grace, time.Since(start))
		assertNoTemporaryFile(t)
		close(ended)
	})
	assert.Equal(t, "kept", contentOf(t, "kept.csv"))
	return out.String(), log.String()
}

func TestWorkThatOverrunsEndsAsLimit(t *testing.T) {
	late := func(con console, stall func()) error {
		err := con.files.add("kept.csv", nil)
		stall()
		_, _ = io.WriteString(con.out, "too late")
		return err
	}
	out, _ := stalled(t, solveCommand, "", late)
	assert.Regexp(t, `^status +limit\n\nnote: The time limit was reached .*written\.\n$`, out)
	out, _ = stalled(t, solveCommand, "--json", late)
	s, err := ocp.ReadSolution(strings.NewReader(out))
	require.NoError(t, err)
	assert.Equal(t, ocp.Limit, s.Status)
	for c, want := range map[*command]string{routeCommand: `"route": \[\]`, mpcCommand: `"cycles": 0`, sweepCommand: `^\[`, compareCommand: `^\[`} {
		out, _ = stalled(t, c, "--json", late)
		assert.True(t, json.Valid([]byte(out)), c.name)
		assert.Regexp(t, `"status": ?"limit"`, out)
		assert.Regexp(t, want, out)
	}
}

func TestWritingThatOverrunsKeepsTheOldFileAndTheSummary(t *testing.T) {
	out, log := stalled(t, solveCommand, "", func(con console, stall func()) error {
		con.finish(result{status: ocp.Optimal, summarise: func(w io.Writer) { _, _ = io.WriteString(w, "summary") }})
		return con.files.add("kept.csv", func(w io.Writer) error {
			_, err := w.Write(make([]byte, 1<<17))
			stall()
			return err
		})
	})
	assert.Equal(t, "summary", out)
	assert.Equal(t, "The time limit was reached before these were written: kept.csv\n", log)
}

func TestPrintingThatOverrunsSaysSo(t *testing.T) {
	_, log := stalled(t, solveCommand, "", func(con console, stall func()) error {
		con.finish(result{status: ocp.Optimal, summarise: func(io.Writer) { stall() }})
		return nil
	})
	assert.Contains(t, log, "cut short")
}

func TestEveryCommandThatWorksHasATimeLimit(t *testing.T) {
	for _, c := range commands {
		flags := pflag.NewFlagSet(c.name, pflag.ContinueOnError)
		c.define(flags)
		assert.Equal(t, flags.HasFlags(), flags.Lookup("time-limit") != nil, c.name)
	}
}
