package ipm

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
)

// conjugate solves Newton's system with products by the Hessian H alone. With Σ
// and D the two parts of the Diagonal, and t = √D y, the system says:
//
//	minimize ½ xᵀ(H + Σ)x + ½ t·t - b·x  subject to  J x - √D t = c.
//
// Conjugate gradients solve that in the null space of the rows. Each residual is
// projected there by the factors of the same system with a diagonal G in place of
// H (Gould, Hribar and Nocedal, 2001). So the barrier's ill conditioning is in the
// preconditioner, and costs no steps.
//
// Directions are kept. That keeps them conjugate in spite of rounding, and
// gives the further right-hand sides of one matrix a start (Erhel and Guyomarc'h,
// 2000).
type conjugate struct {
	problem *prep.Problem
	at      *prep.Point
	system  *kkt.System
	ctx     context.Context // of the solve under way
	sigma   float64

	// tolerance is for the preconditioned residual, relative to the first.
	tolerance float64
	mostSteps int
	// found says that the last solve met a direction whose curvature is negative or
	// next to none, and returned it in place of a solution. down is that curvature,
	// for a unit of weighted length.
	found bool
	down  float64

	model, scales []float64 // G, and what it was estimated with
	random        rand.PCG
	barrier       []float64 // Σ and √D

	directions, effects    stack // p and the matrix times p, scaled to unit curvature
	u, r, p, effect, right []float64
	// The last system that was solved with these factors, if the solution is good.
	lastRight, lastSolution []float64
	repeatable              bool

	products int // since the log last told of them
}

func newConjugate(p *prep.Problem, at *prep.Point, system *kkt.System) *conjugate {
	size := p.N + p.M
	const room = 1 << 18 // numbers in all: more would cost more time than they save
	kept := min(p.N+1, max(10, room/max(size, 1)))
	c := &conjugate{problem: p, at: at, system: system, directions: newStack(kept, size), effects: newStack(kept, size)}
	allocate(p.N, &c.model, &c.scales)
	allocate(size, &c.barrier, &c.u, &c.r, &c.p, &c.effect, &c.right, &c.lastRight, &c.lastSolution)
	return c
}

func (c *conjugate) forget() {
	c.random.Seed(1, 2)
	copy(c.scales, c.problem.Weight)
	c.products, c.found = 0, false
}

func (c *conjugate) multiplyHessian(dst, v []float64) {
	c.products++
	c.problem.HessianProduct(dst[:c.problem.N], c.at, c.sigma, v[:c.problem.N])
}

// arrive estimates G from a few products with random signs. It is the diagonal
// that gives the rows of G^-½ H G^-½ unit length (Bradley and Murray, 2011), by
// one sweep of their iteration at each point. A power below one keeps that from
// drifting where H has zeros on its diagonal. For a prescaled problem, the weights
// are scales enough.
func (c *conjugate) arrive(sigma float64) {
	const probes = 4
	c.sigma = sigma
	clear(c.model)
	for range probes {
		for j, scale := range c.scales {
			c.p[j] = 0
			if !c.problem.Absent[j] {
				c.p[j] = (float64(c.random.Uint64()>>63)*2 - 1) / math.Sqrt(scale)
			}
		}
		c.multiplyHessian(c.effect, c.p)
		for j, e := range c.effect[:len(c.model)] {
			c.model[j] += e * e / probes
		}
	}
	for j, squares := range c.model {
		w := c.problem.Weight[j]
		c.model[j] = math.Sqrt(squares * c.scales[j])
		if !(c.model[j] < math.Inf(1)) {
			c.model[j] = w
		}
		if c.model[j] > 0 && !c.problem.Policy.Prescaled {
			c.scales[j] = math.Pow(c.model[j], 0.75)
		}
	}
}

func (c *conjugate) factor() kkt.Verdict {
	n, diagonal := c.problem.N, c.system.Diagonal
	copy(c.barrier, diagonal[:n])
	for i := n; i < len(diagonal); i++ {
		c.barrier[i] = math.Sqrt(diagonal[i])
	}
	dense.Axpy(diagonal[:n], 1, c.model)
	c.directions.count, c.effects.count, c.repeatable = 0, 0, false
	return c.system.Factor()
}

// multiply sets dst to the quadratic's matrix times v.
func (c *conjugate) multiply(dst, v []float64) {
	n := c.problem.N
	c.multiplyHessian(dst, v)
	for j, d := range c.barrier[:n] {
		dst[j] += d * v[j]
	}
	copy(dst[n:], v[n:])
}

