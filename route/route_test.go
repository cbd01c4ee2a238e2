package route_test

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/route"
)

// launch is a boat with the speed 1 on every heading, whose best routes are geometry.
const launch = `"wind": {"from": "N"}, "polar": {"speed": "1"}`

func TestPolishFindsTheSailingOptimum(t *testing.T) {
	t.Parallel()
	s := solve(t, parse(t, `{"start": [0, 0], "finish": {"centre": [100.5, 0], "radius": 0.5}, "wind": {"from": "W"},
		"polar": {"offset": [0, 150], "speed": "4.8401 + 3.0336*a - 4.7994*a^2 + 0.9402*a^3 + 1.0479*a^4 - 0.3765*a^5"}}`), route.Options{Polish: true})
	assert.True(t, s.Polished)
	assert.Empty(t, s.Notes)
	assert.InDelta(t, 19.378783573, s.Time, 1e-7)
	assert.Positive(t, s.Tacks)
	for _, p := range s.Route[:len(s.Route)-1] {
		assert.InDelta(t, 0.213861631, (180-p.TWA)*math.Pi/180, 1e-4)
	}
	last := s.Route[len(s.Route)-1]
	assert.InDeltaSlice(t, []float64{100, 0}, []float64{last.X, last.Y}, 1e-3)
}

func TestSearchAndPolishMatchClosedForms(t *testing.T) {
	vmg := math.Cos(math.Pi / 4)
	for name, c := range map[string]struct {
		course string
		step   float64
		time   float64
		tacks  int // or -1 for any
	}{
		"round the near side of an island": {
			launch + `, "start": [0, 0], "finish": {"centre": [20, 0], "radius": 0.5}, "land": [{"centre": [10, -1], "radius": 3}]`,
			0.5, 2*math.Sqrt(92) + 6*(math.Atan(10)-math.Acos(3/math.Sqrt(101))) - 0.5, -1},
		"out of a bay, away from the finish": {
			launch + `, "start": [0, 0], "finish": {"centre": [9, 5.1], "radius": 0.5},
			"land": [{"polygon": [[-12, 5], [2, 5], [2, -5], [-20, -5], [-20, -5.1], [2.1, -5.1], [2.1, 5.1], [-12, 5.1]]}]`,
			0.5, 13 + 0.1 + 20.5, -1},
		"through a slit far narrower than the lattice": {
			launch + `, "start": [0, 0], "finish": {"x": [30, null]}, "land": [{"x": [12, 16], "y": [5.05, null]}, {"x": [12, 16], "y": [null, 5]}]`,
			0.5, 13 + 18, -1},
		"over a wall, far from the origin": {
			launch + `, "start": [500000, 4000000], "finish": {"line": [[500020, 3999990], [500020, 4000000]]}, "land": [{"x": [500012, 500012.01], "y": [null, 4000005]}]`,
			0.5, 13 + 0.01 + math.Hypot(7.99, 5), -1},
		"round a breakwater of no width": {
			launch + `, "start": [0, 0], "finish": {"centre": [8, 0], "radius": 0.2}, "land": [{"polygon": [[4, -8], [4, 3], [4, -8], [2, -9], [6, -9]]}]`, 0.25, 9.8, -1},
		"from the best point of a line": {
			launch + `, "start": {"line": [[0, -4], [0, 4]], "samples": 2}, "finish": {"centre": [10, 1], "radius": 0.7}`, 0.5, 9.3, -1},
		"into a finish that is not convex": {
			launch + `, "start": [0, 0], "finish": {"polygon": [[3, 3], [12, 1], [4.2, -3], [14, -3], [14, 3]]}`, 0.5, 3 * math.Sqrt2, -1},
		"Zermelo's shear current": { // near the origin there is no current, so the radius is worth its own length
			launch + `, "start": [3.66, -1.86], "finish": {"centre": [0, 0], "radius": 0.002}, "current": {"u": "-y"}`, 0.1, 5.457865264 - 0.002, -1},
		"a beat whose tacks outlast a step": {
			`"wind": {"from": "N"}, "polar": {"twa": [45, 180], "speed": "1"}, "tack": 1.2, "start": [0, 0], "water": {"x": [-2, 2]}, "finish": {"y": [10.5, null]}`,
			0.5, 10.5/vmg + 3*1.2, 3},
		"a wait for the wind": {
			`"wind": {"timetable": [{"t": 0, "from": "N", "speed": 0}, {"t": 30, "from": "W", "speed": 2}]}, "polar": {"speed": "1"}, "start": [0, 0], "finish": {"x": [10.3, null]}`,
			0.5, 35.15, -1},
		"a wait for the tide": { // foul, and faster than the boat, for the first half of each period
			launch + `, "start": [0, 0], "finish": {"x": [9.3, null]}, "current": {"period": 20, "timetable": [{"t": 0, "u": -1.5}, {"t": 10, "u": 0}]}`,
			0.5, 39.3, -1},
		"a tack on the shift": {
			`"wind": {"timetable": [{"t": 0, "from": 20}, {"t": 5, "from": -20}]}, "polar": {"twa": [45, 180], "speed": "1"}, "tack": 0.25, "start": [0, 0], "finish": {"y": [9, null]}`,
			0.5, 9/math.Cos(25*math.Pi/180) + 0.25, 1},
		"across a round pond": {
			launch + `, "water": {"centre": [0, 0], "radius": [5, 2], "bearing": 0}, "start": [0, -5], "finish": {"y": [4.2, null]}`, 0.5, 9.2, -1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := solve(t, parse(t, "{"+c.course+"}"), route.Options{Step: c.step, Boats: 200, Polish: true, Threads: 1})
			require.Equal(t, ocp.Optimal, s.Status, s.Notes)
			assert.Empty(t, s.Notes)
			assert.InEpsilon(t, c.time, s.Time, 2e-5)
			assert.GreaterOrEqual(t, s.SearchTime, s.Time)
			assert.Less(t, s.SearchTime, 1.1*c.time)
			if c.tacks >= 0 {
				assert.Equal(t, c.tacks, s.Tacks)
			}
		})
	}
}

