// Package activeset solves a sequence of sparse convex quadratic programs,
//
//	minimize g·p + ½ pᵀH p  subject to  Lower ≤ (p, J p) ≤ Upper,
//
// by the null-space method of Eldersveld (1991), chapter 3.
//
// Each row has a slack, so that the constraints are A = [J -I] times the
// variables and slacks equal to zero, and bounds. The columns of A fall into a
// nonsingular basis B, the superbasics S, which are free to move, and the
// nonbasics, which are held at a bound and form the working set. The columns of
//
//	Z = [-B⁻¹S; I; 0]
//
// span the moves that are left. Z is never formed: B has sparse LU factors, and
// ZᵀHZ a dense Cholesky factor. H is known only through its products. The
// working set and ZᵀHZ carry over from one program to the next.
package activeset

import (
	"cmp"
	"slices"

	"github.com/ocpsolve/ocpsolve/nlp"
	"github.com/ocpsolve/ocpsolve/sqp/internal/lu"
)

// State is the part that a variable or slack plays.
type State int8

// The states.
const (
	Superbasic State = iota
	Basic
	AtLower
	AtUpper
)

// Held reports whether the state is in the working set.
func (s State) Held() bool { return s >= AtLower }

// Hessian is a positive definite matrix on the variables.
type Hessian interface {
	// Mul sets dst to H v.
	Mul(dst, v []float64)
}

// QP is a quadratic program, with the state of its solver. Vectors of length
// n+m hold the variables and then the slacks. The tolerances suit rows of J
// whose largest entries are near one.
type QP struct {
	// These are for the caller to set. Reduced must be ZᵀHZ before Solve.
	Gradient     []float64
	Hessian      Hessian
	Lower, Upper []float64
	// Weight divides each multiplier when they are compared.
	Weight []float64

	State []State
	// Super lists the superbasics in the order of the columns of Z.
	Super   []int32
	Reduced Cholesky

	// P is the solution with its slacks. Y holds the multipliers of the rows, in
	// the signs of package nlp, and Curvature is pᵀH p.
	P, Y      []float64
	Curvature float64
	// Iterations counts the steps of the last Solve.
	Iterations int

	n, m    int
	a       lu.Matrix
	place   []int32 // of each entry of J in a
	basis   []int32 // by the rows of their pivots
	factors lu.Factors
	// lost says that Reduced is out of date, as after a singular basis.
	lost bool

	columns             []int32
	direction, gradient []float64 // n+m
	product             []float64 // n+m, and zero for the slacks
	pi, rhs             []float64 // m
	slope, step, row    []float64 // room for one number for each superbasic
	breaks, waiting     []breakpoint
}

// New returns a QP for n variables and a Jacobian of m rows with the given
// pattern. Load and Crash must come before anything else.
func New(n, m int, pattern []nlp.Entry) *QP {
	zeros := func(n int) []float64 { return make([]float64, n) }
	q := &QP{
		Gradient: zeros(n), Lower: zeros(n + m), Upper: zeros(n + m), Weight: slices.Repeat([]float64{1}, n+m),
		State: make([]State, n+m), P: zeros(n + m), Y: zeros(m),
		n: n, m: m, place: make([]int32, len(pattern)), basis: make([]int32, m),
		direction: zeros(n + m), gradient: zeros(n + m), product: zeros(n + m), pi: zeros(m), rhs: zeros(m),
		slope: zeros(n), step: zeros(n), row: zeros(n),
	}
	order := make([]int32, len(pattern))
	for k := range order {
		order[k] = int32(k)
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(int(pattern[a].Col-pattern[b].Col), int(pattern[a].Row-pattern[b].Row))
	})
	q.a = lu.Matrix{Rows: m, Start: make([]int32, n+m+1), Entries: make([]lu.Entry, 0, len(pattern)+m)}
	for at, k := range order {
		if e := pattern[k]; at == 0 || e != pattern[order[at-1]] {
			q.a.Entries = append(q.a.Entries, lu.Entry{Index: e.Row})
			q.a.Start[e.Col+1]++
		}
		q.place[k] = int32(len(q.a.Entries) - 1)
	}
	for i := range m {
		q.a.Entries, q.a.Start[n+i+1] = append(q.a.Entries, lu.Entry{Index: int32(i), Value: -1}), 1
	}
	for j := range n + m {
		q.a.Start[j+1] += q.a.Start[j]
	}
	return q
}

// Load sets the values of J. Crash or Refactor must follow.
func (q *QP) Load(values []float64) {
	entries := q.a.Entries[:q.a.Start[q.n]]
	for k := range entries {
		entries[k].Value = 0
	}
	for k, at := range q.place {
		entries[at].Value += values[k]
	}
}

// Expand sets dst, of length n+m, to Z v.
func (q *QP) Expand(dst, v []float64) {
	clear(dst)
	clear(q.rhs)
	for k, j := range q.Super {
		q.push(dst, j, v[k])
	}
	q.balance(dst)
}

// push sets variable j of dst, and takes its effect on the rows from rhs.
func (q *QP) push(dst []float64, j int32, value float64) {
	dst[j] = value
	if value != 0 {
		for _, e := range q.a.Column(j) {
			q.rhs[e.Index] -= value * e.Value
		}
	}
}

// balance sets the basics of dst to make up for what has been pushed.
func (q *QP) balance(dst []float64) {
	q.factors.Solve(q.rhs)
	for i, j := range q.basis {
		dst[j] = q.rhs[i]
	}
}

// Reduce sets dst to Zᵀg, for g of length n+m.
func (q *QP) Reduce(dst, g []float64) {
	for i, j := range q.basis {
		q.pi[i] = g[j]
	}
	q.factors.SolveTransposed(q.pi)
	for k, j := range q.Super {
		dst[k] = g[j] - q.priced(j)
	}
}

// priced returns column j of A times pi.
func (q *QP) priced(j int32) (sum float64) {
	for _, e := range q.a.Column(j) {
		sum += e.Value * q.pi[e.Index]
	}
	return sum
}

// Multipliers sets y so that g + Jᵀy vanishes on the basis, for g of length n+m.
func (q *QP) Multipliers(y, g []float64) {
	q.Reduce(q.row, g)
	q.copyMultipliers(y)
}

func (q *QP) copyMultipliers(y []float64) {
	for i, pi := range q.pi {
		y[i] = -pi
		if !q.State[q.n+i].Held() {
			y[i] = 0
		}
	}
}
