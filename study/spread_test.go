package study_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ipm"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/problems"
	"github.com/ocpsolve/ocpsolve/refine"
	"github.com/ocpsolve/ocpsolve/study"
)

func loaderOf(text string) study.Loader {
	return func() (*ocp.Problem, error) { return ocp.Parse("model.ocp", text) }
}

// The least effort to go the distance d in the time T is 12 d² / T³, while |u| <= most is idle.
const cart = `const d = 1, T = 1, most = 1000, K = [1, 2]
time from 0 to T
state x, v
control u in [-most, most]
x' = v, v' = u
x(0) = 0, v(0) = 0, x(T) = d, v(T) = 0
minimize integral(u^2)`

func cartCases(n int) *study.Cases {
	random, cases := rand.New(rand.NewPCG(1, 2)), &study.Cases{Consts: []string{"d", "T"}}
	for range n {
		cases.Rows = append(cases.Rows, []float64{1 + random.Float64(), 1 + 2*random.Float64()})
	}
	return cases
}

func csvOf(t *testing.T, s *study.Spread) string {
	var b bytes.Buffer
	require.NoError(t, s.WriteCSV(&b))
	return b.String()
}

func TestCasesMatchTheClosedForm(t *testing.T) {
	cases, opts := cartCases(30), study.CaseOptions{Sample: 7}
	opts.Solve.Sensitivity = true
	s, err := study.SweepCases(t.Context(), loaderOf(cart), cases, opts)
	require.NoError(t, err)
	assert.Equal(t, []string{"objective", "final_x", "final_v", "slope_d", "slope_T"}, s.Quantities)
	for i, row := range cases.Rows {
		d, T := row[0], row[1]
		assert.Equal(t, ocp.Optimal, s.Outcomes[i].Status)
		assert.InEpsilon(t, 12*d*d/(T*T*T), s.Column("objective")[i], 1e-6)
		assert.InEpsilon(t, d, s.Column("final_x")[i], 1e-8)
		assert.InEpsilon(t, 24*d/(T*T*T), s.Column("slope_d")[i], 1e-5)
	}
	assert.InDelta(t, 7, len(s.Sample), 2)
}

func TestCasesDoNotDependOnThreads(t *testing.T) {
	random, cases := rand.New(rand.NewPCG(3, 4)), &study.Cases{Consts: []string{"mu", "yhole"}}
	for range 24 {
		cases.Rows = append(cases.Rows, []float64{0.05 + 0.04*random.Float64(), 2 * random.Float64()})
	}
	run := func(threads int, cold bool) *study.Spread {
		var opts study.CaseOptions
		opts.Solve.Threads, opts.Solve.Cold = threads, cold
		s, err := study.SweepCases(t.Context(), func() (*ocp.Problem, error) { return problems.Load("golf-bowl") }, cases, opts)
		require.NoError(t, err)
		return s
	}
	iterations := func(s *study.Spread) (sum int) {
		for _, o := range s.Outcomes {
			sum += o.Iterations
		}
		return sum
	}
	one := run(1, false)
	assert.Equal(t, csvOf(t, one), csvOf(t, run(0, false)))
	assert.Less(t, iterations(one), iterations(run(0, true))*3/4, "near starts save iterations")
}

func TestACaseDoesNotDependOnThoseSolvedBefore(t *testing.T) {
	cases := &study.Cases{Consts: []string{"Tmax"}, Rows: [][]float64{{3.1}, {3.2}, {3.35}, {3.4}, {3.6}, {3.75}, {3.9}}}
	load := func() (*ocp.Problem, error) { return problems.Load("goddard") }
	all := map[int]*ocp.Solution{}
	_, err := study.SweepCases(t.Context(), load, cases, study.CaseOptions{Each: func(row int, s *ocp.Solution) error {
		all[row] = s
		return nil
	}})
	require.NoError(t, err)
	for row, parent := range map[int]int{0: 1, 1: 3, 2: 1, 5: 3} {
		p, err := load()
		require.NoError(t, cmp.Or(err, p.Set("Tmax", cases.Rows[row][0])))
		fresh, err := refine.Solve(t.Context(), p, refine.Options{Warm: all[parent]})
		require.NoError(t, err)
		assert.Equal(t, [2]float64{fresh.Objective, fresh.ErrorEstimate}, [2]float64{all[row].Objective, all[row].ErrorEstimate}, row)
	}
}

