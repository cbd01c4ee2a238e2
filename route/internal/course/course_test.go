package course

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

const plain = `{"start": [0, 0], "finish": {"x": [9, null]}, "wind": {"from": "N", "speed": 10}, "polar": "boat1"}`

// holding returns an Opener for one file, called f.
func holding(content string) Opener {
	return func(file string) (string, string, error) {
		if file != "f" {
			return "", "", fs.ErrNotExist
		}
		text, err := textfile.Decode(strings.NewReader(content), MaxSize)
		return file, text, err
	}
}

// read reads the plain course with some fields replaced.
func read(t *testing.T, fields, file string) (*Course, error) {
	var course, changes map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(plain), &course))
	require.NoError(t, json.Unmarshal([]byte("{"+fields+"}"), &changes))
	maps.Copy(course, changes)
	text, err := json.Marshal(course)
	require.NoError(t, err)
	return Read("c.json", string(text), holding(file))
}

func TestErrorsShowThePlace(t *testing.T) {
	_, err := Read("c.json", "{\"start\": [0, 0], \"finish\": {\"x\": [9, null]},\n \"land\": [{\"centre\": [4, 0], \"radius\": -2}]}", nil)
	require.EqualError(t, err, `c.json:2:40: land[0].radius: must be a positive number
     "land": [{"centre": [4, 0], "radius": -2}]}
                                           ^`)
	for text, message := range map[string]string{
		"":                             "c.json:1:1: this is not valid JSON",
		"{\"start\": [0, 0],\n}":       "c.json:2:1: this is not valid JSON",
		"[1]":                          "c.json:1:1: must be an object",
		`{"tack": 1, "tack": 2}`:       "tack: this field is given twice",
		`{"start": [0, 0]}`:            "finish: this field is missing",
		strings.Repeat("[", 1_000_000): "exceeded max depth",
		`{"grid": {"size": [4, 4], "winds": ["NNE"]}, "start": [1, 1], "finish": [4, 4]}`:                     "grid.winds[0]: must be N, NE",
		`{"grid": {"size": [4, 4], "winds": ["N"]}, "start": [1, 1], "finish": [4, 5]}`:                       "finish[1]: must be a whole number from 1 to 4",
		`{"grid": {"size": [4, 4], "winds": ["N"], "back": 1, "veer": 1}, "start": [1, 1], "finish": [4, 4]}`: "add up to more than 1",
	} {
		_, err := Read("c.json", text, nil)
		require.ErrorContains(t, err, message)
	}
}

