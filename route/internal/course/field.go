package course

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// Field is a wind or a current: a timetable of functions of x, y and t. Those of
// a current return its velocity. Those of a wind return the unit vector along
// which it blows, and its speed.
type Field struct {
	times   []float64 // from which each entry holds
	entries []*Function
	period  float64
	// ends is the last time for which a file has values, if it does not repeat.
	ends float64
}

// At returns the entry that holds at time t.
func (f *Field) At(t float64) *Function { return f.entries[f.index(t)] }

func (f *Field) index(t float64) int {
	t += 1e-12 * math.Abs(t) // a multiple of the step may fall just short of a change
	if f.period > 0 {
		t = wrap(t, f.times[0], f.period)
	}
	return max(0, sort.Search(len(f.times), func(i int) bool { return f.times[i] > t })-1)
}

// NextChange returns the first time after t at which another entry takes over,
// or infinity.
func (f *Field) NextChange(t float64) float64 {
	i := f.index(t)
	if f.period > 0 && len(f.times) > 1 {
		next := f.times[(i+1)%len(f.times)]
		return next + f.period*math.Ceil((t-next)/f.period+1e-9)
	}
	if i+1 < len(f.times) {
		return f.times[i+1]
	}
	return math.Inf(1)
}

// Steady reports whether the field never changes.
func (f *Field) Steady() bool { return len(f.entries) == 1 && !f.entries[0].usesLast }

// Ends returns the last time for which the field's file has values, or infinity.
func (f *Field) Ends() float64 { return f.ends }

// fluid is what a field moves.
type fluid int

const (
	air fluid = iota
	water
)

var vectorKeys = []string{"from", "towards", "speed", "u", "v"}

func (r *reader) field(v *value, kind fluid) *Field {
	f := &Field{times: []float64{0}, ends: math.Inf(1)}
	switch {
	case kind == water && !v.given():
		f.entries = append(f.entries, newFunction(3).returning(sym.Zero, sym.Zero))
	case v.has("file"):
		v.object("file", "scale", "period")
		f.entries = append(f.entries, r.gridded(v, kind, &f.ends))
	case v.has("timetable"):
		v.object("timetable", "period")
		f.times = nil
		for i, entry := range v.get("timetable").list(1, `a list of entries, such as {"t": 0, "from": "NE"}`) {
			entry.object(append([]string{"t"}, vectorKeys...)...)
			t := entry.get("t").number()
			entry.get("t").want(i == 0 || t > f.times[i-1], "later than that of the entry before")
			f.times, f.entries = append(f.times, t), append(f.entries, r.vector(entry, kind))
		}
		if period := v.get("period"); period.given() && !v.failed() {
			f.period = period.positive()
			period.want(f.period > f.times[len(f.times)-1]-f.times[0], "longer than the span of the timetable")
		}
	default:
		v.object(append([]string{"timetable", "file"}, vectorKeys...)...)
		f.entries = append(f.entries, r.vector(v, kind))
	}
	return f
}

// vector reads a direction and a speed, or two components.
func (r *reader) vector(v *value, kind fluid) *Function {
	f := newFunction(3)
	g := f.graph
	formula := func(v *value) sym.ID {
		if v.isText() {
			return f.parse(v, map[string]sym.ID{"x": f.args[0], "y": f.args[1], "t": f.args[2]})
		}
		return g.Num(v.numberThat(func(float64) bool { return true }, "a number, or a formula in quotes"))
	}
	byComponents := v.has("u") || v.has("v")
	if byComponents == (v.has("from") || v.has("towards")) || v.has("from") && v.has("towards") || byComponents && v.has("speed") {
		v.fail(`give "from" and "speed", or "towards" and "speed", or "u" and "v"`)
	}
	if byComponents {
		east, north := optional(v.get("u"), formula, sym.Zero), optional(v.get("v"), formula, sym.Zero)
		if kind == water {
			return f.returning(east, north)
		}
		return f.blowing(east, north, f.length(east, north))
	}
	direction, sign := v.get("towards"), 1.0
	if v.has("from") {
		direction, sign = v.get("from"), -1
	}
	var bearing sym.ID
	if degrees, ok := compassPoint(direction); ok {
		bearing = g.Num(degrees)
	} else {
		bearing = formula(direction)
	}
	bearing = g.Scale(geom.Degree, bearing)
	east, north := g.Scale(sign, g.Apply(sym.OpSin, bearing)), g.Scale(sign, g.Apply(sym.OpCos, bearing))
	speed := sym.One
	if v.has("speed") || kind == water {
		speed = formula(v.get("speed"))
	} else {
		r.windHasSpeed = false
	}
	if kind == water {
		return f.returning(g.Mul(speed, east), g.Mul(speed, north))
	}
	if x, constant := g.Number(speed); constant && x < 0 {
		v.get("speed").fail("must not be negative")
	}
	return f.returning(east, north, speed)
}

// length is never quite zero, so that a calm has a direction and derivatives.
func (f *Function) length(east, north sym.ID) sym.ID {
	both := []sym.ID{east, north, f.graph.Num(1e-30)}
	return f.graph.Apply(sym.OpSqrt, f.graph.Dot(both, both))
}

func (f *Function) blowing(east, north, speed sym.ID) *Function {
	length := f.length(east, north)
	return f.returning(f.graph.Div(east, length), f.graph.Div(north, length), speed)
}

