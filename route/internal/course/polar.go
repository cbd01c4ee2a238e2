package course

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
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
		if a := 2 * math.Pi * float64(i) / float64(headings); p.Lo+apart < a && a < p.Hi-apart {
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
	speed, err := f.table(axes, speeds, []sym.ID{f.args[1], f.args[0]}, 0)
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

// readCurves reads a polar file: wind speeds across and true wind angles down,
// or a row for each wind speed with pairs of an angle and a boat speed.
func readCurves(name, text string) (map[float64]curve, error) {
	s, rows, err := sheet.ParseMatrix(name, text)
	if err != nil {
		return nil, err
	}
	curves := map[float64]curve{}
	add := func(row int, tws, twa, speed float64) error {
		switch old := curves[tws][180-twa]; {
		case math.IsNaN(speed) || old > 0 && speed == 0:
			return nil
		case !(tws >= 0):
			return s.Errorf(row, "the boat speed %g has no wind speed, or a negative one", speed)
		case !(0 <= twa && twa <= 180):
			return s.Errorf(row, "the true wind angle must be from 0 to 180, not %g", twa)
		case speed < 0 || speed > largest:
			return s.Errorf(row, "%g is no boat speed", speed)
		case old > 0 && old != speed:
			return s.Errorf(row, "the speed at %g degrees in a wind of %g is given as both %g and %g", twa, tws, old, speed)
		}
		if curves[tws] == nil {
			curves[tws] = curve{}
		}
		curves[tws][180-twa] = speed
		return nil
	}
	header := rows[0]
	matrix := math.IsNaN(header[0]) || header[0] == 0 && !isPairs(header)
	abaft := func(x float64) bool { return x >= 90 } // likelier an angle than a wind speed
	if matrix && slices.ContainsFunc(header, abaft) && !slices.ContainsFunc(rows, func(row []float64) bool { return abaft(row[0]) }) {
		return nil, s.Errorf(0, "the angles must run down the first column, and the wind speeds across")
	}
	for i, row := range rows {
		switch {
		case !matrix && !isPairs(row):
			return nil, s.Errorf(i, `expected the wind speeds, as in "TWA\TWS 6 8 10", or one wind speed and then pairs of an angle and a boat speed`)
		case !matrix:
			for j := 1; j < len(row) && err == nil; j += 2 {
				err = add(i, row[0], row[j], row[j+1])
			}
		case len(row) > len(header):
			return nil, s.Errorf(i, "the row has %d boat speeds, but there are %d wind speeds; decimal commas need semicolons or tabs between the cells", len(row)-1, len(header)-1)
		case i > 0:
			for j := 1; j < len(row) && err == nil; j++ {
				err = add(i, header[j], row[0], row[j])
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return curves, nil
}

// isPairs reports whether a row could be a wind speed and then pairs. Some angle
// of a curve lies beyond a beam reach, and so far above any boat speed.
func isPairs(row []float64) bool {
	for j := 1; j < len(row) && len(row)%2 == 1; j += 2 {
		if row[j] >= 90 && row[j+1] < row[j] {
			return true
		}
	}
	return false
}
