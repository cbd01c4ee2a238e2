package figure

import (
	"iter"
	"math"
	"strings"
	"sync"
	"unicode"

	stdfont "golang.org/x/image/font"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The sizes of type.
const (
	LabelSize vg.Length = 9
	SmallSize vg.Length = 8
)

// Text returns the style of all text in a figure.
func Text(size vg.Length, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color: Ink, XAlign: x, YAlign: y, Handler: typesetter{},
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
	}
}

func titleStyle() text.Style {
	style := Text(LabelSize+1, draw.XCenter, draw.YTop)
	style.Font.Weight = stdfont.WeightBold
	return style
}

// Markup consists of noncharacters, which Unicode keeps for a program's own
// use, so that nothing a user writes has to be escaped.
const (
	beginItalic = '\uFDD0' + iota
	endItalic
	beginSub
	beginSup
	endScript
)

// Italic marks s to be set in italics.
func Italic(s string) string { return string(beginItalic) + s + string(endItalic) }

// Sub marks s as a subscript.
func Sub(s string) string { return string(beginSub) + s + string(endScript) }

// Sup marks s as a superscript.
func Sup(s string) string { return string(beginSup) + s + string(endScript) }

func isMarkup(r rune) bool { return beginItalic <= r && r <= endScript }

// printable replaces what no file format can hold.
func printable(r rune) rune {
	if unicode.IsSpace(r) {
		return ' '
	} else if !unicode.IsGraphic(r) {
		return unicode.ReplacementChar
	}
	return r
}

// run is a stretch of text in one face, raised above the baseline.
type run struct {
	text string
	face font.Face
	rise vg.Length
}

func runs(line string, base font.Font) iter.Seq[run] {
	const scriptSize, subRise, supRise = 0.75, -0.2, 0.38
	return func(yield func(run) bool) {
		f, rise := base, vg.Length(0)
		for line != "" {
			end := strings.IndexFunc(line+string(endScript), isMarkup)
			if end > 0 && !yield(run{strings.Map(printable, line[:end]), font.DefaultCache.Lookup(f, f.Size), rise}) {
				return
			}
			line = line[end:]
			if line == "" {
				return
			}
			size := len(string(endScript))
			switch []rune(line[:size])[0] {
			case beginItalic:
				f.Style = stdfont.StyleItalic
			case endItalic:
				f.Style = base.Style
			case beginSub:
				f.Size, rise = scriptSize*base.Size, subRise*base.Size
			case beginSup:
				f.Size, rise = scriptSize*base.Size, supRise*base.Size
			case endScript:
				f.Size, rise = base.Size, 0
			}
			line = line[size:]
		}
	}
}

// typesetter is a text.Handler that knows the markup.
type typesetter struct{}

// A line of text reaches so far above and below its baseline, as shares of the
// size. Digits lie in its middle.
const ascent, descent = 0.94, 0.22

func (typesetter) Cache() *font.Cache { return font.DefaultCache }

// Extents reports no descent, for which gonum/plot would shift the text.
func (typesetter) Extents(f font.Font) font.Extents {
	return font.Extents{Ascent: (ascent + descent) * f.Size, Height: (ascent + descent) * f.Size}
}

func (typesetter) Lines(s string) []string { return strings.Split(strings.TrimRight(s, "\n"), "\n") }

func (typesetter) Box(line string, f font.Font) (width, height, depth vg.Length) {
	return widths.of(line, f), ascent * f.Size, descent * f.Size
}

// widths remembers those of recent lines. To choose ticks measures the same few again
// and again, which would be a third of the work of a figure.
var widths widthCache

type widthCache struct {
	mu    sync.Mutex
	known map[typed]vg.Length
}

type typed struct {
	line string
	font font.Font
}

func (c *widthCache) of(line string, f font.Font) vg.Length {
	const most = 4096
	c.mu.Lock()
	defer c.mu.Unlock()
	width, ok := c.known[typed{line, f}]
	if ok {
		return width
	}
	for r := range runs(line, f) {
		width += r.face.Width(r.text)
	}
	if c.known == nil || len(c.known) == most {
		c.known = map[typed]vg.Length{}
	}
	c.known[typed{line, f}] = width
	return width
}

func (t typesetter) Draw(c vg.Canvas, s string, style text.Style, at vg.Point) {
	if s == "" {
		return
	}
	c.SetColor(style.Color)
	if style.Rotation != 0 {
		c.Push()
		defer c.Pop()
		c.Translate(at)
		c.Rotate(style.Rotation)
		at = vg.Point{}
	}
	y := at.Y + style.Height(s)*vg.Length(1+style.YAlign) - ascent*style.Font.Size
	for _, line := range t.Lines(s) {
		drawLine(c, line, style, vg.Point{X: at.X, Y: y})
		y -= (ascent + descent) * style.Font.Size
	}
}

// drawLine draws one line of text, aligned to a point on its baseline.
func drawLine(c vg.Canvas, line string, style text.Style, at vg.Point) {
	switch inner := c.(type) {
	case draw.Canvas:
		drawLine(inner.Canvas, line, style, at)
	case *draw.Canvas:
		drawLine(inner.Canvas, line, style, at)
	case *svgCanvas:
		inner.flow(line, style, at)
	default:
		at.X += style.Width(line) * vg.Length(style.XAlign)
		for r := range runs(line, style.Font) {
			c.FillString(r.face, vg.Point{X: at.X, Y: at.Y + r.rise}, r.text)
			at.X += r.face.Width(r.text)
		}
	}
}

// wrap breaks each line of s in two at a space if it is wider than width, and
// shortens what is still too wide.
func wrap(style text.Style, s string, width vg.Length) string {
	var lines []string
	for line := range strings.Lines(s) {
		line = strings.TrimSuffix(shorten(style, line, 3*width), "\n")
		first, rest, least := line, "", vg.Length(math.Inf(1))
		for i, r := range line {
			if r != ' ' || style.Width(line) <= width {
				continue
			}
			if wider := max(style.Width(line[:i]), style.Width(line[i+1:])); wider < least {
				first, rest, least = line[:i], line[i+1:], wider
			}
		}
		lines = append(lines, shorten(style, first, width))
		if rest != "" {
			lines = append(lines, shorten(style, rest, width))
		}
	}
	return strings.Join(lines, "\n")
}

// shorten cuts s to a width, with an ellipsis.
func shorten(style text.Style, s string, width vg.Length) string {
	if style.Width(s) <= width {
		return s
	}
	runes := []rune(s)
	n := 1
	for n < len(runes) && style.Width(string(runes[:n+1])+"…") <= width {
		n++
	}
	return string(runes[:n]) + "…"
}
