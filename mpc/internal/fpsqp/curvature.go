package fpsqp

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Hessian says where the curvature of the Lagrangian comes from.
type Hessian int

// The sources.
const (
	Exact Hessian = iota
	Differences
	Objective
	BFGS
	SR1
)

// curvature is the Hessian of the Lagrangian, which has a block for each node.
type curvature struct {
	method Hessian
	// blocks holds the lower triangle of each, by rows.
	blocks        []float64
	entries       []float64 // as the problem gives them
	places        []int32   // of each in the blocks, or -1
	zeros, square []float64

	// seeded says that the blocks of a quasi-Newton method have values, and
	// remembered that other is the iterate before this one.
	seeded, remembered bool
	// other is a second point, with its derivatives. change is the gradient of the
	// Lagrangian at the iterate, less that there.
	other, change []float64
	there         nlp.Derivatives
}

func (s *Solver) allocateCurvature(method Hessian) {
	s.curvature = curvature{
		method: method, blocks: floats(len(s.qp.Hessian)), entries: floats(len(s.shape.Hessian)), zeros: floats(len(s.y)), square: floats(len(s.typical) * len(s.typical)),
		other: floats(len(s.z)), change: floats(len(s.z)), there: s.newDerivatives(),
	}
	for _, e := range s.shape.Hessian {
		place, w := -1, int32(len(s.typical))
		if e.Row/w == e.Col/w { // any other joins the first state, which does not move
			place = s.place(int(e.Row), int(e.Col))
		}
		s.places = append(s.places, int32(place))
	}
}

// place returns where the blocks hold the entry of two variables of one node.
func (s *Solver) place(a, b int) int {
	w := len(s.typical)
	node := a / w
	i, j := max(a, b)-node*w, min(a, b)-node*w
	return node*w*(w+1)/2 + i*(i+1)/2 + j
}

func (s *Solver) shiftBlocks() {
	size := len(s.blocks) / (s.h.Steps + 1)
	copy(s.blocks, s.blocks[size:s.h.Steps*size])
}

// differentiate sets the derivatives and the blocks at x.
func (s *Solver) differentiate(x []float64) {
	switch {
	case s.method == Exact:
		s.exactBlocks(x, s.y)
	case s.method == Differences:
		s.h.Derivatives(s.derivatives, x, 1, nil)
		s.differenceBlocks(x)
	case s.method == Objective:
		s.exactBlocks(x, s.zeros)
	case !s.seeded:
		s.exactBlocks(x, s.zeros)
		s.seed()
	default:
		s.derivatives, s.there = s.there, s.derivatives
		s.h.Derivatives(s.derivatives, x, 1, nil)
		if s.remembered {
			s.updateBlocks(x)
		}
	}
	copy(s.other, x)
	s.remembered = true
}

func (s *Solver) exactBlocks(x, y []float64) {
	d := s.derivatives
	d.Hessian = s.entries
	s.h.Derivatives(d, x, 1, y)
	clear(s.blocks)
	for k, place := range s.places {
		if place >= 0 {
			s.blocks[place] += s.entries[k]
		}
	}
}

// compare sets change, with the same multipliers at both points.
func (s *Solver) compare() {
	here := &s.derivatives
	for j, g := range here.Gradient {
		s.change[j] = g - s.there.Gradient[j]
	}
	for k, e := range s.shape.Jacobian {
		s.change[e.Col] += (here.Jacobian[k] - s.there.Jacobian[k]) * s.y[e.Row]
	}
}

// differenceBlocks moves one signal at a time, at all the nodes together.
func (s *Solver) differenceBlocks(x []float64) {
	const share = 1e-7
	w := len(s.typical)
	clear(s.blocks)
	for i := range w {
		copy(s.other, x)
		for j := i; j < len(x); j += w {
			if h := share * max(1, math.Abs(x[j])); x[j]+h <= s.shape.Upper[j] {
				s.other[j] += h
			} else {
				s.other[j] -= h
			}
		}
		s.h.Derivatives(s.there, s.other, 1, nil)
		s.compare()
		for j := i; j < len(x); j += w {
			for l := j - i; l < j-i+w; l++ { // an entry off the diagonal is the mean of two
				entry := s.change[l] / (x[j] - s.other[j])
				if l != j {
					entry /= 2
				}
				s.blocks[s.place(j, l)] += entry
			}
		}
	}
}

// seed makes the objective's Hessian the first estimate. BFGS needs it positive
// definite, so there it keeps just the diagonal of a block that is not.
func (s *Solver) seed() {
	s.seeded = true
	if s.method != BFGS {
		return
	}
	w := len(s.typical)
	square := dense.Mat{Data: s.square, Stride: w}
	for first := 0; first < len(s.z); first += w {
		for i := range w {
			diagonal := &s.blocks[s.place(first+i, first+i)]
			*diagonal = math.Abs(*diagonal) + 1e-3*s.typical[i]/float64(s.h.Steps)
			for j := i; j < w; j++ {
				square.Data[i*w+j] = s.blocks[s.place(first+i, first+j)]
			}
		}
		if dense.Cholesky(square, w, w) {
			continue
		}
		for i := range w {
			clear(s.blocks[s.place(first+i, first):][:i])
		}
	}
}

// updateBlocks updates each block from its own step and change in the gradient.
func (s *Solver) updateBlocks(x []float64) {
	w := len(s.typical)
	s.compare()
	for first := 0; first < len(x); first += w {
		block, y := s.blocks[s.place(first, first):], s.change[first:][:w]
		step, hs := s.difference(x[first:][:w], s.other[first:]), s.scratch[w:]
		clear(hs)
		for i, at := 0, 0; i < w; i, at = i+1, at+i+1 {
			for j, entry := range block[at:][:i] {
				hs[i], hs[j] = hs[i]+entry*step[j], hs[j]+entry*step[i]
			}
			hs[i] += block[at+i] * step[i]
		}
		const rounding = 1e-10 // a shorter step says nothing of the curvature
		if dense.Dot(step, step) < rounding*rounding {
			continue
		}
		if s.method == BFGS {
			updateBFGS(block, step, y, hs)
		} else {
			updateSR1(block, step, y, hs)
		}
	}
}

// updateBFGS has Powell's damping, which keeps the block positive definite.
func updateBFGS(block, s, y, hs []float64) {
	sy, shs := dense.Dot(s, y), dense.Dot(s, hs)
	if !(shs > 0) {
		return
	}
	if sy < 0.2*shs {
		theta := 0.8 * shs / (shs - sy)
		for i := range y {
			y[i] = theta*y[i] + (1-theta)*hs[i]
		}
	}
	addOuter(block, 1/dense.Dot(s, y), y)
	addOuter(block, -1/shs, hs)
}

func updateSR1(block, s, y, hs []float64) {
	dense.Axpy(y, -1, hs)
	if sv := dense.Dot(s, y); math.Abs(sv) > 1e-8*math.Sqrt(dense.Dot(s, s)*dense.Dot(y, y)) {
		addOuter(block, 1/sv, y)
	}
}

// addOuter adds weight v vᵀ to a lower triangle.
func addOuter(block []float64, weight float64, v []float64) {
	for i, a := range v {
		for j, b := range v[:i+1] {
			block[j] += weight * a * b
		}
		block = block[i+1:]
	}
}
