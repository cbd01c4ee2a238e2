package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const barGap, barWidth vg.Length = 7, 8

// ColorBar gives a colour to each band between two levels.
type ColorBar struct {
	Label  string
	Levels []float64 // rising; at least two
	Ramp   Ramp
	// Under and Over put a point on an end, for values that lie beyond it.
	Under, Over bool
	// unit is the distance between round levels, which ticks keep to.
	unit float64
}

// Bands returns a bar of at most about n bands between round levels, which
// covers the values from lo to hi.
func Bands(label string, ramp Ramp, lo, hi float64, n int) *ColorBar {
	a := usable(plot.Axis{Min: lo, Max: hi})
	s := stepFor((a.Max - a.Min) / float64(n))
	reach := s.times(1) * (1 - 1e-3)
	return &ColorBar{Label: label, Levels: s.within(a.Min-reach, a.Max+reach), Ramp: ramp, unit: s.times(1)}
}

// Gradient returns a bar whose colour changes smoothly from lo to hi.
func Gradient(label string, ramp Ramp, lo, hi float64) *ColorBar {
	a := usable(plot.Axis{Min: lo, Max: hi})
	return &ColorBar{Label: label, Levels: floats.Span(make([]float64, 129), a.Min, a.Max), Ramp: ramp}
}

// Counting is Gradient for whole numbers.
func Counting(label string, ramp Ramp, first, last int) *ColorBar {
	b := Gradient(label, ramp, float64(first), float64(last))
	b.unit = 1
	return b
}

// Color returns the colour of the band that holds a value, or of the nearest.
func (b *ColorBar) Color(value float64) color.NRGBA {
	band := 0
	for band+2 < len(b.Levels) && value >= b.Levels[band+1] {
		band++
	}
	return b.Ramp.At(float64(band) / math.Max(1, float64(len(b.Levels)-2)))
}

func (b *ColorBar) axis() plot.Axis {
	a := plot.Axis{Min: b.Levels[0], Max: b.Levels[len(b.Levels)-1], Scale: plot.LinearScale{}}
	styleAxis(&a, b.Label, draw.XLeft, draw.YCenter)
	a.Tick.Marker = Round{Unit: b.unit}
	return a
}

// draw draws the bar, with its points, to fill c.
func (b *ColorBar) draw(c draw.Canvas, r *ruler) {
	bottom, top := vg.Point{X: c.Center().X, Y: c.Min.Y}, vg.Point{X: c.Center().X, Y: c.Max.Y}
	if b.Under {
		c.Min.Y += barWidth
	}
	if b.Over {
		c.Max.Y -= barWidth
	}
	above := func(y vg.Length) []vg.Point {
		return []vg.Point{{X: c.Max.X, Y: y}, c.Max, top, {X: c.Min.X, Y: c.Max.Y}, {X: c.Min.X, Y: y}}
	}
	whole := appendPolygon(nil, append(above(c.Min.Y), bottom))
	c.SetColor(b.Color(b.Levels[0]))
	c.Fill(whole)
	// Each band is painted up to the top, so that no seam shows between two.
	for _, level := range b.Levels[1 : len(b.Levels)-1] {
		c.FillPolygon(b.Color(level), above(c.Y(r.Norm(level))))
	}
	c.SetLineStyle(r.LineStyle)
	c.Stroke(whole)
	r.draw(c, c, r.depth())
}
