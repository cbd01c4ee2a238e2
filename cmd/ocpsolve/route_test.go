package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type routeJSON struct {
	Status string
	Time   *float64
	Route  []struct{ T, X, Y float64 }
}

func routeOf(t *testing.T, status int, line string) (r routeJSON) {
	t.Helper()
	out, _ := expect(t, status, line+" --json")
	require.NoError(t, json.Unmarshal([]byte(out), &r))
	return r
}

func TestRouteSolvesTheBundledCourses(t *testing.T) {
	for line, time := range map[string]float64{"grid": 18, "river": 40, "lake": 65, "island": 44, "lake --polar boat2": 42} {
		r := routeOf(t, exitOptimal, "route "+line)
		assert.Equal(t, "optimal", r.Status)
		assert.Equal(t, time, *r.Time, line)
		assert.Equal(t, time, r.Route[len(r.Route)-1].T, line)
	}
}

func TestRouteSummary(t *testing.T) {
	out, log := expect(t, exitOptimal, "route island --polar boat2 --boats 100 --polish --verbose")
	assert.Regexp(t, `(?s)^ *time +x +y +heading +twa +side\n +0 +0 +3\.5 .* tack\n.*status +optimal \(polished from the search's 52\)\ntime +51\.\d+\ntacks +3\n$`, out)
	assert.Contains(t, log, "100 boats")
}

func TestRouteOnACopiedCourse(t *testing.T) {
	t.Chdir(t.TempDir())
	text, _ := expect(t, exitOptimal, "route river --print")
	require.NoError(t, os.Mkdir("trip", 0o755))
	require.NoError(t, os.WriteFile("trip/boat.pol", []byte("\ufeffTWA\\TWS;5;10\r\n90;2;4\r\n180;1,25;2,5\r\n"), 0o644))
	mine := strings.NewReplacer(`"boat1"`, `"boat.pol"`, `"W"`, `"W", "speed": 10`).Replace(text)
	require.NoError(t, os.WriteFile("trip/mine.json", []byte(mine), 0o644))

	r := routeOf(t, exitOptimal, "route trip/mine.json --headings 4 --step 0.5 --boats 50 --csv route.csv --plot map.svg")
	assert.Equal(t, 16.0, *r.Time)
	assert.Equal(t, 1+33, strings.Count(contentOf(t, "route.csv"), "\n"))
	assert.Contains(t, contentOf(t, "map.svg"), "isochrones")
}

func TestRouteSaysThatThereIsNone(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("closed.json", []byte(`{"water": {"x": [0, null], "y": [0, 7]}, "start": [0, 3.5],
		"finish": {"x": [40, null]}, "wind": {"from": "W"}, "current": {"u": -1.5}, "polar": "boat1"}`), 0o644))
	out, _ := expect(t, exitUnsolved, "route closed.json --plot map.svg")
	assert.Contains(t, out, "infeasible (no route)")
	assert.Contains(t, contentOf(t, "map.svg"), "no route")
	assert.Equal(t, routeJSON{Status: "infeasible", Route: []struct{ T, X, Y float64 }{}}, routeOf(t, exitUnsolved, "route closed.json"))
	assert.Equal(t, "limit", routeOf(t, exitUnsolved, "route lake --time-limit 1ns").Status)
}

func TestRouteRefusesBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("bad.json", []byte("{\n  \"start\": [0, \"north\"]\n}"), 0o644))
	for line, message := range map[string]string{
		"route lak":                      `did you mean "lake"`,
		"route lak --print":              "there is no bundled course",
		"route absent.json":              "absent.json: ",
		"route bad.json":                 "bad.json:2:16: start[1]: must be a number",
		"route river --step 0":           "--step is 0, but must be positive",
		"route river --boats 3":          "must be from 20 to",
		"route river --polar absent.pol": "a polar is a file, boat1 or boat2",
		"route river --plot map.gif":     "map.gif",
		"route river --csv no/r.csv":     "no/r.csv",
		"route grid --polish":            "solved exactly",
		"route grid --polar boat2":       "no polar",
	} {
		out, log := expect(t, exitBadInput, line+" --json")
		assert.Empty(t, out, line)
		assert.Contains(t, log, message)
	}
}
