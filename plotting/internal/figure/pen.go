package figure

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot/vg"
)

// pen keeps the state of a vg.Canvas, for the formats that consist of paths.
type pen struct {
	penState
	stack []penState
}

type penState struct {
	color  color.NRGBA
	width  vg.Length
	dashes []vg.Length
	offset vg.Length
	// The point (x, y) lands at origin + x·ex + y·ey on the page.
	origin, ex, ey vg.Point
}

func newPen() pen {
	return pen{penState: penState{color: color.NRGBA{A: 0xFF}, width: 1, ex: vg.Point{X: 1}, ey: vg.Point{Y: 1}}}
}

func (p *pen) SetLineWidth(w vg.Length) { p.width = w }

func (p *pen) SetLineDash(dashes []vg.Length, offset vg.Length) { p.dashes, p.offset = dashes, offset }

func (p *pen) SetColor(c color.Color) {
	if c == nil {
		c = color.Black
	}
	p.color = color.NRGBAModel.Convert(c).(color.NRGBA)
}

func (p *pen) Rotate(angle float64) {
	sin, cos := math.Sincos(angle)
	x, y := vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}, vg.Point{X: vg.Length(-sin), Y: vg.Length(cos)}
	p.ex, p.ey = p.turn(x), p.turn(y)
}

func (p *pen) Translate(by vg.Point) { p.origin = p.onPage(by) }

func (p *pen) Scale(x, y float64) { p.ex, p.ey = p.ex.Scale(vg.Length(x)), p.ey.Scale(vg.Length(y)) }

func (p *pen) Push() { p.stack = append(p.stack, p.penState) }

func (p *pen) Pop() { p.penState, p.stack = p.stack[len(p.stack)-1], p.stack[:len(p.stack)-1] }

func (p *pen) turn(v vg.Point) vg.Point { return p.ex.Scale(v.X).Add(p.ey.Scale(v.Y)) }

func (p *pen) onPage(at vg.Point) vg.Point { return p.origin.Add(p.turn(at)) }

// verb is a kind of segment.
type verb int

const (
	moveTo verb = iota
	lineTo
	curveTo // a cubic, by three points
	closePath
)

// trace passes on the segments of a path, on the page. Arcs become lines.
func (p *pen) trace(path vg.Path, segment func(verb, ...vg.Point)) {
	var last vg.Point
	for i, part := range path {
		switch part.Type {
		case vg.MoveComp:
			segment(moveTo, p.onPage(part.Pos))
		case vg.LineComp:
			segment(lineTo, p.onPage(part.Pos))
		case vg.CloseComp:
			segment(closePath)
		case vg.CurveComp:
			a, b := part.Control[0], part.Control[len(part.Control)-1]
			if len(part.Control) == 1 { // a quadratic
				a, b = last.Add(a.Scale(2)).Scale(1.0/3), part.Pos.Add(b.Scale(2)).Scale(1.0/3)
			}
			segment(curveTo, p.onPage(a), p.onPage(b), p.onPage(part.Pos))
		case vg.ArcComp:
			const pieces = 48
			centre := part.Pos
			for k := range pieces + 1 {
				sin, cos := math.Sincos(part.Start + part.Angle*float64(k)/pieces)
				part.Pos = centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(part.Radius))
				if i == 0 && k == 0 {
					segment(moveTo, p.onPage(part.Pos))
				} else {
					segment(lineTo, p.onPage(part.Pos))
				}
			}
		}
		last = part.Pos
	}
}

// decimals writes numbers with spaces between, to so many places at most.
func decimals(places int, numbers ...vg.Length) string {
	return string(appendDecimals(nil, places, numbers...))
}

func appendDecimals(b []byte, places int, numbers ...vg.Length) []byte {
	scale := math.Pow10(places)
	for i, x := range numbers {
		if i > 0 {
			b = append(b, ' ')
		}
		b = strconv.AppendFloat(b, math.Round(float64(x)*scale)/scale+0, 'f', -1, 64)
	}
	return b
}