// The headings of a polished route, held from point to point, bring the boat to the finish.
func TestPolishedRouteCanBeSailed(t *testing.T) {
	t.Parallel()
	s := solve(t, parse(t, `{"start": [0, 0], "finish": {"centre": [0, 6], "radius": 0.1}, "tack": 0.01,
		"land": [{"centre": [0.2, 3], "radius": 1}], "current": {"u": "sin(3 * t)"},
		"wind": {"from": "10 * x", "speed": "12 + y"}, "polar": {"twa": [40, 180], "speed": "2 * sqrt(tws) * sin((twa + 10) * 0.7 * deg)"}}`),
		route.Options{Step: 0.02, Boats: 200, Polish: true})
	require.True(t, s.Polished, s.Notes)
	x, y := 0.0, 0.0
	for i, p := range s.Route[:len(s.Route)-1] {
		const substeps = 50
		dt := (s.Route[i+1].Time - p.Time) / substeps
		for k := range substeps {
			x += dt * math.Sin(3*(p.Time+(float64(k)+0.5)*dt))
			if !math.IsNaN(p.Heading) {
				twa := math.Abs(math.Remainder(p.Heading-10*x, 360))
				speed := 2 * math.Sqrt(12+y) * math.Sin((twa+10)*0.7*math.Pi/180)
				x, y = x+dt*speed*math.Sin(p.Heading*math.Pi/180), y+dt*speed*math.Cos(p.Heading*math.Pi/180)
			}
			require.Greater(t, math.Hypot(x-0.2, y-3), 0.995)
		}
	}
	assert.InDelta(t, 0.1, math.Hypot(x, y-6), 0.005)
}

func TestPolishThatGainsNothingIsNotKept(t *testing.T) {
	s := solve(t, edit(t, "river", ""), route.Options{Polish: true, Boats: 50})
	assert.False(t, s.Polished)
	assert.Equal(t, []string{"The polish was not kept: it found no faster route."}, s.Notes)
	river.replay(t, s)
}

