package course

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/spline"
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// Polar gives a boat's speed from its offset and the wind speed. The offset is
// the angle from dead downwind, in radians.
type Polar struct {
	*Function
	// Lo and Hi bound the offsets that can be sailed.
	Lo, Hi float64
	// Formula marks a polar that may be negative, where it cannot be sailed.
	Formula bool
	// listed holds the offsets of a table that is sailed as it is listed.
	listed []float64
	// absolute marks a polar that needs the wind speed in its own units.
	absolute bool
	// winds holds the wind speeds of a table that has several.
	winds []float64
	unit  string // of speed, if a file names one
}

// Offsets returns the rising offsets that the search tries, for a number of
// headings round the compass. Zero asks for the polar's default.
func (p *Polar) Offsets(headings int) []float64 {
	if headings == 0 && p.listed != nil {
		return p.listed
	}
	const apart = 1e-6
	headings = cmp.Or(headings, 72)
	offsets := []float64{p.Lo}
	for i := range headings/2 + 1 {
		a := 2 * math.Pi * float64(i) / float64(headings)
		if p.Lo+apart < a && a < p.Hi-apart {
			offsets = append(offsets, a)
		}
	}
	return append(offsets, p.Hi)
}

// curve holds speeds by offset in degrees.
type curve map[float64]float64

// boats are tables D.2 and D.3 of Buchanan (2007).
var boats = map[string]curve{
	"boat1": {0: 1, 45: 0.5, 90: 0.333, 135: 0.25, 180: 0},
	"boat2": {0: 0.65, 30: 0.93, 40: 1, 60: 0.88, 90: 0.66, 120: 0.35, 180: 0},
}

// LoadPolar returns one of the thesis's boats by name, or else reads a file.
func LoadPolar(name string, open Opener) (*Polar, error) {
	if c, ok := boats[name]; ok {
		return listedPolar(c)
	}
	shown, text, err := open(name)
	if err != nil {
		return nil, fmt.Errorf("%w; a polar is a file, boat1 or boat2", err)
	}
	curves, err := readCurves(shown, text)
	if err != nil {
		return nil, err
	}
	p, err := tablePolar(curves)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", shown, err)
	}
	p.unit = speedUnit(text)
	return p, nil
}

func (r *reader) polar(v *value) *Polar {
	if v.isText() {
		p, err := LoadPolar(v.string(), r.open)
		v.check(err)
		return p
	}
	v.want(v.isObject(), `a file's name, "boat1", "boat2", or an object with a table or a formula`)
	v.object("twa", "offset", "speed")
	angles, offset := v.get("offset"), func(v *value) float64 { return v.between(0, 180) }
	if v.has("twa") {
		angles, offset = v.get("twa"), func(v *value) float64 { return 180 - v.between(0, 180) }
	}
	speed := v.get("speed")
	if v.has("twa") == v.has("offset") && (angles.given() || !speed.isText()) {
		v.fail(`give the angles as either "twa", from upwind, or "offset", from downwind`)
	}
	if speed.isText() {
		p := formulaPolar(speed)
		if angles.given() {
			first, second := angles.pair("the least and the greatest angle that can be sailed")
			a, b := offset(first)*geom.Degree, offset(second)*geom.Degree
			p.Lo, p.Hi = min(a, b), max(a, b)
			angles.want(a != b, "two different angles")
		}
		return p
	}
	items := angles.list(2, "a list of two or more angles")
	speeds := each(speed.list(0, "a list of speeds, or a formula in quotes"), (*value).notNegative)
	if !speed.want(len(speeds) == len(items), fmt.Sprintf("%d speeds, one for each angle", len(items))) {
		return nil
	}
	c := curve{}
	for i, item := range items {
		c[offset(item)] = speeds[i]
		item.want(len(c) == i+1, "different from the angles before it")
	}
	p, err := listedPolar(c)
	v.check(err)
	return p
}

func formulaPolar(v *value) *Polar {
	f := newFunction(2)
	g, a, tws := f.graph, f.args[0], f.args[1]
	offset := g.Scale(1/geom.Degree, a)
	speed := f.parse(v, map[string]sym.ID{"a": a, "offset": offset, "twa": g.Sub(g.Num(180), offset), "tws": tws})
	absolute := slices.Contains(g.Inputs(speed), tws)
	if !absolute {
		speed = g.Mul(tws, speed)
	}
	return &Polar{Function: f.returning(speed), Hi: math.Pi, Formula: true, absolute: absolute}
}

var errNoSpeed = errors.New("a polar needs two or more angles, and a speed above zero")

// listedPolar returns the polar that the wind speed scales.
func listedPolar(c curve) (*Polar, error) {
	axis, f := spline.Axis{Name: "the angle"}, newFunction(2)
	var speeds []float64
	for _, offset := range slices.Sorted(maps.Keys(c)) {
		axis.Points, speeds = append(axis.Points, offset*geom.Degree), append(speeds, c[offset])
	}
	if len(c) < 2 || slices.Max(speeds) == 0 {
		return nil, errNoSpeed
	}
	speed, err := f.table([]spline.Axis{axis}, speeds, f.args[:1], 0)
	return &Polar{Function: f.returning(f.graph.Mul(f.args[1], speed)), Lo: axis.Points[0], Hi: axis.Points[len(c)-1], listed: axis.Points}, err
}

// tablePolar returns the polar through a curve for each wind speed.
func tablePolar(curves map[float64]curve) (*Polar, error) {
	if curves[0] == nil {
		curves[0] = curve{} // no wind, no speed
	}
	all, sailed := curve{}, curve{}
	for _, c := range curves {
		maps.Copy(all, c)
		maps.DeleteFunc(c, func(_, speed float64) bool { return speed == 0 })
		maps.Copy(sailed, c)
	}
	offsets, winds := slices.Sorted(maps.Keys(all)), slices.Sorted(maps.Keys(curves))
	if len(offsets) < 2 || len(sailed) == 0 || len(winds) < 2 {
		return nil, errNoSpeed
	}
	if len(offsets)*len(winds) > mostPoints {
		return nil, fmt.Errorf("the polar has more than %d entries", mostPoints)
	}
	axes := []spline.Axis{{Name: "the wind speed", Points: winds}, {Name: "the angle"}}
	for _, offset := range offsets {
		axes[1].Points = append(axes[1].Points, offset*geom.Degree)
	}
	var speeds []float64
	for _, wind := range winds {
		speeds = append(speeds, curves[wind].fill(offsets)...)
	}
	f := newFunction(2)
	speed, err := f.table(axes, speeds, []sym.ID{f.held(f.args[1], axes[0]), f.args[0]}, 0)
	p := &Polar{Function: f.returning(speed), absolute: true, winds: winds}
	// A fit from a zero up to the first real speed would invent headings that the boat cannot hold.
	angles := slices.Sorted(maps.Keys(sailed))
	p.Lo, p.Hi = angles[0]*geom.Degree, angles[len(angles)-1]*geom.Degree
	return p, err
}

// fill returns a speed for each offset: along a straight line in the gaps of c,
// and zero beyond its ends.
func (c curve) fill(offsets []float64) []float64 {
	speeds, known := make([]float64, len(offsets)), -1
	for i, offset := range offsets {
		speeds[i] = c[offset]
		if speeds[i] == 0 {
			continue
		}
		for j := known + 1; known >= 0 && j < i; j++ {
			speeds[j] = speeds[known] + (speeds[i]-speeds[known])*(offsets[j]-offsets[known])/(offset-offsets[known])
		}
		known = i
	}
	return speeds
}
