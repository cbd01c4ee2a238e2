package lang

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model"
)

const fitted = `data lab = "lab.csv"
const last = lab.x[length(lab.x)]
param k
time from 0 to 1
state x
let y = k * x + t
x' = -k * x
x(1) >= 0
fit x(lab.t) to lab.x sigma 2
fit log(lab.x) to y(lab.t) - x(0)
`

func TestAFitKnowsItsResiduals(t *testing.T) {
	m := mustRead(t, fitted)
	var got []string
	for _, fit := range m.Fits {
		for _, r := range fit.Residuals[1:] {
			require.True(t, r.Timed)
			got = append(got, fmt.Sprint(fit.HasSigma, " ", m.Format(r.Curve), " at ", m.Format(r.Time), " to ", m.Format(r.Datum)))
		}
	}
	assert.Equal(t, []string{
		"true x at lab.t[2] to lab.x[2]", "true x at lab.t[4] to lab.x[4]",
		"false y - x(0) at lab.t[2] to log(lab.x[2])", "false y - x(0) at lab.t[4] to log(lab.x[4])",
	}, got)
	for _, s := range m.Symbols {
		assert.Equal(t, strings.HasPrefix(s.Name, "x(lab"), s.Reading, s.Name)
	}
	at := point{"k": 0, "x(0)": 0, "x(lab.t[1])": 1, "x(lab.t[2])": 4, "x(lab.t[4])": 1}
	want := 0 + 1 + 4 + math.Pow(0.25-math.Log(2), 2) + math.Pow(1-math.Log(5), 2)
	assert.InDelta(t, want, at.value(t, m, m.Objective), 1e-14)
}

func TestDataCanBeReplaced(t *testing.T) {
	m, empty := mustRead(t, fitted), math.NaN()
	revision, datum := m.Revision, m.Fits[0].Residuals[1].Datum
	require.NoError(t, m.SetData("lab", map[string][]float64{"x": {7, 8, empty, 9}}))
	assert.Equal(t, []int{revision, 1}, []int{m.Revision, m.DataRevision})
	assert.Equal(t, []float64{8, 9}, []float64{point{}.value(t, m, datum), m.Lookup("last").Value})

	require.ErrorContains(t, m.SetData("lab", map[string][]float64{"x": {1, 2}}), "a vector of 4 and a vector of 2")
	require.ErrorContains(t, m.SetData("lab", map[string][]float64{"X": {1, 2}}), `no column lab.X, only ["t" "x"]`)
	require.ErrorContains(t, m.SetData("k", nil), `no data set "k"`)
	assert.Equal(t, []float64{8, 9}, []float64{point{}.value(t, m, datum), m.Lookup("last").Value})

	require.NoError(t, m.SetData("lab", map[string][]float64{"t": {0.1, empty, 0.3}, "x": {1, 2, 3}}))
	assert.Len(t, m.Fits[0].Residuals, 2)
	assert.Equal(t, 3.0, m.Lookup("last").Value)
}

func TestATableCanBeReplaced(t *testing.T) {
	m := mustRead(t, `const n = 1, top = 4
		table step(x) = "step.csv" linear, f(x) = [[0, 0], [1, top]]
		const a = sqrt(step(0.5)), b = f(0.5)
		param p[n]`)
	revision := m.Revision
	require.NoError(t, m.SetTable("step", []float64{6, 12, 0, 0, 0, 0}))
	assert.Equal(t, []int{revision, 1}, []int{m.Revision, m.DataRevision})
	require.ErrorContains(t, m.SetTable("step", []float64{-1, 0, 0, 0, 0, 0}), "the const a has no value")
	require.ErrorContains(t, m.SetTable("step", []float64{1}), "the grid has 6 points, but there are 1 values")
	require.NoError(t, m.Set("n", 2))
	require.NoError(t, m.Set("top", 10))
	assert.Equal(t, []float64{3, 5}, []float64{m.Lookup("a").Value, m.Lookup("b").Value})
	assert.Equal(t, []string{"step.csv"}, m.Tables)

	values := []float64{1, 2, 3, 4, 5, 6}
	require.NoError(t, m.SetTable("step", values))
	assert.Zero(t, testing.AllocsPerRun(3, func() { _ = m.SetTable("step", values) }))
}

func BenchmarkReadings(b *testing.B) {
	for _, n := range []int{2000, 20000, 200000} {
		var file strings.Builder
		file.WriteString("t,x\n")
		for i := range n {
			fmt.Fprintf(&file, "%g,%d\n", float64(i)/float64(n), 1+i%7)
		}
		src := Source{At: model.Pos{File: "m.ocp"}, Text: fitted, Open: func(name string) (string, string, error) { return name, file.String(), nil }}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				_, err := Read(src)
				require.NoError(b, err)
			}
		})
	}
}
