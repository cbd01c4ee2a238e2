// Package riccati finds the feedback gains and the costs to go of
// linear-quadratic problems without limits,
//
//	minimize Σ ½ [x; u]ᵀ [Q M; Mᵀ R] [x; u]  subject to  x⁺ = A x + B u.
package riccati

import "github.com/ocpsolve/ocpsolve/internal/linalg/dense"

// Recursion takes the Hessian of the cost to go back through a horizon. Its
// methods do not allocate.
type Recursion struct {
	// P is that Hessian, for the caller to set at the end of the horizon.
	P dense.Mat
	// Pivots is the diagonal of R + BᵀPB in the last Step.
	Pivots []float64

	n, m                  int
	product, block, front dense.Mat
}

// Matrix returns a matrix of zeros with no padding.
func Matrix(rows, cols int) dense.Mat {
	return dense.Mat{Data: make([]float64, rows*cols), Stride: cols}
}

// NewRecursion returns one for n states and m controls.
func NewRecursion(n, m int) *Recursion {
	w := n + m
	return &Recursion{P: Matrix(n, n), Pivots: make([]float64, m), n: n, m: m, product: Matrix(n, w), block: Matrix(w, w), front: Matrix(w, w)}
}

// Step takes P back over a stage with the dynamics [A B] and the whole symmetric
// Hessian h, and sets gain to
//
//	K = -(R + BᵀPB)⁻¹ (Mᵀ + BᵀPA).
//
// It reports whether R + BᵀPB is positive definite, leaving aside the controls
// that have no part in the cost. Those get no gain.
func (r *Recursion) Step(gain, ab, h dense.Mat) bool {
	n, m, w := r.n, r.m, r.n+r.m
	clear(r.product.Data)
	dense.Gemm(n, w, n, r.product, 1, r.P, ab)
	copy(r.block.Data, h.Data)
	dense.GemmT(w, w, n, r.block, 1, ab, r.product)

	// The front has the controls first, as they are to be eliminated.
	for i := range m {
		from, to := r.block.Row(n+i, w), r.front.Row(i, w)
		copy(to[copy(to, from[n:]):], from)
		r.Pivots[i] = to[i]
		if isZero(to) {
			to[i] = 1
		}
	}
	for i := range n {
		copy(r.front.Row(m+i, w)[m:], r.block.Row(i, n))
	}
	if !dense.Cholesky(r.front, w, m) {
		return false
	}
	for i := range n {
		for j, p := range r.front.Row(m+i, w)[m+i:] {
			r.P.Data[i*n+i+j], r.P.Data[(i+j)*n+i] = p, p
		}
	}
	for i := m - 1; i >= 0; i-- {
		u, k := r.front.Row(i, w), gain.Row(i, n)
		copy(k, u[m:])
		dense.GemvT(k, 1, gain.From(i+1, 0), u[i+1:m])
		for j := range k {
			k[j] *= -u[i]
		}
	}
	return true
}

func isZero(v []float64) bool {
	for _, x := range v {
		if x != 0 {
			return false
		}
	}
	return true
}
