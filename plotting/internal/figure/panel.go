package figure

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Panel is one plot of a Sheet. The sheet draws the frame, the axes and the
// title by the plot's own settings, and gonum/plot draws what lies inside.
type Panel struct {
	*plot.Plot
	// Name is for looking the panel up.
	Name string
	// Equal shrinks the frame until a unit is as long on one axis as on the other.
	Equal bool
	// Bar, if not nil, stands to the right of the frame.
	Bar *ColorBar
	// Headroom is kept free above the frame, for plotters to write in.
	Headroom vg.Length
	// Key tells the panel's own lines apart, and stands above its frame.
	Key Key
	// Bare leaves out the frame and the axes, for a [Space], which draws its own.
	Bare bool
}

// NewPanel returns an empty panel with labelled axes.
func NewPanel(xLabel, yLabel string) *Panel {
	p := plot.New()
	p.TextHandler, p.BackgroundColor = typesetter{}, nil
	p.Title.TextStyle = Text(LabelSize, draw.XCenter, draw.YTop)
	p.Legend.TextStyle = Text(SmallSize, draw.XLeft, draw.YBottom)
	styleAxis(&p.X, xLabel, draw.XCenter, draw.YTop)
	styleAxis(&p.Y, yLabel, draw.XRight, draw.YCenter)
	return &Panel{Plot: p}
}

// Fit widens the ranges of the axes by shares of themselves at each end, once
// the data have been added. It gives a constant, or no data, a range too.
func (p *Panel) Fit(xMargin, yMargin float64) {
	fit(&p.X, xMargin)
	fit(&p.Y, yMargin)
}

// Shape widens one axis until the y range over the x range is from least to most.
func (p *Panel) Shape(least, most float64) {
	widen := func(a *plot.Axis, span float64) {
		more := max(0, span-(a.Max-a.Min)) / 2
		a.Min, a.Max = a.Min-more, a.Max+more
	}
	widen(&p.Y, least*(p.X.Max-p.X.Min))
	widen(&p.X, (p.Y.Max-p.Y.Min)/most)
}

// aspect is the y range over the x range.
func (p *Panel) aspect() float64 {
	x, y := usable(p.X), usable(p.Y)
	return (y.Max - y.Min) / (x.Max - x.Min)
}

// frame returns the size of the frame within a cell.
func (p *Panel) frame(width, height vg.Length) (w, h vg.Length) {
	if !p.Equal {
		return width, height
	}
	aspect := vg.Length(p.aspect())
	return min(width, height/aspect), min(height, width*aspect)
}

// placed is a panel whose ticks have been chosen.
type placed struct {
	*Panel
	x, y, bar ruler
	keyHeight vg.Length
}

// place chooses ticks for a cell. A bare x axis has no labels.
func (p *Panel) place(width, height vg.Length, bare bool) *placed {
	out := &placed{Panel: p, keyHeight: p.Key.height(width)}
	width, height = p.frame(width, height)
	out.x, out.y = newRuler(p.X, width, bottom), newRuler(p.Y, height, left)
	out.x.bare, out.y.lift = bare, p.Headroom
	if p.Bar != nil {
		out.bar = newRuler(p.Bar.axis(), height, right)
	}
	return out
}

func (p *placed) left() vg.Length {
	if p.Bare {
		return spaceMargin + LabelSize
	}
	return p.y.depth()
}

func (p *placed) below() vg.Length {
	if p.Bare {
		return 0.7 * spaceMargin
	}
	return p.x.depth()
}

func (p *placed) right() vg.Length {
	room := p.x.overhang
	if p.Bar != nil {
		room = barGap + barWidth + p.bar.depth()
	}
	if p.Bare {
		room += spaceMargin
	}
	return room
}

// headroom is what lies between the frame and the key.
func (p *placed) headroom() vg.Length {
	room := max(p.Headroom, p.y.headroom(), p.bar.headroom())
	if p.y.factor != "" {
		room += p.Headroom
	}
	if len(p.Key) > 0 && p.y.factor == "" && p.bar.factor == "" {
		return p.Headroom
	}
	return room
}

