// Package ode integrates differential equations adaptively, sixteen problems at
// a time. It shares no formula with any transcription scheme, so it can judge them.
package ode

import (
	"cmp"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

const width = tape.Width

// Rates sets dst to the derivatives at the states x and the times t. Component
// i of lane l is at index i*tape.Width + l.
type Rates func(dst, x []float64, t *tape.Lanes)

// Integrator advances a batch of problems, each with its own step size. It
// starts with an explicit method and turns to an implicit one when the steps
// show that the batch is stiff. Only that turn allocates.
type Integrator struct {
	// X holds the states, laid out as for Rates, and T their times.
	X []float64
	T tape.Lanes
	// Tolerance is the error allowed to each component in one step. Relative
	// adds that share of the component's own size.
	Tolerance []float64
	Relative  float64
	// Origins holds, for the first components, what that size is taken from. Nil means zero.
	Origins []float64
	// MostSteps bounds the steps since Restart, beyond those that Longest asks for. Zero means 4000.
	MostSteps int
	// Longest bounds the step size in each lane.
	Longest tape.Lanes
	// Failed marks the lanes that could not be advanced: their rates have no
	// value, or they blow up.
	Failed [width]bool

	rates       Rates
	n           int
	step        tape.Lanes // the size to try next
	next, miss  []float64  // the result of a trial step, and its error
	slopes      dense.Mat  // the stages; the first row is the rate at X if fresh is set
	fresh       bool
	times       tape.Lanes // of a stage
	stiff       *extrapolation
	steps, held int
}

// New returns an Integrator for n components.
func New(n int, rates Rates) *Integrator {
	size := n * width
	return &Integrator{
		X: simd.Floats(size), Tolerance: make([]float64, n), rates: rates, n: n,
		next: simd.Floats(size), miss: simd.Floats(size), slopes: dense.Mat{Data: simd.Floats(len(dormandPrince) * size), Stride: size},
	}
}

// Restart must be called after X, T or the equations have changed.
func (s *Integrator) Restart() {
	s.fresh, s.steps, s.Failed = false, 0, [width]bool{}
	s.held = min(s.held, stiffSteps-8) // a stiff batch is likely to be followed by another
	s.step.Fill(math.Inf(1))
}

// Steps returns the number since Restart that count towards MostSteps.
func (s *Integrator) Steps() int { return s.steps }

// After so many steps in a row that stability has held back, a batch counts as stiff.
const stiffSteps = 50

// Advance takes every lane to its end time.
func (s *Integrator) Advance(end *tape.Lanes) {
	for {
		var h tape.Lanes
		busy, pressed := false, false
		for l := range h {
			if !s.Failed[l] && s.T[l] < end[l] {
				h[l], busy = min(s.step[l], s.Longest[l], end[l]-s.T[l]), true
				pressed = pressed || h[l] == s.step[l]
			}
		}
		if !busy {
			return
		}
		if pressed {
			s.steps++
		}
		order := 5.0
		if s.held < stiffSteps {
			s.explicitStep(&h)
			if pressed {
				s.watchStability(&h)
			}
		} else {
			s.implicitStep(&h)
			order = extrapolations
		}
		s.judge(&h, end, order)
	}
}

// judge accepts or rejects the trial step in each lane, and sizes the next.
func (s *Integrator) judge(h, end *tape.Lanes, order float64) {
	var squares tape.Lanes
	for i, tolerance := range s.Tolerance {
		miss, next := (*tape.Lanes)(s.miss[i*width:]), (*tape.Lanes)(s.next[i*width:])
		origin := 0.0
		if i < len(s.Origins) {
			origin = s.Origins[i]
		}
		for l := range squares {
			ratio := miss[l] / (tolerance + s.Relative*math.Abs(next[l]-origin) + 0x1p-50*math.Abs(origin))
			squares[l] += ratio * ratio
		}
	}
	first, last := s.slopes.Data, s.slopes.From(len(dormandPrince)-1, 0).Data
	for l, square := range squares {
		if h[l] == 0 {
			continue
		}
		factor := 0.2
		switch {
		case square < 1e-9:
			factor = 6
		case square < math.Inf(1):
			factor = max(factor, 0.85*math.Exp(-0.5/order*math.Log(square)))
		}
		if square > 1 || h[l] == s.step[l] || factor < 1 || math.IsNaN(square) {
			s.step[l] = h[l] * factor
		}
		if !(square <= 1) {
			s.Failed[l] = s.steps > cmp.Or(s.MostSteps, 4000) || s.step[l] < 1e-15*math.Abs(end[l])
			continue
		}
		s.T[l] += h[l]
		if end[l]-s.T[l] <= 1e-15*math.Abs(end[l]) {
			s.T[l] = end[l]
		}
		s.Failed[l] = s.steps > cmp.Or(s.MostSteps, 4000)
		for i := l; i < len(s.X); i += width {
			s.X[i], first[i] = s.next[i], last[i]
		}
	}
}

// dormandPrince is the pair of Dormand and Prince (1980). Its last stage is the
// step of order five, and dormandPrinceError takes that of order four from it.
var (
	dormandPrince = [...]struct {
		c float64
		a []float64
	}{
		{0, nil},
		{1. / 5, []float64{1. / 5}},
		{3. / 10, []float64{3. / 40, 9. / 40}},
		{4. / 5, []float64{44. / 45, -56. / 15, 32. / 9}},
		{8. / 9, []float64{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729}},
		{1, []float64{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656}},
		{1, []float64{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}},
	}
	dormandPrinceError = []float64{71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}
)

// combine sets dst to base, if that is not nil, plus h times the weighted slopes.
func (s *Integrator) combine(dst, base []float64, h *tape.Lanes, weights []float64) {
	clear(dst)
	dense.GemvT(dst, 1, s.slopes, weights)
	for i := 0; i < len(dst); i += width {
		sum := (*tape.Lanes)(dst[i:])
		for l := range sum {
			sum[l] *= h[l]
		}
	}
	dense.Axpy(dst[:len(base)], 1, base)
}

// after sets the scratch times to a share of the step.
func (s *Integrator) after(share float64, h *tape.Lanes) *tape.Lanes {
	for l := range s.times {
		s.times[l] = s.T[l] + share*h[l]
	}
	return &s.times
}

func (s *Integrator) explicitStep(h *tape.Lanes) {
	if !s.fresh {
		s.rates(s.slopes.Row(0, len(s.X)), s.X, &s.T)
		s.fresh = true
	}
	for i, stage := range dormandPrince[1:] {
		s.combine(s.next, s.X, h, stage.a)
		s.rates(s.slopes.Row(i+1, len(s.X)), s.next, s.after(stage.c, h))
	}
	s.combine(s.miss, nil, h, dormandPrinceError)
}

// watchStability counts the explicit steps that lie at the edge of stability. The last
// two stages are at one time, so their difference shows the dominant eigenvalue (Hairer
// and Wanner, Solving Ordinary Differential Equations II, section IV.2).
func (s *Integrator) watchStability(h *tape.Lanes) {
	const edge = 2 // of step times eigenvalue; the method is stable up to 3.3
	last, before := dormandPrince[6].a, dormandPrince[5].a
	for l, step := range h {
		var slopes, states float64
		for i := 0; i < s.n && step > 0; i++ {
			stage := func(k int) float64 { return s.slopes.Data[k*s.slopes.Stride+i*width+l] }
			apart := last[5] * stage(5)
			for k, a := range before {
				apart += (last[k] - a) * stage(k)
			}
			scale := s.Tolerance[i] + s.Relative*math.Abs(s.next[i*width+l])
			change := stage(6) - stage(5)
			slopes, states = slopes+change*change/(scale*scale), states+apart*apart/(scale*scale)
		}
		if slopes > edge*edge*states {
			s.held++
			return
		}
	}
	s.held = max(s.held-1, 0)
}
