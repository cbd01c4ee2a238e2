package plotting

import (
	"errors"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
	"github.com/ocpsolve/ocpsolve/route"
)

var (
	waterColor     = color.NRGBA{0xE9, 0xF3, 0xFA, 0xFF}
	landColor      = color.NRGBA{0xE4, 0xD9, 0xB8, 0xFF}
	shoreStyle     = figure.Stroke(color.NRGBA{0x9C, 0x8F, 0x68, 0xFF}, 0.5)
	isochroneStyle = figure.Stroke(color.NRGBA{0x6F, 0x9F, 0xC0, 0xFF}, 0.5)
)

// Map draws a sailing route with its tacks, over the water, the land, the wind,
// the current and the isochrones. It draws the course even if there is no route.
// Its one panel is "map", and it does not heed Options.Show.
func Map(s *route.Solution, opts Options) (*Figure, error) {
	chart := s.Chart()
	if chart == nil {
		return nil, errors.New("a map needs a solution from route.Solve")
	}
	m := &seaMap{Panel: figure.NewPanel(opts.label("x"), opts.label("y")), chart: chart}
	m.Name, m.Equal = "map", true
	m.addWater()
	if s.Step == 0 && s.Route != nil {
		m.addGrid()
	}
	m.addArrows("wind", chart.Wind, figure.Grey)
	m.addArrows("current", chart.Current, figure.Sky)
	m.addIsochrones(s.Route)
	m.addLand()
	m.addRoute(s.Route)
	m.X.Min, m.Y.Min, m.X.Max, m.Y.Max = chart.Min[0], chart.Min[1], chart.Max[0], chart.Max[1]
	outcome := "no route"
	if len(s.Route) > 0 {
		outcome = fmt.Sprintf("time %s, tacks %d", figure.Number(s.Time, 6), s.Tacks)
	}
	return newFigure(figure.Sheet{
		Title:       strings.TrimPrefix(s.Title+": ", ": ") + outcome,
		Description: "A map of the sailing course " + s.Name + ": " + outcome + ".",
		Grids:       []figure.Grid{{Panels: []*figure.Panel{m.Panel}, MaxHeight: 13 * vg.Centimeter}},
		Key:         m.key,
	}, opts)
}

// seaMap is a map as it is being drawn.
type seaMap struct {
	*figure.Panel
	chart *route.Chart
	key   figure.Key
}

// keyed is a plotter that can stand in the key.
type keyed interface {
	plot.Plotter
	plot.Thumbnailer
}

func (m *seaMap) addKeyed(label string, p keyed) {
	m.Add(p)
	m.key.Add(label, p)
}

// pointsOf returns lines with gaps between them.
func pointsOf(lines ...[][2]float64) (points figure.Points) {
	for _, line := range lines {
		for _, p := range line {
			points.Append(p[0], p[1])
		}
		points.Break()
	}
	return points
}

func ringOf(polygon [][2]float64) figure.Points {
	return pointsOf(slices.Concat(polygon, polygon[:min(1, len(polygon))]))
}

func (m *seaMap) corners() [][2]float64 {
	c := m.chart
	return [][2]float64{c.Min, {c.Max[0], c.Min[1]}, c.Max, {c.Min[0], c.Max[1]}}
}

func (m *seaMap) addWater() {
	m.Add(figure.Area{Points: pointsOf(m.corners()), Color: waterColor})
	switch finish := m.chart.Finish; {
	case len(finish) > 2:
		m.addKeyed("finish", figure.Area{Points: pointsOf(finish), Color: figure.Translucent(figure.Green, 0.25)})
	case len(finish) == 2:
		m.addKeyed("finish", figure.Line{Points: pointsOf(finish), Style: figure.Stroke(figure.Green, 2)})
	}
}

// addLand covers whatever strays over a shore.
func (m *seaMap) addLand() {
	frame := m.corners()
	slices.Reverse(frame) // so that the water, which runs the other way, is a hole in it
	m.Add(figure.Area{Points: pointsOf(frame, m.chart.Water), Color: landColor}, figure.Line{Points: ringOf(m.chart.Water), Style: shoreStyle})
	for _, land := range m.chart.Land {
		m.Add(figure.Area{Points: pointsOf(land), Color: landColor}, figure.Line{Points: ringOf(land), Style: shoreStyle})
	}
}

func (m *seaMap) addGrid() {
	const most = 40 // a side; more would be a blur
	c := m.chart
	var points figure.Points
	for x := 1.0; x < c.Max[0] && max(c.Max[0], c.Max[1]) < most+1; x++ {
		for y := 1.0; y < c.Max[1]; y++ {
			points.Append(x, y)
		}
	}
	m.Add(figure.Marks{Points: points, Radius: 1, Fill: figure.Grey})
	m.X.Tick.Marker, m.Y.Tick.Marker = figure.Round{Unit: 1}, figure.Round{Unit: 1}
}

