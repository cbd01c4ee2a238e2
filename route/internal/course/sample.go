package course

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/route/internal/geom"
)

// Weather is the wind and the current at one place and time.
type Weather struct {
	Downwind  geom.Vec // a unit vector
	WindSpeed float64
	Current   geom.Vec
}

// Sampler evaluates a course for one goroutine.
type Sampler struct {
	course   *Course
	machines map[*Function]*tape.Machine
}

// NewSampler returns a Sampler for c.
func (c *Course) NewSampler() *Sampler { return &Sampler{c, map[*Function]*tape.Machine{}} }

func (s *Sampler) run(f *Function, p geom.Vec, t float64) *tape.Machine {
	m := s.machines[f]
	if m == nil {
		m = f.program.NewMachine(nil)
		s.machines[f] = m
	}
	m.In(0)[0], m.In(1)[0], m.In(2)[0] = p.X, p.Y, t
	m.Run(1)
	return m
}

// Weather returns the weather at p and t, and whether its formulas have values there.
// A wind speed below zero is a calm.
func (s *Sampler) Weather(p geom.Vec, t float64) (w Weather, ok bool) {
	wind, current := s.run(s.course.Wind.At(t), p, t), s.run(s.course.Current.At(t), p, t)
	w = Weather{geom.Vec{X: wind.Out(0)[0], Y: wind.Out(1)[0]}, max(0, wind.Out(2)[0]), geom.Vec{X: current.Out(0)[0], Y: current.Out(1)[0]}}
	return w, math.Abs(w.Downwind.X)+math.Abs(w.Downwind.Y)+w.WindSpeed+math.Abs(w.Current.X)+math.Abs(w.Current.Y) <= largest
}

// Speeds returns a routine, for one goroutine, that sets dst to the boat's speed
// at each offset. A speed is zero where the polar is negative or has no value.
func (p *Polar) Speeds(offsets []float64) func(dst []float64, windSpeed float64) {
	m := p.program.NewMachine(nil)
	evaluate := func(dst []float64, windSpeed float64) {
		m.In(1).Fill(windSpeed)
		for first := 0; first < len(offsets); first += tape.Width {
			n := copy(m.In(0)[:], offsets[first:])
			m.Run(n)
			for i, speed := range m.Out(0)[:n] {
				dst[first+i] = speed
				if !(0 < speed && speed <= largest) {
					dst[first+i] = 0
				}
			}
		}
	}
	switch {
	case p.winds != nil:
		return p.cubics(offsets, evaluate)
	case !p.absolute:
		unit := make([]float64, len(offsets))
		evaluate(unit, 1)
		return func(dst []float64, windSpeed float64) { floats.ScaleTo(dst, windSpeed, unit) }
	}
	return evaluate
}

// cubics is far quicker than evaluate, for a table. Between two of its wind
// speeds the fit is a cubic at each offset, which four samples determine.
func (p *Polar) cubics(offsets []float64, evaluate func([]float64, float64)) func([]float64, float64) {
	samples := make([][4][]float64, len(p.winds)-1)
	return func(dst []float64, windSpeed float64) {
		k := sort.Search(len(samples)-1, func(k int) bool { return windSpeed < p.winds[k+1] })
		third, y := (p.winds[k+1]-p.winds[k])/3, &samples[k]
		for j := range y {
			if y[j] == nil {
				y[j] = make([]float64, len(offsets))
				evaluate(y[j], p.winds[k]+float64(j)*third)
			}
		}
		s := min((windSpeed-p.winds[k])/third, 3)
		w := [4]float64{(1 - s) * (2 - s) * (3 - s) / 6, s * (2 - s) * (3 - s) / 2, s * (s - 1) * (3 - s) / 2, s * (s - 1) * (s - 2) / 6}
		for i := range dst {
			dst[i] = max(0, w[0]*y[0][i]+w[1]*y[1][i]+w[2]*y[2][i]+w[3]*y[3][i])
		}
	}
}
