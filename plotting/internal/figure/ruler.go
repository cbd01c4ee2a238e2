package figure

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// gap lies between a tick and its label.
const gap vg.Length = 2

func styleAxis(a *plot.Axis, label string, x text.XAlignment, y text.YAlignment) {
	a.Label.Text, a.Label.TextStyle, a.Label.Padding = label, Text(LabelSize, draw.XCenter, draw.YBottom), 1.5*gap
	a.LineStyle, a.Padding = Stroke(Ink, 0.5), 0
	a.Tick.Label, a.Tick.LineStyle, a.Tick.Length, a.Tick.Marker = Text(SmallSize, x, y), a.LineStyle, 2.5, Round{}
}

// side is where an axis stands beside its frame.
type side int

const (
	bottom side = iota
	left
	right
)

// ruler is an axis with the ticks that suit its length.
type ruler struct {
	plot.Axis
	side  side
	ticks []plot.Tick
	label string
	// factor is a power of ten that the labels of the ticks leave out.
	factor string
	// lift raises the factor of an axis at the side.
	lift vg.Length
	// bare leaves out all text.
	bare bool
	// overhang is how far the last tick's label reaches beyond the end.
	overhang vg.Length
}

func newRuler(a plot.Axis, length vg.Length, s side) ruler {
	r := ruler{Axis: usable(a), side: s}
	// Take the most ticks that lie well apart, but more than two if there is room at all.
	pitch := 1.9 * a.Tick.Label.Font.Size
	if s == bottom {
		pitch *= 1.6
	}
	wanted := min(9, int(length/pitch)+1)
	r.choose(2)
	for most := 3; most <= 12; most++ {
		denser := r
		denser.choose(most)
		if denser.crowded(length) || (denser.labels() > wanted && r.labels() > 2) {
			break
		}
		r = denser
	}
	r.label = wrap(a.Label.TextStyle, a.Label.Text, length+rowGap)
	for _, t := range r.ticks {
		r.overhang = max(r.overhang, r.Tick.Label.Width(t.Label)/2-length*vg.Length(1-r.Norm(t.Value)))
	}
	return r
}

func (r *ruler) choose(most int) {
	if marker, ok := r.Tick.Marker.(sparing); ok {
		r.ticks, r.factor = marker.atMost(most, r.Min, r.Max)
	} else {
		r.ticks = slices.Clone(r.Tick.Marker.Ticks(r.Min, r.Max))
	}
	r.ticks = slices.DeleteFunc(r.ticks, func(t plot.Tick) bool { return !(math.Abs(r.Norm(t.Value)-0.5) <= 0.5+1e-6) })
}

func (r *ruler) labels() (n int) {
	for _, t := range r.ticks {
		if !t.IsMinor() {
			n++
		}
	}
	return n
}

// headroom is what a ruler at the side needs above the frame.
func (r *ruler) headroom() vg.Length {
	if r.factor != "" {
		return 1.6 * r.Tick.Label.Font.Size
	}
	return r.Tick.Label.Font.Size / 2
}

// crowded reports whether two labels come too close.
func (r *ruler) crowded(length vg.Length) bool {
	end := vg.Length(math.Inf(-1))
	for _, t := range r.ticks {
		if t.IsMinor() {
			continue
		}
		extent := r.Tick.Label.Font.Size + gap/2
		if r.side == bottom {
			extent += r.Tick.Label.Width(t.Label) - gap
		}
		at := length * vg.Length(r.Norm(t.Value))
		if at-extent/2 < end {
			return true
		}
		end = at + extent/2
	}
	return false
}

// depth is the room that the ruler takes beside the frame.
func (r *ruler) depth() (depth vg.Length) {
	if r.bare {
		return r.Tick.Length + gap
	}
	for _, t := range r.ticks {
		if r.side == bottom {
			depth = max(depth, r.Tick.Label.Height(t.Label))
		} else {
			depth = max(depth, r.Tick.Label.Width(t.Label))
		}
	}
	if r.label != "" || (r.factor != "" && r.side == bottom) {
		depth += r.Label.Padding + r.Label.TextStyle.Height(r.label)
	}
	return r.Tick.Length + gap + depth
}

// at returns the point that lies a distance outside the frame, level with a
// share of the range.
func (r *ruler) at(frame, data draw.Canvas, share float64, distance vg.Length) vg.Point {
	switch r.side {
	case left:
		return vg.Point{X: frame.Min.X - distance, Y: data.Y(share)}
	case right:
		return vg.Point{X: frame.Max.X + distance, Y: data.Y(share)}
	}
	return vg.Point{X: data.X(share), Y: frame.Min.Y - distance}
}

func (r *ruler) drawGrid(frame, data draw.Canvas) {
	across := frame.Size().X
	if r.side == bottom {
		across = frame.Size().Y
	}
	var lines vg.Path
	for _, t := range r.ticks {
		if !t.IsMinor() {
			lines.Move(r.at(frame, data, r.Norm(t.Value), 0))
			lines.Line(r.at(frame, data, r.Norm(t.Value), -across))
		}
	}
	frame.SetLineStyle(Stroke(faint, 0.4))
	frame.Stroke(lines)
}

// draw draws the ticks, and the label with its far edge at depth.
func (r *ruler) draw(frame, data draw.Canvas, depth vg.Length) {
	var marks vg.Path
	for _, t := range r.ticks {
		share, length := r.Norm(t.Value), r.Tick.Length
		if t.IsMinor() {
			length /= 2
		} else if !r.bare {
			frame.FillText(r.Tick.Label, r.at(frame, data, share, length+gap), t.Label)
		}
		marks.Move(r.at(frame, data, share, 0))
		marks.Line(r.at(frame, data, share, length))
	}
	frame.SetLineStyle(r.Tick.LineStyle)
	frame.Stroke(marks)
	if r.bare {
		return
	}
	style := r.Tick.Label
	style.YAlign = draw.YBottom
	if r.side == bottom {
		style.XAlign = draw.XRight
		frame.FillText(style, r.at(frame, data, 1, depth), r.factor)
	} else {
		style.XAlign = draw.XLeft
		frame.FillText(style, vg.Point{X: r.at(frame, data, 1, 0).X, Y: frame.Max.Y + gap/4 + r.lift}, r.factor)
	}
	style = r.Label.TextStyle
	if r.side != bottom {
		style.Rotation += math.Pi / 2
	}
	if r.side == left {
		style.YAlign = draw.YTop
	}
	frame.FillText(style, r.at(frame, data, 0.5, depth), r.label)
}
