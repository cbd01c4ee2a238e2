package plotting_test

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
	"github.com/ocpsolve/ocpsolve/study"
)

func TestSpreadDrawsAnyOutcome(t *testing.T) {
	load := func() (*ocp.Problem, error) {
		return ocp.Parse("m", "const d = 1, e = 0\ntime from 0 to 1\nstate x\ncontrol u in [-5, 5]\nx' = u\nx(0) = e, x(1) = d\nminimize integral(u^2)")
	}
	for _, c := range []struct {
		rows   [][]float64
		panels []string
	}{
		{[][]float64{{1, 0}, {2, 0}, {9, 0}}, []string{"objective", "objective:d", "x", "u"}},
		{[][]float64{{1, 0}}, []string{"objective", "x", "u"}},
		{[][]float64{{8, 0}, {9, 1}}, []string{"objective", "objective:d", "objective:e"}},
	} {
		s, err := study.SweepCases(t.Context(), load, &study.Cases{Consts: []string{"d", "e"}, Rows: c.rows}, study.CaseOptions{Sample: 9})
		require.NoError(t, err)
		f, err := plotting.Spread(s, plotting.Options{})
		require.NoError(t, err)
		assert.Equal(t, c.panels, f.Panels())
		require.NoError(t, f.Write(io.Discard, "svg"))
		if len(c.rows) == 3 {
			histogram := f.Plot("objective")
			assert.InDelta(t, 2.5, (histogram.X.Min+histogram.X.Max)/2, 1e-6, "the objectives are 1 and 4")
			assert.Greater(t, f.Plot("objective:d").X.Max, 9.0, "the failed case is in view")
		}
	}
	_, err := plotting.Spread(nil, plotting.Options{})
	require.Error(t, err)
}
