package ocp_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/refine"
)

// glide has u = 1 and x = t throughout, in two phases, and many lets that no statement uses.
const glide = `const n = 3, K = [[2, 0], [0, 0]]
table gain(x) = [[0, 0], [1, 3], [2, 6]] linear
param p
state x, y[n]
control u
let push = 1, half(a) = a / 2
x' = u, y' = [1, 2, 3] * push
x(0) = 0, x(2) = 2, y(0) = 0, p = 5
minimize integral(u^2)
let wiggle = sin(40 * t) * x, kink = abs(x - 0.37), twice = 2 * [x, push]
let speed = x', climb = (x * y[1])', slope = diff(x^2 * push, x)
let left = x(2) - x, early = push(0.5), area = integral(x * push), fixed = K[1, 1] * p
let looked = gain(x) + gain(p / 5), halved = half(x)
phase one from 0 to 1
phase two from 1 to 2
let push = 4
let late = integral(x)
`

func solved(t testing.TB, text string, opts refine.Options) (*ocp.Problem, *ocp.Solution) {
	t.Helper()
	p, err := ocp.Parse("glide.ocp", text)
	require.NoError(t, err)
	s, err := refine.Solve(t.Context(), p, opts)
	require.NoError(t, err)
	require.Equal(t, ocp.Optimal, s.Status)
	return p, s
}

func saved(t *testing.T, s *ocp.Solution) (read *ocp.Solution, text string) {
	t.Helper()
	var b bytes.Buffer
	require.NoError(t, s.WriteJSON(&b))
	text = b.String()
	read, err := ocp.ReadSolution(&b)
	require.NoError(t, err)
	return read, text
}

func TestLetsAreExactBetweenSamples(t *testing.T) {
	p, s := solved(t, glide, refine.Options{Steps: 2, Tol: 1e-9})
	require.NoError(t, p.SetTable("gain", []float64{9, 9, 9}), "which must not reach the solution")
	read, text := saved(t, s)
	assert.Contains(t, text, `"name": "twice[2]"`, "other programs find curves")
	_, again := saved(t, read)
	assert.Equal(t, text, again)
	assert.Len(t, read.Phases[0].Curves, len(s.Phases[0].Curves))

	for _, time := range []float64{0, 0.123, 0.37, 1, 1.61, 2} {
		push, y := 1.0, time
		if time > 1 {
			push, y = 4, 4*time-3
		}
		for name, want := range map[string]float64{
			"push": push, "wiggle": math.Sin(40*time) * time, "kink": math.Abs(time - 0.37), "twice[2]": 2 * push,
			"speed": 1, "climb": y + time*push, "slope": 2 * time * push, "left": 2 - time, "early": 1, "area": 6.5,
			"late": 1.5, "fixed": 10, "looked": 3*time + 3, "halved": time / 2,
		} {
			assert.InDelta(t, want, s.At(name, time), 1e-6, "%s at %g", name, time)
			assert.Equal(t, s.At(name, time), read.At(name, time), name)
		}
	}
	assert.True(t, math.IsNaN(s.At("kink", 3)))
	assert.True(t, math.IsNaN(s.At("twice", 1)), "an array is no number")
}

func TestIdleLetsLeaveTheProblemAlone(t *testing.T) {
	const plain = "state x\ncontrol u\nlet k = 1\nx' = k * u\nx(0) = 0, x(2) = 2\nminimize integral(u^2)\nphase a from 0 to 1\nphase b from 1 to 2\nlet k = 2\n"
	_, bare := solved(t, plain, refine.Options{Steps: 2})
	_, s := solved(t, plain+"let surge = (k * u)', both = k * x, then = both(0.3)\nshow u', x(0.7)\n", refine.Options{Steps: 2})
	assert.Equal(t, bare.Objective, s.Objective)
	assert.Equal(t, bare.Phases[0].Time, s.Phases[0].Time)
	assert.InDelta(t, 0, s.At("surge", 0.5), 1e-6)
	assert.InDelta(t, 0.3*0.4, s.At("then", 0.5), 1e-7, "u = 0.4, and then 0.8")
}

