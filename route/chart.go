package route

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
	"github.com/ocpsolve/ocpsolve/route/internal/grid"
)

// Chart is what a map of a solution shows besides the route. Each point is x and y.
type Chart struct {
	// Min and Max are the corners of the map. The shapes are cut off there.
	Min, Max [2]float64
	// Water is a polygon, less those of Land. Polygons run anticlockwise.
	Water [][2]float64
	Land  [][][2]float64
	// Starts holds every point that the boat might have started from.
	Starts [][2]float64
	// Finish is a polygon, the two ends of a line, or a point of a grid.
	Finish [][2]float64

	// Wind and Current are those at the time when a boat can first be at each
	// place. On a grid, Wind is that of each move.
	Wind, Current []Arrow
	Isochrones    []Isochrone
}

// Arrow is a velocity, U east and V north, at a place.
type Arrow struct{ X, Y, U, V float64 }

// Isochrone is how far a boat can be by a time, at any headings, if its tacks cost nothing.
type Isochrone struct {
	Time  float64
	Lines [][][2]float64
}

// Chart returns the surroundings of the route, or nil if s does not come from [Solve].
func (s *Solution) Chart() *Chart {
	switch {
	case s == nil || s.course == nil:
		return nil
	case s.course.Grid != nil:
		return s.gridChart()
	}
	c, view := s.course, s.view()
	outline := func(shape geom.Shape) [][2]float64 {
		if line, ok := shape.(geom.Segment); ok {
			return pairs(line.A, line.B)
		}
		return pairs(shape.Outline(view.Size().Len() / 1e4).Within(view)...)
	}
	chart := newChart(view, c.Starts, outline(c.Finish))
	if c.Sea.Water != nil {
		chart.Water = outline(c.Sea.Water)
	}
	for _, shape := range c.Sea.Land {
		if land := outline(shape); len(land) > 0 {
			chart.Land = append(chart.Land, land)
		}
	}
	chart.Wind = s.arrows(view, 0.5, func(w course.Weather) geom.Vec { return w.Downwind.Scale(w.WindSpeed) })
	chart.Current = s.arrows(view, 1, func(w course.Weather) geom.Vec { return w.Current })
	if s.arrivals != nil {
		arrivals := s.arrivals.Refined(c)
		for _, t := range arrivals.Times() {
			isochrone := Isochrone{Time: t}
			for _, line := range arrivals.Isochrone(t, view) {
				isochrone.Lines = append(isochrone.Lines, pairs(line...))
			}
			chart.Isochrones = append(chart.Isochrones, isochrone)
		}
	}
	return chart
}

func newChart(view geom.Box, starts []geom.Vec, finish [][2]float64) *Chart {
	corners := pairs(view.Corners()...)
	return &Chart{Min: corners[0], Max: corners[2], Water: corners, Starts: pairs(starts...), Finish: finish}
}

func pairs(points ...geom.Vec) [][2]float64 {
	all := make([][2]float64, len(points))
	for i, p := range points {
		all[i] = [2]float64{p.X, p.Y}
	}
	return all
}

// view returns a box of a pleasing shape round the route and the ends of the course.
func (s *Solution) view() geom.Box {
	const margin, flattest, tallest = 0.1, 0.35, 1.1
	c := s.course
	box := geom.BoxOf(c.Starts...)
	box = box.Union(geom.BoxOf(c.Finish.Outline(c.Extent.Size().Len() / 1e4).Nearest(c.Starts[0])))
	for _, p := range s.Route {
		box = box.Union(geom.BoxOf(geom.Vec{X: p.X, Y: p.Y}))
	}
	if finish := c.Finish.Bounds(); finish.Size().Len() < box.Size().Len() {
		box = box.Union(finish)
	}
	box = box.Grow(margin * cmp.Or(box.Size().Len(), 1))
	size := box.Size()
	more := geom.Vec{X: max(0, size.Y/tallest-size.X), Y: max(0, size.X*flattest-size.Y)}.Scale(0.5)
	return geom.Box{Min: box.Min.Sub(more), Max: box.Max.Add(more)}
}

// arrows samples a velocity on a grid that is shifted by a share of its spacing.
func (s *Solution) arrows(view geom.Box, shift float64, velocity func(course.Weather) geom.Vec) (arrows []Arrow) {
	const across = 18
	size, sampler := view.Size(), s.course.NewSampler()
	apart := max(size.X, size.Y) / across
	columns, rows := math.Round(size.X/apart), math.Round(size.Y/apart)
	for row := shift; row < rows; row++ {
		for column := shift; column < columns; column++ {
			p, t := view.Min.Add(geom.Vec{X: size.X * column / columns, Y: size.Y * row / rows}), 0.0
			if s.arrivals != nil {
				t = s.arrivals.At(p)
			}
			w, ok := sampler.Weather(p, t)
			if v := velocity(w); ok && v != (geom.Vec{}) && s.course.Sea.Holds(p) {
				arrows = append(arrows, Arrow{p.X, p.Y, v.X, v.Y})
			}
		}
	}
	return arrows
}

func (s *Solution) gridChart() *Chart {
	g := s.course.Grid
	place := func(p grid.Point) geom.Vec { return geom.Vec{X: float64(p.X), Y: float64(p.Y)} }
	chart := newChart(geom.BoxOf(geom.Vec{X: 1, Y: 1}, place(g.Size)).Grow(0.5), []geom.Vec{place(g.Start)}, pairs(place(g.Finish)))
	for i := 1; i < len(s.Route); i++ {
		from, to := geom.Vec{X: s.Route[i-1].X, Y: s.Route[i-1].Y}, geom.Vec{X: s.Route[i].X, Y: s.Route[i].Y}
		beside := from.Towards(to, 0.5).Add(to.Sub(from).Unit().Right().Scale(min(0.45, float64(max(g.Size.X, g.Size.Y))/30)))
		wind := geom.Direction((270 - g.Winds[min(i, len(g.Winds))-1].Degrees()) * geom.Degree)
		chart.Wind = append(chart.Wind, Arrow{beside.X, beside.Y, wind.X, wind.Y})
	}
	return chart
}