func TestFailedCasesAreMarked(t *testing.T) {
	cases := &study.Cases{Consts: []string{"most", "T"}, Rows: [][]float64{{1, 1}, {100, 1}, {100, -1}, {-1, 1}}, Labels: []string{"weak", "=fine", "a\nb", ""}}
	s, err := study.SweepCases(t.Context(), loaderOf(cart), cases, study.CaseOptions{})
	require.NoError(t, err)
	for i, want := range []ocp.Status{ocp.Infeasible, ocp.Optimal, ocp.Failed, ocp.Failed} {
		o := s.Outcomes[i]
		assert.Equal(t, want, o.Status, i)
		assert.Equal(t, want == ocp.Optimal, o.Note == "", o.Note)
		assert.Equal(t, want != ocp.Optimal, math.IsNaN(o.Values[0]), i)
	}
	assert.Contains(t, csvOf(t, s), "\n2,'=fine,100,1,optimal,")
	assert.Equal(t, 5, strings.Count(csvOf(t, s), "\n"))
}

func TestCasesMayChangeASize(t *testing.T) {
	const chain = "const n = 2\ntime from 0 to 1\nstate x[n]\ncontrol u[n]\nx' = u\nx(0) = 0, x(1) = 1\nminimize integral(dot(u, u))"
	s, err := study.SweepCases(t.Context(), loaderOf(chain), &study.Cases{Consts: []string{"n"}, Rows: [][]float64{{1}, {2}, {3}, {4}}}, study.CaseOptions{})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{1, 2, 3, 4}, s.Column("objective"), 1e-6)
}

// interrupted leaves an unfinished file of at least so many rows.
func interrupted(t *testing.T, path string, cases *study.Cases, rows int) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := study.CaseOptions{File: path}
	opts.Progress = func(p study.Progress) {
		text, _ := os.ReadFile(path)
		assert.Equal(t, p.Done+1, bytes.Count(text, []byte("\n")), "each row is written as it finishes")
		if p.Done >= rows {
			cancel()
		}
	}
	_, err := study.SweepCases(ctx, loaderOf(cart), cases, opts)
	require.NoError(t, err)
	require.FileExists(t, path+".resume")
}

func TestCasesResumeWithNothingLost(t *testing.T) {
	cases, path := cartCases(40), filepath.Join(t.TempDir(), "out.csv")
	cases.Rows[7][1] = -1
	whole, err := study.SweepCases(t.Context(), loaderOf(cart), cases, study.CaseOptions{})
	require.NoError(t, err)
	interrupted(t, path, cases, 10)
	interrupted(t, path, cases, 25)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	kept := bytes.Count(text, []byte("\n")) - 2
	require.NoError(t, os.WriteFile(path, text[:len(text)-9], 0o600)) // as a power cut leaves it

	solved := 0
	s, err := study.SweepCases(t.Context(), loaderOf(cart), cases, study.CaseOptions{File: path, Each: func(int, *ocp.Solution) error {
		solved++
		return nil
	}})
	require.NoError(t, err)
	assert.Equal(t, kept, s.Resumed)
	assert.Equal(t, 40-kept, solved)
	text, err = os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, csvOf(t, whole), string(text))
	assert.NoFileExists(t, path+".resume")
}

func TestCasesResumeOnlyTheSameStudy(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.csv")
	interrupted(t, path, cartCases(20), 5)
	before, err := os.ReadFile(path)
	require.NoError(t, err)
	tighter := study.CaseOptions{File: path}
	tighter.Solve.Tol = 1e-8
	_, byOptions := study.SweepCases(t.Context(), loaderOf(cart), cartCases(20), tighter)
	_, byModel := study.SweepCases(t.Context(), loaderOf(cart+" + 1"), cartCases(20), study.CaseOptions{File: path})
	_, byCases := study.SweepCases(t.Context(), loaderOf(cart), cartCases(21), study.CaseOptions{File: path})
	for _, err := range []error{byOptions, byModel, byCases} {
		require.ErrorContains(t, err, "unfinished run of another")
	}
	after, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, before, after)

	require.NoError(t, os.WriteFile(path, bytes.Replace(before, []byte(",1."), []byte(",7."), 1), 0o600))
	_, err = study.SweepCases(t.Context(), loaderOf(cart), cartCases(20), study.CaseOptions{File: path})
	require.ErrorContains(t, err, "cannot be resumed: line 2")
}

