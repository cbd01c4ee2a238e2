package ipm

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// bfgs stands in for a Hessian that the problem does not supply. It is the
// limited-memory BFGS matrix as a diagonal plus terms of rank one (Byrd, Nocedal
// and Schnabel, 1994, section 4),
//
//	B = scale W + Σ (bᵢbᵢᵀ - aᵢaᵢᵀ),  bᵢ = yᵢ/√(sᵢ·yᵢ),  aᵢ = Bᵢsᵢ/√(sᵢ·Bᵢsᵢ).
//
// Only the diagonal is factored, so the matrix stays as sparse as the Jacobian.
// The terms go into its inverse one by one, by Sherman and Morrison's formula.
// Each partial sum is positive definite, so their order needs no pivoting.
type bfgs struct {
	problem *prep.Problem
	at      *prep.Point
	system  *kkt.System

	// The point of the last update, if there was one with this sigma.
	x, gradient, jacobian []float64
	known                 bool
	sigma                 float64

	// metric is W, but zero for a variable that has so far shown no curvature.
	metric         []float64
	scale          float64
	steps, changes stack // s and y
	terms          stack // b and a by turns
	// The inverse is that of the factors less Σ gainᵢ vᵢvᵢᵀ.
	solved stack // v
	gains  []float64

	step, change, padded []float64
}

func newBFGS(p *prep.Problem, at *prep.Point, system *kkt.System) *bfgs {
	const pairs = 20
	b := &bfgs{
		problem: p, at: at, system: system, jacobian: make([]float64, len(p.Jacobian)),
		steps: newStack(pairs, p.N), changes: newStack(pairs, p.N), terms: newStack(2*pairs, p.N),
		solved: newStack(2*pairs, p.N+p.M), gains: make([]float64, 2*pairs), padded: make([]float64, p.N+p.M),
	}
	allocate(p.N, &b.x, &b.gradient, &b.metric, &b.step, &b.change)
	return b
}

func (b *bfgs) forget() { b.known = false }

// arrive learns from the move since it was last called.
func (b *bfgs) arrive(sigma float64) {
	if !b.known || sigma != b.sigma {
		b.known, b.sigma, b.scale = true, sigma, sigma*b.firstScale()
		b.steps.count, b.changes.count, b.terms.count = 0, 0, 0
		copy(b.metric, b.problem.Weight)
	} else if b.measure() {
		b.steps.shiftIn(b.step)
		b.changes.shiftIn(b.change)
		b.unroll()
	}
	copy(b.x, b.at.X)
	copy(b.gradient, b.at.Gradient)
	copy(b.jacobian, b.at.Jacobian)
}

// firstScale keeps the first step, which is steepest descent, near the point.
func (b *bfgs) firstScale() float64 {
	scale := 1.0
	for j, g := range b.at.Gradient {
		if !b.problem.Absent[j] && !b.problem.Policy.Prescaled {
			scale = max(scale, math.Abs(g)/max(1, math.Abs(b.at.X[j])))
		}
	}
	return scale
}

// measure sets the step and the change in the Lagrangian's gradient, and reports
// whether they make a pair.
func (b *bfgs) measure() bool {
	p, at := b.problem, b.at
	for j, g := range at.Gradient {
		b.step[j], b.change[j] = at.X[j]-b.x[j], b.sigma*(g-b.gradient[j])
	}
	for k, e := range p.Jacobian {
		b.change[e.Col] += (at.Jacobian[k] - b.jacobian[k]) * at.Y[e.Row]
	}
	if dense.Dot(b.step, b.step) == 0 {
		return false
	}
	if b.steps.count == 0 {
		clear(b.metric)
	}
	var length float64
	for j, w := range p.Weight[:p.N] {
		if p.Absent[j] {
			b.change[j] = 0
		} else if b.change[j] != 0 {
			b.metric[j] = w
		}
		if b.metric[j] == 0 {
			b.step[j] = 0
		}
		length += w * b.step[j] * b.step[j]
	}
	if length == 0 {
		return false
	}
	// Where the curvature falls far short of the model's, Powell (1978) mixes the two.
	const least = 0.2
	expected := b.padded[:p.N]
	b.multiply(expected, b.step)
	found, modelled := dense.Dot(b.step, b.change), dense.Dot(b.step, expected)
	if found > 0 {
		b.scale = found / length
	}
	if found < least*modelled {
		share := (1 - least) * modelled / (modelled - found)
		for j, y := range b.change {
			b.change[j] = share*y + (1-share)*expected[j]
		}
	}
	return dense.Dot(b.step, b.change) > 0
}

// multiply sets dst to B v.
func (b *bfgs) multiply(dst, v []float64) {
	for j, w := range b.metric {
		dst[j] = b.scale * w * v[j]
	}
	weights := b.terms.dots(v)
	for i := range weights {
		weights[i] *= signOfTerm(i)
	}
	b.terms.add(dst, 1, weights)
}

func signOfTerm(i int) float64 { return float64(1 - 2*(i%2)) }

// unroll finds the terms from the pairs.
func (b *bfgs) unroll() {
	b.terms.count = 0
	for i := range b.steps.count {
		s, y, product := b.steps.row(i), b.changes.row(i), b.padded[:b.problem.N]
		b.multiply(product, s)
		if modelled := dense.Dot(s, product); modelled > 0 {
			b.terms.push(1/math.Sqrt(dense.Dot(s, y)), y)
			b.terms.push(1/math.Sqrt(modelled), product)
		}
	}
}

func (b *bfgs) factor() kkt.Verdict {
	dense.Axpy(b.system.Diagonal[:b.problem.N], b.scale, b.metric)
	if verdict := b.system.Factor(); verdict != kkt.Convex {
		return verdict
	}
	clear(b.padded)
	b.solved.count = 0
	for i := range b.terms.count {
		term, v := b.terms.row(i), b.solved.row(i)
		copy(b.padded, term)
		b.solve(v, b.padded)
		pivot := 1 + signOfTerm(i)*dense.Dot(term, v)
		if !(pivot > 1e-14) {
			return kkt.Indefinite
		}
		b.gains[i] = signOfTerm(i) / pivot
		b.solved.count++
	}
	return kkt.Convex
}

func (b *bfgs) solve(dst, rhs []float64) bool {
	ok := b.system.Solve(dst, rhs)
	weights := b.solved.dots(rhs)
	for i := range weights {
		weights[i] *= b.gains[i]
	}
	b.solved.add(dst, -1, weights)
	return ok
}
