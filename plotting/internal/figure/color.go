package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The palette is Okabe and Ito's (2002), which stays distinct under the common
// kinds of colour blindness, without its yellow, which is too faint for lines.
var (
	Blue      = color.NRGBA{0x00, 0x72, 0xB2, 0xFF}
	Vermilion = color.NRGBA{0xD5, 0x5E, 0x00, 0xFF}
	Green     = color.NRGBA{0x00, 0x9E, 0x73, 0xFF}
	Purple    = color.NRGBA{0xCC, 0x79, 0xA7, 0xFF}
	Orange    = color.NRGBA{0xE6, 0x9F, 0x00, 0xFF}
	Sky       = color.NRGBA{0x56, 0xB4, 0xE9, 0xFF}

	Ink   = color.NRGBA{0x1A, 0x1A, 0x1A, 0xFF}
	Grey  = color.NRGBA{0x70, 0x70, 0x70, 0xFF}
	White = color.NRGBA{0xFF, 0xFF, 0xFF, 0xFF}
	faint = color.NRGBA{0xE8, 0xE8, 0xE8, 0xFF}
)

// LineWidth is that of a line of data.
const LineWidth vg.Length = 1.2

// Stroke returns a line style.
func Stroke(c color.Color, width vg.Length, dashes ...vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width, Dashes: dashes}
}

// Series returns the style of the i-th of several lines. They differ in their
// dashes too, for print in grey and for lines that coincide.
func Series(i int) draw.LineStyle {
	colors := [...]color.NRGBA{Blue, Vermilion, Green, Purple, Orange, Sky, Ink}
	dashes := [...][]vg.Length{nil, {5, 2.5}, {1.2, 2.2}, {6, 2.2, 1.2, 2.2}}
	return Stroke(colors[i%len(colors)], LineWidth, dashes[i%len(dashes)]...)
}

// Translucent returns c with an opacity from 0 to 1.
func Translucent(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(math.Round(255 * opacity))
	return c
}

// Ramp is a scale of colours. Those here change steadily in lightness.
type Ramp []color.NRGBA

var (
	// Ground is for a surface under a path: pale enough for dark lines to show.
	Ground = Ramp{{0x3B, 0x86, 0x86, 0xFF}, {0x62, 0xAB, 0x8B, 0xFF}, {0x9B, 0xCB, 0x92, 0xFF}, {0xD3, 0xE5, 0xA8, 0xFF}, {0xFB, 0xF8, 0xD8, 0xFF}}
	// Pale is for a surface under lines of many colours.
	Pale = Ramp{{0xC8, 0xC8, 0xC8, 0xFF}, {0xFD, 0xFD, 0xFD, 0xFF}}
	// Heat is for a field with no lines on it.
	Heat = Ramp{{0x25, 0x1A, 0x5E, 0xFF}, {0x7B, 0x2A, 0x85, 0xFF}, {0xCB, 0x4B, 0x64, 0xFF}, {0xF5, 0x94, 0x45, 0xFF}, {0xFC, 0xEE, 0xA6, 0xFF}}
	// Family is for many lines on white.
	Family = Ramp{{0x3F, 0x12, 0x63, 0xFF}, {0x3A, 0x52, 0x93, 0xFF}, {0x1F, 0x8C, 0x91, 0xFF}, {0x43, 0xAE, 0x62, 0xFF}, {0xC4, 0xB4, 0x14, 0xFF}}
)

// At returns the colour at a share of the way, from 0 to 1.
func (r Ramp) At(share float64) color.NRGBA {
	if !(share > 0) {
		return r[0]
	}
	at := min(share, 1) * float64(len(r)-1)
	i := min(int(at), len(r)-2)
	mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + (at-float64(i))*(float64(b)-float64(a)))) }
	a, b := r[i], r[i+1]
	return color.NRGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), mix(a.A, b.A)}
}
