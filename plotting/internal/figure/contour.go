package figure

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Field is a function on a grid: Z[i*len(X)+j] is its value at (X[j], Y[i]).
// X and Y rise. NaN is a hole.
type Field struct{ X, Y, Z []float64 }

// Contours is a plotter that fills the bands of a field with a bar's colours.
// It does not change the ranges of the axes.
type Contours struct {
	Field
	Bar *ColorBar
	// Plain leaves out the lines between the bands.
	Plain bool
}

// Plot paints, level by level, the region above each, so that no seams show.
func (f Contours) Plot(c draw.Canvas, p *plot.Plot) {
	var edges [][]vg.Point
	for band, level := range f.Bar.Levels[:len(f.Bar.Levels)-1] {
		c.SetColor(f.Bar.Color(level))
		if band == 0 {
			level = -largest
		}
		var region vg.Path
		for _, loop := range f.Above(level) {
			for _, points := range loop.project(c, p) {
				region = appendPolygon(region, c.ClipPolygonXY(points))
				if band > 0 && !f.Plain {
					edges = append(edges, c.ClipLinesXY(points)...)
				}
			}
		}
		c.Fill(region)
	}
	strokeAll(c, Stroke(Translucent(Ink, 0.22), 0.3), edges)
}

// node is a point of the grid. Those just outside it lie below every level.
type node struct{ i, j int }

func (f Field) value(n node) float64 {
	if n.i < 0 || n.j < 0 || n.i >= len(f.Y) || n.j >= len(f.X) || !Drawable(f.Z[n.i*len(f.X)+n.j]) {
		return math.NaN()
	}
	return f.Z[n.i*len(f.X)+n.j]
}

// Above returns the closed outlines of the region where the field is at least
// level, by marching squares. The region lies to their left.
func (f Field) Above(level float64) (loops []Points) {
	inside := func(n node) bool { return f.value(n) >= level }
	seen := make([]bool, len(f.Z)) // the edge from this node to its west
	for i := range f.Y {
		for j := range f.X {
			k, first := i*len(f.X)+j, [2]node{{i, j}, {i, j - 1}}
			crossed := f.Z[k] >= level && (j == 0 || !(f.Z[k-1] >= level && f.Z[k-1] <= largest)) // a quick test, which most nodes fail
			if !crossed || seen[k] || !inside(first[0]) {
				continue
			}
			var loop Points
			for in, out := first[0], first[1]; ; {
				loop.Append(f.crossing(in, out, level))
				if len(loop.X) > 1 && [2]node{in, out} == first {
					break
				}
				if out.j < in.j {
					seen[in.i*len(f.X)+in.j] = true
				}
				// Cross the cell ahead, and leave it by the first edge that the level cuts.
				di, dj := out.j-in.j, in.i-out.i
				nearIn, nearOut := node{in.i + di, in.j + dj}, node{out.i + di, out.j + dj}
				switch {
				case !inside(nearIn):
					out = nearIn
				case !inside(nearOut):
					in, out = nearIn, nearOut
				default:
					in = nearOut
				}
			}
			loops = append(loops, loop)
		}
	}
	return loops
}

// crossing returns where the level lies between two neighbours.
func (f Field) crossing(in, out node, level float64) (x, y float64) {
	x, y = f.X[in.j], f.Y[in.i]
	share := (f.value(in) - level) / (f.value(in) - f.value(out))
	if math.IsNaN(share) {
		return x, y
	}
	return x + share*(f.X[out.j]-x), y + share*(f.Y[out.i]-y)
}
