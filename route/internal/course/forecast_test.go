package course

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

const windFile = `"wind": {"file": "f"}`

// Each is a wind of 10 from the north at the start, and of 16 from the east 6 hours on.
func TestForecastsAsPeopleSaveThem(t *testing.T) {
	dated := func(first, second string) string {
		return "time;from;speed\n" + first + ";0;10\n" + second + ";90;16\n"
	}
	for _, text := range []string{
		"t [h]  from  speed  gust\n0  0  10  18\n6  90  16  20\n",
		"t,from,speed\n0,N,10\n6,e,16\n",
		"t,from,speed\n0 h,360°,10 kt\n6 h,090°T,16kn\n",
		"t,from [rad],speed\n0,0,10\n6,1.5707963267948966,16\n",
		"Time,T,TWD,TWS,Set,Drift,Speed\n0,21,0,10,5,1,7\n6,19,90,16,5,1,7\n",
		"Wind speed from the model\nhour,wind_direction,Wind Speed (kn)\n0,0,10\n6,90,16\n",
		"t,u10,v10\n0,0,-10\n6,-16,0\n",
		"t,dir,speed\n0,0,10\n6,90,16\n",
		"t from speed\n2026-06-01 21:00 N 10\n2026-06-02 03:00 E 16\n",
		"date time from speed\n2026-06-01 21:00 N 10\n2026-06-02 03:00 E 16\n",
		"Date,Hour,from,speed\n2026-06-02,3,90,16\n2026-06-01,21,0,10\n",
		dated("2026-06-01T09:00:00Z", "2026-06-01T20:30:00.000+05:30"),
		dated("2026-03-08T00:00-05:00", "2026-03-08T07:00-04:00"),
		dated("2026-06-01", "2026-06-01 06:00"),
		dated("30/06/2026 21:00", "01/07/2026 03:00"),
		dated("6/30/2026 9:00 PM", "7/1/2026 3:00 AM"),
		dated("01/06/2026 09:00", "01/06/2026 15:00"),
		dated("01.06.2026 21:00", "02.06.2026 03:00"),
		dated("Mon, 1 Jun 2026 18Z", "Tue, 2 Jun 2026 00Z"),
		dated("Jun 1, 2026 12:00 AM", "Jun 1, 2026 6 AM"),
		dated("9:30", "15:30"),
	} {
		c, err := read(t, windFile, text)
		require.NoError(t, err, text)
		require.Equal(t, interval{0, 6}, c.Wind.covers["t"], text)
		for time, want := range map[float64]geom.Vec{0: {Y: -10}, 6: {X: -16}} {
			w, _ := c.NewSampler().Weather(geom.Vec{}, time)
			assert.InDelta(t, 0, w.Downwind.Scale(w.WindSpeed).Sub(want).Len(), 1e-9, text)
		}
	}
}

func TestOneFileHoldsAWindAndACurrent(t *testing.T) {
	c, err := read(t, windFile+`, "current": {"file": "f"}`, "t,twd,tws,set,drift\n0,0,10,90,2\n1,0,10,,0\n")
	require.NoError(t, err)
	w, _ := c.NewSampler().Weather(geom.Vec{}, 0)
	assert.InDeltaSlice(t, []float64{10, 2, 0}, []float64{w.WindSpeed, w.Current.X, w.Current.Y}, 1e-12)
}

func TestTheDepartureIsTimeZero(t *testing.T) {
	for departure, times := range map[string][2]string{
		`10`:                  {"9", "15"},
		`"10:00"`:             {"09:00", "15:00"},
		`"2026-06-01 00:00"`:  {"2026-05-31 23:00", "2026-06-01 05:00"},
		`"2026-06-01T10:00Z"`: {"2026-06-01T11:00+02:00", "2026-06-01T17:00+02:00"},
	} {
		c, err := read(t, windFile+`, "departure": `+departure, "t,u,v\n"+times[0]+",1,1\n"+times[1]+",2,2\n")
		require.NoError(t, err)
		assert.Equal(t, interval{-1, 5}, c.Wind.covers["t"])
		assert.Empty(t, c.notes)
	}
}

func TestWindAndCurrentShareTheirClock(t *testing.T) {
	open := func(file string) (string, string, error) {
		return file, "t,u,v\n2026-06-01 " + file + ",1,1\n2026-06-01 18:00,2,2\n", nil
	}
	c, err := Read("c.json", `{"start": [0, 0], "finish": {"x": [9, null]}, "polar": "boat1", "wind": {"file": "09:00"}, "current": {"file": "06:00"}}`, open)
	require.NoError(t, err)
	assert.Equal(t, interval{-3, 9}, c.Current.covers["t"])
}