func TestErrorsNameTheField(t *testing.T) {
	for _, c := range [][3]string{
		{`"wnid": 1`, ``, `wnid: there is no such field here`},
		{`"wind": {"form": "N"}`, ``, `did you mean "from"?`},
		{`"format": 2`, ``, `format: must be 1`},
		{`"tack": "slow"`, ``, `tack: must be a number that is not negative`},
		{`"tack": 1e999`, ``, `tack: must be less than 1e15`},
		{`"search": {"boats": 2.5}`, ``, `search.boats: must be a whole number`},
		{`"start": [1]`, ``, `start: must be a point`},
		{`"finish": [9, 0]`, ``, `finish: a whole number of steps will not land on a point; give it a radius`},
		{`"finish": {"x": [9, 9]}`, ``, `finish.x: must be a rising range; a finish line is`},
		{`"finish": {"line": [[1, 1], [1, 1]]}`, ``, `finish.line: must be two different points`},
		{`"land": [{"centre": [0, 1], "radius": 2}]`, ``, `start: (0, 0) is not in the water`},
		{`"land": [{"polygon": [[1, 1], [2, 2], [3, 3]]}]`, ``, `land[0].polygon: must be points that enclose an area`},
		{`"land": [{"polygon": "f"}]`, "x,y\n1,1\n2,oops\n", `land[0].polygon: f:3: in column y`},
		{`"water": {"x": [0, 1], "radius": 2}`, ``, `water.radius: there is no such field here`},
		{`"wind": {"from": "N", "u": 1}`, ``, `wind: give "from" and "speed"`},
		{`"wind": {"from": "10 + z"}`, ``, `wind.from: at character 6 of the formula: `},
		{`"wind": {"from": "N", "speed": -1}`, ``, `wind.speed: must not be negative`},
		{`"wind": {"timetable": [{"t": 1, "from": 0}, {"t": 1, "from": 0}]}`, ``, `wind.timetable[1].t: must be later`},
		{`"wind": {"timetable": [{"t": 0, "from": 0}, {"t": 5, "from": 0}], "period": 5}`, ``, `wind.period: must be longer`},
		{`"wind": {"file": "g"}`, ``, `wind.file: file does not exist`},
		{`"wind": {"file": "f"}`, "x,a,b\n0,1,1\n", `wind.file: the columns are ["x" "a" "b"], but must`},
		{`"wind": {"file": "f"}`, "x,Lat,u,v\n0,1,1,1\n", `the column lat is not read, since the map is flat; give a column y`},
		{`"wind": {"file": "f"}`, "x,y,u,v\n0,0,1,1\n0,1,1,1\n1,0,1,1\n", `u has no value at x = 1, y = 1`},
		{`"wind": {"file": "f"}`, "t,from,speed\n0,0,1\n1,0,-999\n", `the speed -999 is negative`},
		{`"current": {"file": "f", "period": 1}`, "t,u,v\n0,1,1\n2,1,1\n", `current.period: must be at least the span`},
		{`"current": {"towards": 90}`, ``, `current.speed: this field is missing`},
		{`"polar": {"speed": [1, 2]}`, ``, `polar: give the angles as either "twa", from upwind, or "offset"`},
		{`"polar": {"twa": [40, 200], "speed": [1, 2]}`, ``, `polar.twa[1]: must be a number from 0 to 180`},
		{`"polar": {"twa": [40, 90], "speed": [1]}`, ``, `polar.speed: must be 2 speeds`},
		{`"polar": {"speed": "x"}`, ``, `polar.speed: at character 1`},
		{`"polar": {"speed": "tws / 2"}, "wind": {"from": 0}`, ``, `wind: the polar depends on the wind speed`},
		{`"polar": "boat3"`, ``, `a polar is a file, boat1 or boat2`},
		{`"polar": "f"`, "hello\n", `f: found no row of numbers`},
		{`"polar": "f"`, "TWA,6,8\n40,4,5,5,1\n", `f:2: the row has 4 boat speeds, but there are 2 wind speeds`},
		{`"polar": "f"`, "TWA;6;8\n40;4;5\n200;4;5\n", `f:3: the true wind angle must be from 0 to 180`},
		{`"polar": "f"`, "TWA;6;8\n40;4;5\n40;4;6\n", `f:3: the speed at 40 degrees in a wind of 8 is given as both`},
		{`"polar": "f"`, "TWA;6;8\n40;4;x\n", `f:2: in column 3`},
		{`"polar": "f"`, "40;4;5\n90;5;6\n", `f:1: expected the wind speeds`},
		{`"polar": "f"`, "TWS;40;90;150\n6;4;5;4\n12;5;7;6\n", `the angles must run down`},
		{`"polar": "f"`, "TWA;6knt;8knt\n0;3;4\n40;4;5\n90;5;6\n", `f:1: this looks like the header`},
		{`"polar": "f"`, "TWA;light;fresh\n0;3;4\n40;4;5\n90;5;6\n", `f:1: this looks like the header`},
		{`"polar": "f"`, "TWA 6 8 12\n40 5.5 6.5\n90 5.0 6.0 7.0\n", `f:2: the row has 3 cells, but the header has 4`},
		{`"polar": "f"`, "TWA;6;8\nBeat VMG;3;4\n90;5;6\n", `f:2: a best beat or run needs both`},
		{`"polar": "f"`, "TWA;6;8x;9\n0;3;4;5\n90;5;6;7\n", `f:1: in column 3, "8x" is not`},
		{`"polar": "f"`, "TWA;6;8\nBest angles;42;40\n52;3;4\n90;5;6\n", `f:2: in column 1, "Best angles" is not`},
		{`"polar": "f"`, "TWA;6;8\n40;0;0\n90;0;0\n", `a polar needs two or more angles, and a speed`},
	} {
		_, err := read(t, c[0], c[1])
		assert.ErrorContains(t, err, c[2]) //nolint:testifylint // the other cases do not depend on this one
	}
}

func speedAt(p *Polar, twa, tws float64) float64 {
	speed := []float64{0}
	p.Speeds([]float64{(180 - twa) * geom.Degree})(speed, tws)
	return speed[0]
}