func TestMistakesInCases(t *testing.T) {
	one := [][]float64{{1}}
	for want, cases := range map[string]*study.Cases{
		"there are no cases":   nil,
		`no const "dd"`:        {Consts: []string{"dd"}, Rows: one},
		"only a const":         {Consts: []string{"x"}, Rows: one},
		"has 1 values, for 2":  {Consts: []string{"d", "T"}, Rows: one},
		"both set K[2]":        {Consts: []string{"K", "K[2]"}, Rows: one},
		"must be finite":       {Consts: []string{"d"}, Rows: [][]float64{{math.NaN()}}},
		"1 cases but 0 labels": {Consts: []string{"d"}, Rows: one, Labels: []string{}},
	} {
		_, err := study.SweepCases(t.Context(), loaderOf(cart), cases, study.CaseOptions{})
		require.ErrorContains(t, err, want)
	}
	var shared study.CaseOptions
	shared.Solve.Solver = new(ipm.Solver)
	_, err := study.SweepCases(t.Context(), loaderOf(cart), cartCases(3), shared)
	require.ErrorContains(t, err, "NewSolver")
	full := errors.New("the disk is full")
	_, err = study.SweepCases(t.Context(), loaderOf(cart), cartCases(9), study.CaseOptions{Each: func(int, *ocp.Solution) error { return full }})
	require.ErrorIs(t, err, full)
}

func TestLoadCases(t *testing.T) {
	p, err := loaderOf(cart)()
	require.NoError(t, err)
	load := func(text string) (*study.Cases, error) {
		path := filepath.Join(t.TempDir(), "cases.csv")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return study.LoadCases(path, p)
	}
	rows := [][]float64{{1.5, 2}, {3, 4}}
	for text, want := range map[string]study.Cases{
		"d,T\n1.5,2\n3,4\n":                          {Consts: []string{"d", "T"}, Rows: rows},
		",d,T\n0,1.5,2\n1,3,4\n":                     {Consts: []string{"d", "T"}, Rows: rows},
		"Trials\nD (m);T [s]\n1,5;2\n3;4\n":          {Consts: []string{"d", "T"}, Rows: rows},
		"Name,d,K[2],remark\na,1.5,2,x\nb 2,3,4,y\n": {Consts: []string{"d", "K[2]"}, Rows: rows, Labels: []string{"a", "b 2"}},
		"d\n1.5\n3\n":                                {Consts: []string{"d"}, Rows: [][]float64{{1.5}, {3}}},
	} {
		got, err := load(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, *got, text)
	}
	for text, want := range map[string]string{
		"d,mots\n1,2\n":     `column "mots": model.ocp has no const "mots"; did you mean`,
		"d,T\n1,2\n3,\n":    "cases.csv:3: T has no value",
		"d,T\n1,2\n3,two\n": "cases.csv:3: in column T",
		"d,d\n1,2\n":        "both called d",
		"id\n1\n":           "no column of the cases names a const",
	} {
		_, err := load(text)
		require.ErrorContains(t, err, want)
	}
}

func ExampleSweepCases() {
	cases := &study.Cases{Consts: []string{"g"}, Rows: [][]float64{{1.62}, {3.71}, {9.81}}, Labels: []string{"Moon", "Mars", "Earth"}}
	load := func() (*ocp.Problem, error) { return problems.Load("brachistochrone") }
	spread, err := study.SweepCases(context.Background(), load, cases, study.CaseOptions{})
	if err != nil {
		panic(err)
	}
	for i, time := range spread.Column("objective") {
		fmt.Printf("%s %.3f\n", cases.Label(i), time*math.Sqrt(cases.Rows[i][0]/9.81))
	}
	// Output:
	// Moon 0.824
	// Mars 0.824
	// Earth 0.824
}

func BenchmarkCases(b *testing.B) {
	random, cases := rand.New(rand.NewPCG(1, 2)), &study.Cases{Consts: []string{"mu", "xhole", "yhole"}}
	for range 10_000 {
		cases.Rows = append(cases.Rows, []float64{0.07 + 0.01*random.NormFloat64(), 20 + random.NormFloat64(), random.NormFloat64()})
	}
	for b.Loop() {
		_, err := study.SweepCases(b.Context(), func() (*ocp.Problem, error) { return problems.Load("golf-bowl") }, cases, study.CaseOptions{})
		require.NoError(b, err)
	}
}
