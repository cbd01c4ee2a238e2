package ampl_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/nlp/ampl"
)

// scripted is a solver that gives a set answer, and records what it was asked.
type scripted struct {
	result nlp.Result
	err    error

	name      string
	opts      nlp.Options
	deadline  time.Time
	cancelled bool
}

func (s *scripted) Solve(ctx context.Context, dst *nlp.Result, _ nlp.Problem, opts nlp.Options) error {
	s.opts, s.cancelled, *dst = opts, ctx.Err() != nil, s.result
	s.deadline, _ = ctx.Deadline()
	return s.err
}

func (s *scripted) named(name string) (nlp.Solver, error) {
	s.name = name
	if name == "unknown" {
		return nil, errors.New("no such solver")
	}
	return s, nil
}

// serve returns the .sol file.
func (s *scripted) serve(t *testing.T, stub string, args ...string) string {
	t.Helper()
	require.NoError(t, ampl.Serve(t.Context(), stub, args, s.named, io.Discard))
	text, err := os.ReadFile(strings.TrimSuffix(stub, ".nl") + ".sol")
	require.NoError(t, err)
	return string(text)
}

func tankResult(status nlp.Status) nlp.Result {
	return nlp.Result{
		Status: status, Objective: -2, Iterations: 7, Rows: []float64{3, 1},
		Point: nlp.Point{X: []float64{1, 2}, Y: []float64{1, 0}, Z: []float64{0.25, -0.5}},
	}
}

func TestSolutionFile(t *testing.T) {
	s := scripted{result: tankResult(nlp.Optimal)}
	assert.Equal(t, strings.Join([]string{
		"ocpsolve: optimal; objective 2; iterations 7", `warning: the option "mu_strategy" is ignored`, "",
		"Options", "3", "1", "1", "0", "2", "2", "2", "2",
		"1", "0", // more surface gives more volume
		"1", "2", "objno 0 0",
		"suffix 4 2 13 0 0", "ipopt_zL_out", "0 -0.25", "1 0",
		"suffix 4 1 13 0 0", "ipopt_zU_out", "1 0.5", "",
	}, "\n"), s.serve(t, tankStub(t)+".nl", "-AMPL", "mu_strategy=adaptive", "wantsol=1"))

	assert.Contains(t, s.serve(t, tankStub(t, "O0 1", "O0 0")), "\n2\n-1\n0\n1\n2\nobjno", "duals of a minimum")
	assert.Contains(t, s.serve(t, tankStub(t, "g3 1 1 0", "g3 1 3 0 0.125")), "Options\n5\n1\n3\n0\n2\n2\n2\n2\n0.125\n")
}

func TestResultCodes(t *testing.T) {
	stub := tankStub(t)
	for status, code := range map[nlp.Status]string{
		nlp.Optimal: "0", nlp.Infeasible: "200", nlp.Unbounded: "300", nlp.Limit: "400", nlp.Failed: "500", nlp.Inaccurate: "500",
	} {
		s := scripted{result: tankResult(status)}
		assert.Contains(t, s.serve(t, stub), "\nobjno 0 "+code+"\n", status)
	}
	s := scripted{err: errors.New("the bounds cross")}
	assert.Equal(t, "ocpsolve: failed\nthe bounds cross\n\nOptions\n3\n1\n1\n0\n2\n0\n2\n0\nobjno 0 500\n", s.serve(t, stub))
}

func TestMessageNamesTheFaults(t *testing.T) {
	s := scripted{result: tankResult(nlp.Infeasible)}
	s.result.Message, s.result.Rows, s.result.Faults = "one\n\ntwo", []float64{2.5, 14}, []int{1, 0}
	assert.Contains(t, s.serve(t, tankStub(t)), "\none\ntwo\nconstraints at fault: slender (off by 4), surface (off by 0.5)\n\nOptions")
	s.result.Message = "slender and surface conflict"
	assert.Contains(t, s.serve(t, tankStub(t)), " conflict\n\nOptions")
}

func TestOptions(t *testing.T) {
	stub := tankStub(t, "V2", "S4 1 ipopt_zL_in\n0 -2\nS4 1 ipopt_zU_in\n1 3\nV2")
	var s scripted
	s.serve(t, stub)
	assert.Equal(t, scripted{}, s)

	t.Setenv("ocpsolve_options", `tol = 1d-3 max_iter 9 solver="a b" note='x y' max_cpu_time=1e20`)
	assert.Contains(t, s.serve(t, stub, "max_iter=5", "print_level 5", "warm_start_init_point", "yes", "log=c d"), `"log" is ignored`)
	assert.Equal(t, "a b", s.name)
	assert.Equal(t, nlp.Options{
		Tol: 1e-3, MaxIterations: 5, Log: io.Discard,
		Warm: &nlp.Point{X: []float64{1.5, 1}, Y: []float64{0.5, 0}, Z: []float64{2, -3}},
	}, s.opts)
	assert.False(t, s.cancelled)

	s.serve(t, stub, "time_limit=2h max_iter=0")
	assert.WithinDuration(t, time.Now().Add(2*time.Hour), s.deadline, time.Hour)
	assert.True(t, s.cancelled)
}

func TestErrorsLeaveTheOldSolution(t *testing.T) {
	stub := tankStub(t)
	s := scripted{result: tankResult(nlp.Optimal)}
	old := s.serve(t, stub)
	for arg, want := range map[string]string{
		"tol=-1":           `option tol: "-1" is not a positive number`,
		"max_iter=1.5":     `option max_iter: "1.5" is not a whole number from 0 up`,
		"time_limit=soon":  `option time_limit: "soon" is not a positive number`,
		"warm_start=maybe": `option warm_start: "maybe" is neither yes nor no`,
		"tol=":             `option "tol" has no value`,
		"solver=unknown":   "no such solver",
	} {
		require.EqualError(t, ampl.Serve(t.Context(), stub, []string{arg}, s.named, io.Discard), want)
	}
	require.NoError(t, os.Remove(stub+".nl"))
	require.ErrorIs(t, ampl.Serve(t.Context(), stub, nil, s.named, io.Discard), os.ErrNotExist)
	text, err := os.ReadFile(stub + ".sol")
	require.NoError(t, err)
	assert.Equal(t, old, string(text))
}

func TestFailedWriteLeavesNothingBehind(t *testing.T) {
	stub := tankStub(t)
	require.NoError(t, os.Mkdir(stub+".sol", 0o700))
	require.ErrorContains(t, ampl.Serve(t.Context(), stub, nil, new(scripted).named, io.Discard), "cannot write "+stub+".sol")
	left, err := filepath.Glob(stub + ".sol*")
	require.NoError(t, err)
	assert.Equal(t, []string{stub + ".sol"}, left)
}
