package route_test

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/route"
)

// sail solves a course with the forecast wind.txt and the polar boat.pol.
func sail(t *testing.T, fields, wind, polar string, opts route.Options) *route.Solution {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("wind.txt", []byte(wind), 0o600))
	require.NoError(t, os.WriteFile("boat.pol", []byte(polar), 0o600))
	c, err := route.Parse("c.json", `{"start": [0, 0], "wind": {"file": "wind.txt"}, "polar": "boat.pol", `+fields+`}`)
	require.NoError(t, err)
	assert.Equal(t, []string{"wind.txt", "boat.pol"}, c.Files())
	return solve(t, c, opts)
}

// At 7.3 knots, a beam reach of 9.95 miles ends in the 137th step.
func TestAReachFromOrdinaryFiles(t *testing.T) {
	const rows = "52;5.0;5.8;6.7;7.1;7.3\n90;5.4;6.3;7.3;7.8;8.0\n150;4.6;5.3;6.1;6.8;7.4\n"
	const polar = "TWA;6;8;12;16;20\n" + rows
	for _, c := range []struct{ wind, polar, note string }{
		{"t [h]  from  speed  gust\n0  0  12  18\n6  0  12  18\n", "TWA;6kt;8kt;12kt;16kt;20kt\n0;3.3;4.0;4.7;5.0;5.1\n" + rows, ""},
		{"t,from,speed\n0,N,12\n6,NNE,12\n", "First 36.7 2004\n" + polar + "150;0;5.31;0;0;0\n", ""},
		{"time,twd,tws\n0,0°,12\n6,10°,12\n", "Wind Velocity;6 kt;8 kt;12 kt;16 kt;20 kt\nBeat Angles;42.8°;41.2°;39°;38°;38°\nBeat VMG;3.3;4.0;4.7;5.0;5.1\n" + rows, ""},
		{"t,from,speed\n2026-06-01 09:00,0,12\n2026-06-01 15:00,10,12\n", polar, "hours since its first"},
		{"t,from,speed\n9,0,12\n12,0,20\n", polar, "none of the passage"},
	} {
		s := sail(t, `"finish": {"centre": [10, 0], "radius": 0.05}`, c.wind, c.polar, route.Options{Boats: 20, Step: 0.01})
		assert.InDelta(t, 1.37, s.Time, 1e-9, c)
		assert.Len(t, s.Notes, min(len(c.note), 1))
		assert.Contains(t, strings.Join(s.Notes, ""), c.note)
	}
}

// The boat's speed is 1 + y up to y = 1, where the wind is that of the polar's
// last column. The fastest way is an arc of radius 2 up to that kink, a straight
// run along it, and an arc down. Each arc takes ln(2 + √3), and spans √3.
func TestPolishRidesTheEdgeOfThePolar(t *testing.T) {
	s := sail(t, `"finish": {"centre": [10, 0], "radius": 0.01}`, "y,from,speed\n-0.5,0,5\n3,0,40\n", "TWA;10;20\n0;1;2\n180;1;2\n",
		route.Options{Boats: 100, Step: 0.02, Polish: true})
	assert.True(t, s.Polished)
	assert.Empty(t, s.Notes)
	assert.InDelta(t, 2*math.Log(2+math.Sqrt(3))+5-math.Sqrt(3)-0.01, s.Time, 1e-4)
}

func TestPolishConvergesOnAGriddedWind(t *testing.T) {
	s := solve(t, parse(t, `{"start": [54, 102], "finish": {"centre": [-115, -282], "radius": 1}, "tack": 0.02,
		"wind": {"file": "run-wind.csv"}, "polar": "cruiser.pol"}`), route.Options{Polish: true})
	assert.True(t, s.Polished)
	assert.Equal(t, []string{"The table of wind ends at time 24. Its last values were used from then on."}, s.Notes)
	assert.InDelta(t, s.SearchTime-s.Step/2, s.Time, s.Step, "the search's time is a whole number of steps")
}
