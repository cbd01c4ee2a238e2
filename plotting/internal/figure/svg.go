package figure

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html"
	"image"
	"image/png"
	"io"
	"strings"

	stdfont "golang.org/x/image/font"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// svgCanvas writes SVG that can also stand within HTML. Unlike gonum's, it names
// fonts of the same widths for systems that lack Liberation.
type svgCanvas struct {
	pen
	out bytes.Buffer
	err error
}

var families = map[font.Variant]string{
	"Sans":  "Liberation Sans,Arial,Helvetica,sans-serif",
	"Serif": "Liberation Serif,Times New Roman,Times,serif",
	"Mono":  "Liberation Mono,Courier New,Courier,monospace",
}

func newSVG(width, height vg.Length, description string) *svgCanvas {
	c := &svgCanvas{pen: newPen()}
	c.Translate(vg.Point{Y: height})
	c.Scale(1, -1)
	fmt.Fprintf(&c.out, `<svg xmlns="http://www.w3.org/2000/svg" width="%spt" height="%spt" viewBox="0 0 %[1]s %[2]s" role="img"`+
		` font-family="%s" stroke-linejoin="round" xml:space="preserve">`+"\n", decimals(2, width), decimals(2, height), families["Sans"])
	if description != "" {
		fmt.Fprintf(&c.out, "<title>%s</title>\n", escape(description))
	}
	c.out.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	return c
}

func escape(s string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if isMarkup(r) {
			return -1
		}
		return printable(r)
	}, s))
}

// paint returns the attributes that give a fill or a stroke the pen's colour.
func (c *svgCanvas) paint(what string) string {
	attributes := fmt.Sprintf(` %s="#%02x%02x%02x"`, what, c.color.R, c.color.G, c.color.B)
	if c.color.A < 0xFF {
		attributes += fmt.Sprintf(` %s-opacity="%.2f"`, what, float64(c.color.A)/0xFF)
	}
	return attributes
}

func (c *svgCanvas) path(path vg.Path, attributes string) {
	if len(path) == 0 {
		return
	}
	c.out.WriteString(`<path d="`)
	c.trace(path, func(v verb, points ...vg.Point) {
		c.out.WriteByte("MLCZ"[v])
		for i, at := range points {
			c.out.WriteString(" "[:min(i, 1)])
			c.out.Write(appendDecimals(c.out.AvailableBuffer(), 2, at.X, at.Y))
		}
	})
	c.out.WriteString(`"` + attributes + "/>\n")
}

func (c *svgCanvas) Fill(path vg.Path) { c.path(path, c.paint("fill")) }

func (c *svgCanvas) Stroke(path vg.Path) {
	if c.width <= 0 {
		return
	}
	attributes := fmt.Sprintf(` fill="none"%s stroke-width="%s"`, c.paint("stroke"), decimals(2, c.width))
	if len(c.dashes) > 0 {
		attributes += fmt.Sprintf(` stroke-dasharray="%s" stroke-dashoffset="%s"`, decimals(2, c.dashes...), decimals(2, c.offset))
	}
	c.path(path, attributes)
}

// position returns the attributes that put something upright at a point.
func (c *svgCanvas) position(at vg.Point) string {
	at = c.onPage(at)
	if c.ex == (vg.Point{X: 1}) && c.ey == (vg.Point{Y: -1}) {
		return fmt.Sprintf(` x="%s" y="%s"`, decimals(2, at.X), decimals(2, at.Y))
	}
	return fmt.Sprintf(` transform="matrix(%s %s)"`, decimals(5, c.ex.X, c.ex.Y, -c.ey.X, -c.ey.Y), decimals(2, at.X, at.Y))
}

func (c *svgCanvas) FillString(face font.Face, at vg.Point, s string) {
	fmt.Fprintf(&c.out, "<text%s%s%s>%s</text>\n", c.position(at), c.paint("fill"), fontAttributes(face.Font), escape(s))
}

func fontAttributes(f font.Font) string {
	attributes := fmt.Sprintf(` font-size="%s"`, decimals(2, f.Size))
	if f.Typeface != "Liberation" {
		attributes += fmt.Sprintf(` font-family="%s"`, escape(string(f.Typeface)))
	} else if f.Variant != "Sans" {
		attributes += fmt.Sprintf(` font-family="%s"`, families[f.Variant])
	}
	if f.Style != stdfont.StyleNormal {
		attributes += ` font-style="italic"`
	}
	if f.Weight > stdfont.WeightNormal {
		attributes += ` font-weight="bold"`
	}
	return attributes
}

// flow writes a line of text as one element, whose runs follow each other in whatever
// font the reader has. A long one is also held to its width, to spare its neighbours.
func (c *svgCanvas) flow(line string, style text.Style, at vg.Point) {
	const long = 2.5 // times the size: a font that is a tenth wider then adds about a space
	attributes, width := c.paint("fill")+fontAttributes(style.Font), style.Width(line)
	switch style.XAlign {
	case text.XCenter:
		attributes += ` text-anchor="middle"`
	case text.XRight:
		attributes += ` text-anchor="end"`
	default:
		at.X += width * vg.Length(style.XAlign)
	}
	if width > long*style.Font.Size {
		attributes += fmt.Sprintf(` textLength="%s" lengthAdjust="spacingAndGlyphs"`, decimals(2, width))
	}
	fmt.Fprintf(&c.out, "<text%s%s>", c.position(at), attributes)
	var rise vg.Length
	for r := range runs(line, style.Font) {
		var own string
		if r.face.Font.Size != style.Font.Size {
			own += fmt.Sprintf(` font-size="%s"`, decimals(2, r.face.Font.Size))
		}
		if r.face.Font.Style != style.Font.Style {
			own += ` font-style="italic"`
		}
		if r.rise != rise {
			own += fmt.Sprintf(` dy="%s"`, decimals(2, rise-r.rise))
		}
		rise = r.rise
		if own == "" {
			c.out.WriteString(escape(r.text))
		} else {
			fmt.Fprintf(&c.out, "<tspan%s>%s</tspan>", own, escape(r.text))
		}
	}
	c.out.WriteString("</text>\n")
}

func (c *svgCanvas) DrawImage(r vg.Rectangle, img image.Image) {
	var data bytes.Buffer
	if err := png.Encode(&data, img); err != nil {
		c.err = err
	}
	fmt.Fprintf(&c.out, `<image%s width="%s" height="%s" preserveAspectRatio="none" href="data:image/png;base64,%s"/>`+"\n",
		c.position(vg.Point{X: r.Min.X, Y: r.Max.Y}), decimals(2, r.Size().X), decimals(2, r.Size().Y), base64.StdEncoding.EncodeToString(data.Bytes()))
}

func (c *svgCanvas) writeTo(w io.Writer) error {
	if c.err != nil {
		return c.err
	}
	c.out.WriteString("</svg>\n")
	_, err := c.out.WriteTo(w)
	return err
}
