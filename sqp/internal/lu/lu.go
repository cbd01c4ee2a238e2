// Package lu factors the basis of an active-set method: a square matrix made of
// columns of a sparse one, which are replaced one at a time.
//
// Pivots follow Markowitz (1957), with a threshold, and reveal the rank well
// enough to choose a basis from a wider set of columns. Updates are those of
// Forrest and Tomlin (1972).
//
// A column of the basis is known by the row of its pivot, so solves work in
// place and permute nothing.
package lu

import (
	"math"
	"slices"
)

// Entry is a nonzero of a sparse vector.
type Entry struct {
	Index int32
	Value float64
}

// Matrix is sparse, and stored by columns. No column repeats a row.
type Matrix struct {
	Rows    int
	Start   []int32 // column j is Entries[Start[j]:Start[j+1]]
	Entries []Entry
}

// Column returns the entries of column j.
func (a *Matrix) Column(j int32) []Entry { return a.Entries[a.Start[j]:a.Start[j+1]] }

// Factors holds B = L U, where L includes the row operations of updates. The
// zero value is ready for Factor, and keeps its memory from one to the next.
type Factors struct {
	// lower are the eliminations, by columns, and updates those of Replace, by rows.
	lower, updates []vector
	// upper holds the columns of U without the diagonal, in the order of the pivots.
	upper    []vector
	diagonal []float64 // by rows
	entries  []Entry   // of all the vectors
	fresh    int       // the number of entries before any update

	spike, weights []float64
	active         elimination
}

// vector is a sparse row or column that belongs to the pivot in a row.
type vector struct{ row, first, end int32 }

func (f *Factors) of(v vector) []Entry { return f.entries[v.first:v.end] }

// since returns the vector of the entries from first on.
func (f *Factors) since(row int32, first int) vector {
	return vector{row, int32(first), int32(len(f.entries))}
}

// Factor pivots on as many of the given columns as are independent, and sets
// basis[i] to the column whose pivot is in row i, or to -1. It reports whether
// every row has one; only then are the factors of use. The first units columns
// must have one entry each, in different rows, and are sure to be taken.
func (f *Factors) Factor(basis []int32, a *Matrix, columns []int32, units int) bool {
	f.lower, f.updates, f.upper, f.entries = f.lower[:0], f.updates[:0], f.upper[:0], f.entries[:0]
	f.diagonal, f.spike, f.weights = resize(f.diagonal, a.Rows), resize(f.spike, a.Rows), resize(f.weights, a.Rows)
	e := &f.active
	e.load(a, columns)
	for j := range int32(units) {
		e.eliminate(f, a.Column(columns[j])[0].Index, j)
	}
	for i, j := e.choose(); i >= 0; i, j = e.choose() {
		e.eliminate(f, i, j)
	}
	for i, j := range e.pivot {
		basis[i] = -1
		if j >= 0 {
			basis[i] = columns[j]
		}
	}
	if len(f.upper) < a.Rows {
		return false
	}
	e.transpose(f)
	f.fresh = len(f.entries)
	return true
}

func resize[T any](v []T, n int) []T { return slices.Grow(v[:0], n)[:n] }

func dot(v []Entry, x []float64) (sum float64) {
	for _, e := range v {
		sum += e.Value * x[e.Index]
	}
	return sum
}

// subtract takes alpha v from x.
func subtract(x []float64, alpha float64, v []Entry) {
	if alpha != 0 {
		for _, e := range v {
			x[e.Index] -= alpha * e.Value
		}
	}
}

func (f *Factors) solveLower(x []float64) {
	for _, v := range f.lower {
		subtract(x, x[v.row], f.of(v))
	}
	for _, v := range f.updates {
		x[v.row] -= dot(f.of(v), x)
	}
}

// Solve replaces x by B⁻¹x.
func (f *Factors) Solve(x []float64) {
	f.solveLower(x)
	for _, v := range slices.Backward(f.upper) {
		if x[v.row] != 0 {
			x[v.row] /= f.diagonal[v.row]
			subtract(x, x[v.row], f.of(v))
		}
	}
}

// SolveTransposed replaces x by B⁻ᵀx.
func (f *Factors) SolveTransposed(x []float64) {
	for _, v := range f.upper {
		x[v.row] = (x[v.row] - dot(f.of(v), x)) / f.diagonal[v.row]
	}
	for _, v := range slices.Backward(f.updates) {
		subtract(x, x[v.row], f.of(v))
	}
	for _, v := range slices.Backward(f.lower) {
		x[v.row] -= dot(f.of(v), x)
	}
}

// Replace puts a new column in place of that of a row. The pivot is that row of
// B⁻¹ times the column, which the caller has needed to choose them; finding it
// again checks the update. Replace reports false if that check fails or fresh
// factors would be cheaper, and Factor must then be called before any solve.
func (f *Factors) Replace(row int32, column []Entry, pivot float64) bool {
	const mostUpdates, drift = 100, 1e-9
	if len(f.updates) >= mostUpdates || len(f.entries) > 3*(f.fresh+len(f.upper)) {
		return false
	}
	clear(f.spike)
	subtract(f.spike, -1, column)
	f.solveLower(f.spike)

	// The row and its column go last, and the rows that it passes cancel its entries.
	place := slices.IndexFunc(f.upper, func(v vector) bool { return v.row == row })
	f.upper = slices.Delete(f.upper, place, place+1)
	clear(f.weights)
	first := len(f.entries)
	for k := place; k < len(f.upper); k++ {
		v := &f.upper[k]
		weight := -dot(f.of(*v), f.weights)
		if at := slices.IndexFunc(f.of(*v), func(e Entry) bool { return e.Index == row }); at >= 0 {
			v.end--
			weight += f.entries[int(v.first)+at].Value
			f.entries[int(v.first)+at] = f.entries[v.end]
		}
		if weight != 0 {
			f.weights[v.row] = weight / f.diagonal[v.row]
			f.entries = append(f.entries, Entry{v.row, f.weights[v.row]})
		}
	}
	update := f.since(row, first)
	want, got := pivot*f.diagonal[row], f.spike[row]-dot(f.of(update), f.spike)
	f.updates, f.diagonal[row], first = append(f.updates, update), got, len(f.entries)
	for i, value := range f.spike {
		if value != 0 && int32(i) != row {
			f.entries = append(f.entries, Entry{int32(i), value})
		}
	}
	f.upper = append(f.upper, f.since(row, first))
	return math.Abs(got-want) < drift*math.Abs(want)
}
