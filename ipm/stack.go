package ipm

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// allocate gives each of the vectors the length n.
func allocate(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = simd.Floats(n)
	}
}

// stack holds up to a fixed number of vectors, as the rows of a matrix.
type stack struct {
	rows     dense.Mat
	count    int
	products []float64
}

func newStack(capacity, length int) stack {
	return stack{rows: dense.Mat{Data: make([]float64, capacity*length), Stride: length}, products: make([]float64, capacity)}
}

func (s *stack) row(i int) []float64 { return s.rows.Row(i, s.rows.Stride) }

func (s *stack) full() bool { return s.count == len(s.products) }

// push adds a multiple of v, in place of the newest vector if there is no room.
func (s *stack) push(scale float64, v []float64) {
	if !s.full() {
		s.count++
	}
	floats.ScaleTo(s.row(s.count-1), scale, v)
}

// shiftIn adds v, and drops the oldest vector if there is no room.
func (s *stack) shiftIn(v []float64) {
	if s.full() {
		copy(s.rows.Data, s.rows.Data[s.rows.Stride:])
	}
	s.push(1, v)
}

// dots returns the inner products with v, which last until the next call.
func (s *stack) dots(v []float64) []float64 {
	products := s.products[:s.count]
	clear(products)
	dense.Gemv(products, 1, s.rows, v)
	return products
}

// add adds to dst alpha times the sum of the vectors with the given weights.
func (s *stack) add(dst []float64, alpha float64, weights []float64) {
	dense.GemvT(dst, alpha, s.rows, weights)
}
