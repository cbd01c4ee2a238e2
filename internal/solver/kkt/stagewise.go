package kkt

import (
	"math"
	"sync/atomic"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/internal/linalg/sparse"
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
// such pivot is positive. A stage finds R by dense products, by sparse solves, or
// condensed in a batch of its like: whichever takes the least time, by counted operations.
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
	// The nanoseconds for a factorisation and its solves, and for reduce alone.
	totalCost, reduceCost int

	variables, threads int
	matrix             *Matrix
	front, child       []float64
	vector             []float64
	workers            []worker
	projection         projection
	batches            batches
	// pivots holds the choices off the diagonal that have served for a sparse form.
	pivots map[*form][]*sparse.LU

	reduce   *par.Loop
	singular atomic.Bool
	// largest is the largest term on a diagonal that the stages so far have brought.
	largest float64
	// explains reports whether there is any other term of some size, which is seldom asked.
	explains func(size float64) bool

	sweeper
}

// worker is the scratch space of a thread.
type worker struct {
	vector []float64
	panel  []sparse.Row
	memory *lanes.Memory
}

// stage holds the places and the numbers of one stage.
type stage struct {
	// What every sweep reads lies together, for the cache.
	*form
	condensed *condensed // or nil; if not, the stage keeps its numbers there
	vars      []int32    // dependent, free, linked
	factor    []float64  // the rows of R's factor
	packed    bool       // the dependent variables follow one another
	unit      bool       // G is -I, as in explicit dynamics, where Z is E

	// In a dense stage, reduction holds [G Z]: the LU factors of G, or the reciprocals
	// of its diagonal in one column. top holds M_dd, and M_dr if coupled. In a sparse
	// one, reduction holds the factors of lu. top holds the values of curvature, and
	// then what the next stage left.
	top, reduction []float64
	swaps          []int32
	lu             *sparse.LU

	hessianRuns, jacobianRuns []run
	soft                      []softRow
}

func (s *stage) u() dense.Mat { return dense.Mat{Data: s.factor, Stride: s.rest()} }

// move takes a value of the Jacobian to its place in a front, which holds a variable.
type move struct{ from, to, variable int32 }

type softRow struct {
	index     int32  // in the system
	entries   []move // to the front
	share     float64
	stiffness float64 // the reciprocal of Dual as factored
}

func (w *stagewise) cost() int { return w.totalCost }

func (w *stagewise) suits(diagonal []float64) bool {
	for _, i := range w.defining {
		if diagonal[i] != 0 {
			return false
		}
	}
	return true
}

func (w *stagewise) factor(m *Matrix, fresh bool) Verdict {
	if w.workers == nil {
		w.allocate()
	}
	w.matrix, w.remembered, w.largest = m, false, 1
	w.batches.fresh = fresh
	w.eachBatch(condensing, nil, nil)
	if fresh {
		w.singular.Store(false)
		w.reduce.Run((len(w.stages)+stagesPerPass-1)/stagesPerPass, w.reduceCost)
		w.repivot()
	}
	if w.singular.Load() {
		return Singular
	}
	var later dense.Mat // what the next stage left, in its upper triangle
	for k := len(w.stages) - 1; k >= 0; k-- {
		s := &w.stages[k]
		w.front, w.child = w.child, w.front
		var r dense.Mat
		var stable bool
		switch {
		case s.condensed != nil:
			r, stable = w.projectCondensed(s, later)
		case s.kind == sparseStage:
			r, stable = w.projectSparse(s, later)
		default:
			r, stable = w.projectDense(s, later)
		}
		if !stable {
			return Singular
		}
		if s.free > 0 && !dense.Cholesky(r, s.rest(), s.free) {
			return Indefinite
		}
		for i := 0; i < s.free && s.condensed == nil; i++ {
			copy(s.u().Row(i, s.rest()), r.Data[i*r.Stride:])
		}
		if s.rest() > s.free {
			later = r.From(s.free, s.free)
		}
	}
	return Convex
}

const stagesPerPass = 8

// mostGrowth bounds a front against the entries of the matrix. Beyond it, half
// the digits of those are lost, and all the digits of what lies beside a soft equation.
const mostGrowth = 1e8

// grown reports whether the diagonal of a matrix of order n shows too much growth.
func (w *stagewise) grown(a dense.Mat, n int) bool {
	for i := range n {
		entry := math.Abs(a.Data[i*(a.Stride+1)])
		if entry <= mostGrowth*w.largest {
			continue
		}
		size := 2 * entry / mostGrowth // with some to spare, so as not to ask at each stage
		if !w.explains(size) {
			return true
		}
		w.largest = size
	}
	return false
}