func (p *placed) above() vg.Length {
	room := p.headroom() + p.keyHeight
	if p.Title.Text != "" {
		room += p.Title.Padding + p.Title.TextStyle.Height(p.Title.Text)
	}
	return room
}

// draw centres the frame in a cell. The y label starts indent to its left.
func (p *placed) draw(cell draw.Canvas, indent vg.Length) {
	width, height := p.frame(cell.Size().X, cell.Size().Y)
	dx, dy := (cell.Size().X-width)/2, (cell.Size().Y-height)/2
	frame := draw.Crop(cell, dx, -dx, dy, -dy)

	inside := *p.Plot
	inside.Title.Text, inside.X, inside.Y = "", hidden(p.x.Axis), hidden(p.y.Axis)
	if inside.BackgroundColor != nil {
		frame.SetColor(inside.BackgroundColor)
		frame.Fill(frame.Path())
		inside.BackgroundColor = nil
	}
	data := inside.DataCanvas(frame) // smaller than the frame if gonum's glyphs need room
	if p.Bare {
		inside.Draw(frame)
	} else {
		p.x.drawGrid(frame, data)
		p.y.drawGrid(frame, data)
		inside.Draw(frame)
		frame.SetLineStyle(p.X.LineStyle)
		frame.Stroke(frame.Path())
		p.x.draw(frame, data, p.x.depth())
		p.y.draw(frame, data, indent)
	}
	cell.Min.Y = frame.Max.Y + p.headroom()
	p.Key.draw(cell)
	if p.Title.Text != "" {
		title := shorten(p.Title.TextStyle, p.Title.Text, cell.Size().X)
		frame.FillText(p.Title.TextStyle, vg.Point{X: frame.Center().X, Y: frame.Max.Y + p.above()}, title)
	}
	if p.Bar != nil {
		shift := p.right() - barWidth - p.bar.depth()
		p.Bar.draw(draw.Crop(frame, width+shift, shift+barWidth, 0, 0), &p.bar)
	}
}

// hidden returns an axis that takes no room and draws nothing.
func hidden(a plot.Axis) plot.Axis {
	a.Label.Text, a.Width, a.Padding, a.Tick.Marker, a.AutoRescale = "", 0, 0, plot.ConstantTicks{}, false
	return a
}

// largest bounds the numbers that are drawn, so that their differences are finite.
const largest = 1e300

// Drawable reports whether x has a place on an axis.
func Drawable(x float64) bool { return math.Abs(x) <= largest }

func fit(a *plot.Axis, margin float64) {
	*a = usable(*a)
	if IsLog(a) {
		factor := math.Exp(margin * (math.Log(a.Max) - math.Log(a.Min)))
		a.Min, a.Max = a.Min/factor, a.Max*factor
		return
	}
	more := margin * (a.Max - a.Min)
	a.Min, a.Max = a.Min-more, a.Max+more
}

// usable returns the axis with a range that can be divided.
func usable(a plot.Axis) plot.Axis {
	const resolution = 1e-12
	a.Min, a.Max = max(a.Min, -2*largest), min(a.Max, 2*largest)
	size := max(math.Abs(a.Min), math.Abs(a.Max))
	flat := a.Max-a.Min <= resolution*size
	switch {
	case IsLog(&a) && !(a.Min <= a.Max && a.Max > 1/largest):
		a.Min, a.Max = 1, 10
	case IsLog(&a) && (flat || a.Min <= 0):
		a.Min, a.Max = a.Max/10, a.Max*10
	case IsLog(&a):
	case !(a.Min <= a.Max):
		a.Min, a.Max = 0, 1
	case size < 1/largest:
		a.Min, a.Max = -1, 1
	case flat:
		a.Min, a.Max = a.Min-size/10, a.Max+size/10
	}
	return a
}
