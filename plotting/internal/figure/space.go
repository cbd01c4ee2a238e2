package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Space is a box with three axes, of which the last points up, in an orthographic
// view. As a plotter it draws the floor, the two far walls, the ticks and the labels.
type Space struct {
	axes  [3]plot.Axis
	edges [3]float64 // the length of each in the box
}

// The eye looks from this azimuth and elevation, which leave no axis foreshortened by half.
const azimuth, elevation = -58 * math.Pi / 180, 24 * math.Pi / 180

// spaceMargin is the room beside the box for its ticks and labels.
const spaceMargin vg.Length = 34

// NewSpace returns a box that holds some ranges, and a panel that shows it. If equal is
// set, a unit is as long on each axis.
func NewSpace(labels [3]string, lo, hi [3]float64, equal bool) (*Space, *Panel) {
	const shortest = 0.4 // of the longest edge
	s, longest := &Space{edges: [3]float64{1, 1, 0.8}}, 0.0
	for i := range s.axes {
		s.axes[i] = usable(plot.Axis{Min: lo[i], Max: hi[i], Scale: plot.LinearScale{}})
		s.axes[i].Label.Text = labels[i]
		longest = max(longest, s.axes[i].Max-s.axes[i].Min)
	}
	for i := 0; i < len(s.axes) && equal; i++ {
		a := &s.axes[i]
		more := max(0, shortest*longest-(a.Max-a.Min)) / 2
		a.Min, a.Max = a.Min-more, a.Max+more
		s.edges[i] = (a.Max - a.Min) / longest
	}
	p := NewPanel("", "")
	p.Equal, p.Bare = true, true
	p.Add(s)
	p.X.Min, _ = s.project([3]float64{0, 0, 0})
	p.X.Max, _ = s.project([3]float64{1, 1, 0})
	_, p.Y.Min = s.project([3]float64{1, 0, 0})
	_, p.Y.Max = s.project([3]float64{0, 1, 1})
	return s, p
}

// project returns the panel's coordinates for shares of the three axes.
func (s *Space) project(share [3]float64) (u, v float64) {
	x, y, z := share[0]*s.edges[0], share[1]*s.edges[1], share[2]*s.edges[2]
	sin, cos := math.Sincos(azimuth)
	return y*cos - x*sin, z*math.Cos(elevation) - (x*cos+y*sin)*math.Sin(elevation)
}

// Project returns a path in the panel's coordinates, and its shadow on the floor. What
// lies outside the box is a gap.
func (s *Space) Project(x, y, z []float64) (path, shadow Points) {
	for i := range x {
		share := [3]float64{s.axes[0].Norm(x[i]), s.axes[1].Norm(y[i]), s.axes[2].Norm(z[i])}
		if !(max(math.Abs(share[0]-0.5), math.Abs(share[1]-0.5), math.Abs(share[2]-0.5)) <= 0.5+1e-6) {
			share[0] = math.NaN()
		}
		path.Append(s.project(share))
		share[2] = 0
		shadow.Append(s.project(share))
	}
	return path, shadow
}

var wallColor = color.NRGBA{0xF8, 0xF8, 0xF8, 0xFF}

// Plot implements plot.Plotter.
func (s *Space) Plot(c draw.Canvas, p *plot.Plot) {
	at := func(share [3]float64) vg.Point {
		u, v := s.project(share)
		return vg.Point{X: c.X(p.X.Norm(u)), Y: c.Y(p.Y.Norm(v))}
	}
	// The three far faces meet in this corner. Each axis has its ticks on a near edge.
	far, near := [3]float64{0, 1, 0}, [3][3]float64{{0, 0, 0}, {1, 0, 0}, {0, 0, 0}}
	across := func(share [3]float64, axes ...int) vg.Point {
		for _, i := range axes {
			share[i] = 1 - share[i]
		}
		return at(share)
	}
	var outlines, grid [][]vg.Point
	for i := range s.axes {
		j, k := (i+1)%3, (i+2)%3
		face := []vg.Point{at(far), across(far, j), across(far, j, k), across(far, k), at(far)}
		c.FillPolygon(wallColor, face)
		outlines = append(outlines, face)
	}
	for i, a := range s.axes {
		edge := [2]vg.Point{at(near[i]), across(near[i], i)}
		for _, share := range drawEdge(c, a, edge, i == 2) {
			corner := far
			corner[i] = share
			grid = append(grid, []vg.Point{across(corner, (i+1)%3), at(corner), across(corner, (i+2)%3)})
		}
	}
	strokeAll(c, Stroke(Translucent(Grey, 0.25), 0.4), grid)
	strokeAll(c, Stroke(Grey, 0.5), outlines)
}

// drawEdge draws the ticks and the label of an axis outside an edge of the box, which
// runs to the right or is upright. It returns the shares of the axis that have ticks.
func drawEdge(c draw.Canvas, a plot.Axis, edge [2]vg.Point, upright bool) (shares []float64) {
	const pitch, tick = 30, 2.5
	along := edge[1].Sub(edge[0])
	length, angle := vg.Length(math.Sqrt(float64(along.Dot(along)))), math.Atan2(float64(along.Y), float64(along.X))
	outward := vg.Point{X: along.Y, Y: -along.X}.Scale(1 / length)
	label := Text(LabelSize, draw.XCenter, draw.YTop)
	if upright {
		outward, label.YAlign = outward.Scale(-1), draw.YBottom
	}
	// half returns how far a text reaches outward from its middle.
	style := Text(SmallSize, draw.XCenter, draw.YCenter)
	half := func(text string) vg.Length {
		return (max(outward.X, -outward.X)*style.Width(text) + max(outward.Y, -outward.Y)*SmallSize) / 2
	}
	ticks, factor := Round{}.atMost(max(2, int(length/pitch)+1), a.Min, a.Max)
	var depth vg.Length
	for _, t := range ticks {
		share := a.Norm(t.Value)
		foot := edge[0].Add(along.Scale(vg.Length(share)))
		c.StrokeLines(Stroke(Grey, 0.5), []vg.Point{foot, foot.Add(outward.Scale(tick))})
		c.FillText(style, foot.Add(outward.Scale(tick+gap+half(t.Label))), t.Label)
		shares, depth = append(shares, share), max(depth, 2*half(t.Label))
	}
	if factor != "" {
		a.Label.Text += " " + factor
	}
	label.Rotation = angle
	c.FillText(label, edge[0].Add(along.Scale(0.5)).Add(outward.Scale(tick+2*gap+depth)), a.Label.Text)
	return shares
}
