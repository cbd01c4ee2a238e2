package ocp_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// format1 is a solution as the first release wrote it. Every release must open
// it, so it must never change. It holds its model, whose control is constant.
const (
	format1 = "testdata/format1.json"
	u, gap  = 0.625, 0.25
)

// exactX is the state x of format1, just before any jump.
func exactX(t float64) float64 {
	if t > 1 {
		return u*t - gap
	}
	return u * t
}

func fixture(t testing.TB) (s *ocp.Solution, text string) {
	t.Helper()
	s, err := ocp.LoadSolution(format1)
	require.NoError(t, err)
	data, err := os.ReadFile(format1)
	require.NoError(t, err)
	return s, strings.ReplaceAll(string(data), "\r", "")
}

// assertHolds checks that decoded JSON has all that want has, and perhaps more keys.
func assertHolds(t *testing.T, path string, want, got any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		for key, value := range want {
			require.Contains(t, got, key, path)
			assertHolds(t, path+"."+key, value, got.(map[string]any)[key])
		}
	case []any:
		require.Len(t, got, len(want), path)
		for i, value := range want {
			assertHolds(t, path+"."+strconv.Itoa(i), value, got.([]any)[i])
		}
	default:
		assert.Equal(t, want, got, path)
	}
}

func TestFormat1OpensWhole(t *testing.T) {
	s, text := fixture(t)
	require.NoError(t, s.Validate())
	again, err := json.Marshal(s)
	require.NoError(t, err)
	var want, got any
	require.NoError(t, json.Unmarshal([]byte(text), &want))
	require.NoError(t, json.Unmarshal(again, &got))
	assertHolds(t, "", want, got)

	assert.Equal(t, ocp.Optimal, s.Status)
	assert.InDeltaSlice(t, []float64{2 * u * u, 2, 3, gap, 2 * u, 2 * u},
		[]float64{s.Objective, s.FinalTime, s.Params["w"], s.Consts["gap"], s.Sensitivity["a"], s.Conditions[2].Multiplier}, 1e-8)
	assert.Equal(t, math.Inf(-1), s.Conditions[3].Lower)
	surface := s.Views[0].Surface
	assert.InDelta(t, surface.X[3]*surface.Y[1], surface.Z[len(surface.X)+3], 1e-12)

	var decoded ocp.Solution
	require.NoError(t, json.Unmarshal(again, &decoded))
	assert.Equal(t, s, &decoded)
}

func TestFormat1IsAWarmStart(t *testing.T) {
	warm, _ := fixture(t)
	p, err := ocp.Parse(warm.Name, warm.Model)
	require.NoError(t, err)
	s := solve(t, p, refine.Options{Warm: warm})
	assert.InEpsilon(t, 2*u*u, s.Objective, 1e-7)
	assert.Equal(t, 4, s.Meshes[0].Intervals)
	assert.LessOrEqual(t, s.Iterations, 2)
}

func TestCurvesAtAnyTime(t *testing.T) {
	s, _ := fixture(t)
	for _, time := range []float64{0, 0.123, 0.5, 1, 1.000001, 1.77, 2} {
		x, y := exactX(time), u*time*time-2*gap*max(time-1, 0)
		assert.InDeltaSlice(t, []float64{x, y, -y, 2 * x, u, -2 * u, -u * u}, []float64{
			s.At("x", time), s.At("y", time), s.At("-y", time), s.At("z", time), s.At("u", time), s.Costate("x", time), s.Hamiltonian(time),
		}, 1e-8, "at %g", time)
	}
	back := &s.Phases[1]
	assert.InDelta(t, u-gap, back.At(back.Curve(ocp.State, "x"), 1), 1e-9, "after the jump")
	assert.InDelta(t, 1, s.At("x", 2+1e-12), 1e-9, "within roundoff of the end")
	for _, unknown := range []float64{
		s.At("x", -0.1), s.At("x", 2.1), s.At("x", math.NaN()), s.At("X", 1), s.Costate("u", 1), s.WithoutCurves().At("x", 1), new(ocp.Solution).Hamiltonian(0),
	} {
		assert.True(t, math.IsNaN(unknown))
	}
}

func TestAControlStaysWithinItsBounds(t *testing.T) {
	times := []float64{0, 0.5, 1}
	p := ocp.Phase{Time: times, Fraction: times, Offsets: []int{0, 3}}
	c := ocp.Curve{Kind: ocp.State, Lower: 0, Upper: 1, Values: []float64{0, 1, 1}}
	assert.Equal(t, 1.125, p.At(&c, 0.75))
	c.Kind = ocp.Control
	assert.Equal(t, 1.0, p.At(&c, 0.75))
}