// project sets p to the preconditioned residual, and returns their product. It
// rids the residual of what the rows' multipliers will take up, which would
// otherwise grow and drown the rest in rounding.
func (c *conjugate) project() float64 {
	n := c.problem.N
	copy(c.right, c.r[:n])
	for i := n; i < len(c.r); i++ {
		c.right[i] = c.barrier[i] * c.r[i]
	}
	c.system.Solve(c.p, c.right)
	for j, d := range c.system.Diagonal[:n] {
		c.r[j] = d * c.p[j]
	}
	for i := n; i < len(c.r); i++ {
		c.r[i] += c.barrier[i] * c.p[i]
		c.p[i] = c.r[i]
	}
	return dense.Dot(c.r, c.p)
}

func (c *conjugate) solve(dst, rhs []float64) bool {
	c.found = false
	if c.repeatable && slices.Equal(rhs, c.lastRight) {
		copy(dst, c.lastSolution)
		return true
	}
	c.begin(rhs)
	converged := c.iterate()
	if c.found {
		c.unscale(dst, c.p)
		return false
	}
	// With H x moved to the right, the factors give the multipliers, and a step
	// that meets the rows and the barrier's stiff terms to rounding.
	n := c.problem.N
	c.multiplyHessian(c.effect, c.u)
	copy(c.right, rhs)
	for j, x := range c.u[:n] {
		c.right[j] += c.model[j]*x - c.effect[j]
	}
	c.repeatable = c.system.Solve(dst, c.right)
	if !converged { // that step could overshoot
		c.unscale(dst, c.u)
	}
	copy(c.lastRight, rhs)
	copy(c.lastSolution, dst)
	return c.repeatable
}

// unscale turns (x, t) into (x, y), but for the y of the equations.
func (c *conjugate) unscale(dst, u []float64) {
	n := c.problem.N
	copy(dst, u[:n])
	for i := n; i < len(u); i++ {
		if !c.problem.Equation[i] && c.barrier[i] > 0 {
			dst[i] = u[i] / c.barrier[i]
		}
	}
}

// begin sets u to the shortest step onto the rows, and r to its residual.
func (c *conjugate) begin(rhs []float64) {
	n := c.problem.N
	clear(c.u)
	clear(c.r)
	copy(c.r, rhs[:n])
	if dense.Dot(rhs[n:], rhs[n:]) == 0 {
		return
	}
	clear(c.right)
	copy(c.right[n:], rhs[n:])
	c.system.Solve(c.u, c.right)
	for i := n; i < len(c.u); i++ {
		c.u[i] *= c.barrier[i]
	}
	c.multiply(c.effect, c.u)
	dense.Axpy(c.r, -1, c.effect)
}

// iterate lowers the quadratic, and reports whether it met the tolerance.
func (c *conjugate) iterate() bool {
	// The residual can grow by the condition number at most.
	const singular = 1e12
	first := c.project()
	if c.directions.full() { // the last place is for the newest
		c.directions.count--
		c.effects.count--
	}
	size := first
	if c.directions.count > 0 {
		size = c.reuse()
	}
	for step, strayed := 0, 0; size > c.tolerance*c.tolerance*first; step++ {
		if step == c.mostSteps || strayed > 2 || c.ctx.Err() != nil {
			return false
		}
		c.directions.add(c.p, -1, c.effects.dots(c.p))
		slope := dense.Dot(c.p, c.r)
		if !(math.Abs(slope-size) < size/2) { // they are equal, but for rounding
			strayed, size = strayed+1, c.reuse()
			continue
		}
		c.multiply(c.effect, c.p)
		curvature := dense.Dot(c.p, c.effect)
		if !(singular*curvature > size/100 && size < singular*first) {
			c.found, c.down = true, curvature/weighted(c.problem.Weight, c.p[:c.problem.N])
			return false
		}
		dense.Axpy(c.u, slope/curvature, c.p)
		dense.Axpy(c.r, -slope/curvature, c.effect)
		c.directions.push(1/math.Sqrt(curvature), c.p)
		c.effects.push(1/math.Sqrt(curvature), c.effect)
		size = c.project()
	}
	return true
}

// reuse minimises along the kept directions, and projects what is left.
func (c *conjugate) reuse() float64 {
	lengths := c.directions.dots(c.r)
	c.directions.add(c.u, 1, lengths)
	c.effects.add(c.r, -1, lengths)
	return c.project()
}

// weighted returns the square of the weighted length of v.
func weighted(weights, v []float64) (sum float64) {
	for j, x := range v {
		sum += weights[j] * x * x
	}
	return sum
}