func (w *stagewise) note(term float64) {
	if term > w.largest {
		w.largest = term
	}
}

// reducePass factors G for a few stages, which need nothing from each other.
func (w *stagewise) reducePass(thread, pass int) {
	jacobian, scratch := w.matrix.Jacobian, w.workers[thread].vector
	for k := pass * stagesPerPass; k < min((pass+1)*stagesPerPass, len(w.stages)); k++ {
		s := &w.stages[k]
		if s.condensed != nil {
			continue
		}
		if s.top == nil && s.dep > 0 { // its batch's pivots have failed it
			memory := simd.Floats(s.aloneLen())
			s.furnish(&memory)
		}
		switch {
		case s.kind == sparseStage:
			if !s.reduceSparse(jacobian, scratch) {
				s.lu = nil // for repivot
			}
		case s.dep > 0 && !s.reduce(jacobian, scratch):
			w.singular.Store(true)
		}
	}
}

// The least Dual of a soft row of unit length. Rounding in the front grows as
// its reciprocal, and the bias of an equation in proportion to it.
const (
	equationDual = 1e-8
	leastDual    = 1e-12
)

// stiffness returns the reciprocal of a soft row's Dual, or of the least that it may
// have. The row has the given share of the horizon, and sum of squares.
func stiffness(dual, share, squares float64) float64 {
	least := leastDual
	if dual == 0 {
		least = equationDual
	}
	if dual*share > least*(squares+1) { // the usual case, which needs no more
		return 1 / dual
	}
	return 1 / max(dual, least*max((squares+1e-30)/share, 1e-8*share))
}

// stiffen sets the stiffness of a row, and returns the size of its term.
func (row *softRow) stiffen(m *Matrix) float64 {
	var squares float64
	for _, e := range row.entries {
		squares += m.Jacobian[e.from] * m.Jacobian[e.from]
	}
	row.stiffness = stiffness(m.Diagonal[row.index], row.share, squares)
	return row.stiffness * squares
}

// aloneLen returns how many numbers a stage keeps if it is not condensed.
func (f *form) aloneLen() int { return f.reductionLen + f.free*f.rest() + f.topLen }

// furnish takes that room off the front of the memory.
func (s *stage) furnish(memory *[]float64) {
	s.reduction, s.factor, s.top = cut(memory, s.reductionLen), cut(memory, s.free*s.rest()), cut(memory, s.topLen)
	if s.implicit {
		s.swaps = simd.Aligned[int32](s.dep)
	}
}

// allocate makes room for the numbers.
func (w *stagewise) allocate() {
	var floats, front, vector, rows, products int
	for k := range w.stages {
		s := &w.stages[k]
		if s.condensed == nil {
			floats += s.aloneLen()
		}
		front, vector = max(front, s.frontLen(), len(s.later)*s.padded()), max(vector, 2*s.size+s.softs+2*len(s.later), s.ownLen())
		if s.kind == sparseStage {
			rows, products = max(rows, 2*s.size+s.softs), max(products, panels(s.rest())*len(s.later))
			vector = max(vector, s.rows.Len()+s.size)
		}
	}
	memory := simd.Floats(floats)
	for k := range w.stages {
		if s := &w.stages[k]; s.condensed == nil {
			s.furnish(&memory)
		}
	}
	w.front, w.child, w.vector = simd.Floats(front), simd.Floats(front), simd.Floats(vector)
	memory = simd.Floats(2*w.variables + 2*len(w.defining))
	w.sweeper = sweeper{eliminated: cut(&memory, w.variables), pushed: cut(&memory, w.variables), b: cut(&memory, len(w.defining)), offset: memory}
	scratch := w.allocateBatches()
	w.workers = make([]worker, w.threads)
	for i := range w.workers {
		w.workers[i] = worker{vector: simd.Floats(vector + 8), panel: simd.Aligned[sparse.Row](rows)}
		if scratch > 0 {
			w.workers[i].memory = lanes.NewMemory()
			w.workers[i].memory.Bind(scratchArea, simd.Aligned[lanes.Vec](scratch), 0)
		}
	}
	w.reduce = par.NewLoop(w.threads, w.reducePass)
	if rows > 0 {
		w.projection = projection{product: simd.Aligned[sparse.Row](products), first: par.NewLoop(w.threads, w.firstPass), second: par.NewLoop(w.threads, w.secondPass)}
		w.pivots = map[*form][]*sparse.LU{}
	}
}

// cut takes n elements off the front of the memory.
func cut[T any](memory *[]T, n int) (part []T) {
	part, *memory = (*memory)[:n:n], (*memory)[n:]
	return part
}
