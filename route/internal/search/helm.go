package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// helm gives the velocities that the boat can choose from.
type helm struct {
	*course.Sampler
	polar      func(dst []float64, windSpeed float64)
	offsets    []float64
	directions []geom.Vec // of the offsets on port tack, in a wind along +X

	windSpeed float64 // that the following are for
	speeds    []float64
	topSpeed  float64
	hull      []geom.Vec // empty until it is asked for
	ring      []geom.Vec
}

func newHelm(c *course.Course, headings int) *helm {
	h := &helm{Sampler: c.NewSampler(), offsets: c.Polar.Offsets(headings), windSpeed: math.NaN()}
	h.polar, h.speeds = c.Polar.Speeds(h.offsets), make([]float64, len(h.offsets))
	for _, offset := range h.offsets {
		h.directions = append(h.directions, geom.Direction(offset))
	}
	return h
}

// trim sets the speeds for a wind.
func (h *helm) trim(windSpeed float64) {
	if windSpeed != h.windSpeed {
		h.polar(h.speeds, windSpeed)
		h.windSpeed, h.topSpeed, h.hull = windSpeed, floats.Max(h.speeds), h.hull[:0]
	}
}

// direction returns that of offset i, in a wind along +X.
func (h *helm) direction(i int, port bool) geom.Vec {
	v := h.directions[i]
	if !port {
		v.Y = -v.Y
	}
	return v
}

// keepsSide reports whether offset i is dead downwind or upwind.
func (h *helm) keepsSide(i int) bool { return math.Abs(h.directions[i].Y) < 1e-12 }

// envelope returns what the boat can make good if tacks are free: the convex
// hull of its velocities in a wind along +X, as a closed ring.
func (h *helm) envelope() []geom.Vec {
	if len(h.hull) > 0 {
		return h.hull
	}
	// The velocities are in order of angle, so one scan from the fastest finds the hull.
	ring := h.ring[:0]
	for i := range h.offsets {
		ring = append(ring, h.direction(i, true).Scale(h.speeds[i]))
	}
	ring = append(ring, geom.Vec{})
	for i := range slices.Backward(h.offsets) {
		ring = append(ring, h.direction(i, false).Scale(h.speeds[i]))
	}
	fastest := slices.Index(h.speeds, h.topSpeed)
	ring = append(ring, geom.Vec{})
	h.ring, h.hull = ring, geom.Convex(geom.Convex(h.hull, ring[fastest:]), ring[:fastest+1])
	return h.hull
}
