package plotting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting/internal/figure"
)

// surface returns the widest sampling of a view's surface, or nil if there is
// none or the solutions do not agree on it.
func (d *drawing) surface(view ocp.View) (widest *ocp.Surface) {
	var all []*ocp.Surface
	for _, l := range d.layers {
		for _, v := range l.Views {
			if v.X == view.X && v.Y == view.Y && v.Surface != nil && v.Surface.Name == surfaceName(view) {
				all = append(all, v.Surface)
			}
		}
	}
	width := func(s *ocp.Surface) float64 { return s.X[len(s.X)-1] - s.X[0] }
	for _, s := range all {
		if widest == nil || width(s) > width(widest) {
			widest = s
		}
	}
	if slices.ContainsFunc(all, func(s *ocp.Surface) bool { return s != widest && !agree(s, widest) }) {
		return nil
	}
	return widest
}

// agree reports whether two samplings are of one function, to within the error
// of interpolating the second.
func agree(a, b *ocp.Surface) bool {
	const stride, tolerance = 7, 0.01
	var difference, variation float64
	for k := 0; k < len(a.Z); k += stride {
		if z := heightAt(b, a.X[k%len(a.X)], a.Y[k/len(a.X)]); figure.Drawable(z - a.Z[k]) {
			difference += math.Abs(z - a.Z[k])
			variation += finiteOr(math.Abs(z-a.Z[len(a.Z)/2+len(a.X)/2]), 0)
		}
	}
	return difference <= tolerance*variation
}

// heightAt interpolates bilinearly. It is NaN outside the grid.
func heightAt(s *ocp.Surface, x, y float64) float64 {
	j, _ := slices.BinarySearch(s.X, x)
	i, _ := slices.BinarySearch(s.Y, y)
	if i == 0 || j == 0 || i == len(s.Y) || j == len(s.X) {
		return math.NaN()
	}
	u, v := (x-s.X[j-1])/(s.X[j]-s.X[j-1]), (y-s.Y[i-1])/(s.Y[i]-s.Y[i-1])
	row := func(i int) float64 { return (1-u)*s.Z[i*len(s.X)+j-1] + u*s.Z[i*len(s.X)+j] }
	return (1-v)*row(i-1) + v*row(i)
}

// drawSurface adds the contours of what lies within the panel's ranges, unless that is flat.
func (d *drawing) drawSurface(p *figure.Panel, s *ocp.Surface) {
	var heights []float64
	for k, z := range s.Z {
		if x, y := s.X[k%len(s.X)], s.Y[k/len(s.X)]; figure.Drawable(z) && p.X.Min <= x && x <= p.X.Max && p.Y.Min <= y && y <= p.Y.Max {
			heights = append(heights, z)
		}
	}
	slices.Sort(heights)
	if len(heights) == 0 || heights[0] == heights[len(heights)-1] {
		return
	}
	// A peak or a pit that covers little ground must not take all the colours.
	const far = 2
	low, high := stat.Quantile(0.1, stat.Empirical, heights, nil), stat.Quantile(0.8, stat.Empirical, heights, nil)
	lo, hi := heights[0], heights[len(heights)-1]
	if bulk := high - low; bulk > 0 && hi > high+far*bulk {
		hi = high + bulk/3
	}
	if bulk := high - low; bulk > 0 && lo < low-far*bulk {
		lo = low - bulk
	}
	ramp := figure.Ground
	if !d.single() {
		ramp = figure.Pale
	}
	p.Bar = figure.Bands(d.opts.label(s.Name), ramp, lo, hi, 20)
	p.Bar.Under, p.Bar.Over = heights[0] < p.Bar.Levels[0], heights[len(heights)-1] > slices.Max(p.Bar.Levels)
	p.Add(figure.Contours{Field: figure.Field{X: s.X, Y: s.Y, Z: s.Z}, Bar: p.Bar})
}