// addIsochrones writes each time a little way from the route.
func (m *seaMap) addIsochrones(points []route.Point) {
	c := m.chart
	berth, labels := (c.Max[0]-c.Min[0])/16, timeLabels{}
	for _, isochrone := range c.Isochrones {
		lines := pointsOf(isochrone.Lines...)
		m.addKeyed("isochrones", figure.Line{Points: lines, Style: isochroneStyle})
		best, least := -1, math.Inf(1)
		for i, x := range lines.X {
			y, distance := lines.Y[i], 2*berth
			for k := 0; k < len(points); k += 1 + len(points)/500 {
				distance = min(distance, math.Hypot(x-points[k].X, y-points[k].Y))
			}
			// The ends of a line are at a shore or the frame, where there is no room.
			inside := 1 < i && i+2 < len(lines.X) && !math.IsNaN(lines.X[i-2]+lines.X[i-1]+lines.X[i+1]+lines.X[i+2]) &&
				min(x-c.Min[0], c.Max[0]-x, y-c.Min[1], c.Max[1]-y) > berth/3
			if miss := math.Abs(distance - berth); inside && miss < least {
				best, least = i, miss
			}
		}
		if best >= 0 {
			labels = append(labels, timeLabel{lines.X[best], lines.Y[best], isochrone.Time})
		}
	}
	m.Add(labels)
}

type (
	timeLabel  struct{ x, y, time float64 }
	timeLabels []timeLabel
)

func (labels timeLabels) Plot(c draw.Canvas, p *plot.Plot) {
	style := figure.Text(figure.SmallSize-1, text.XCenter, text.YCenter)
	style.Color = figure.Blue
	for _, label := range labels {
		if at, ok := figure.Locate(c, p, label.x, label.y); ok {
			written := figure.Number(label.time, 6)
			w, h := style.Width(written)/2+1, style.Font.Size/2
			c.FillPolygon(waterColor, []vg.Point{{X: at.X - w, Y: at.Y - h}, {X: at.X + w, Y: at.Y - h}, {X: at.X + w, Y: at.Y + h}, {X: at.X - w, Y: at.Y + h}})
			c.FillText(style, at, written)
		}
	}
}

func (m *seaMap) addArrows(label string, all []route.Arrow, color color.Color) {
	a := arrows{all: all, style: figure.Stroke(color, 0.6)}
	for _, arrow := range all {
		a.fastest = max(a.fastest, math.Hypot(arrow.U, arrow.V))
	}
	if speed := figure.Number(a.fastest, 3); speed != "1" { // which stands for no speed at all
		label += ", up to " + speed
	}
	if a.fastest > 1e-9 {
		m.addKeyed(label, a)
	}
}

// arrows is a plotter of velocities, each centred on its place.
type arrows struct {
	all     []route.Arrow
	fastest float64
	style   draw.LineStyle
}

func (a arrows) Plot(c draw.Canvas, p *plot.Plot) {
	longest := max(c.Size().X, c.Size().Y) / 30
	for _, arrow := range a.all {
		if at, ok := figure.Locate(c, p, arrow.X, arrow.Y); ok {
			a.draw(&c, at, vg.Point{X: vg.Length(arrow.U / a.fastest), Y: vg.Length(arrow.V / a.fastest)}.Scale(longest/2))
		}
	}
}

func (a arrows) Thumbnail(c *draw.Canvas) { a.draw(c, c.Center(), vg.Point{X: c.Size().X / 3}) }

func (a arrows) draw(c *draw.Canvas, middle, half vg.Point) {
	tip := middle.Add(half)
	neck, barb := middle.Add(half.Scale(0.5)), vg.Point{X: half.Y, Y: -half.X}.Scale(0.22)
	c.StrokeLines(a.style, []vg.Point{middle.Sub(half), tip}, []vg.Point{neck.Add(barb), tip, neck.Sub(barb)})
}

func (m *seaMap) addRoute(points []route.Point) {
	// Port is red, as at sea. Starboard's green would look the same to many readers.
	colors := []color.Color{figure.Vermilion, figure.Blue, figure.Ink}
	for i, side := range []route.Side{route.Port, route.Starboard, route.Either} {
		var legs figure.Points
		for k, p := range points {
			if p.Side == side || k > 0 && points[k-1].Side == side {
				legs.Append(p.X, p.Y)
			}
			if p.Side != side && k > 0 && points[k-1].Side == side {
				legs.Break()
			}
		}
		if len(legs.X) > 0 {
			m.addKeyed(string(side)+" side", figure.Line{Points: legs, Style: figure.Stroke(colors[i], 1.6), Halo: true})
		}
	}
	var tacks figure.Points
	for _, p := range points {
		if p.Tack {
			tacks.Append(p.X, p.Y)
		}
	}
	if len(tacks.X) > 0 {
		m.addKeyed("tack", figure.Marks{Points: tacks, Radius: 1.8, Fill: figure.White, Edge: figure.Ink})
	}
	starts, end := m.chart.Starts, m.chart.Finish
	if len(points) > 0 {
		m.Add(figure.Marks{Points: pointsOf(starts), Radius: 1, Fill: figure.Ink})
		last := points[len(points)-1]
		starts = [][2]float64{{points[0].X, points[0].Y}}
		if len(end) > 1 {
			end = [][2]float64{{last.X, last.Y}}
		}
	}
	m.addKeyed("start", figure.Marks{Points: pointsOf(starts), Shape: figure.Triangle, Radius: 3, Fill: figure.Ink, Edge: figure.White})
	if len(end) == 1 {
		m.addKeyed("arrival", figure.Marks{Points: pointsOf(end), Shape: figure.Square, Radius: 2.6, Fill: figure.Green, Edge: figure.White})
	}
}
