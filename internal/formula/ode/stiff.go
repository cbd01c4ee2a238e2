package ode

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// extrapolations is the order of the implicit method.
const extrapolations = 5

// extrapolation is the memory for the linearly implicit Euler method with
// Richardson's extrapolation (Hairer and Wanner, Solving Ordinary Differential
// Equations II, section IV.9).
type extrapolation struct {
	// jacobian has a row of lanes for each entry, with time as the last column.
	jacobian []float64
	factors  [width]dense.Mat
	swaps    [width][]int32
	table    [extrapolations][]float64

	rate, moved, scratch []float64
}

func newExtrapolation(n int) *extrapolation {
	floats := func(n int) []float64 { return make([]float64, n) }
	e := &extrapolation{jacobian: floats(n * (n + 1) * width), rate: floats(n * width), moved: floats(n * width), scratch: floats(2 * n)}
	for l := range width {
		e.factors[l], e.swaps[l] = dense.Mat{Data: floats(n * (n + 1)), Stride: n + 1}, make([]int32, n)
	}
	for k := range e.table {
		e.table[k] = floats(n * width)
	}
	return e
}

// differentiate takes the Jacobian by differences. Its error costs stability,
// not order.
func (s *Integrator) differentiate(h *tape.Lanes) {
	const share = 1e-7
	e := s.stiff
	s.rates(e.rate, s.X, &s.T)
	for j := range s.n + 1 {
		var delta tape.Lanes
		copy(e.moved, s.X)
		times := s.after(0, h)
		for l := range delta {
			if j == s.n {
				delta[l] = 1e-4 * h[l]
				times[l] += delta[l]
			} else {
				delta[l] = share*math.Abs(s.X[j*width+l]) + s.Tolerance[j]
				e.moved[j*width+l] += delta[l]
			}
		}
		s.rates(s.next, e.moved, times)
		for k, rate := range s.next {
			if l := k % width; delta[l] > 0 {
				e.jacobian[(k/width*(s.n+1)+j)*width+l] = (rate - e.rate[k]) / delta[l]
			}
		}
	}
}

func (s *Integrator) implicitStep(h *tape.Lanes) {
	if s.stiff == nil {
		s.stiff = newExtrapolation(s.n)
	}
	s.fresh = false
	s.differentiate(h)
	table := &s.stiff.table
	for k := range extrapolations {
		s.eulerSteps(table[k], h, k+1)
	}
	for order := 1; order < extrapolations; order++ { // the scheme of Aitken and Neville
		for k := extrapolations - 1; k >= order; k-- {
			weight := float64(k+1-order) / float64(order)
			for i, coarser := range table[k-1] {
				s.miss[i] = weight * (table[k][i] - coarser)
				table[k][i] += s.miss[i]
			}
		}
	}
	copy(s.next, table[extrapolations-1])
}

// eulerSteps sets x to the end of the step, taken in equal parts.
func (s *Integrator) eulerSteps(x []float64, h *tape.Lanes, parts int) {
	e, n := s.stiff, s.n
	slope := func(i, j, l int) float64 { return e.jacobian[(i*(n+1)+j)*width+l] }
	for l, lu := range e.factors {
		if h[l] == 0 { // the lane is idle
			continue
		}
		for i := range n {
			for j := range n {
				lu.Data[i*lu.Stride+j] = -h[l] / float64(parts) * slope(i, j, l)
			}
			lu.Data[i*lu.Stride+i]++
		}
		if !dense.LU(lu, n, n, e.swaps[l], e.scratch) {
			lu.Data[0] = math.NaN()
		}
	}
	copy(x, s.X)
	for part := range parts {
		s.rates(e.moved, x, s.after(float64(part)/float64(parts), h))
		for l, lu := range e.factors {
			if h[l] == 0 {
				continue
			}
			change, step := e.scratch[:n], h[l]/float64(parts)
			for i := range change {
				change[i] = step * (e.moved[i*width+l] + step*slope(i, n, l))
			}
			dense.SolveLU(change, lu, e.swaps[l])
			for i, dx := range change {
				x[i*width+l] += dx
			}
		}
	}
}
