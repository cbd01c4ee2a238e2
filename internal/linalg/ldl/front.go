package ldl

import (
	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

const (
	panelRows  = 48 // pivots whose updates are applied in one product
	updateRows = 48 // of a front, that one thread updates at a time
	smallSize  = 12 // up to this order, plain loops beat calls of the kernels
)

// A front is the dense symmetric matrix being factored. Only its upper triangle
// has meaning, so row k becomes column k of L.
//
// Updates are put off until a panel of pivots is complete. Meanwhile a candidate
// row is brought up to date in a copy, which leaves nothing to undo if it fails.
type front struct {
	a       []float64
	stride  int
	index   []int32 // the variable of each row
	size    int
	summed  int // the rows before this are fully summed, and may be pivots
	done    int // the rows before this hold Lᵀ
	applied int // the updates of the rows before this have been made

	panel   []float64 // rows applied to done of D Lᵀ, then two candidates
	weights [panelRows + 1]float64
	room    int // the largest size that panel has room for

	factors  *factors
	noise    []noise // by variable
	doubtful bool    // a zero pivot was found after much growth

	update  *par.Loop // of updateStrip
	stop    func() bool
	stopped bool
}

// strideFor returns the row stride of a front. The slack lets kernels work on
// whole vectors, and keeps the rows of a large front in different cache sets.
func strideFor(size int) int {
	switch {
	case size <= smallSize:
		return size
	case size < 64:
		return size + 3
	}
	return dense.Pad(size+3) | 4
}

// width rounds the length of the tail of a row up to whole vectors, if there is slack.
func (f *front) width(n int) int { return min(dense.Pad(n), n+f.stride-f.size) }

func (f *front) makeRoom(size int) {
	f.room, f.panel = size, make([]float64, min(size, panelRows+2)*strideFor(size))
}

func (f *front) row(i int) []float64 { return f.a[i*f.stride:][:f.size] }

// panelRow returns the row of the panel that goes with row i.
func (f *front) panelRow(i int) []float64 { return f.panel[(i-f.applied)*f.stride:][:f.size] }

// candidate returns the current values of row i, from the diagonal on.
func (f *front) candidate(i int) []float64 {
	stride, pending, n := f.stride, f.done-f.applied, f.size-i
	at := (i-f.applied)*stride + i
	w, l := f.panel[at:at+n], f.a[f.applied*stride+i:]
	copy(w, f.a[i*stride+i:])
	weights := f.weights[:pending]
	for q := range weights {
		weights[q] = l[q*stride]
	}
	dense.GemvT(w[:f.width(n)], -1, dense.Mat{Data: f.panel[i:], Stride: stride}, weights)
	return w
}

// clear zeroes the upper triangle, and what the kernels touch just below it.
func (f *front) clear() {
	if f.size <= 2*updateRows {
		clear(f.a)
		return
	}
	for i := range f.size {
		clear(f.a[i*f.stride+max(0, i-updateRows) : (i+1)*f.stride])
	}
}

// applyPanel subtracts the updates of the panel from the rows that remain.
func (f *front) applyPanel() {
	const flopsPerNanosecond = 20
	switch n, pivots := f.size-f.done, f.done-f.applied; {
	case pivots == 0 || n == 0:
	case n <= 2*updateRows:
		a, panel := f.matrices()
		dense.GemmTUpper(n, f.width(n), pivots, a.From(f.done, f.done), -1, a.From(f.applied, f.done), panel.From(0, f.done))
	default:
		f.update.Run((n+updateRows-1)/updateRows, n*n/flopsPerNanosecond*pivots)
		f.stopped = f.stopped || f.stop()
	}
	f.applied = f.done
}

// updateStrip applies the panel to some rows of a large front. It takes a copy of
// their part of L, which lies scattered over as many pages as there are pivots. Then
// a few rows at a time stream past a block of the panel that stays in the cache.
func (f *front) updateStrip(_, strip int) {
	const tileRows, blockColumns = 4, 360
	first, pivots := f.done+strip*updateRows, f.done-f.applied
	rows, end := min(updateRows, f.size-first), first+f.width(f.size-first)
	var buffer [(panelRows + 1) * updateRows]float64
	l := dense.Mat{Data: buffer[:], Stride: updateRows}
	for q := range pivots {
		copy(l.Row(q, rows), f.row(f.applied + q)[first:])
	}
	a, panel := f.matrices()
	for block := first; block < end; block += blockColumns {
		for i := 0; i < rows; i += tileRows {
			j := max(block, first+i)
			dense.GemmT(min(tileRows, rows-i), min(block+blockColumns, end)-j, pivots, a.From(first+i, j), -1, l.From(0, i), panel.From(0, j))
		}
	}
}

func (f *front) matrices() (a, panel dense.Mat) {
	return dense.Mat{Data: f.a, Stride: f.stride}, dense.Mat{Data: f.panel, Stride: f.stride}
}

// swap exchanges the variables i ≤ j, neither of which is eliminated. It also
// exchanges their columns in the panel, up to the candidate for row i.
func (f *front) swap(i, j int) {
	if i == j {
		return
	}
	a, stride := f.a, f.stride
	f.index[i], f.index[j] = f.index[j], f.index[i]
	for q := 0; q < i*stride; q += stride {
		a[q+i], a[q+j] = a[q+j], a[q+i]
	}
	for q := 0; q < (i-f.applied)*stride; q += stride {
		f.panel[q+i], f.panel[q+j] = f.panel[q+j], f.panel[q+i]
	}
	upper, lower := f.row(i), f.row(j)
	upper[i], lower[j] = lower[j], upper[i]
	for k := i + 1; k < j; k++ {
		upper[k], a[k*stride+j] = a[k*stride+j], upper[k]
	}
	for k := j + 1; k < len(upper); k++ {
		upper[k], lower[k] = lower[k], upper[k]
	}
}
