package ldl

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// factors holds L and D⁻¹.
type factors struct {
	blocks  []block
	values  []float64
	index   []int32
	inverse []float64 // by variable: 1/d for a single pivot, 0 for a zero one, 1 in a pair
	pairs   []pair
	inertia Inertia
}

// A block holds the rows of Lᵀ that came from one front, right of the diagonal.
type block struct {
	values, index int // where it starts in factors.values and factors.index
	pivots, size  int32
}

// A pair is the inverse of a pivot of order two, on the variables i and j.
type pair struct {
	i, j       int32
	ii, ij, jj float64
}

// reset leaves the factors of the zero matrix.
func (l *factors) reset() {
	l.blocks, l.values, l.index, l.pairs = l.blocks[:0], l.values[:0], l.index[:0], l.pairs[:0]
	clear(l.inverse)
	l.inertia = Inertia{}
}

// addSingle records the pivot d of variable i, and returns its inverse.
func (l *factors) addSingle(i int32, d float64) float64 {
	if d > 0 {
		l.inertia.Positive++
	} else {
		l.inertia.Negative++
	}
	inverse := 1 / d
	l.inverse[i] = inverse
	return inverse
}

// addPair records a pivot of order two, whose determinant must be negative.
func (l *factors) addPair(p pair) {
	l.inertia.Positive++
	l.inertia.Negative++
	l.inverse[p.i], l.inverse[p.j] = 1, 1
	l.pairs = append(l.pairs, p)
}

// Solve overwrites x with A⁻¹x, for the values last factored. A zero pivot gives
// a zero component, which solves a singular system if it is consistent. The
// exception is a matrix with so many zero pivots in one place that some were
// dropped unexamined: see eliminate.
func (f *Factorization) Solve(x []float64) {
	if len(x) != len(f.x) {
		panic(fmt.Sprintf("ldl: right-hand side of length %d for order %d", len(x), len(f.x)))
	}
	l, order := &f.factors, f.tree.order
	y, scale := f.x[:len(order)], f.matrix.scale[:len(order)]
	for k, i := range order {
		y[k] = x[i] * scale[k]
	}
	for s := range l.blocks {
		l.forward(&l.blocks[s], y, f.work)
	}
	for k, inverse := range l.inverse[:len(y)] {
		y[k] *= inverse
	}
	for _, p := range l.pairs {
		y[p.i], y[p.j] = p.ii*y[p.i]+p.ij*y[p.j], p.ij*y[p.i]+p.jj*y[p.j]
	}
	for s := len(l.blocks) - 1; s >= 0; s-- {
		l.backward(&l.blocks[s], y, f.work)
	}
	for k, i := range order {
		x[i] = y[k] * scale[k]
	}
}

const (
	// Blocks with fewer entries than this are solved by plain loops.
	smallBlock = 96
	// stripRows is the order of the triangles that larger blocks leave to plain loops.
	stripRows = 8
)

func (l *factors) view(b *block) (a dense.Mat, index []int32, pivots int) {
	return dense.Mat{Data: l.values[b.values:], Stride: strideFor(int(b.size))}, l.index[b.index:][:b.size], int(b.pivots)
}

// forward applies the inverse of one block of L to y.
func (l *factors) forward(b *block, y, work []float64) {
	a, index, pivots := l.view(b)
	if pivots*len(index) < smallBlock {
		for k := range pivots {
			row, known := a.Row(k, len(index)), y[index[k]]
			for j := k + 1; j < len(index); j++ {
				y[index[j]] -= row[j] * known
			}
		}
		return
	}
	work = gather(work, y, index)
	for from := 0; from < pivots; from += stripRows {
		to := min(from+stripRows, pivots)
		head := work[:to]
		for k := from; k < to-1; k++ {
			row, known := a.Row(k, len(head)), head[k]
			for j := k + 1; j < len(head); j++ {
				head[j] -= row[j] * known
			}
		}
		dense.GemvT(work[to:], -1, a.From(from, to), work[from:to])
	}
	for k, i := range index {
		y[i] = work[k]
	}
}

// backward applies the inverse of one block of Lᵀ to y. Its sums run from right
// to left, so that the value found last is needed last.
func (l *factors) backward(b *block, y, work []float64) {
	a, index, pivots := l.view(b)
	if pivots*len(index) < smallBlock {
		for k := pivots - 1; k >= 0; k-- {
			row, sum := a.Row(k, len(index)), y[index[k]]
			for j := len(index) - 1; j > k; j-- {
				sum -= row[j] * y[index[j]]
			}
			y[index[k]] = sum
		}
		return
	}
	work = gather(work, y, index)
	for from := (pivots - 1) / stripRows * stripRows; from >= 0; from -= stripRows {
		to := min(from+stripRows, pivots)
		dense.Gemv(work[from:to], -1, a.From(from, to), work[to:])
		head := work[:to]
		for k := to - 1; k >= from; k-- {
			row, sum := a.Row(k, len(head)), head[k]
			for j := len(head) - 1; j > k; j-- {
				sum -= row[j] * head[j]
			}
			head[k], y[index[k]] = sum, sum
		}
	}
}

// gather returns y[index], stored in work.
func gather(work, y []float64, index []int32) []float64 {
	work = work[:len(index)]
	for k, i := range index {
		work[k] = y[i]
	}
	return work
}
