package verify_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/verify"
	"github.com/ocpsolve/ocpsolve/ocp"
)

func TestTheSolversWordCountsForNothing(t *testing.T) {
	a, _ := detour(0.01)
	s := a.solution()
	s.Status, s.Tol, s.ErrorEstimate = ocp.Optimal, 1, 0
	r, err := verify.New(parse(t, a.model)).Verify(t.Context(), s, tol, verify.Optimum)
	require.NoError(t, err)
	assert.Equal(t, a.judge(t), r)
	assert.Equal(t, r.Error, r.Worst().Error)
}

func TestAVerifierRemembersNothingOfEarlierSolutions(t *testing.T) {
	v := verify.New(parse(t, regulator(0).model))
	for _, intervals := range []int{40, 3, 10, 40} {
		a, _ := detour(0.1 / float64(intervals))
		a.meshes = [][]float64{even(0, 1, intervals)}
		r, err := v.Verify(t.Context(), a.solution(), tol, verify.Optimum)
		require.NoError(t, err)
		assert.InEpsilon(t, a.judge(t).Error, r.Error, 1e-6)
	}
}

func TestASolutionThatDoesNotFitIsAnError(t *testing.T) {
	for model, want := range map[string]string{
		"time from 0 to 1; state x, y; control u; x' = u; y' = x":                "no curve for the state y",
		"time from 0 to 1; state x; control w; x' = w":                           "no curve for the control w",
		"param p; time from 0 to 1; state x; x' = p":                             "no value for the param p",
		"state x; control u; x' = u; phase a from 0 to 1; phase b from 1 to 2.5": "the model has 2",
	} {
		_, err := verify.New(parse(t, model)).Verify(t.Context(), regulator(0).solution(), tol, verify.Optimum)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnInterruptGivesNoReport(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := verify.New(parse(t, regulator(0).model)).Verify(ctx, regulator(0).solution(), tol, verify.Optimum)
	require.ErrorIs(t, err, context.Canceled)
	assert.Nil(t, r)
}