func TestPolarsAsPeopleSaveThem(t *testing.T) {
	const tabs = "TWA\\TWS\t6\t12\n0\t0\t0\n45\t4.5\t6.125\n90\t5.5\t7.5\n180\t3\t5\n"
	semicolons := strings.ReplaceAll(tabs, "\t", ";")
	for name, text := range map[string]string{
		"tabs":                  tabs,
		"semicolons":            semicolons,
		"commas":                strings.ReplaceAll(tabs, "\t", ", "),
		"spaces":                strings.ReplaceAll(tabs, "\t", "   "),
		"decimal commas":        strings.ReplaceAll(semicolons, ".", ","),
		"tabs with commas":      strings.ReplaceAll(tabs, ".", ","),
		"a mark and CRLF":       "\ufeff" + strings.ReplaceAll(tabs, "\n", "\t\r\n"),
		"a title":               "First 36.7\n!a comment 1 2\n\n" + tabs,
		"an empty corner":       strings.TrimPrefix(semicolons, `TWA\TWS`),
		"a zero corner":         "0" + strings.TrimPrefix(tabs, `TWA\TWS`),
		"units":                 "TWA (deg);6 kn;12 (kn)\n45°;4.5;6.125\n90°;5.5;7.5\n180°;3;5\n",
		"joined units":          "TWA;6kt;12kts\n0;0;0\n45;4.5;6.125\n90;5.5;7.5\n180;3;5\n",
		"spaced units":          "TWA (deg) 6 kt 12 kt\n45 4.5 6.125\n90 5.5 7.5\n180 3 5\n",
		"named winds":           "TWA,TWS 6,TWS=12\ndeg,kn,kn\n45,4.5,6.125\n90,5.5,7.5\n180,3,5\n",
		"a title of numbers":    "First 36.7 2004\n" + strings.ReplaceAll(tabs, "\t", " "),
		"a title in cells":      "First;36.7;2004\n" + semicolons,
		"a title over pairs":    "First 36.7 2004\n6 45 4.5 90 5.5 180 3\n12 45 6.125 90 7.5 180 5\n",
		"a header over pairs":   "TWS\tTWA\tBSP\tTWA\tBSP\tTWA\tBSP\n6\t45\t4.5\t90\t5.5\t180\t3\n12\t45\t6.125\t90\t7.5\t180\t5\n",
		"a header in a comment": "# " + strings.ReplaceAll(tabs, "\t", " "),
		"aligned with gaps":     "TWA  6    12\n45   4.5  6.125\n60        6.5\n90   5.5  7.5\n120  -    -\n180  3    5\n",
		"a blank corner":        "       6     12\n 45  4.5  6.125\n 90  5.5    7.5\n180    3      5\n",
		"Markdown":              "| TWA | 6 | 12 |\n|---|---|---|\n| 45 | 4.5 | 6.125 |\n| 90 | 5.5 | 7.5 |\n| 180 | 3 | 5 |\n",
		"remarks":               "TWA;6;12;sail\n45;4.5;6.125;J1\n90;5.5;7.5;\n180;3;5;A2\n",
		"rounding":              semicolons + "180;3.01;0\n",
		"winds down":            "TWS\\TWA;45;90;180\n6;4.5;5.5;3\n12;6.125;7.5;5\n",
		"a row for a point":     "TWS,TWA,BSP\n6,45,4.5\n6,90,5.5\n6,180,3\n12,45,6.125\n12,90,7.5\n12,180,5\n",
		"a calm column":         "twa/tws;0;6;12\n180;0;3;5\n90;0;5.5;7.5\n45;0;4.5;6.125\n",
		"pairs in each row":     "!Expedition polar\n6 45 4.5 90 5.5 180 3\n12 45 6.125 90 7.5 180 5\n",
	} {
		p, err := LoadPolar("f", holding(text))
		require.NoError(t, err, name)
		assert.InDeltaSlice(t, []float64{0, 135 * geom.Degree, 4.5, 6.125, 3, 0, 7.5},
			[]float64{p.Lo, p.Hi, speedAt(p, 45, 6), speedAt(p, 45, 12), speedAt(p, 180, 6), speedAt(p, 90, 0), speedAt(p, 90, 40)}, 1e-12, name)
	}
}