// The earliest route here needs a wind that boats in stages just miss, and then takes 111.
func TestSearchDoesNotCountOnAWindItWillMiss(t *testing.T) {
	t.Parallel()
	s := solve(t, parse(t, `{"start": [0, 0], "finish": {"centre": [60, 0], "radius": 0.5},
		"land": [{"polygon": [[22.55, -2.95], [28.55, 3.05], [22.55, 9.05], [28.05, 3.05]]}],
		"wind": {"from": "89.33 + 35 * sin(x / 11 + 5.733 + t / 15) + 25 * cos(y / 9 + 5.359)", "speed": "1 + 0.4 * sin(y / 8 + 2.073 + x / 25 - t / 20)"},
		"current": {"u": "0.27 * sin(y / 7 + t / 9)"}, "polar": {"twa": [40, 180], "speed": "sin((twa - 25) * deg * 0.85)^0.6"}}`),
		route.Options{Step: 1, Headings: 36, Boats: 100})
	assert.Less(t, s.Time, 92.0)
}

func TestNoRoute(t *testing.T) {
	for _, c := range []struct {
		fields string
		status ocp.Status
		note   string
	}{
		{`"water": {"x": [0, null], "y": [0, 7]}, "current": {"u": -1.5}`, ocp.Infeasible, "no boat is left after time 0"},
		{`"current": {"u": -1.5}`, ocp.Limit, "cut the finish off"},
		{`"land": [{"x": [20, 20.001], "y": [0, 7]}], "start": [0, 0]`, ocp.Limit, "cut the finish off"},
		{`"wind": {"from": "W", "speed": 0}`, ocp.Limit, "cut the finish off"},
		{`"search": {"step": 1, "horizon": 39}`, ocp.Limit, "no route by the horizon, time 39, though"},
		{`"wind": {"from": "sqrt(x - 1)"}`, ocp.Infeasible, "has no value at (0, 3.5) at time 0"},
	} {
		s := solve(t, edit(t, "river", c.fields), route.Options{Boats: 40, Polish: true})
		assert.Equal(t, c.status, s.Status, c.fields)
		assert.Contains(t, strings.Join(s.Notes, " "), c.note)
		assert.Empty(t, s.Route)
		assert.True(t, math.IsNaN(s.Time))
		assert.NotEmpty(t, s.Chart().Water)
	}
}

func TestStartInTheFinish(t *testing.T) {
	for _, c := range []*route.Course{edit(t, "river", `"start": [41, 1]`), edit(t, "grid", `"start": [4, 4]`)} {
		s := solve(t, c, route.Options{})
		assert.Equal(t, ocp.Optimal, s.Status)
		assert.Zero(t, s.Time)
		assert.Len(t, s.Route, 1)
		assert.NotNil(t, s.Chart())
	}
}

