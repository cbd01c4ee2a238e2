package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

func newPacer(t *testing.T, fields string) *pacer {
	c, err := course.Read("test", `{"start": [0, 0], "finish": {"x": [1, null]}, `+fields+`}`, nil)
	require.NoError(t, err)
	return &pacer{helm: newHelm(c, 360), steady: c.Steady(), slice: 0.01}
}

func TestPaceMatchesClosedForms(t *testing.T) {
	var p pace
	// A boat that cannot point within 45 degrees of the wind tacks there.
	newPacer(t, `"wind": {"from": 30}, "polar": {"twa": [45, 180], "speed": "2"}`).measure(&p, geom.Vec{}, 0, 1, 1)
	for twa := -180.0; twa < 180; twa += 7 {
		want := 0.5 * max(1, math.Cos(twa*geom.Degree)*math.Sqrt2)
		assert.InEpsilon(t, want, p.time(geom.Direction((60-twa)*geom.Degree)), 0.01, twa)
	}
	// In a current of twice its speed, it can only go within 30 degrees of downstream.
	newPacer(t, `"wind": {"from": 0}, "current": {"u": 2}, "polar": {"speed": "1"}`).measure(&p, geom.Vec{}, 0, 1, 1)
	for angle := -180.0; angle < 180; angle += 20 {
		if d := geom.Direction(angle * geom.Degree); math.Abs(angle) < 30 {
			assert.InEpsilon(t, 1/(2*d.X+math.Sqrt(1-4*d.Y*d.Y)), p.time(d), 0.01, angle)
		} else {
			assert.Greater(t, p.time(d), unreachable, angle)
		}
	}
	// In a rising wind it covers t^2 / 2.
	rising := newPacer(t, `"wind": {"from": 0, "speed": "t"}, "polar": {"speed": "1"}`)
	rising.measure(&p, geom.Vec{}, 0, 1, 2)
	assert.InEpsilon(t, 2, p.time(geom.Vec{X: 2}), 0.02)
	rising.measure(&p, geom.Vec{}, 3, -1, 2.5)
	assert.InEpsilon(t, 1, p.time(geom.Vec{Y: -2.5}), 0.02)
}

func TestThinningKeepsTheLeadAndTheSpread(t *testing.T) {
	const places, side = 120, 100
	c := cells{perUnit: 1}
	c.clear()
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(side * side) {
		at := geom.Vec{X: float64(i % side), Y: float64(i / side)}
		held, slot := c.find(c.key(at))
		require.Nil(t, held)
		c.insert(slot, entrant{boat: boat{at: at}, key: c.key(at), rank: at.Len()})
	}
	c.thin(places)
	var kept []geom.Vec
	for _, b := range merge(nil, new(cells), &c) {
		kept = append(kept, b.at)
	}
	require.Len(t, kept, places)
	assert.True(t, slices.IsSortedFunc(kept, func(a, b geom.Vec) int { return int(math.Ceil(a.Len() - b.Len())) }))
	assert.Subset(t, kept, []geom.Vec{{}, {X: 1}, {Y: 1}, {X: 1, Y: 1}, {X: 3, Y: 2}, {X: 96, Y: 96}})
}

func TestTrailKeepsOnlyAncestors(t *testing.T) {
	const stages, boats = 1000, 300
	r, tr := rand.New(rand.NewPCG(1, 1)), trail{}
	living := slices.Repeat([]boat{{parent: -1}}, boats)
	for range stages {
		first, parents := tr.record(living), slices.Clone(living)
		for i := range living { // a child's Y is its parent's X
			k := r.IntN(boats)
			living[i] = boat{at: geom.Vec{X: r.Float64(), Y: parents[k].at.X}, parent: first + int32(k)}
		}
	}
	assert.Less(t, len(tr.boats), stages*boats/4)
	line := tr.ancestry(living[0])
	require.Len(t, line, stages+1)
	for i, b := range line[1:] {
		require.Equal(t, line[i].at.X, b.at.Y)
	}
}

func TestRoundDown(t *testing.T) {
	for x, want := range map[float64]float64{1: 1, 1.99: 1, 0.0499: 0.02, 0.05: 0.05, 730: 500, 2e7: 2e7, 3e-7: 2e-7} {
		assert.Equal(t, want, roundDown(x))
	}
}