func TestCertificates(t *testing.T) {
	const speeds = "Wind Velocity;6 kt;12 kt\nBeat Angles;60°;45°\nBeat VMG;2;4\n90°;5;7.5\n120°;4;6\nRun VMG;2;4.5\nGybe Angles;120°;180°\n"
	for name, text := range map[string]string{
		"speeds":     speeds,
		"from a PDF": "Rated boat velocities in knots\n" + strings.ReplaceAll(speeds, ";", " "),
		"allowances": "Wind Velocity\t6 kt\t12 kt\nBeat Angles\t60°\t45°\nBeat VMG\t1800\t900\n90°\t720\t480\n120°\t900\t600\n" +
			"Run VMG\t1800\t800\nGybe Angles\t120°\t180°\nSelected Courses\nAll purpose\t900\t600\n",
	} {
		p, err := LoadPolar("f", holding(text))
		require.NoError(t, err, name)
		assert.InDeltaSlice(t, []float64{4, 4 * math.Sqrt2, 7.5, 4, 4.5},
			[]float64{speedAt(p, 60, 6), speedAt(p, 45, 12), speedAt(p, 90, 12), speedAt(p, 120, 6), speedAt(p, 180, 12)}, 1e-12, name)
	}
}

// Rating offices give the best beating angle for each wind a row of its own.
func TestZerosWithinACurveAreGaps(t *testing.T) {
	p, err := LoadPolar("f", holding("twa/tws;6;12\n38;0;6\n44;4;0\n50;5;7\n150;4;6\n"))
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{6.5, 0}, []float64{speedAt(p, 44, 12), speedAt(p, 38, 6)}, 1e-12)
}

func TestCubicsAreTheFit(t *testing.T) {
	p, err := LoadPolar("f", holding("TWA;6;9;16\n40;4;5;5.5\n90;5;7;8\n180;3;4;7\n"))
	require.NoError(t, err)
	direct := *p
	direct.winds = nil
	for tws := 0.0; tws < 20; tws += 0.7 {
		assert.InDelta(t, speedAt(&direct, 41+6*tws, tws), speedAt(p, 41+6*tws, tws), 1e-12)
	}
}

func TestAngleConventions(t *testing.T) {
	for _, polar := range []string{
		`{"twa": [180, 120, 60], "speed": [1, 2, 3]}`, `{"offset": [0, 60, 120], "speed": [1, 2, 3]}`,
		`{"twa": [60, 180], "speed": "4 - twa / 60"}`, `{"offset": [0, 120], "speed": "1 + offset / 60"}`,
		`{"twa": [60, 180], "speed": "tws * (1 + a / (60 * deg))"}`,
	} {
		c, err := read(t, `"polar": `+polar, "")
		require.NoError(t, err)
		assert.InDeltaSlice(t, []float64{120 * geom.Degree, 25}, []float64{c.Polar.Hi, speedAt(c.Polar, 90, 10)}, 1e-12, polar)
		assert.Len(t, c.Polar.Offsets(72), 25)
	}
}

func TestFields(t *testing.T) {
	var grid strings.Builder // u = x + 2 y and v = t, which the fit reproduces
	grid.WriteString("t [h];y;x;u (m/s);v\n")
	for i := range 27 {
		x, y, t := i%3, i/3%3, i/9
		fmt.Fprintf(&grid, "%d;%d;%d;%d;%d\n", t, y, x, x+2*y, t)
	}
	const timetable = `"timetable": [{"t": 0, "u": 1}, {"t": 0.3, "v": "t"}]`
	for _, c := range []struct {
		field, file string
		x, y, t     float64
		want        geom.Vec
	}{
		{`"from": "NE", "speed": 2`, ``, 0, 0, 0, geom.Vec{X: -math.Sqrt2, Y: -math.Sqrt2}},
		{`"towards": "30 * x", "speed": "y + t"`, ``, 3, 1, 2, geom.Vec{X: 3}},
		{timetable, ``, 0, 0, 0.29, geom.Vec{X: 1}},
		{timetable, ``, 0, 0, math.Nextafter(0.3, 0), geom.Vec{Y: 0.3}},
		{timetable + `, "period": 1`, ``, 0, 0, 5.1, geom.Vec{X: 1}},
		{`"file": "f", "scale": 2`, grid.String(), 1, 2, 1, geom.Vec{X: 10, Y: 2}},
		{`"file": "f"`, grid.String(), 9, -9, 9, geom.Vec{X: 2, Y: 2}},
		{`"file": "f", "period": 4`, grid.String(), 0, 0, 9, geom.Vec{Y: 1}},
		{`"file": "f", "period": 4`, "t,u,v\n0,1,0\n2,3,0\n", 0, 0, 7, geom.Vec{X: 2}},
		{`"file": "f"`, "x,t,set,drift\nnm,h,deg,kn\n5,0,180,1\n5,2,180,3\n", 0, 0, 1, geom.Vec{Y: -2}},
	} {
		course, err := read(t, fmt.Sprintf(`"wind": {%s}, "current": {%[1]s}`, c.field), c.file)
		require.NoError(t, err)
		w, ok := course.NewSampler().Weather(geom.Vec{X: c.x, Y: c.y}, c.t)
		assert.True(t, ok)
		assert.InDelta(t, 0, w.Current.Sub(c.want).Len(), 1e-12, c.field)
		assert.InDelta(t, 0, w.Downwind.Scale(w.WindSpeed).Sub(c.want).Len(), 1e-12, c.field)
	}
}

