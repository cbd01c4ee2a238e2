package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Shape is that of a mark.
type Shape int

// The shapes. Series of marks take them in this order.
const (
	Circle Shape = iota
	Square
	Triangle
	Diamond
	Wedge
	Cross
)

// Marks is a plotter that puts a mark at each point.
type Marks struct {
	Points
	Shape  Shape
	Radius vg.Length
	// Fill and Edge may each be nil. A Cross has only an edge.
	Fill, Edge color.Color
}

// Plot implements plot.Plotter.
func (m Marks) Plot(c draw.Canvas, p *plot.Plot) {
	const crowd = 500 // marks, beyond which those that another all but covers are left out
	taken := map[[2]int]bool{}
	for i, x := range m.X {
		at, ok := Locate(c, p, x, m.Y[i])
		cell := [2]int{int(at.X / m.Radius), int(at.Y / m.Radius)}
		if ok && c.Contains(at) && !taken[cell] {
			m.Draw(c, at)
			taken[cell] = len(m.X) > crowd
		}
	}
}

// Thumbnail implements plot.Thumbnailer.
func (m Marks) Thumbnail(c *draw.Canvas) { m.Draw(*c, c.Center()) }

// Draw draws one mark.
func (m Marks) Draw(c draw.Canvas, at vg.Point) {
	// Each shape is a regular polygon, of about the area of the circle.
	polygon := [...]struct {
		corners      int
		first, reach float64
	}{Circle: {24, 0, 1}, Square: {4, 45, 1.25}, Triangle: {3, 90, 1.35}, Diamond: {4, 0, 1.25}, Wedge: {3, -90, 1.35}, Cross: {4, 45, 1.25}}[m.Shape]
	corners := make([]vg.Point, polygon.corners)
	for k := range corners {
		sin, cos := math.Sincos((polygon.first/180 + 2*float64(k)/float64(len(corners))) * math.Pi)
		corners[k] = at.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(m.Radius * vg.Length(polygon.reach)))
	}
	if m.Shape == Cross {
		strokeAll(c, Stroke(m.Edge, LineWidth), [][]vg.Point{{corners[0], corners[2]}, {corners[1], corners[3]}})
		return
	}
	path := appendPolygon(nil, corners)
	if m.Fill != nil {
		c.SetColor(m.Fill)
		c.Fill(path)
	}
	if m.Edge != nil {
		c.SetLineStyle(Stroke(m.Edge, min(0.9, m.Radius/3)))
		c.Stroke(path)
	}
}
