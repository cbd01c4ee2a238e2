// Package riccati solves linear-quadratic problems without limits,
//
//	minimize Σ ½ [x; u]ᵀ [Q M; Mᵀ R] [x; u] + gᵀ[x; u]  subject to  x⁺ = A x + B u + c,
//
// and finds their feedback gains and their costs to go.
package riccati

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// Sweep is the Riccati recursion over a horizon. The cost to go from stage k is ½ xᵀP[k] x + p[k]ᵀx.
// With the controls first, each stage eliminates them by Cholesky's method from the front
//
//	F = H + [B A]ᵀ P⁺ [B A],   q = g + [B A]ᵀ (p⁺ + P⁺ c),
//
// which leaves P and p. Its vectors hold the nodes (x[k], u[k]) for k from 0 to the number of
// steps. Only NewSweep allocates.
type Sweep struct {
	// Hessians is for the caller to fill, at the places that Place gives.
	Hessians []float64
	// Held marks, for each stage, the controls whose values are given.
	Held []bool

	steps, n, m, w int
	stride, narrow int // of the matrices with w columns, and with n
	dynamics       []float64
	// rows holds the first m of each F, and factors those after the elimination.
	rows, factors, weights []float64
	// flat marks the stages at which a free control has no part in the Hessian.
	flat []bool
	// slopes holds each q, and reduced that after the elimination, which ends in p.
	slopes, reduced []float64
	front, product  dense.Mat
	z, next         []float64
}

// NewSweep returns one for so many steps, states and controls.
func NewSweep(steps, n, m int) *Sweep {
	w, vector := n+m, func(n int) []float64 { return make([]float64, n) }
	stride, narrow := dense.Pad(w), dense.Pad(n)
	return &Sweep{
		Hessians: vector((steps + 1) * w * stride), Held: make([]bool, steps*m), flat: make([]bool, steps),
		steps: steps, n: n, m: m, w: w, stride: stride, narrow: narrow,
		dynamics: vector(steps * n * stride), rows: vector(steps * m * stride), factors: vector(steps * m * stride), weights: vector((steps + 1) * n * narrow),
		slopes: vector((steps + 1) * w), reduced: vector((steps + 1) * w), z: vector(w), next: vector(n),
		front: dense.Mat{Data: vector(w * stride), Stride: stride}, product: dense.Mat{Data: vector(n * stride), Stride: stride},
	}
}

func (s *Sweep) matrix(all []float64, k, rows int) dense.Mat {
	return dense.Mat{Data: all[k*rows*s.stride:][:rows*s.stride], Stride: s.stride}
}

// Place returns where Hessians holds the entry of two elements of node k.
func (s *Sweep) Place(k, i, j int) int {
	i, j = (i+s.m)%s.w, (j+s.m)%s.w
	return (k*s.w+min(i, j))*s.stride + max(i, j)
}

// SetDynamics copies [A B] of stage k.
func (s *Sweep) SetDynamics(k int, ab dense.Mat) {
	to := s.matrix(s.dynamics, k, s.n)
	for i := range s.n {
		from, row := ab.Row(i, s.w), to.Row(i, s.w)
		copy(row[copy(row, from[s.n:]):], from)
	}
}

// Weight returns P[k].
func (s *Sweep) Weight(k int) dense.Mat {
	return dense.Mat{Data: s.weights[k*s.n*s.narrow:][:s.n*s.narrow], Stride: s.narrow}
}

// Curvatures sets dst to the diagonals of P[k] and of R + BᵀPB.
func (s *Sweep) Curvatures(dst []float64, k int) {
	p, rows := s.Weight(k), s.matrix(s.Hessians, k, s.w)
	if k < s.steps {
		rows = s.matrix(s.rows, k, s.m)
	}
	for i := range s.n {
		dst[i] = p.Data[i*p.Stride+i]
	}
	for i := range s.m {
		dst[s.n+i] = rows.Data[i*rows.Stride+i]
	}
}

// Factor goes back from a stage, or from the end of the horizon; the later stages stay as they are.
// It returns -1, or the stage at which R + BᵀPB is not positive definite in the free controls. Those
// that have no part in the cost are left aside, and get no gain.
func (s *Sweep) Factor(from int) (failed int) {
	n, m, w := s.n, s.m, s.w
	if from == s.steps {
		dense.Mirror(n, s.Weight(from), s.matrix(s.Hessians, from, w).From(m, m))
		from--
	}
	for k := from; k >= 0; k-- {
		ba := s.matrix(s.dynamics, k, n)
		clear(s.product.Data)
		dense.Gemm(n, s.stride, n, s.product, 1, s.Weight(k+1), ba)
		copy(s.front.Data, s.matrix(s.Hessians, k, w).Data)
		dense.GemmTUpper(w, s.stride, n, s.front, 1, ba, s.product)
		s.isolate(k)
		if !dense.Cholesky(s.front, w, m) {
			return k
		}
		copy(s.matrix(s.factors, k, m).Data, s.front.Data)
		dense.Mirror(n, s.Weight(k), s.front.From(m, m))
	}
	return -1
}

