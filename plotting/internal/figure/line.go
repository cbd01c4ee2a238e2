package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Points are data. A point with a NaN or an infinity is a gap.
type Points struct{ X, Y []float64 }

// Append adds a point.
func (s *Points) Append(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// Break adds a gap.
func (s *Points) Break() { s.Append(math.NaN(), math.NaN()) }

// DataRange implements plot.DataRanger.
func (s Points) DataRange() (xmin, xmax, ymin, ymax float64) {
	xmin, xmax, ymin, ymax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for i, x := range s.X {
		if y := s.Y[i]; Drawable(x) && Drawable(y) {
			xmin, xmax, ymin, ymax = min(xmin, x), max(xmax, x), min(ymin, y), max(ymax, y)
		}
	}
	return xmin, xmax, ymin, ymax
}

// Locate returns the place of a point on the canvas, if it has one.
func Locate(c draw.Canvas, p *plot.Plot, x, y float64) (at vg.Point, ok bool) {
	const far = 1e6 // frames away; beyond that, clipping would lose its digits
	if (IsLog(&p.X) && x <= 0) || (IsLog(&p.Y) && y <= 0) || !Drawable(x) || !Drawable(y) {
		return at, false
	}
	return vg.Point{X: c.X(min(max(p.X.Norm(x), -far), far)), Y: c.Y(min(max(p.Y.Norm(y), -far), far))}, true
}

// project returns the stretches between gaps, without the points that no eye
// would miss.
func (s Points) project(c draw.Canvas, p *plot.Plot) (lines [][]vg.Point) {
	var line []vg.Point
	for i, x := range s.X {
		at, ok := Locate(c, p, x, s.Y[i])
		if ok {
			line = append(line, at)
		}
		if len(line) > 0 && (!ok || i == len(s.X)-1) {
			lines, line = append(lines, simplify(line)), nil
		}
	}
	return lines
}

// Line is a plotter that joins any number of points.
type Line struct {
	Points
	Style draw.LineStyle
	// Halo edges the line with white, to lift it off a coloured ground.
	Halo bool
}

// Plot implements plot.Plotter.
func (l Line) Plot(c draw.Canvas, p *plot.Plot) {
	lines := l.project(c, p)
	for _, line := range lines {
		if len(line) == 1 && c.Contains(line[0]) { // a point between gaps
			Marks{Radius: l.Style.Width, Fill: l.Style.Color}.Draw(c, line[0])
		}
	}
	lines = c.ClipLinesXY(lines...)
	if l.Halo {
		strokeAll(c, Stroke(Translucent(White, 0.85), l.Style.Width+1.6), lines)
	}
	strokeAll(c, l.Style, lines)
}

// Thumbnail implements plot.Thumbnailer.
func (l Line) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(l.Style, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}

// Area is a plotter that fills polygons, which gaps separate.
type Area struct {
	Points
	Color color.Color
}

// Plot implements plot.Plotter.
func (a Area) Plot(c draw.Canvas, p *plot.Plot) {
	var path vg.Path
	for _, points := range a.project(c, p) {
		path = appendPolygon(path, c.ClipPolygonXY(points))
	}
	c.SetColor(a.Color)
	c.Fill(path)
}

// Thumbnail implements plot.Thumbnailer.
func (a Area) Thumbnail(c *draw.Canvas) {
	c.SetColor(a.Color)
	c.Fill(c.Path())
}

func strokeAll(c draw.Canvas, style draw.LineStyle, lines [][]vg.Point) {
	var path vg.Path
	for _, line := range lines {
		path = appendLine(path, line)
	}
	c.SetLineStyle(style)
	c.Stroke(path)
}

func appendLine(path vg.Path, points []vg.Point) vg.Path {
	for i, at := range points {
		if i == 0 {
			path.Move(at)
		} else {
			path.Line(at)
		}
	}
	return path
}

func appendPolygon(path vg.Path, points []vg.Point) vg.Path {
	if len(points) > 2 {
		path = appendLine(path, points)
		path.Close()
	}
	return path
}

// simplify drops points that move a line by less than a printer can show. It
// overwrites its argument.
func simplify(line []vg.Point) []vg.Point {
	const chunk = 256 // bounds the work, which is quadratic at worst
	line = envelope(line)
	kept := []vg.Point{line[0]}
	for from := 0; from < len(line)-1; from += chunk {
		kept = straighten(kept, line[from:min(from+chunk+1, len(line))])
	}
	return kept
}

// envelope keeps, of successive points in one thin column, the ends and the
// extremes, so that no spike is lost.
func envelope(line []vg.Point) []vg.Point {
	const column = 0.12 // points, or a dot at 600 to the inch
	kept := line[:0]
	for first := 0; first < len(line); {
		last, low, high := first, first, first
		for last+1 < len(line) && math.Abs(float64(line[last+1].X-line[first].X)) < column {
			last++
			if line[last].Y < line[low].Y {
				low = last
			} else if line[last].Y > line[high].Y {
				high = last
			}
		}
		for _, i := range slices.Compact([]int{first, min(low, high), max(low, high), last}) {
			kept = append(kept, line[i])
		}
		first = last + 1
	}
	return kept
}

// straighten appends the points after the first that Douglas and Peucker's
// method (1973) keeps.
func straighten(kept, line []vg.Point) []vg.Point {
	const tolerance = 0.02 // points
	start, end := line[0], line[len(line)-1]
	chord := end.Sub(start)
	farthest, most := 0, vg.Length(tolerance*tolerance)
	for i, at := range line[:len(line)-1] {
		off := at.Sub(start)
		if along := off.Dot(chord); along > 0 {
			off = off.Sub(chord.Scale(min(1, along/chord.Dot(chord))))
		}
		if distance := off.Dot(off); distance > most {
			farthest, most = i, distance
		}
	}
	if farthest == 0 {
		return append(kept, end)
	}
	return straighten(straighten(kept, line[:farthest+1]), line[farthest:])
}
