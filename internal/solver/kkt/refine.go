package kkt

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// mostCorrections bounds the refinement of one solution.
const mostCorrections = 6

// refiner is the memory for refinement. Corrections get theirs when first needed.
type refiner struct {
	residual       []float64
	steps, effects [mostCorrections][]float64
}

func norm(v []float64) float64 { return math.Sqrt(dense.Dot(v, v)) }

// refine corrects a solution from the current factors until its
// relative residual meets the target or stalls, and returns that residual.
//
// The corrections are combined as in the generalised conjugate residual method
// (Eisenstat, Elman and Schultz, 1983). The factors are poor in a few
// directions at most, which this mends one by one where plain refinement crawls.
func (s *System) refine(dst, rhs []float64, target float64) float64 {
	if s.residual == nil {
		s.residual = simd.Floats(len(rhs))
	}
	r, size := s.residual, norm(rhs)
	if size == 0 {
		return 0
	}
	s.Mul(r, dst)
	for i, b := range rhs {
		r[i] = b - r[i]
	}
	left := norm(r)
	for k, slow := 0, 0; left > target*size && k < mostCorrections && slow < 2; k++ {
		if s.steps[k] == nil {
			s.steps[k], s.effects[k] = simd.Floats(len(r)), simd.Floats(len(r))
		}
		step, effect := s.steps[k], s.effects[k]
		s.solve(step, r)
		s.Mul(effect, step)
		for j, earlier := range s.effects[:k] {
			overlap := dense.Dot(effect, earlier) / dense.Dot(earlier, earlier)
			dense.Axpy(effect, -overlap, earlier)
			dense.Axpy(step, -overlap, s.steps[j])
		}
		length := dense.Dot(r, effect) / dense.Dot(effect, effect)
		if !(math.Abs(length) < math.Inf(1)) {
			break
		}
		dense.Axpy(dst, length, step)
		dense.Axpy(r, -length, effect)
		before := left
		left = norm(r)
		if left > before/2 {
			slow++
		}
	}
	return left / size
}
