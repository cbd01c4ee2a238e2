package mpc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Linear is a problem of linear model predictive control: to minimise the costs
// of its stages, plus ½ xᵀP x at the end. The costs measure the states and the
// inputs from their setpoints, which are zero until [LinearController.Track].
type Linear struct {
	// Steps is the number of samples in the horizon.
	Steps int
	// Stages describes each step. The last of them holds for the steps that are
	// left, so one will do for a system that does not vary in time.
	Stages []Stage
	// P is the terminal weight. Nil means that of the last step's [LQR].
	P mat.Matrix
	// Terminal limits the last state, measured from its setpoint.
	Terminal []Limit
}

// Stage is one step of a linear system, from the state x under the input u to
//
//	x⁺ = A x + B u + Drift,
//
// at the cost ½ xᵀQ x + xᵀM u + ½ uᵀR u + ½ ΔuᵀS Δu, where Δu is the change in the
// input since the step before. The weights Q, R and S are symmetric, the cost is
// convex, and R + S is positive definite. Nil stands for zeros, but not for A or B.
type Stage struct {
	A, B  mat.Matrix
	Drift []float64

	Q, R, M, S mat.Matrix

	// Inputs bounds u, Rates bounds Δu, and States bounds x⁺.
	Inputs, Rates, States Bounds
	Limits                []Limit
}

// Bounds holds one for each element of a vector. A missing bound is an infinity,
// and nil means none on that side.
type Bounds struct{ Lower, Upper []float64 }

// Limit is Lower ≤ X·x + U·u ≤ Upper. If U is nil or zero, it limits the state at
// the end of its step, since the first state cannot be helped. A missing bound is
// an infinity, so a Limit that gives none is the equation X·x + U·u = 0.
type Limit struct {
	X, U         []float64
	Lower, Upper float64
	// If either penalty is positive the limit is soft: to miss it by e costs
	// Penalty e + ½ SquarePenalty e². Where Penalty exceeds the multiplier that
	// the hard limit would have, the limit is met whenever it can be.
	Penalty, SquarePenalty float64
}

func (l *Limit) soft() bool { return l.Penalty > 0 || l.SquarePenalty > 0 }

func (l *Limit) onInputs() bool { return slices.ContainsFunc(l.U, nonzero) }

func nonzero(x float64) bool { return x != 0 }

func (b *Bounds) at(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if b.Lower != nil {
		lo = b.Lower[i]
	}
	if b.Upper != nil {
		hi = b.Upper[i]
	}
	return lo, hi
}

func (b *Bounds) given() bool { return b.Lower != nil || b.Upper != nil }

func (p *Linear) stage(k int) *Stage { return &p.Stages[min(k, len(p.Stages)-1)] }

// given reports whether a matrix is neither nil nor a nil *mat.Dense.
func given(a mat.Matrix) bool {
	d, isDense := a.(*mat.Dense)
	return a != nil && (!isDense || d != nil)
}

// entry is a.At, where nil stands for zeros.
func entry(a mat.Matrix, i, j int) float64 {
	if !given(a) {
		return 0
	}
	return a.At(i, j)
}

// weight returns an entry of [Q M; Mᵀ R], where there are n states.
func (s *Stage) weight(n, i, j int) float64 {
	i, j = min(i, j), max(i, j)
	switch {
	case j < n:
		return entry(s.Q, i, j)
	case i < n:
		return entry(s.M, i, j-n)
	}
	return entry(s.R, i-n, j-n)
}
