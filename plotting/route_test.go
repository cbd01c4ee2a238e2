package plotting

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/route"
)

func TestMap(t *testing.T) {
	for course, words := range map[string][]string{
		`{"title": "Cowes <&> back", "start": [0, 0], "finish": {"line": [[-1, 8], [1, 8]]}, "land": [{"centre": [0, 4], "radius": 1}],
		  "wind": {"from": "N", "speed": 2}, "current": {"u": 0.05}, "polar": "boat1", "tack": 0.5, "search": {"step": 1, "boats": 50}}`: {
			"Cowes <&> back", "wind, up to 2", "current, up to 0.05", "isochrones", "port side", "starboard side", "tack", "finish", "east"},
		`{"grid": {"size": [4, 3], "winds": ["W"]}, "start": [1, 1], "finish": [4, 1]}`:                    {"time 3, tacks 0", "wind", "either side"},
		`{"start": [0, 0], "finish": {"x": [9, null]}, "wind": {"from": 0, "speed": 0}, "polar": "boat1"}`: {"no route", "start"},
	} {
		c, err := route.Parse("course", course)
		require.NoError(t, err)
		s, err := route.Solve(t.Context(), c, route.Options{})
		require.NoError(t, err)
		f, err := Map(s, Options{Labels: map[string]string{"x": "east"}})
		require.NoError(t, err)
		_, text := svgOf(t, f)
		for _, word := range words {
			assert.Contains(t, text, word)
		}
		p := f.Plot("map")
		for _, point := range s.Route {
			assert.True(t, p.X.Min < point.X && point.X < p.X.Max && p.Y.Min < point.Y && point.Y < p.Y.Max)
		}
	}
	_, err := Map(nil, Options{})
	require.Error(t, err)
}
