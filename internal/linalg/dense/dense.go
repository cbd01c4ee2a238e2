// Package dense holds the small dense kernels that the factorisations share.
//
// gonum's BLAS is tuned for large matrices and has no fused multiply-add; a
// stage of an optimal-control problem has five to fifty rows. Storage is
// row-major. No output may overlap an input, and no function allocates.
package dense

import "github.com/ocpsolve/ocpsolve/internal/linalg/vector"

//go:generate go run -C ../../cpu/asmgen . -kernels dense -pkg dense -out ../../linalg/dense/kernels_amd64.s -stubs ../../linalg/dense/kernels_amd64.go

// Mat is a view of a matrix: entry (i, j) is Data[i*Stride+j]. The sizes go
// with each call, as in the BLAS. Kernels are fastest when the number of
// columns is a multiple of four.
type Mat struct {
	Data   []float64
	Stride int
}

// From returns the view whose first entry is (i, j).
func (a Mat) From(i, j int) Mat { return Mat{a.Data[i*a.Stride+j:], a.Stride} }

// Row returns the first n entries of row i.
func (a Mat) Row(i, n int) []float64 { return a.Data[i*a.Stride:][:n] }

// Pad rounds a number of columns up to whole vectors.
func Pad(n int) int { return (n + 3) &^ 3 }

// depth bounds the inner dimension of one pass, so that a strip of B stays in
// the first-level cache.
const depth = 128

// Gemm adds alpha A B to C, for an m×k A and a k×n B.
func Gemm(m, n, k int, c Mat, alpha float64, a, b Mat) {
	for p := 0; p < k && m > 0 && n > 0; p += depth {
		gemm(m, n, min(depth, k-p), alpha, a.Data[p:], a.Stride, 1, b.From(p, 0), c)
	}
}

// GemmT adds alpha Aᵀ B to C, for a k×m A and a k×n B.
func GemmT(m, n, k int, c Mat, alpha float64, a, b Mat) {
	for p := 0; p < k && m > 0 && n > 0; p += depth {
		gemm(m, n, min(depth, k-p), alpha, a.Data[p*a.Stride:], 1, a.Stride, b.From(p, 0), c)
	}
}

// GemmTUpper is GemmT for a product of which only the entries on and above the
// diagonal are wanted. It also updates some of those just below.
func GemmTUpper(m, n, k int, c Mat, alpha float64, a, b Mat) {
	rows := 8
	if n > 64 {
		rows = 24
	}
	for i := 0; i < min(m, n) && k > 0; i += rows {
		GemmT(min(rows, m-i), n-i, k, c.From(i, i), alpha, a.From(0, i), b.From(0, i))
	}
}

// Gemv adds alpha A x to y. A has len(y) rows and len(x) columns.
func Gemv(y []float64, alpha float64, a Mat, x []float64) {
	if len(x) > 0 && len(y) > 0 {
		gemv(y, alpha, a, x)
	}
}

// GemvT adds alpha Aᵀ x to y. A has len(x) rows and len(y) columns.
func GemvT(y []float64, alpha float64, a Mat, x []float64) {
	if len(x) > 0 && len(y) > 0 {
		gemvT(y, alpha, a, x)
	}
}

// Axpy adds alpha x to y.
func Axpy(y []float64, alpha float64, x []float64) { vector.AddScaled(y, alpha, y, x) }

// Dot returns the inner product of x with the start of y.
func Dot(x, y []float64) float64 { return vector.Dot(x, y) }
