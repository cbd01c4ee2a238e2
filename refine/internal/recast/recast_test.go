package recast

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/ocp"
)

func problem(t *testing.T, text string) *Problem {
	t.Helper()
	parsed, err := ocp.Parse("test.ocp", text)
	require.NoError(t, err)
	p, err := New(model.From(parsed), 1e-6)
	require.NoError(t, err)
	return p
}

func TestTheStepIsTheGreatestCommonDivisor(t *testing.T) {
	for delays, want := range map[string]float64{
		"x(t - 0.015) + x(t - 0.02)":              0.005,
		"x(t - 1 / 3) + x(t - 0.5) + x(t - 0.25)": 1. / 12,
		"x(t - 0.3) + x(t - pi)":                  0.3, // which outlasts the time span
		"x(t - 2)":                                math.Inf(1),
	} {
		assert.InDelta(t, 1/want, 1/problem(t, "time from 0 to 1; state x; history x = 0; x' = "+delays).step(), 1e-9, delays)
	}
}

func TestEventsInAnyStepAreJointsInAll(t *testing.T) {
	p := problem(t, "time from 0 to 2.5; state x; control w in {0, 1}; history w = 0; x' = w(t - 1) + if(t < 1.75, 0, 1)")
	f, err := p.Form(Timing{Params: map[string]float64{}, Holds: [][]Hold{{{0, 0}, {0.25, 1}, {1.5, 0}}}})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5}, f.times, 1e-12)
	var rates []float64
	for piece := range f.pieces() {
		phase, step := f.phaseOf(piece)
		rates = append(rates, f.Model.ValueOf(phase.Rates[f.copies[p.signals()[0].ID][step]].ID))
	}
	assert.Equal(t, []float64{0, 0, 0, 0, 0, 1, 1, 2, 2, 2}, rates)
	assert.Len(t, ofKind(f.Model, model.Param), 1, "the second switch is tied to the end")
}

func TestRoundingKeepsItsBoundAndTheDwell(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		allowed, dwell := 0.01+0.1*random.Float64(), 0.15*random.Float64()*float64(random.IntN(2))
		g, modes := newGrid(1, allowed, []float64{dwell}), [][]int{{0}, {1}, {2}, {3}}[:2+random.IntN(3)]
		var weights []float64
		for cell := range g.weights {
			if cell%10 == 0 {
				cuts := []float64{0, 1}
				for range modes[1:] {
					cuts = append(cuts, random.Float64())
				}
				slices.Sort(cuts)
				weights = nil
				for k := range modes {
					weights = append(weights, cuts[k+1]-cuts[k])
				}
			}
			g.weights[cell], g.broken[cell] = weights, make([]float64, len(modes))
		}
		chosen, errors, since := newBeam(g, modes).search(), make([]float64, len(modes)), 0
		for cell, mode := range chosen {
			errors[mode] -= g.width
			for k := range errors {
				errors[k] += g.weights[cell][k] * g.width
				require.LessOrEqual(t, math.Abs(errors[k]), allowed+dwell+1e-9)
			}
			if cell+1 == len(chosen) || chosen[cell+1] != mode {
				require.GreaterOrEqual(t, float64(cell+1-since)*g.width, dwell-1e-9)
				since = cell + 1
			}
		}
	}
}

func TestControlsAreChosenTogetherOnlyIfTheyMeet(t *testing.T) {
	r, err := problem(t, "time from 0 to 1; state x; control w[6] in {0, 1}, u; x' = x * (w[1] + w[2] * w[3]) + u * w[6]; w[4] + w[5] <= 1; u <= w[1] + w[6]").Relax()
	require.NoError(t, err)
	modes := map[int]int{}
	for _, g := range r.groups {
		modes[g.members[0]] = len(g.modes)
	}
	assert.Equal(t, map[int]int{0: 2, 1: 4, 3: 3, 5: 2}, modes)
}
