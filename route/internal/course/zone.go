package course

import (
	"cmp"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/sheet"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// zones reads the start, the finish, the water and the land.
func (r *reader) zones(root *value, c *Course) {
	start, finish := root.get("start"), root.get("finish")
	c.Starts, c.StartLine = readStart(start)
	if finish.isList() {
		finish.fail(`a whole number of steps will not land on a point; give it a radius: {"centre": [x, y], "radius": r}`)
	}
	if finish.has("line") {
		finish.object("line")
		c.Finish = readLine(finish.get("line"))
	} else {
		c.Finish = r.shape(finish, "line")
	}
	var shapes []geom.Shape
	if v := root.get("land"); v.given() {
		shapes = each(v.list(0, "a list of shapes"), func(v *value) geom.Shape { return r.shape(v) })
	}
	shapes = append(shapes, c.Finish, optional(root.get("water"), func(v *value) geom.Shape { return r.shape(v) }, nil))
	if root.failed() {
		return
	}
	c.Extent = closeBoxes(shapes, c.Starts)
	land := len(shapes) - 2
	c.Finish, c.Sea = shapes[land], geom.NewSea(shapes[land+1], shapes[:land:land])
	if c.StartLine != nil {
		c.Starts = slices.DeleteFunc(c.Starts, func(p geom.Vec) bool { return !c.Sea.Holds(p) })
		start.want(len(c.Starts) > 0, "in the water, at least in part")
	}
	for _, p := range c.Starts {
		if !c.Sea.Holds(p) {
			start.fail("(%g, %g) is not in the water", p.X, p.Y)
		}
	}
}

func readStart(v *value) ([]geom.Vec, *geom.Segment) {
	switch {
	case v.isObject():
		v.object("line", "samples")
		line := readLine(v.get("line"))
		points := make([]geom.Vec, optional(v.get("samples"), func(v *value) int { return v.count(2, mostStarts) }, 21))
		for i := range points {
			points[i] = line.A.Towards(line.B, float64(i)/float64(len(points)-1))
		}
		return points, &line
	case v.want(v.isList() && 0 < len(v.members) && len(v.members) <= mostStarts, `a point [x, y], a list of up to 1000 points, or {"line": [[x, y], [x, y]]}`) && v.members[0].isList():
		return each(v.members, (*value).point), nil
	}
	return []geom.Vec{v.point()}, nil
}

func readLine(v *value) geom.Segment {
	a, b := v.pair("two points, [[x, y], [x, y]]")
	line := geom.Segment{A: a.point(), B: b.point()}
	v.want(line.A != line.B, "two different points")
	return line
}

// shape reads an ellipse, a polygon or a box, whose corners may be infinite.
// Messages also offer the other fields that the caller accepts.
func (r *reader) shape(v *value, others ...string) geom.Shape {
	v.object(append([]string{"centre", "center", "radius", "bearing", "polygon", "x", "y"}, others...)...)
	switch {
	case v.has("polygon"):
		v.object("polygon")
		return r.polygon(v.get("polygon"))
	case v.has("x") || v.has("y"):
		v.object("x", "y")
		var box geom.Box
		box.Min.X, box.Max.X = readRange(v.get("x"))
		box.Min.Y, box.Max.Y = readRange(v.get("y"))
		return geom.Polygon(box.Corners())
	}
	centre := "centre"
	if v.has("center") {
		centre = "center"
	}
	v.object(centre, "radius", "bearing")
	e := geom.Ellipse{Centre: v.get(centre).point()}
	e.Axis = geom.Direction((90 - optional(v.get("bearing"), (*value).number, 90)) * geom.Degree)
	along, across := v.get("radius"), v.get("radius")
	if along.isList() {
		along, across = along.pair("a radius, or the two radii of an ellipse")
	}
	e.Along, e.Across = along.positive(), across.positive()
	v.get("radius").want(min(e.Along, e.Across) >= 1e-6, "at least 1e-6")
	return e
}

func readRange(v *value) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if v.given() {
		first, second := v.pair("a range, [least, greatest], with null for no end")
		lo, hi = optional(first, (*value).number, lo), optional(second, (*value).number, hi)
		v.want(lo < hi, `a rising range; a finish line is {"line": [[x, y], [x, y]]}, or a range with null for one end`)
	}
	return lo, hi
}

func (r *reader) polygon(v *value) geom.Polygon {
	var corners []geom.Vec
	if !v.isText() {
		corners = each(v.list(3, "a list of three or more points, or the name of a CSV file"), (*value).point)
	} else {
		corners = r.coast(v)
	}
	p := geom.NewPolygon(corners)
	v.want(p != nil, "points that enclose an area")
	v.want(len(p) <= mostPoints, "at most a million points")
	return p
}

// coast reads the corners of a polygon from a file.
func (r *reader) coast(v *value) (corners []geom.Vec) {
	s := r.sheet(v, func(name, text string) (*sheet.Sheet, error) { return sheet.Parse(name, text, "x", "y") })
	if s == nil {
		return nil
	}
	xs, errX := s.Numbers("x")
	ys, errY := s.Numbers("y")
	if !v.check(cmp.Or(errX, errY)) || !v.want(len(xs) <= 2*mostPoints, "at most a million points") { // some may be repeats
		return nil
	}
	for i := range xs {
		corners = append(corners, geom.Vec{X: xs[i], Y: ys[i]})
		if corners[i].Len() > largest {
			v.check(s.Errorf(i, "the point is too far away"))
			return nil
		}
	}
	r.noteDegrees(s, "A polygon's")
	r.coasts = append(r.coasts, geom.BoxOf(corners...))
	return corners
}

// closeBoxes moves the infinite corners of boxes to where no boat will come. It
// returns the extent of all that is finite.
func closeBoxes(shapes []geom.Shape, starts []geom.Vec) geom.Box {
	const far = 1e4 // times the extent
	extent := geom.BoxOf(starts...)
	finite := func(x, otherwise float64) float64 {
		if math.IsInf(x, 0) {
			return otherwise
		}
		return x
	}
	for _, shape := range shapes {
		if shape != nil {
			for _, p := range shape.Bounds().Corners() {
				extent = extent.Union(geom.BoxOf(geom.Vec{X: finite(p.X, starts[0].X), Y: finite(p.Y, starts[0].Y)}))
			}
		}
	}
	world := extent.Grow(far * cmp.Or(extent.Size().Len(), 1))
	for _, shape := range shapes {
		if polygon, ok := shape.(geom.Polygon); ok {
			for i, p := range polygon {
				polygon[i] = world.Clamp(p)
			}
		}
	}
	return extent
}