func TestCancelling(t *testing.T) {
	for name, when := range map[string]func(route.Progress) bool{
		"search": func(p route.Progress) bool { return p.Time == 10 },
		"polish": func(p route.Progress) bool { return p.Polishing },
	} {
		ctx, cancel := context.WithCancel(t.Context())
		s, err := route.Solve(ctx, edit(t, "island", ""), route.Options{Boats: 100, Polish: true, Progress: func(p route.Progress) {
			if when(p) {
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		assert.Equal(t, ocp.Limit, s.Status, name)
		assert.Equal(t, name == "polish", len(s.Route) > 0, "the search's route outlives the polish")
		assert.Contains(t, strings.Join(s.Notes, " "), "stopped")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, name := range route.Names() {
		s, err := route.Solve(ctx, edit(t, name, ""), route.Options{})
		require.NoError(t, err)
		assert.Equal(t, ocp.Limit, s.Status, name)
	}
}

func TestBadOptions(t *testing.T) {
	for message, opts := range map[string]route.Options{
		"the step is NaN":                {Step: math.NaN()},
		"the cell is -1":                 {Cell: -1},
		"the number of headings is 2":    {Headings: 2},
		"the number of boats is 1":       {Boats: 1},
		"a tack of 0.5 takes more than":  {Step: 0.001},
		"a cell of 1e-12 is too small":   {Cell: 1e-12},
		"the horizon is +Inf, but must ": {Horizon: math.Inf(1)},
	} {
		_, err := route.Solve(t.Context(), edit(t, "river", ""), opts)
		require.ErrorContains(t, err, message)
	}
	_, err := route.Solve(t.Context(), edit(t, "river", `"tack": 0`), route.Options{Step: 1e-9})
	require.ErrorContains(t, err, "use a longer step")
	_, err = route.Solve(t.Context(), edit(t, "grid", ""), route.Options{Polish: true})
	require.ErrorContains(t, err, "solved exactly")
	_, err = route.Solve(t.Context(), new(route.Course), route.Options{})
	require.ErrorContains(t, err, "must come from Load or Parse")
	_, err = edit(t, "river", "").WithPolar("testdata/cruiser.pol")
	require.ErrorContains(t, err, `wind has no "speed"`)
	_, err = route.Source("lak")
	require.ErrorContains(t, err, `did you mean "lake"`)
}

func TestChart(t *testing.T) {
	s := solve(t, parse(t, `{`+launch+`, "start": [0, 0], "finish": {"x": [20, null]}, "current": {"u": 0.25},
		"land": [{"centre": [10, 100], "radius": 1}, {"y": [null, -2]}]}`), route.Options{Step: 0.5, Boats: 50})
	chart := s.Chart()
	assert.Len(t, chart.Land, 1, "the island is out of sight")
	assert.InDeltaSlice(t, []float64{0, -1, 0.25, 0}, []float64{chart.Wind[0].U, chart.Wind[0].V, chart.Current[0].U, chart.Current[0].V}, 1e-12)
	require.GreaterOrEqual(t, len(chart.Isochrones), 5)
	for _, isochrone := range chart.Isochrones { // circles that the current carries along
		require.NotEmpty(t, isochrone.Lines)
		for _, line := range isochrone.Lines {
			for _, p := range line {
				assert.InEpsilon(t, isochrone.Time, math.Hypot(p[0]-0.25*isochrone.Time, p[1]), 0.03)
			}
		}
	}
	assert.Nil(t, new(route.Solution).Chart())
}

// TestIsochronesKeepUpWithThePolishedRoute has a boat that sails between the search's headings.
func TestIsochronesKeepUpWithThePolishedRoute(t *testing.T) {
	s := solve(t, edit(t, "island", ""), route.Options{Polish: true})
	require.True(t, s.Polished)
	for _, isochrone := range s.Chart().Isochrones {
		leg := slices.IndexFunc(s.Route, func(p route.Point) bool { return p.Time >= isochrone.Time })
		require.Positive(t, leg)
		from, to := s.Route[leg-1], s.Route[leg]
		share := (isochrone.Time - from.Time) / (to.Time - from.Time)
		x, y := from.X+share*(to.X-from.X), from.Y+share*(to.Y-from.Y)
		nearest := math.Inf(1)
		for _, p := range slices.Concat(isochrone.Lines...) {
			nearest = min(nearest, math.Hypot(p[0]-x, p[1]-y))
		}
		assert.Less(t, nearest, 0.3, "at time %g, in a course of 40", isochrone.Time)
	}
}

func TestFormats(t *testing.T) {
	s := solve(t, edit(t, "river", `"finish": {"x": [2, null]}`), route.Options{})
	var table strings.Builder
	require.NoError(t, s.WriteCSV(&table))
	rows := strings.Split(table.String(), "\n")
	assert.Equal(t, []string{"t,x,y,heading,twa,side,tack", "0,0,3.5,90,180,starboard,false"}, rows[:2])
	assert.Regexp(t, `^2,2,3\.5\d*,,,starboard,false$`, rows[3])

	text, err := json.Marshal(s)
	require.NoError(t, err)
	assert.Contains(t, string(text), `"status":"optimal","notes":[],"time":2,`)
	assert.Contains(t, string(text), `"route":[{"t":0,"x":0,"y":3.5,"heading":90,"twa":180,"side":"starboard","tack":false},`)
	assert.Contains(t, string(text), `"heading":null`)
}

func TestGoroutinesShareACourse(t *testing.T) {
	c := edit(t, "island", `"wind": {"from": "270 + x", "speed": 8}, "polar": "cruiser.pol", "finish": {"x": [25, null]}, "tack": 0.05`)
	var group sync.WaitGroup
	results := make([]string, 3)
	for i := range results {
		group.Go(func() {
			s, err := route.Solve(t.Context(), c, route.Options{Step: 0.2, Boats: 50, Polish: true, Threads: i})
			if assert.NoError(t, err) && assert.True(t, s.Polished, s.Notes) {
				var text strings.Builder
				_ = s.WriteJSON(&text) // a Builder does not fail
				results[i] = text.String()
			}
		})
	}
	group.Wait()
	assert.Equal(t, []string{results[0], results[0]}, results[1:])
}