func TestWindKeepsItsSpeedAsItVeersThroughNorth(t *testing.T) {
	c, err := read(t, `"wind": {"file": "f"}`, "t,TWD,TWS\n0,320,10\n2,40,10\n")
	require.NoError(t, err)
	w, _ := c.NewSampler().Weather(geom.Vec{}, 1)
	assert.InDeltaSlice(t, []float64{0, -1, 10}, []float64{w.Downwind.X, w.Downwind.Y, w.WindSpeed}, 1e-12)
	assert.False(t, c.Steady())
}

func TestTablesAreFlatBeyondTheirGrids(t *testing.T) {
	c, err := read(t, `"current": {"file": "f"}`, "x,y,u,v\n0,0,0,0\n0,1,0,0\n1,0,0,0\n1,1,1,0\n") // u = x y
	require.NoError(t, err)
	f := c.Current.At(0)
	g, u, x, y := f.graph, f.results[0], f.args[0], f.args[1]
	at := func(formula sym.ID) float64 {
		return g.Value(formula, func(v sym.ID) float64 { return map[sym.ID]float64{x: 3, y: 0.5}[v] })
	}
	assert.InDeltaSlice(t, []float64{0.5, 0, 1, 0}, []float64{at(u), at(g.Diff(u, x)), at(g.Diff(u, y)), at(g.Diff(g.Diff(u, x), y))}, 1e-12)
}

func FuzzRead(f *testing.F) {
	f.Add(plain, "")
	f.Add(`{"start": {"line": [[0, 0], [0, 1]]}, "finish": {"centre": [5, 0], "radius": [1, 2]}, "land": [{"polygon": [[2, 1], [3, 1], [2, 2]]}],
		"wind": {"timetable": [{"t": 0, "from": "x", "speed": 2}], "period": 3}, "polar": "f"}`, "TWA;6;12\n45;4,5;6\n180;3;5\n")
	f.Add(`{"start": [0, 0], "finish": {"y": [1, null]}, "wind": {"file": "f", "period": 4}, "polar": {"twa": [40, 90], "speed": [1, 2]}}`, "t,u,v\n0,1,0\n2,3,0\n")
	f.Add(`{"grid": {"size": [4, 4], "winds": ["N"], "back": 0.5}, "start": [1, 1], "finish": [4, 4]}`, "")
	f.Fuzz(func(t *testing.T, text, file string) {
		c, err := Read("c.json", text, holding(file))
		if err != nil {
			require.ErrorContains(t, err, "c.json:")
		} else if c.Grid == nil {
			w, _ := c.NewSampler().Weather(c.Starts[0], 0)
			require.GreaterOrEqual(t, speedAt(c.Polar, 90, min(w.WindSpeed, 50)), 0.0)
		}
	})
}

func FuzzPolar(f *testing.F) {
	f.Add("First 36.7\n|TWA|6 kt|12|sail\n|Beat Angles|42°|40\n|Beat VMG|3|4\n|90|5|7|J1\n")
	f.Add("      6    12\n45   4,5  6\n60        7\n180  3    5\n")
	f.Add("6 45 4.5 90 5.5\n12 45 6 90 7.5\n")
	f.Add("twa,tws,bsp\n45,6,4\n90,6,5\n")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := LoadPolar("f", holding(text))
		if err == nil {
			require.GreaterOrEqual(t, speedAt(p, 90, 10), 0.0)
		}
	})
}
