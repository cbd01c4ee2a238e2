package course

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// mostForecastRows keeps the five tables of a wind and a current within 4 GB.
const mostForecastRows = 1 << 22

// gridded reads a field from a CSV file. A wind's speed is fitted apart from its
// components, so that it does not drop between two directions.
func (r *reader) gridded(v *value, kind fluid, field *Field) *Function {
	f := newFunction(3)
	scale, period := optional(v.get("scale"), (*value).positive, 1), optional(v.get("period"), (*value).positive, 0)
	file := v.get("file")
	s := r.sheet(file, func(name, text string) (*sheet.Sheet, error) { return parseForecast(name, text, kind) })
	if s == nil {
		return nil
	}
	data, err := r.readForecast(s, kind)
	if !file.check(err) {
		return nil
	}
	if !v.has("scale") {
		field.unit = data.unit
	}
	var args []sym.ID
	for _, axis := range data.axes {
		arg := f.args[strings.Index("xyt", axis.Name)]
		if axis.Name != "t" || period == 0 {
			arg = f.held(arg, axis)
		}
		args = append(args, arg)
		field.covers[axis.Name] = interval{axis.Points[0], axis.Points[len(axis.Points)-1]}
	}
	if period > 0 {
		span, timed := field.covers["t"]
		if !v.get("period").want(timed && period >= span.hi-span.lo, "at least the span of the file's column t") {
			return nil
		}
		data.vectors = closeCycle(&data.axes[len(data.axes)-1], data.vectors, period)
		delete(field.covers, "t")
	}
	fit := func(part func(geom.Vec) float64) sym.ID {
		values := make([]float64, len(data.vectors))
		for i, vector := range data.vectors {
			values[i] = scale * part(vector)
		}
		if len(args) == 0 {
			return f.graph.Num(values[0])
		}
		id, err := f.table(data.axes, values, args, period)
		file.check(err)
		return id
	}
	east, north := fit(func(v geom.Vec) float64 { return v.X }), fit(func(v geom.Vec) float64 { return v.Y })
	if kind == water {
		return f.returning(east, north)
	}
	return f.blowing(east, north, fit(geom.Vec.Len))
}

// vectorForm is a pair of columns that can hold a vector, by the names that each may have.
type vectorForm struct {
	first, second []string
	// sign is 0 for components, and otherwise says whether the bearing points along the flow.
	sign float64
	// assumed says that the names leave that to custom.
	assumed bool
}

var (
	windSpeeds    = []string{"speed", "tws", "wind speed", "wspd"}
	currentSpeeds = []string{"speed", "drift", "rate", "current speed"}
	directions    = []string{"direction", "dir"}

	trueWind   = vectorForm{first: []string{"twd"}, second: []string{"tws", "speed"}, sign: -1}
	tidalSet   = vectorForm{first: []string{"set"}, second: []string{"drift", "rate", "speed"}, sign: 1}
	components = vectorForm{first: []string{"u"}, second: []string{"v"}}
)

// vectorForms are in order of preference, since one file may hold both a wind and a current.
var vectorForms = map[fluid][]vectorForm{
	air: {
		trueWind,
		{first: []string{"wind direction", "wind dir", "wdir", "wind from"}, second: []string{"wind speed", "wspd", "tws", "speed"}, sign: -1},
		{first: []string{"u10"}, second: []string{"v10"}},
		components,
		{first: []string{"from"}, second: windSpeeds, sign: -1},
		{first: []string{"towards"}, second: windSpeeds, sign: 1},
		{first: directions, second: windSpeeds, sign: -1, assumed: true},
		tidalSet,
	},
	water: {
		tidalSet,
		components,
		{first: []string{"from"}, second: currentSpeeds, sign: -1},
		{first: []string{"towards"}, second: currentSpeeds, sign: 1},
		{first: []string{"current direction", "current dir"}, second: []string{"current speed", "drift", "rate", "speed"}, sign: 1, assumed: true},
		{first: directions, second: currentSpeeds, sign: 1, assumed: true},
		trueWind,
	},
}

