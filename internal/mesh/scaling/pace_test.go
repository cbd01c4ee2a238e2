package scaling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/mesh/guess"
	"github.com/ocpsolve/ocpsolve/internal/mesh/probe"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scaling"
	"github.com/ocpsolve/ocpsolve/internal/mesh/scheme"
	"github.com/ocpsolve/ocpsolve/internal/model/canon"
	"github.com/ocpsolve/ocpsolve/internal/model/lang"
)

func TestPaceFollowsTheEigenvalues(t *testing.T) {
	m, err := lang.Read(lang.Source{Text: "time from 0 to 2; state x, v, z; x' = 1000 * v, v' = -x / 40, z' = -30 * z; x(0) = 1000, v(0) = 1, z(0) = 1"})
	require.NoError(t, err)
	form, err := canon.New(m)
	require.NoError(t, err)
	probes := probe.New(form, scheme.RK4)
	start := guess.New(probes).On([]scheme.Mesh{scheme.Uniform(4, 1, nil)}, guess.Hint{})
	pace, scales := scaling.PaceOf(probes, start, 0), scaling.ForGuess(probes, start, false)
	assert.InDeltaSlice(t, []float64{10, 60}, []float64{pace.Swing, pace.Decay}, 1e-9)
	assert.InEpsilon(t, 60, scaling.Stiffness(probes, start, &scales), 0.05)
}
