package figure

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
)

const (
	defaultDPI = 300
	mostPixels = 100e6
	// A sheet is no smaller or larger than this. The larger is PDF's own limit.
	leastSize, mostSize = 2.99 * vg.Centimeter, 200 * vg.Inch
)

// FormatOf returns the format that a file's extension asks for.
func FormatOf(path string) (string, error) {
	switch format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")); format {
	case "svg", "png", "pdf":
		return format, nil
	}
	return "", fmt.Errorf("%s: the name of a figure must end in .svg, .png or .pdf", path)
}

// CheckSize returns an error for a size or a resolution that cannot be drawn.
// Zero stands for a default.
func CheckSize(width, height vg.Length, dpi int) error {
	for _, l := range []vg.Length{width, height} {
		if l != 0 && !(l >= leastSize && l <= mostSize) {
			return fmt.Errorf("a figure cannot measure %.4g cm, only from %.0f to %.0f cm", l/vg.Centimeter, leastSize/vg.Centimeter, mostSize/vg.Centimeter)
		}
	}
	if dpi != 0 && (dpi < 30 || dpi > 2400) {
		return fmt.Errorf("a figure cannot have %d dots per inch, only from 30 to 2400", dpi)
	}
	return nil
}

// Save writes the sheet in the format of the path's extension. If it fails, a
// file of that name stays as it was.
func (s *Sheet) Save(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	return textfile.Write(path, func(w io.Writer) error { return s.Write(w, format) })
}

// Write writes the sheet as "svg", "png" or "pdf".
func (s *Sheet) Write(w io.Writer, format string) error {
	if err := CheckSize(s.Width, s.Height, s.DPI); err != nil {
		return err
	}
	width, height := s.Size()
	var c interface {
		vg.Canvas
		writeTo(io.Writer) error
	}
	switch format {
	case "svg":
		c = newSVG(width, height, cmp.Or(s.Description, s.Title))
	case "pdf":
		c = newPDF(width, height)
	case "png":
		dpi := cmp.Or(s.DPI, defaultDPI)
		if x, y := width.Dots(float64(dpi)), height.Dots(float64(dpi)); x*y > mostPixels {
			return fmt.Errorf("a PNG of %.0f by %.0f pixels is too large; choose a smaller size or fewer dots per inch", x, y)
		}
		c = newPNG(width, height, dpi)
	default:
		return fmt.Errorf("there is no format %q, only svg, png and pdf", format)
	}
	s.Draw(draw.NewCanvas(c, width, height))
	return c.writeTo(w)
}