var compassPoints = strings.Fields("N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW")

func compassPoint(v *value) (degrees float64, ok bool) {
	name, _ := v.token.(string)
	i := slices.Index(compassPoints, strings.ToUpper(strings.TrimSpace(name)))
	return 360 * float64(i) / float64(len(compassPoints)), i >= 0
}

// gridded reads a field from a CSV file. A wind's speed is fitted apart from its
// components, so that it does not drop between two directions.
func (r *reader) gridded(v *value, kind fluid, ends *float64) *Function {
	f := newFunction(3)
	scale, period := optional(v.get("scale"), (*value).positive, 1), optional(v.get("period"), (*value).positive, 0)
	file := v.get("file")
	var headers [][]string
	for _, layout := range layouts {
		headers = append(headers, []string{layout.first, layout.second})
	}
	s := r.sheet(file, append(headers, nil)...)
	if s == nil {
		return nil
	}
	axes, vectors, err := readVectors(s)
	if !file.check(err) {
		return nil
	}
	var args []sym.ID
	for _, axis := range axes {
		args = append(args, f.args[strings.Index("xyt", axis.Name)])
	}
	switch last := &axes[len(axes)-1]; {
	case period > 0:
		if v.get("period").want(last.Name == "t" && period >= last.Points[len(last.Points)-1]-last.Points[0], "at least the span of the file's column t") {
			vectors = closeCycle(last, vectors, period)
		}
	case last.Name == "t":
		*ends = last.Points[len(last.Points)-1]
	}
	fit := func(part func(geom.Vec) float64) sym.ID {
		values := make([]float64, len(vectors))
		for i, vector := range vectors {
			values[i] = scale * part(vector)
		}
		id, err := f.table(axes, values, args, period)
		file.check(err)
		return id
	}
	east, north := fit(func(v geom.Vec) float64 { return v.X }), fit(func(v geom.Vec) float64 { return v.Y })
	if kind == water {
		return f.returning(east, north)
	}
	return f.blowing(east, north, fit(geom.Vec.Len))
}

// layouts are the pairs of columns that can hold a vector. The sign is 0 for
// components, and otherwise says whether the bearing points along the flow.
var layouts = []struct {
	first, second string
	sign          float64
}{{"u", "v", 0}, {"from", "speed", -1}, {"towards", "speed", 1}, {"twd", "tws", -1}, {"set", "drift", 1}}

// readVectors returns those of the axes x, y and t that have several points,
// and the vectors on their grid.
func readVectors(s *sheet.Sheet) (axes []spline.Axis, vectors []geom.Vec, err error) {
	names := slices.DeleteFunc([]string{"x", "y", "t"}, func(name string) bool { return !s.Has(name) })
	for _, layout := range layouts {
		if len(names) == 0 || !s.Has(layout.first) || !s.Has(layout.second) {
			continue
		}
		for _, name := range s.Names() {
			if i := slices.Index([]string{"time", "lon", "longitude", "lat", "latitude"}, strings.ToLower(sheet.Bare(name))); i >= 0 && !s.Has("txxyy"[i:i+1]) {
				return nil, nil, fmt.Errorf("the column %q is not read; give a column %s in the units of the course", name, "txxyy"[i:i+1])
			}
		}
		points, first, err1 := s.Grid(layout.first, names...)
		others, second, err2 := s.Grid(layout.second, names...)
		if err := cmp.Or(err1, err2); err != nil {
			return nil, nil, err
		}
		if !slices.EqualFunc(points, others, slices.Equal) {
			return nil, nil, fmt.Errorf("some rows have only one of %s and %s", layout.first, layout.second)
		}
		for i := range first {
			vector := geom.Vec{X: first[i], Y: second[i]}
			if layout.sign != 0 && second[i] < 0 {
				return nil, nil, fmt.Errorf("the speed %g is negative", second[i])
			} else if layout.sign != 0 {
				vector = geom.Direction((90 - first[i]) * geom.Degree).Scale(layout.sign * second[i])
			}
			vectors = append(vectors, vector)
		}
		for i, name := range names {
			if len(points[i]) > 1 {
				axes = append(axes, spline.Axis{Name: name, Points: points[i]})
			}
		}
		if len(axes) == 0 {
			return nil, nil, fmt.Errorf("the rows must differ in %s", strings.Join(names, " or "))
		}
		return axes, vectors, nil
	}
	return nil, nil, fmt.Errorf("the columns are %q, but must include some of x, y and t, and either u and v, from and speed, or towards and speed", s.Names())
}

// closeCycle continues each history by one time before its period and two after,
// so that the fit joins smoothly. A last time that is the first again is dropped.
func closeCycle(time *spline.Axis, vectors []geom.Vec, period float64) (closed []geom.Vec) {
	given, n := time.Points, len(time.Points)
	if given[n-1] >= given[0]+period*(1-1e-9) {
		n--
	}
	time.Points = slices.Concat([]float64{given[n-1] - period}, given[:n], []float64{given[0] + period, given[1%n] + period*float64(1+1/n)})
	for history := range slices.Chunk(vectors, len(given)) {
		closed = append(append(append(closed, history[n-1]), history[:n]...), history[0], history[1%n])
	}
	return closed
}
