package riccati

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// System is a problem whose stages are all alike. Its cost must be convex, and
// strictly so in the controls.
type System struct{ A, B, Q, R, M *mat.Dense }

// Product returns the product of the matrices.
func Product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

// Sum returns a + scale b.
func Sum(a mat.Matrix, scale float64, b mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Scale(scale, b)
	s.Add(a, &s)
	return &s
}

// Identity returns that of order n.
func Identity(n int) *mat.Dense {
	d := mat.NewDense(n, n, nil)
	for i := range n {
		d.Set(i, i, 1)
	}
	return d
}

// solve returns a⁻¹b. A singular a gives numbers that later tests refuse.
func solve(a, b mat.Matrix) *mat.Dense {
	var x mat.Dense
	_ = x.Solve(a, b) // it also complains of bad scaling, which does no harm
	return &x
}

func size(a mat.Matrix) float64 { return mat.Norm(a, 1) }

// mostDoublings stands for a horizon of 2⁴⁰ stages, which is taken as endless.
const mostDoublings = 40

// Steady returns the stabilising solution P of the algebraic Riccati equation,
// and its gain K.
//
// Doubling finds a stabilising gain, from a cost that sees every state. Newton's
// method (Hewer, 1971) goes on from there, so the given cost may be blind to an
// unstable mode.
func (s System) Steady() (p, k *mat.Dense, err error) {
	if _, modes := s.Unreachable(); len(modes) > 0 {
		return nil, nil, fmt.Errorf("the pair (A, B) cannot be stabilised: no input reaches the mode with the eigenvalue %s", format(modes[0]))
	}
	k = s.gain(s.double())
	const mostSteps = 100
	for step, before := 0, math.Inf(1); step < mostSteps; step++ {
		cross := Product(s.M, k)
		next, stable := Lyapunov(s.Closed(k), Sum(Sum(s.Q, 1, Product(k.T(), s.R, k)), 1, Sum(cross, 1, cross.T())))
		if !stable {
			break
		}
		change := math.Inf(1)
		if p != nil {
			change = size(Sum(next, -1, p))
		}
		p, k = next, s.gain(next)
		// Where there is no stabilising solution the change only halves.
		if change <= 1e-15*size(p) || (change <= 1e-8*size(p) && change >= before) {
			return p, k, nil
		}
		before = change
	}
	return nil, nil, errors.New("no optimal gain is stabilising: a mode on the unit circle has no part in the cost, or the inputs barely reach an unstable one")
}

// Closed returns A + B K.
func (s System) Closed(k mat.Matrix) *mat.Dense { return Sum(s.A, 1, Product(s.B, k)) }

func (s System) gain(p mat.Matrix) *mat.Dense {
	k := solve(Sum(s.R, 1, Product(s.B.T(), p, s.B)), Sum(s.M.T(), 1, Product(s.B.T(), p, s.A)))
	k.Scale(-1, k)
	return k
}

// double solves the equation for a slightly larger Q and no M, by doubling the
// horizon at each step (Anderson, 1978).
func (s System) double() *mat.Dense {
	n, _ := s.A.Dims()
	a, g, one := s.A, Product(s.B, solve(s.R, s.B.T())), Identity(n)
	h := Sum(s.Q, 1e-6/max(size(g), 1e-100), one)
	for range mostDoublings {
		w := Sum(one, 1, Product(g, h))
		wa := solve(w, a)
		more := Product(a.T(), h, wa)
		a, g, h = Product(a, wa), Sum(g, 1, Product(a, solve(w, g), a.T())), Sum(h, 1, more)
		if !(size(more) > 1e-14*size(h)) && !(size(a) > 1e-3) {
			break
		}
	}
	return h
}

// Lyapunov returns the sum of Aᵀᵏ Q Aᵏ over all k ≥ 0, by Smith's doubling, and
// reports whether A is stable.
func Lyapunov(a, q *mat.Dense) (sum *mat.Dense, stable bool) {
	const mostSquarings = 30 // a mode that outlasts 2³⁰ stages is on the circle, but for rounding
	sum = q
	for range mostSquarings {
		sum, a = Sum(sum, 1, Product(a.T(), sum, a)), Product(a, a)
		if size(a) < 1e-20 {
			sum = Sum(sum, 1, sum.T())
			sum.Scale(0.5, sum)
			return sum, true
		}
	}
	return nil, false
}

func format(mode complex128) string {
	if imag(mode) == 0 {
		return fmt.Sprintf("%.6g", real(mode))
	}
	return fmt.Sprintf("%.6g ± %.6gi, of modulus %.6g", real(mode), math.Abs(imag(mode)), cmplx.Abs(mode))
}
