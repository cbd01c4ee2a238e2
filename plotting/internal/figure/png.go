package figure

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image/png"
	"io"
	"math"
	"slices"

	stdfont "golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
)

// pngCanvas is gonum's, but it fills the outlines of text, which stays sharp
// when it is turned, and it records the resolution in the file.
type pngCanvas struct{ *vgimg.Canvas }

func newPNG(width, height vg.Length, dpi int) pngCanvas {
	return pngCanvas{vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dpi))}
}

func (c pngCanvas) FillString(face font.Face, at vg.Point, s string) {
	var buffer sfnt.Buffer
	var path vg.Path
	em := fixed.Int26_6(face.Face.UnitsPerEm())
	scale := face.Font.Size / vg.Length(em)
	place := func(p fixed.Point26_6) vg.Point {
		return at.Add(vg.Point{X: vg.Length(p.X), Y: vg.Length(-p.Y)}.Scale(scale))
	}
	var previous sfnt.GlyphIndex
	for _, r := range covered(face, s) {
		// A glyph that cannot be read leaves a gap, and most pairs have no kerning.
		glyph, _ := face.Face.GlyphIndex(&buffer, r)
		kerning, _ := face.Face.Kern(&buffer, previous, glyph, em, stdfont.HintingNone)
		advance, _ := face.Face.GlyphAdvance(&buffer, glyph, em, stdfont.HintingNone)
		segments, _ := face.Face.LoadGlyph(&buffer, glyph, em, nil)
		at.X += scale * vg.Length(kerning)
		for _, segment := range segments {
			switch p := segment.Args; segment.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(place(p[0]))
			case sfnt.SegmentOpLineTo:
				path.Line(place(p[0]))
			case sfnt.SegmentOpQuadTo:
				path.QuadTo(place(p[0]), place(p[1]))
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(place(p[0]), place(p[1]), place(p[2]))
			}
		}
		at.X, previous = at.X+scale*vg.Length(advance), glyph
	}
	c.Fill(path)
}

func (c pngCanvas) writeTo(w io.Writer) error {
	const header = 33 // bytes of the signature and the first chunk
	var file bytes.Buffer
	if err := png.Encode(&file, c.Image()); err != nil {
		return err
	}
	perMetre := binary.BigEndian.AppendUint32(nil, uint32(math.Round(c.DPI()/0.0254)))
	chunk := slices.Concat([]byte("\x00\x00\x00\x09pHYs"), perMetre, perMetre, []byte{1})
	chunk = binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
	_, err := w.Write(slices.Insert(file.Bytes(), header, chunk...))
	return err
}
