package riccati

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Basis is a list of orthonormal vectors.
type Basis [][]float64

// Add extends the basis to span v, unless it does so already but for rounding.
func (b *Basis) Add(v []float64) {
	const rounding = 1e-11
	v, length := slices.Clone(v), floats.Norm(v, 2)
	for range 2 { // the second pass makes it orthogonal to working precision
		for _, q := range *b {
			floats.AddScaled(v, -floats.Dot(q, v), q)
		}
	}
	if left := floats.Norm(v, 2); left > rounding*length && len(*b) < len(v) {
		floats.Scale(1/left, v)
		*b = append(*b, v)
	}
}

// Complement returns the projector, of order n, onto what the basis does not span.
func (b Basis) Complement(n int) *mat.Dense {
	p := Identity(n)
	for _, q := range b {
		v := mat.NewVecDense(n, q)
		p.RankOne(p, -1, v, v)
	}
	return p
}

// Unreachable returns the eigenvalues of the modes that do not decay and that no
// input reaches, and the rows F for which F x = 0 says that they are at rest.
func (s System) Unreachable() (rest Basis, modes []complex128) {
	n, m := s.B.Dims()
	var basis Basis
	for j := range m {
		basis.Add(mat.Col(nil, j, s.B))
	}
	for i := 0; i < len(basis); i++ {
		basis.Add(Product(s.A, mat.NewVecDense(n, basis[i])).RawMatrix().Data)
	}
	reached := len(basis)
	if reached == n {
		return nil, nil
	}
	for j, one := 0, Identity(n); j < n; j++ {
		basis.Add(one.RawRowView(j))
	}
	w := mat.NewDense(n-reached, n, slices.Concat(basis[reached:]...))
	a, one := Product(w, s.A, w.T()), Identity(n-reached)

	// A polynomial in A with the stable eigenvalues for roots wipes out their modes.
	var eigen mat.Eigen
	if !eigen.Factorize(a, mat.EigenNone) {
		return nil, nil
	}
	for _, mode := range eigen.Values(nil) {
		factor := Sum(a, -real(mode), one)
		switch {
		case cmplx.Abs(mode) > 1-1e-9:
			modes = append(modes, mode)
		case imag(mode) == 0:
			w = Product(factor, w)
		case imag(mode) > 0:
			w = Product(Sum(Product(factor, factor), imag(mode)*imag(mode), one), w)
		}
	}
	var svd mat.SVD
	if len(modes) > 0 && svd.Factorize(w, mat.SVDThinV) {
		var v mat.Dense
		svd.VTo(&v)
		for j := range modes {
			rest.Add(mat.Col(nil, j, &v))
		}
	}
	return rest, modes
}
