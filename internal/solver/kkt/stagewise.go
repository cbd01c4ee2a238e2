package kkt

import (
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// stagewise eliminates the stages from the last to the first. It is the
// Riccati recursion, generalised to implicit dynamics and to variables that
// reach across stages.
//
// The front of a stage holds its dependent variables d, which its defining rows
// determine, and the rest r: its own free variables, then the linked ones of
// earlier stages. With those rows as G d + E r = b, and the front's Hessian M
// including what later stages left,
//
//	d = Z r + G⁻¹b,  Z = -G⁻¹E,  T = M_dd Z + M_dr,  R = M_rr + M_drᵀZ + ZᵀT.
//
// Cholesky's method then eliminates the free variables from R, and the
// remainder goes to the stage before. The inertia is right exactly if every
// such pivot is positive.
//
// Every other row is soft: it is condensed into M as JᵀJ/Dual. An equation,
// such as an end condition, gets a tiny Dual for that. So dependent rows do no
// harm, and refinement removes the bias.
//
// This order of pivots is stable only where the free variables can hold the
// dynamics. A growing mode that none of them reaches makes M grow by the square of
// its amplification, until rounding swamps the other modes. The elimination
// watches for that, and leaves such a matrix to a method that pivots.
type stagewise struct {
	stages []stage
	// defining holds those rows, as indices of the system, and soft the others,
	// both in the order of the stages.
	defining []int32
	soft     []softRow

	matrix       *Matrix
	front, child []float64
	vector       []float64
	scratch      [][]float64 // for each thread

	reduce   *par.Loop
	cost     int // of reduce, in nanoseconds
	singular atomic.Bool
	// largest is the largest term on a diagonal that the stages so far have brought.
	largest float64

	sweeper
}

type stage struct {
	// What every sweep reads lies together, for the cache.
	vars      []int32 // dependent, free, linked
	dep, free int
	reduced   dense.Mat // Z, within reduction
	factor    []float64 // the rows of R's factor
	packed    bool      // the dependent variables follow one another
	implicit  bool      // G is not diagonal
	unit      bool      // G is -I, as in explicit dynamics, where Z is E
	coupled   bool      // M_dr may be nonzero

	// top holds M_dd, and M_dr if coupled. reduction holds [G Z]: the LU factors
	// of G, or the reciprocals of its diagonal in one column.
	top, reduction []float64
	swaps          []int32

	hessian, jacobian spread
	soft              []softRow
	inParent          []int32 // where its linked variables lie in the front of the stage before
	adjacent          int     // how many of the first of those follow one another
}

// move takes a value of the Jacobian to its place in a front, which holds a variable.
type move struct{ from, to, variable int32 }

type softRow struct {
	index     int32  // in the system
	entries   []move // to the front
	share     float64
	stiffness float64 // the reciprocal of Dual as factored
}

func (s *stage) rest() int   { return len(s.vars) - s.dep }
func (s *stage) stride() int { return s.dep + dense.Pad(s.rest()) }

// gWidth is the number of columns that G takes in reduction.
func (s *stage) gWidth() int {
	if s.implicit {
		return s.dep
	}
	return 1
}

func (s *stage) g() dense.Mat {
	return dense.Mat{Data: s.reduction, Stride: s.gWidth() + dense.Pad(s.rest())}
}

func (s *stage) z() dense.Mat { return s.reduced }

// joined is the number of columns in top.
func (s *stage) joined() int {
	if s.coupled {
		return len(s.vars)
	}
	return s.dep
}

func (s *stage) m() dense.Mat { return dense.Mat{Data: s.top, Stride: s.joined()} }
func (s *stage) u() dense.Mat { return dense.Mat{Data: s.factor, Stride: s.rest()} }

// suits reports whether the defining rows are equations under this Diagonal.
func (w *stagewise) suits(diagonal []float64) bool {
	for _, i := range w.defining {
		if diagonal[i] != 0 {
			return false
		}
	}
	return true
}

func (w *stagewise) factor(m *Matrix, fresh bool) Verdict {
	w.matrix, w.remembered, w.largest = m, false, 1
	if fresh {
		w.singular.Store(false)
		w.reduce.Run((len(w.stages)+stagesPerPass-1)/stagesPerPass, w.cost)
	}
	if w.singular.Load() {
		return Singular
	}
	var child *stage
	for k := len(w.stages) - 1; k >= 0; k-- {
		s := &w.stages[k]
		w.front, w.child = w.child, w.front
		front := dense.Mat{Data: w.front[:len(s.vars)*s.stride()], Stride: s.stride()}
		w.assemble(front, s)
		if child != nil {
			child.addRemainder(front, w.child)
		}
		if w.grown(front, s) {
			return Singular
		}
		if !s.eliminate(front) {
			return Indefinite
		}
		child = s
	}
	return Convex
}

const stagesPerPass = 8

// mostGrowth bounds a front against the entries of the matrix. Beyond it, half
// the digits of those are lost, and all the digits of what lies beside a soft equation.
const mostGrowth = 1e8

// grown reports whether the diagonal of an assembled front shows too much growth.
func (w *stagewise) grown(front dense.Mat, s *stage) bool {
	for i := range s.vars {
		entry := math.Abs(front.Data[i*(front.Stride+1)])
		if entry <= mostGrowth*w.largest {
			continue
		}
		w.largest = max(w.largest, floats.Norm(w.matrix.Hessian, math.Inf(1))) // seldom needed
		if entry > mostGrowth*w.largest {
			return true
		}
	}
	return false
}

// reducePass finds Z for a few stages, which need nothing from each other.
func (w *stagewise) reducePass(thread, pass int) {
	for k := pass * stagesPerPass; k < min((pass+1)*stagesPerPass, len(w.stages)); k++ {
		if s := &w.stages[k]; s.dep > 0 && !s.reduce(w.matrix.Jacobian, w.scratch[thread]) {
			w.singular.Store(true)
		}
	}
}

func (s *stage) reduce(jacobian, scratch []float64) bool {
	g := s.g()
	clear(g.Data)
	s.jacobian.add(g.Data, jacobian)
	if s.implicit {
		return dense.LU(g, s.dep, g.Stride, s.swaps, scratch)
	}
	s.unit = true
	for i := range s.dep {
		row := g.Row(i, g.Stride)
		if row[0] == -1 {
			continue
		}
		s.unit = false
		inverse := 1 / row[0]
		if math.IsInf(inverse, 0) {
			return false
		}
		for j := range row {
			row[j] *= -inverse
		}
		row[0] = inverse
	}
	return true
}

// The least Dual of a soft row of unit length. Rounding in the front grows as
// its reciprocal, and the bias of an equation in proportion to it.
const (
	equationDual = 1e-8
	leastDual    = 1e-12
)

// assemble puts the stage's own terms in the upper triangle of its front.
func (w *stagewise) assemble(front dense.Mat, s *stage) {
	m := w.matrix
	clear(front.Data)
	for i, v := range s.vars[:s.dep+s.free] {
		front.Data[i*front.Stride+i] = m.Diagonal[v]
		w.note(m.Diagonal[v])
	}
	s.hessian.add(front.Data, m.Hessian)
	for i := range s.soft {
		row, length := &s.soft[i], 1e-30
		for _, e := range row.entries {
			length += m.Jacobian[e.from] * m.Jacobian[e.from]
		}
		dual, least := m.Diagonal[row.index], leastDual
		if dual == 0 {
			least = equationDual
		}
		row.stiffness = 1 / max(dual, least*max(length/row.share, 1e-8*row.share))
		w.note(row.stiffness * length)
		for _, a := range row.entries {
			line, weight := front.Data[int(a.to)*front.Stride:], row.stiffness*m.Jacobian[a.from]
			for _, b := range row.entries {
				if b.to >= a.to {
					line[b.to] += weight * m.Jacobian[b.from]
				}
			}
		}
	}
}

func (w *stagewise) note(term float64) {
	if term > w.largest {
		w.largest = term
	}
}

// addRemainder adds what is left of the stage's eliminated front to its parent's.
func (s *stage) addRemainder(parent dense.Mat, front []float64) {
	if len(s.inParent) == 0 {
		return
	}
	left, first := dense.Mat{Data: front, Stride: s.stride()}.From(s.dep+s.free, s.dep+s.free), int(s.inParent[0])
	dense.AddUpper(s.adjacent, parent.From(first, first), left)
	for j := s.adjacent; j < len(s.inParent); j++ {
		b := s.inParent[j]
		for i, a := range s.inParent[:j+1] {
			parent.Data[int(min(a, b))*parent.Stride+int(max(a, b))] += left.Data[i*left.Stride+j]
		}
	}
}

func (s *stage) eliminate(front dense.Mat) bool {
	dep, rest := s.dep, s.rest()
	s.keepTop(front)
	if rest == 0 {
		return true
	}
	r := front.From(dep, dep)
	switch z, t, padded := s.z(), front.From(0, dep), dense.Pad(rest); {
	case dep == 0:
	case dep*rest < tiny:
		s.project(r, z)
	default:
		if s.coupled {
			dense.GemmTUpper(rest, padded, dep, r, 1, t, z)
		}
		dense.Gemm(dep, padded, dep, t, 1, s.m(), z)
		dense.GemmTUpper(rest, padded, dep, r, 1, z, t)
	}
	if s.free > 0 && !dense.Cholesky(r, rest, s.free) {
		return false
	}
	copyRows(s.u(), r, s.free)
	return true
}

// project is the products of eliminate for a tiny stage, one row of T at a time.
func (s *stage) project(r, z dense.Mat) {
	var t [tiny]float64
	rest := s.rest()
	for i := range s.dep {
		m, zi := s.m().Row(i, s.joined()), z.Row(i, rest)
		for l := range zi {
			var sum float64
			for j, entry := range m[:s.dep] {
				sum += entry * z.Data[j*z.Stride+l]
			}
			t[l] = sum
		}
		for l, coupling := range m[s.dep:] {
			t[l] += coupling
			for j, row := l, r.Row(l, rest); j < rest; j++ {
				row[j] += coupling * zi[j]
			}
		}
		for l, entry := range zi {
			for j, row := l, r.Row(l, rest); j < rest; j++ {
				row[j] += entry * t[j]
			}
		}
	}
}

// copyRows fills n rows of dst, which has no gaps.
func copyRows(dst, from dense.Mat, n int) {
	for i := range n {
		copy(dst.Row(i, dst.Stride), from.Data[i*from.Stride:])
	}
}

// keepTop fills top from the upper triangle of the front.
func (s *stage) keepTop(front dense.Mat) {
	m := s.m()
	dense.Mirror(s.dep, m, front)
	for i := 0; i < s.dep && s.coupled; i++ {
		copy(m.Row(i, m.Stride)[s.dep:], front.Row(i, m.Stride)[s.dep:])
	}
}