// isolate keeps the rows of the controls, and then parts from the rest those that are held or idle.
func (s *Sweep) isolate(k int) {
	rows := s.matrix(s.rows, k, s.m)
	copy(rows.Data, s.front.Data)
	s.flat[k] = false
	for i, held := range s.Held[k*s.m:][:s.m] {
		row := rows.Row(i, s.w)
		for j := range i {
			row[j] = rows.Data[j*s.stride+i]
		}
		if !held && (row[i] != 0 || slices.ContainsFunc(row, func(x float64) bool { return x != 0 })) {
			continue
		}
		s.flat[k] = s.flat[k] || !held
		clear(s.front.Row(i, s.w))
		for j := range i {
			s.front.Data[j*s.stride+i] = 0
		}
		s.front.Data[i*s.stride+i] = 1
	}
}

// Flat reports whether a free control has no part in the Hessian, so that Forward means nothing.
func (s *Sweep) Flat() bool { return slices.Contains(s.flat, true) }

// Gain sets dst to K = -(R + BᵀPB)⁻¹ (Mᵀ + BᵀPA) of stage k. A held control has none.
func (s *Sweep) Gain(dst dense.Mat, k int) {
	factor := s.matrix(s.factors, k, s.m)
	for i := s.m - 1; i >= 0; i-- {
		u, gain := factor.Row(i, s.w), dst.Row(i, s.n)
		copy(gain, u[s.m:])
		dense.GemvT(gain, 1, dst.From(i+1, 0), u[i+1:s.m])
		for j := range gain {
			gain[j] *= -u[i]
		}
	}
}

// Backward is Factor for the vectors: the gradient, each c or nil, and the values of the held controls.
func (s *Sweep) Backward(from int, gradient, drift, held []float64) {
	n, m, w := s.n, s.m, s.w
	if from == s.steps {
		copy(s.reduced[from*w+m:][:n], gradient[from*w:])
		from--
	}
	for k := from; k >= 0; k-- {
		q, reduced, g := s.slopes[k*w:][:w], s.reduced[k*w:][:w], gradient[k*w:][:w]
		copy(s.next, s.reduced[(k+1)*w+m:])
		if drift != nil {
			dense.GemvT(s.next, 1, s.Weight(k+1), drift[k*n:][:n])
		}
		copy(q[copy(q, g[n:]):], g)
		dense.GemvT(q, 1, s.matrix(s.dynamics, k, n), s.next)
		copy(reduced, q)
		isHeld := s.Held[k*m:][:m]
		for i := range m {
			if isHeld[i] {
				dense.Axpy(reduced, held[k*w+n+i], s.matrix(s.rows, k, m).Row(i, w))
			}
		}
		for i := range m {
			if isHeld[i] {
				reduced[i] = -held[k*w+n+i]
			}
		}
		dense.CholeskyDown(reduced, s.matrix(s.factors, k, m), m)
	}
}

// Forward completes the solution z from its first state. It sets the multipliers of the held controls,
// which are laid out as z and positive where a control would rather be greater, and those of
// A x + B u + c - x⁺.
func (s *Sweep) Forward(z, multipliers, costates, drift []float64) {
	n, m, w := s.n, s.m, s.w
	for k := range s.steps {
		next := z[(k+1)*w:][:n]
		clear(next)
		if drift != nil {
			copy(next, drift[k*n:])
		}
		s.advance(z, k)
		for i, held := range s.Held[k*m:][:m] {
			multipliers[k*w+n+i] = 0
			if held {
				multipliers[k*w+n+i] = -s.slopes[k*w+i] - dense.Dot(s.z, s.matrix(s.rows, k, m).Row(i, w))
			}
		}
		s.Costate(costates[k*n:][:n], next, k+1)
	}
}

// Respond sets z to the solution for a gradient that is zero after a stage, from a first state of
// zero, with no drift and no held control. It overwrites what Backward has left.
func (s *Sweep) Respond(z, gradient []float64, last int) {
	clear(s.reduced[min(last+1, s.steps)*s.w:])
	s.Backward(last, gradient, nil, nil)
	clear(z)
	for k := range s.steps {
		s.advance(z, k)
	}
}

// advance sets the controls of node k of z, and adds to the next state what they and the state make of it.
func (s *Sweep) advance(z []float64, k int) {
	node := z[k*s.w:][:s.w]
	for i, q := range s.reduced[k*s.w:][:s.m] {
		s.z[i] = -q
	}
	copy(s.z[s.m:], node)
	dense.CholeskyUp(s.z, s.matrix(s.factors, k, s.m), s.m)
	copy(node[s.n:], s.z)
	dense.Gemv(z[(k+1)*s.w:][:s.n], 1, s.matrix(s.dynamics, k, s.n), s.z)
}

// Costate sets dst to the slope of the cost to go at stage k.
func (s *Sweep) Costate(dst, x []float64, k int) {
	copy(dst, s.reduced[k*s.w+s.m:][:s.n])
	dense.GemvT(dst, 1, s.Weight(k), x)
}
