package plotting

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/bridge"
	"github.com/ocpsolve/ocpsolve/refine"
)

func TestEachBranchIsALineOnItsOwnTimes(t *testing.T) {
	s := solveText(t, "fork.ocp", "state x, y\nx' = 1, y' = x, x(0) = y(0) = 0\nlet twice = 2 * x\n"+
		"phase trunk from 0 to 1\nphase on from 1 to 2\nphase back from 1 to 3 after trunk\nx' = -1", refine.Options{Steps: 1})
	for item, scale := range map[string]float64{"x": 1, "twice": 2, "y against x": 0} {
		f := showing(t, s, item)
		_, text := svgOf(t, f)
		assert.Contains(t, text, "trunk, onback")
		traces := bridge.Of(f)[f.Plot(f.Panels()[0])]
		require.Len(t, traces, 2, item)
		for b, want := range [][3]float64{{0, 2, 2}, {1, 3, -1}} {
			last := len(traces[b].T) - 1
			assert.InDelta(t, want[0], traces[b].T[0], 1e-12, item)
			assert.InDelta(t, want[1], traces[b].T[last], 1e-12, item)
			if scale > 0 {
				assert.InDelta(t, scale*want[2], traces[b].Y[last], 1e-6, item)
			}
		}
	}
	showing(t, s, "all")
	showing(t, s, "t against y against x")
}