func TestQuantityReadsFormulas(t *testing.T) {
	_, live := solved(t, glide, refine.Options{Steps: 2})
	s, _ := saved(t, live)
	for formula, want := range map[string][]float64{
		"y": {0.5, 1, 1.5}, " y[2..n] ": {1, 1.5}, "sum(y) / p": {0.6}, "K * twice": {2, 0}, "x(2) + integral(u)": {4},
		"y[3]'": {3}, "kink'": {1}, "diff(wiggle, x)": nil, "costate_x": {-2}, "hamiltonian": {-1}, "max(x, t^2)": {0.5},
	} {
		q, err := s.Quantity(formula)
		if want == nil {
			require.ErrorContains(t, err, "diff cannot see")
			continue
		}
		require.NoError(t, err, formula)
		assert.InDeltaSlice(t, want, q.At(0.5), 1e-6, formula)
	}
	for formula, want := range map[string]string{"twice": "twice[1] twice[2]", "y[2..3]": "y[2] y[3]", "2*y[1..2]": "(2*y[1..2])[1] (2*y[1..2])[2]", "x / 2": "x / 2"} {
		q, err := s.Quantity(formula)
		require.NoError(t, err)
		assert.Equal(t, want, strings.Join(q.Names(), " "))
	}
	for formula, want := range map[string]string{"wigle + 1": `did you mean "wiggle"`, "y[4]": "4", "x +": "x +: ", "": "", "gain(x)": "gain is not declared", "y * y": "dot"} {
		_, err := s.Quantity(formula)
		require.ErrorContains(t, err, want, formula)
	}
	q, err := s.Quantity("[(halved - 1) * p, kink]")
	require.NoError(t, err)
	r := bridge.Of(q)(0)
	assert.Equal(t, "x", r.Variable)
	assert.InDeltaSlice(t, []float64{2.5, -5}, []float64{r.Scale, r.Offset}, 1e-7)
	assert.Empty(t, bridge.Of(q)(1).Variable)
}

func TestAlongSeesBothSidesOfAJump(t *testing.T) {
	_, s := solved(t, "time from 0 to 2\nstate x\nlet price = if(t < 1, 3, 5)\nx' = price, x(0) = 0", refine.Options{Scheme: refine.Trapezoid, Steps: 2})
	q, err := s.Quantity("price")
	require.NoError(t, err)
	assert.Equal(t, [][]float64{{3, 3, 3, 5, 5, 5}}, q.Along(0, s.Phases[0].Fraction))
}

func TestAttachGivesAnOldSolutionItsLets(t *testing.T) {
	s, _ := fixture(t)
	p, err := ocp.Parse("old.ocp", s.Model+"\nlet double = 2 * x\nlabel x = \"Way\"\n")
	require.NoError(t, err)
	s.Attach(p)
	assert.InDelta(t, 2*exactX(0.3), s.At("double", 0.3), 1e-6)
	assert.Equal(t, map[string]string{"x": "Way"}, s.Labels)
}

