package sqp

import (
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/internal/solver/prep"
	"github.com/ocpsolve/ocpsolve/sqp/internal/activeset"
)

// model is the Hessian of the quadratic program, made from the reduced one:
//
//	H = Pᵀ Eᵀ RᵀR E P + gamma (I - P)ᵀ W (I - P).
//
// P projects on the null space of the working set, orthogonally in the weights
// W, and E picks the superbasics, so that ZᵀHZ = RᵀR. This is the orthogonal Y of
// Eldersveld (1991), section 3.6.2. With it no step depends on which variables
// are basic; otherwise a few controls would have to mend a miss at the end of
// the horizon all alone. A sparse factorisation of the KKT matrix applies P.
type model struct {
	system *kkt.System
	held   []bool // the variables in the working set, when it was factored
	usable bool   // the factors are

	// The reduced Hessian as it was before the quadratic program began.
	reduced activeset.Cholesky
	super   []int32
	// gamma is the curvature in every direction that nothing is known of.
	gamma float64
	// informed says that the reduced Hessian is that of the present working set.
	// plain says that H is gamma W, as it is until then.
	informed, plain bool

	rhs, solution, projected, picked []float64
}

func (m *model) allocate(p *prep.Problem) {
	structure := p.Structure
	structure.Hessian = nil
	m.system, m.held = kkt.New(structure, p.Options.Threads), make([]bool, p.N)
	allocate(len(p.Jacobian), &m.system.Matrix.Jacobian)
	allocate(p.N+p.M, &m.system.Diagonal, &m.rhs, &m.solution)
	allocate(p.N, &m.projected, &m.picked)
}

// factor prepares the projection for a working set and a Jacobian.
func (m *model) factor(states []activeset.State, jacobian []float64) {
	sys, n := m.system, m.system.N
	for j := range m.held {
		m.held[j], sys.Diagonal[j] = states[j].Held(), sys.Weight[j]
	}
	for k, e := range sys.Structure.Jacobian {
		sys.Matrix.Jacobian[k] = jacobian[k]
		if m.held[e.Col] || !states[n+int(e.Row)].Held() {
			sys.Matrix.Jacobian[k] = 0
		}
	}
	sys.Renew()
	for _, dualReg := range [2]float64{0, 1e-12} { // the second is for rows that are nearly dependent
		for i := n; i < len(states); i++ {
			sys.Diagonal[i] = 1
			if states[i].Held() {
				sys.Diagonal[i] = dualReg
			}
		}
		m.usable = sys.Factor() == kkt.Convex
		if m.usable {
			return
		}
	}
}

// solve returns (u, y) with W u + Jᵀy = force, and u in the null space. The
// result lasts until the next call.
func (m *model) solve(force []float64) []float64 {
	for j, held := range m.held {
		m.rhs[j] = force[j]
		if held {
			m.rhs[j] = 0
		}
	}
	clear(m.solution)
	if m.usable {
		m.system.Solve(m.solution, m.rhs)
	}
	return m.solution
}

// project sets dst to P v.
func (m *model) project(dst, v []float64) {
	for j, x := range v {
		dst[j] = m.system.Weight[j] * x
	}
	copy(dst, m.solve(dst))
}

// freeze takes over the reduced Hessian of a quadratic program that is about to change it.
func (m *model) freeze(q *activeset.QP) {
	m.reduced.Set(&q.Reduced)
	m.super, m.plain = append(m.super[:0], q.Super...), len(q.Super) == 0
}

// Mul implements activeset.Hessian.
func (m *model) Mul(dst, v []float64) {
	weight := m.system.Weight
	if m.plain {
		for j, x := range v {
			dst[j] = m.gamma * weight[j] * x
		}
		return
	}
	u, picked := m.projected, m.picked[:len(m.super)]
	m.project(u, v)
	for k, j := range m.super {
		picked[k] = u[j]
	}
	m.reduced.Mul(picked)
	clear(dst)
	for k, j := range m.super {
		dst[j] = picked[k]
	}
	for j, spread := range m.solve(dst)[:len(dst)] {
		dst[j] = weight[j] * (spread + m.gamma*(v[j]-u[j]))
	}
}
