package figure

import (
	"bytes"
	"fmt"
	"image"
	"image/draw"
	"image/png"
	"io"
	"strings"

	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// pdfCanvas writes PDF. Unlike gonum's, which knows one Latin code page, it
// embeds the glyphs in use as a Unicode font.
type pdfCanvas struct {
	pen
	doc    *fpdf.Fpdf
	height vg.Length
	fonts  map[string]bool
	images int
}

func newPDF(width, height vg.Length) *pdfCanvas {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}})
	doc.SetCatalogSort(true)
	doc.SetAutoPageBreak(false, 0)
	doc.SetLineJoinStyle("round")
	doc.AddPage()
	return &pdfCanvas{pen: newPen(), doc: doc, height: height, fonts: map[string]bool{}}
}

func (c *pdfCanvas) useColor() {
	r, g, b := int(c.color.R), int(c.color.G), int(c.color.B)
	c.doc.SetDrawColor(r, g, b)
	c.doc.SetFillColor(r, g, b)
	c.doc.SetTextColor(r, g, b)
	if alpha, _ := c.doc.GetAlpha(); alpha != float64(c.color.A)/0xFF {
		c.doc.SetAlpha(float64(c.color.A)/0xFF, "Normal")
	}
}

func (c *pdfCanvas) path(path vg.Path, operator string) {
	if len(path) == 0 {
		return
	}
	c.useColor()
	var b strings.Builder
	c.trace(path, func(v verb, points ...vg.Point) {
		for _, at := range points {
			b.WriteString(decimals(2, at.X, at.Y) + " ")
		}
		b.WriteString("mlch"[v:v+1] + "\n")
	})
	c.doc.RawWriteStr(b.String() + operator)
}

func (c *pdfCanvas) Fill(path vg.Path) { c.path(path, "f") }

func (c *pdfCanvas) Stroke(path vg.Path) {
	if c.width > 0 {
		c.doc.RawWriteStr(fmt.Sprintf("%s w [%s] %s d", decimals(2, c.width), decimals(2, c.dashes...), decimals(2, c.offset)))
		c.path(path, "S")
	}
}

// from calls paint with the origin at a point. To fpdf, that is (0, c.height).
func (c *pdfCanvas) from(at vg.Point, paint func()) {
	at = c.onPage(at)
	c.doc.RawWriteStr(fmt.Sprintf("q %s %s cm", decimals(5, c.ex.X, c.ex.Y, c.ey.X, c.ey.Y), decimals(2, at.X, at.Y)))
	paint()
	c.doc.RawWriteStr("Q")
}

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	name := face.Name()
	if !c.fonts[name] {
		var source bytes.Buffer
		_, err := face.Face.WriteSourceTo(nil, &source)
		c.doc.SetError(err)
		c.doc.AddUTF8FontFromBytes(name, "", source.Bytes())
		c.fonts[name] = true
	}
	c.doc.SetFont(name, "", face.Font.Size.Points())
	c.useColor()
	c.from(at, func() { c.doc.Text(0, c.height.Points(), covered(face, s)) })
}

// covered replaces the characters that a face lacks by a box.
func covered(face font.Face, s string) string {
	return strings.Map(func(r rune) rune {
		if glyph, err := face.Face.GlyphIndex(nil, r); err != nil || glyph == 0 || r > 0xFFFF {
			return '□'
		}
		return r
	}, s)
}

func (c *pdfCanvas) DrawImage(r vg.Rectangle, img image.Image) {
	var data bytes.Buffer
	c.doc.SetError(png.Encode(&data, eightBit(img)))
	c.images++
	name, options := fmt.Sprint("image", c.images), fpdf.ImageOptions{ImageType: "png", AllowNegativePosition: true}
	c.doc.RegisterImageOptionsReader(name, options, &data)
	c.from(r.Min, func() {
		c.doc.ImageOptions(name, 0, (c.height - r.Size().Y).Points(), r.Size().X.Points(), r.Size().Y.Points(), false, options, 0, "")
	})
}

// eightBit returns an image at the only depth that fpdf reads.
func eightBit(img image.Image) image.Image {
	out := image.NewNRGBA(img.Bounds())
	draw.Draw(out, out.Rect, img, out.Rect.Min, draw.Src)
	return out
}

func (c *pdfCanvas) writeTo(w io.Writer) error { return c.doc.Output(w) }