func TestCSVTakesWhatIsShown(t *testing.T) {
	_, s := solved(t, glide+"x <= 7 + t\n", refine.Options{Steps: 2})
	for _, samples := range []int{0, 700} {
		var b strings.Builder
		require.NoError(t, s.WriteCSVWith(&b, samples, []string{"kink", "states", "y", "-x and twice log", "kink:t in [0, 1]", "constraints"}))
		rows, err := csv.NewReader(strings.NewReader(b.String())).ReadAll()
		require.NoError(t, err)
		require.Len(t, rows, 1+max(6, samples+1))
		added := len(rows[0]) - 5
		require.Equal(t, []string{"hamiltonian", "kink", "'-x", "twice[1]", "twice[2]", "x <= 7 + t"}, rows[0][added-1:])
		for _, row := range rows[1:] {
			time, _ := strconv.ParseFloat(row[0], 64)
			kink, err := strconv.ParseFloat(row[added], 64)
			require.NoError(t, err)
			require.InDelta(t, math.Abs(time-0.37), kink, 1e-7)
		}
		assert.Equal(t, "8", rows[len(rows)-1][added+3])
	}
	var b strings.Builder
	require.NoError(t, s.WriteCSVWith(&b, 0, []string{"kink", "lets"}))
	assert.Regexp(t, `hamiltonian,kink,.*push,wiggle,twice\[1\],.*,late\n`, b.String())
	b.Reset()
	require.ErrorContains(t, s.WriteCSVWith(&b, 0, []string{"x:kinc"}), `did you mean "kink"`)
	assert.Empty(t, b.String())
}

func TestDamagedLetsAreRefused(t *testing.T) {
	_, s := solved(t, "time from 0 to 1\nstate x\nlet r = x * x\nx' = 1, x(0) = 0", refine.Options{Steps: 1})
	_, text := saved(t, s)
	require.Contains(t, text, `["curve x","* 0 0"]`, "saved solutions hold this form")
	for _, edit := range [][3]string{
		{`"* 0 0"`, `"* 0 1"`, "must come before"}, {`"* 0 0"`, `"* 0"`, "no such operation"}, {`"* 0 0"`, `"literal x"`, "node 1"},
		{`"nodes": [1]`, `"nodes": [2]`, "not among"}, {`"nodes": [1]`, `"nodes": []`, "does not fit"}, {`"nodes": [1]`, `"size": [2], "nodes": [1]`, "does not fit"},
	} {
		_, err := ocp.ReadSolution(strings.NewReader(strings.Replace(text, edit[0], edit[1], 1)))
		require.ErrorContains(t, err, edit[2])
	}
	for _, node := range []string{"at 0 0", "slope 0", "integral 0", "number q", "curve q", "phase"} {
		read, err := ocp.ReadSolution(strings.NewReader(strings.Replace(text, "* 0 0", node, 1)))
		require.NoError(t, err)
		assert.NotPanics(t, func() { read.At("r", 0.5) }, node)
	}
}

func TestSeveralGoroutinesMayReadLets(t *testing.T) {
	_, s := solved(t, glide, refine.Options{Steps: 2})
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() { assert.InDelta(t, 6.5, s.At("area", 1), 1e-6) })
	}
	wg.Wait()
}

func TestReadingsAreKept(t *testing.T) {
	p := ocp.New("fit")
	p.Data("lab", map[string][]float64{"t": {0.5, 1, 2}, "x": {1, math.NaN(), 4}, "w": {3, 2, 1}})
	p.Text("param k\ntime from 0 to 2\nstate x\nx' = k, x(0) = 0\nfit x(lab.t) to lab.x sigma 0.5\nfit x(lab.t)^2 to 4 * lab.t^2\nfit k * lab.w to 2 * lab.w")
	live, err := refine.Solve(t.Context(), p, refine.Options{})
	require.NoError(t, err)
	s, _ := saved(t, live)
	require.Len(t, s.Readings, 3)
	x, square, line := s.Readings[0], s.Readings[1], s.Readings[2]
	assert.InDeltaSlice(t, []float64{1, 4}, x.Fitted, 1e-6)
	x.Fitted = nil
	assert.Equal(t, ocp.Readings{Name: "x", Against: "t", X: []float64{0.5, 2}, Value: []float64{1, 4}, Sigma: []float64{0.5, 0.5}}, x)
	assert.InDelta(t, 9, s.At(square.Name, 1.5), 1e-5)
	assert.Empty(t, square.Sigma)
	assert.Equal(t, "lab.w", line.Against)
	assert.Equal(t, []float64{3, 2, 1}, line.X)
}
