package course

import (
	"math"
	"slices"
	"sort"
	"strings"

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
	// covers holds the range of each of x, y and t for which a file has values,
	// unless the field is the same along it, or repeats.
	covers map[string]interval
	unit   string // of a file's speeds, if it names one and they are not scaled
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

// fluid is what a field moves.
type fluid string

const (
	air   fluid = "wind"
	water fluid = "current"
)

var vectorKeys = []string{"from", "towards", "speed", "u", "v"}

func (r *reader) field(v *value, kind fluid) *Field {
	f := &Field{times: []float64{0}, covers: map[string]interval{}}
	switch {
	case kind == water && !v.given():
		f.entries = append(f.entries, newFunction(3).returning(sym.Zero, sym.Zero))
	case v.has("file"):
		v.object("file", "scale", "period")
		f.entries = append(f.entries, r.gridded(v, kind, f))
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
	return compassBearing(name)
}

func compassBearing(name string) (degrees float64, ok bool) {
	i := slices.Index(compassPoints, strings.ToUpper(strings.TrimSpace(name)))
	return 360 * float64(i) / float64(len(compassPoints)), i >= 0
}