// findVector returns the first form that a sheet has, with just the names that it has.
func findVector(s *sheet.Sheet, kind fluid) (vectorForm, bool) {
	for _, form := range vectorForms[kind] {
		i, j := slices.IndexFunc(form.first, s.Has), slices.IndexFunc(form.second, s.Has)
		if i >= 0 && j >= 0 {
			form.first, form.second = form.first[i:i+1], form.second[j:j+1]
			return form, true
		}
	}
	return vectorForm{}, false
}

// parseForecast takes the line above the numbers for the header or, if that
// names no vector, looks for a line that does.
func parseForecast(name, text string, kind fluid) (*sheet.Sheet, error) {
	s, err := sheet.Parse(name, text)
	if err == nil {
		if _, ok := findVector(s, kind); ok {
			return s, nil
		}
	}
	named, failure := sheet.ParseAny(name, text, []string{"u", "v"}, []string{"from", "speed"}, []string{"towards", "speed"}, []string{"twd", "tws"}, []string{"set", "drift"})
	if failure == nil {
		return named, nil
	}
	return s, err
}

// forecast is vectors on a grid of those of the axes x, y and t that have several points.
type forecast struct {
	axes    []spline.Axis
	vectors []geom.Vec
	unit    string // of speed, if the file names one
}

func (r *reader) readForecast(s *sheet.Sheet, kind fluid) (*forecast, error) {
	if s.Len() > mostForecastRows {
		return nil, fmt.Errorf("there are more than the limit of %d rows", mostForecastRows)
	}
	form, ok := findVector(s, kind)
	args, err := r.readAxes(s, kind)
	if err != nil {
		return nil, err
	}
	if !ok || len(args) == 0 {
		return nil, fmt.Errorf("the columns are %q, but must include some of x, y and t, and either u and v, from and speed, or towards and speed", s.Names())
	}
	if form.assumed {
		r.note("The %s's column %s was read as where it %s. Call it from or towards to be sure.", kind, form.first[0],
			map[fluid]string{air: "comes from", water: "flows to"}[kind])
	}
	east, north, err := form.read(s)
	if err != nil {
		return nil, err
	}
	r.noteFillValue(east, kind)
	r.noteFillValue(north, kind)
	points, first, err := s.GridOf(east, args...)
	if err != nil {
		return nil, err
	}
	_, second, err := s.GridOf(north, args...)
	if err != nil {
		return nil, err
	}
	data := &forecast{vectors: make([]geom.Vec, len(first)), unit: speedUnit(s.Unit(form.second[0]))}
	for i := range first {
		data.vectors[i] = geom.Vec{X: first[i], Y: second[i]}
		if form.sign != 0 {
			data.vectors[i] = geom.Direction((90 - first[i]) * geom.Degree).Scale(form.sign * second[i])
		}
	}
	for i, arg := range args {
		if len(points[i]) > 1 {
			data.axes = append(data.axes, spline.Axis{Name: arg.Name, Points: points[i]})
		}
	}
	return data, nil
}

var geographicNames = map[string][]string{"x": {"lon", "long", "lng", "longitude"}, "y": {"lat", "latitude"}}

// readAxes returns those of the columns x, y and t that a sheet has.
func (r *reader) readAxes(s *sheet.Sheet, kind fluid) (axes []sheet.Column, err error) {
	for _, name := range []string{"x", "y"} {
		other := slices.IndexFunc(geographicNames[name], s.Has)
		if !s.Has(name) && other >= 0 {
			return nil, fmt.Errorf("the column %s is not read, since the map is flat; give a column %s in the units of the course", geographicNames[name][other], name)
		} else if !s.Has(name) {
			continue
		}
		values, err := s.Sparse(name)
		if err != nil {
			return nil, err
		}
		axes = append(axes, sheet.Column{Name: name, Values: values})
	}
	r.noteDegrees(s, "The "+string(kind)+"'s")
	name, timed := s.Clock(timeNames...)
	if !timed {
		return axes, nil
	}
	t, err := readTimes(s, name)
	if err != nil {
		return nil, err
	}
	if t.first.kind == "" {
		return nil, s.Errorf(0, "%s has no value", name)
	}
	return append(axes, sheet.Column{Name: "t", Values: t.values}), r.sinceDeparture(t)
}

