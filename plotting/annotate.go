package plotting

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// across returns where an x value lies in the frame, or the nearer edge.
func across(c draw.Canvas, p *plot.Plot, x float64) vg.Length {
	if at, ok := figure.Locate(c, p, x, p.Y.Max); ok {
		return min(max(at.X, c.Min.X), c.Max.X)
	}
	return c.Min.X
}

// shading is a plotter that tints spans of time.
type shading []extent

var tint = figure.Translucent(figure.Orange, 0.17)

func (s shading) Plot(c draw.Canvas, p *plot.Plot) {
	const unseen = 0.2 // points; a gap that small is closed
	var path vg.Path
	for i := 0; i < len(s); i++ {
		band := c.Rectangle
		band.Min.X, band.Max.X = across(c, p, s[i].lo), across(c, p, s[i].hi)
		for ; i+1 < len(s) && s[i+1].lo >= s[i].lo && across(c, p, s[i+1].lo) < band.Max.X+unseen; i++ {
			band.Max.X = max(band.Max.X, across(c, p, s[i+1].hi))
		}
		path = append(path, band.Path()...)
	}
	c.SetColor(tint)
	c.Fill(path)
}

func (shading) Thumbnail(c *draw.Canvas) { figure.Area{Color: tint}.Thumbnail(c) }

// remark is a plotter that says why a panel is empty.
type remark string

func (r remark) Plot(c draw.Canvas, _ *plot.Plot) {
	style := figure.Text(figure.SmallSize, draw.XCenter, draw.YCenter)
	style.Color = figure.Grey
	c.FillText(style, c.Center(), string(r))
}