func TestDoubtfulForecastsAreRefused(t *testing.T) {
	for rows, want := range map[string]string{
		"01/06/2026 09:00,0,1\n02/06/2026 09:00,0,1": "f:3: in column t, the day or the month may come first",
		"22:00,0,1\n01:00,0,1":                       "f:3: the time of day goes back",
		"2026-06-01 09:00,0,1\n6,0,1":                `f:3: in column t, "6" is a number, but`,
		"2026-06-01 09:00Z,0,1\n2026-06-02,0,1":      "is a date with no time zone, but",
		"2026-02-30 09:00,0,1\n2026-03-01,0,1":       "f:2: in column t, \"2026-02-30 09:00\" is no number, and no date",
		"0,NEE,1\n1,N,1":                             `f:2: in column from, "NEE" is no number, and no point of the compass`,
		"0,VRB,3\n1,N,1":                             "f:2: from has no value",
		"0,10°M,3\n1,N,1":                            `f:2: in column from, "10°M"`,
		"0,0,3 kt\n1,0,3 m/s":                        `f:3: in column speed, "3 m/s" is not in knots`,
	} {
		_, err := read(t, windFile, "t,from,speed\n"+rows)
		require.ErrorContains(t, err, want)
	}
	_, err := read(t, windFile+`, "departure": 9`, "t,u,v\n09:00,1,1\n10:00,1,1\n")
	require.ErrorContains(t, err, "write them alike")
}

func TestDoubts(t *testing.T) {
	route := []Fix{{}, {Time: 2, At: geom.Vec{X: 9}}}
	for _, c := range [][3]string{
		{windFile, "t,u,v\n0,1,1\n2,1,1\n", ""},
		{windFile, "t,u,v\n7,1,1\n", ""},
		{`"wind": {"file": "f", "period": 12}`, "t,u,v\n9,1,1\n12,1,1\n", ""},
		{windFile, "x,u,v\n0,1,1\n9,1,1\n", ""},
		{windFile, "t,u,v\n9,1,1\n12,1,1\n", "wind covers the times from 9 to 12, and so none of the passage"},
		{`"current": {"file": "f"}`, "t,u,v\n-9,1,1\n-1,1,1\n", "current covers the times from -9 to -1, and so none"},
		{windFile, "t,u,v\n1798100000,1,1\n1798120000,1,1\n", "from 1798100000 to 1798120000"},
		{windFile, "t,u,v\n1,1,1\n3,1,1\n", "begins at time 1"},
		{windFile, "t,u,v\n0,1,1\n1,1,1\n", "ends at time 1"},
		{`"wind": {"timetable": [{"t": 9, "from": 0}, {"t": 10, "from": 9}]}`, "", "timetable of wind begins at time 9"},
		{windFile, "x,u,v\n0,1,1\n5,1,1\n", "covers x from 0 to 5, and the passage goes beyond"},
		{windFile, "x,y,u,v\n-5,48,1,1\n-4,48,1,1\n-5,49,1,1\n-4,49,1,1\n", "never comes there. The values at its edge were used throughout. Its positions look like degrees"},
		{windFile, "x [deg],u,v\n0,1,1\n9,1,1\n", "wind's positions are in degrees"},
		{`"land": [{"polygon": "f"}]`, "x,y\n-5,48\n-4,48\n-4,49\n", "A polygon lies far from the passage"},
		{`"start": [-4.5, 48.3], "finish": {"centre": [-1.3, 50.6], "radius": 0.1}`, "", "The start and the finish look like degrees"},
		{windFile, "t,from,speed\n0,999,5\n2,10,5\n", "column from has the value 999"},
		{windFile, "t,dir,speed\n0,0,5\n2,10,5\n", "read as where it comes from"},
		{windFile, "t,u,v\n09:00,1,1\n12:00,1,1\n", "hours since its first, 09:00"},
	} {
		course, err := read(t, c[0], c[1])
		require.NoError(t, err)
		notes := course.Doubts(route)
		assert.Len(t, notes, min(len(c[2]), 1), c)
		assert.Contains(t, strings.Join(notes, ""), c[2])
	}
}

func TestAWindInOtherUnitsThanThePolarGetsANote(t *testing.T) {
	for _, c := range []struct {
		wind, corner string
		notes        int
	}{{windFile, "TWA", 1}, {windFile, "TWA/TWS (m/s)", 0}, {`"wind": {"file": "f", "scale": 1.944}`, "TWA", 0}} {
		polar, err := LoadPolar("f", holding(c.corner+";6;12\n45;4;6\n180;3;5\n"))
		require.NoError(t, err)
		course, err := read(t, c.wind, "t,from,speed [m/s]\n0,0,5\n2,0,5\n")
		require.NoError(t, err)
		course, err = course.WithPolar(polar)
		require.NoError(t, err)
		assert.Len(t, course.Doubts(nil), c.notes)
	}
}