// read returns the two components, or the bearing in degrees and the speed.
func (form vectorForm) read(s *sheet.Sheet) (first, second sheet.Column, err error) {
	first.Name, second.Name = form.first[0], form.second[0]
	second.Values, err = readSpeeds(s, second.Name)
	if err != nil {
		return first, second, err
	}
	if form.sign == 0 {
		first.Values, err = readSpeeds(s, first.Name)
		return first, second, err
	}
	first.Values, err = readBearings(s, first.Name)
	if err != nil {
		return first, second, err
	}
	for i, speed := range second.Values {
		if speed < 0 {
			return first, second, s.Errorf(i, "the speed %g is negative", speed)
		}
		if speed == 0 { // a calm needs no direction
			first.Values[i] = 0
		}
	}
	return first, second, nil
}

// noteFillValue notes a column whose largest number stands alone, and is what
// instruments write for a missing one.
func (r *reader) noteFillValue(c sheet.Column, kind fluid) {
	fills := []float64{999, 999.9, 9999, 99999}
	var fill, others float64
	for _, x := range c.Values {
		if slices.Contains(fills, math.Abs(x)) {
			fill = x
		} else if math.Abs(x) > others {
			others = math.Abs(x)
		}
	}
	if math.Abs(fill) > 2*others {
		r.note("The %s's column %s has the value %g, which was used, though it may stand for a missing one.", kind, c.Name, fill)
	}
}

// readSpeeds reads a column whose cells may each have the column's unit.
func readSpeeds(s *sheet.Sheet, name string) ([]float64, error) {
	common := speedUnit(s.Unit(name))
	return s.Map(name, func(cell string) (float64, error) {
		number, written := sheet.Quantity(cell)
		unit := speedUnit(written)
		switch {
		case strings.EqualFold(cell, "calm"):
			return 0, nil
		case unit == "":
			return s.Number(cell)
		case common != "" && unit != common:
			return 0, fmt.Errorf("%q is not in %s, as the others are", cell, common)
		}
		common = unit
		return s.Number(number)
	})
}

var speedUnits = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:(kn|kts?|knots?)|(m/s|mps|m s-1)|(km/h|kph|kmh)|(mph)|(cm/s))(?:$|[^a-z])`)

// speedUnit returns the first unit of speed that a text names, or "".
func speedUnit(text string) string {
	if text == "" {
		return ""
	}
	for i, found := range speedUnits.FindStringSubmatch(text) {
		if i > 0 && found != "" {
			return [...]string{knots, "m/s", "km/h", "mph", "cm/s"}[i-1]
		}
	}
	return ""
}

const knots = "knots"

// readBearings reads degrees, points of the compass or, if the column says so, radians.
func readBearings(s *sheet.Sheet, name string) ([]float64, error) {
	inRadians := slices.Contains([]string{"rad", "radians"}, strings.ToLower(s.Unit(name)))
	return s.Map(name, func(cell string) (float64, error) {
		if degrees, ok := compassBearing(cell); ok {
			return degrees, nil
		}
		number, unit := sheet.Quantity(cell)
		switch {
		case strings.EqualFold(cell, "calm") || strings.EqualFold(cell, "VRB"):
			return math.NaN(), nil
		case unit == "T" || unit != "" && sheet.IsDegrees(unit):
			return s.Number(number)
		case inRadians:
			x, err := s.Number(strings.TrimSpace(strings.TrimSuffix(cell, "rad")))
			return x / geom.Degree, err
		case !strings.ContainsAny(cell, "0123456789"):
			return 0, fmt.Errorf("%q is no number, and no point of the compass such as NNE", cell)
		}
		return s.Number(cell)
	})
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