func TestWriteCSV(t *testing.T) {
	s, _ := fixture(t)
	for samples, want := range map[int][][2]float64{
		0: {{0, 0}, {0.5, u / 2}, {1, u}, {1, u - gap}, {1.5, exactX(1.5)}, {2, 1}},
		3: {{0, 0}, {2. / 3, exactX(2. / 3)}, {4. / 3, exactX(4. / 3)}, {2, 1}},
	} {
		var b bytes.Buffer
		require.NoError(t, s.WriteCSV(&b, samples))
		rows, err := csv.NewReader(&b).ReadAll()
		require.NoError(t, err)
		assert.Equal(t, strings.Fields("t x y u z costate_x costate_y hamiltonian"), rows[0])
		require.Len(t, rows, 1+len(want))
		for i, row := range rows[1:] {
			for j, want := range want[i] {
				got, err := strconv.ParseFloat(row[j], 64)
				require.NoError(t, err)
				assert.InDelta(t, want, got, 1e-9)
			}
		}
	}
	require.Error(t, s.WriteCSV(io.Discard, -1))

	var b strings.Builder
	x := &s.Phases[0].Curves[0]
	x.Name, x.Values[0] = "=1+1", math.NaN()
	require.NoError(t, s.WriteCSV(&b, 0))
	assert.Regexp(t, `^t,'=1\+1,y,.*\n0,,0,`, b.String())
}

func TestAFailedSolutionSurvivesJSON(t *testing.T) {
	var b bytes.Buffer
	require.NoError(t, (&ocp.Solution{Objective: math.Inf(-1), Params: map[string]float64{"p": math.NaN()}}).WriteJSON(&b))
	require.True(t, json.Valid(b.Bytes()))
	s, err := ocp.ReadSolution(&b)
	require.NoError(t, err)
	assert.Equal(t, ocp.Failed, s.Status)
	assert.True(t, math.IsNaN(s.Objective) && math.IsNaN(s.Params["p"]))
}

func TestDamagedSolutionsAreRefused(t *testing.T) {
	_, text := fixture(t)
	for _, c := range [][3]string{
		{`"format": 1`, `"format": 2`, "this release reads format 1, not 2"},
		{`"format": 1,`, ``, `the key "format" is missing`},
		{`"optimal"`, `"great"`, `unknown status "great"`},
		{`"iterations": 3`, `"iterations": -3`, "a count is negative"},
		{`[0,4,8]`, `[0,4,9]`, "phases: item 1: the offsets must run from 0"},
		{`[0,4,8]`, `[0,-4,8]`, "interval 1 must have 2 to 128 samples"},
		{`[0,4,8]`, `[0,5,8]`, "the fractions of interval 1 must rise"},
		{`"time": [0,`, `"time": [`, "there are 7 times but 8 fractions"},
		{`"time": [1,`, `"time": [0.5,`, "phase 2: it starts at 0.5"},
		{`"values": [0,`, `"values": [`, `curve "x" has 7 values`},
		{`"kind": "state"`, `"kind": "estate"`, `the unknown kind "estate"`},
		{`"y": "-y"`, `"y": "-x"`, `a view shows "-x"`},
		{`"z": [`, `"z": [1,`, "a grid of 6 by 4 points cannot have 25 values"},
		{"]\n}", "", "the JSON is cut short"},
	} {
		require.Contains(t, text, c[0])
		_, err := ocp.ReadSolution(strings.NewReader(strings.Replace(text, c[0], c[1], 1)))
		assert.ErrorContains(t, err, c[2])
	}
}

// use calls everything that reads a solution, and returns its JSON.
func use(t *testing.T, s *ocp.Solution) []byte {
	t.Helper()
	for _, time := range []float64{0, 0.3, 1, 1.6, s.FinalTime} {
		_, _, _ = s.At("u", time), s.Costate("x", time), s.Hamiltonian(time)
	}
	var b bytes.Buffer
	if err := errors.Join(s.Validate(), s.WriteCSV(io.Discard, 0), s.WriteCSV(io.Discard, 5), s.WriteJSON(&b)); err != nil {
		t.Error(err) // in any goroutine
	}
	return b.Bytes()
}

func TestGoroutinesShareASolution(t *testing.T) {
	s, _ := fixture(t)
	want := use(t, s)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() { assert.Equal(t, want, use(t, s)) })
	}
	group.Wait()
}

func FuzzReadSolution(f *testing.F) {
	_, text := fixture(f)
	f.Add(text)
	f.Add(`{"format":1,"status":"failed","phases":[{"time":[0,1,1,2],"fraction":[0,0.5,0.5,1],"offsets":[0,2,4],
		"curves":[{"name":"u","kind":"control","lower":0,"values":[1,null,2,3]}]}],"views":[{"x":"u","y":"u"}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		s, err := ocp.ReadSolution(strings.NewReader(text))
		if err != nil {
			return
		}
		written := use(t, s)
		again, err := ocp.ReadSolution(bytes.NewReader(written))
		require.NoError(t, err)
		require.Equal(t, string(written), string(use(t, again)))
	})
}
