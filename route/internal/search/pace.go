package search

import (
	"math"

	"github.com/ocpsolve/ocpsolve/route/internal/course"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

const (
	spokes = 128  // the directions for which a pace is kept
	never  = 1e30 // the pace in a direction that cannot be made good
)

// pace holds the time to cover each spoke, and the first again. The spokes end
// evenly on the diamond |x| + |y| = 1, so that finding one needs no arctangent.
type pace [spokes + 1]float32

var spokeEnds = func() (ends [spokes]geom.Vec) {
	for k := range ends {
		y := 1 - math.Abs(4*float64(k)/spokes-2)
		ends[k] = geom.Vec{X: math.Copysign(1-math.Abs(y), spokes/2-float64(k)), Y: y}
	}
	return ends
}()

// locate returns where d points among the spokes, and its length in spokes.
func locate(d geom.Vec) (place, length float64) {
	length = math.Abs(d.X) + math.Abs(d.Y) + 1e-300
	if d.X < 0 {
		return 3*spokes/4 - spokes/4*d.Y/length, length
	}
	return spokes/4 + spokes/4*d.Y/length, length
}

// time returns how long it takes to move by d.
func (p *pace) time(d geom.Vec) float64 {
	place, length := locate(d)
	k := min(int(place), spokes-1)
	share := place - float64(k)
	return length * ((1-share)*float64(p[k]) + share*float64(p[k+1]))
}

// evenPace returns that of a boat with one speed in all directions.
func evenPace(speed float64) (p pace) {
	for k := range p {
		p[k] = float32(spokeEnds[k%spokes].Len() / speed)
	}
	return p
}

// pacer works out paces.
type pacer struct {
	*helm
	steady bool
	// slice is the longest time for which the weather is taken to be constant.
	slice float64

	weather course.Weather // that the rates are for
	rates   [spokes]float64
}

// look sets the rates at which the boat can cover each spoke.
func (p *pacer) look(at geom.Vec, t float64) {
	w, ok := p.Weather(at, max(t, 0))
	if !ok {
		w = course.Weather{}
	}
	p.trim(w.WindSpeed)
	if w == p.weather {
		return
	}
	p.weather, p.rates = w, [spokes]float64{}
	hull := p.envelope()
	a := w.Current.Add(hull[0].Turn(w.Downwind))
	from, _ := locate(a)
	for _, v := range hull[1:] {
		b := w.Current.Add(v.Turn(w.Downwind))
		to, _ := locate(b)
		if area, last := a.Cross(b), to+1e-9; area > 1e-12*a.Dot(a) { // the edge faces away from the origin
			if to < from {
				last += spokes
			}
			for k := int(math.Ceil(from - 1e-9)); k <= int(last); k++ {
				p.rates[k%spokes] = area / spokeEnds[k%spokes].Cross(b.Sub(a))
			}
		}
		a, from = b, to
	}
}

// measure sets dst to the mean pace over a distance at one place, from time t
// on, or up to it if the sense is -1. Where the boat must wait for the wind or
// the tide, that counts. It returns the boat's top speed at the end.
func (p *pacer) measure(dst *pace, at geom.Vec, t, sense, distance float64) float64 {
	const growth, mostSlices = 1.3, 30
	var covered [spokes]float64
	slice, elapsed := p.slice, 0.0
	if !p.steady {
		p.look(at, t)
		slice = min(slice, distance/p.topSpeed)
	}
	for n, open := 1, spokes; open > 0; n++ {
		now := t + sense*(elapsed+slice/2)
		last := p.steady || n == mostSlices || now < 0
		p.look(at, now)
		for k, rate := range &p.rates {
			left := distance - covered[k]
			covered[k] += rate * slice
			if left > 0 && (last || covered[k] >= distance) {
				dst[k] = float32(min((elapsed+left/rate)/distance, never))
				open--
			}
		}
		elapsed, slice = elapsed+slice, slice*growth
	}
	dst[spokes] = dst[0]
	return p.topSpeed
}
