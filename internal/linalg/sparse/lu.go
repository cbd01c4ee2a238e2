package sparse

import (
	"math"
	"math/bits"
	"slices"
)

// LU is a choice of pivots for a Pattern, with the fill that they cause. It is
// immutable, and serves all matrices for which those pivots are stable.
//
// The factors are those of G = D L U, up to the order of rows and columns, with unit
// triangles. They act on vectors x = (d, r), which have an element for each column.
type LU struct {
	// Forward sets d to G⁻¹(b - E r), where Load has put b in d.
	Forward Map
	// Adjoint subtracts EᵀG⁻ᵀd from r, and leaves G⁻ᵀd in d for Unload.
	Adjoint Map

	pattern *Pattern
	steps   []step
	// columns has the column of each number of the factors. A step's are its pivot,
	// which is stored as a reciprocal, and then those of L, U and E, all negated and
	// divided by the pivot.
	columns    []int32
	stepOf     []int32 // of each column of G
	operations int
}

// step eliminates one row. Its numbers start at pivot, upper and outer.
type step struct{ row, pivot, upper, outer, end int32 }

// A pivot is on the diagonal if that is at least preferred times the largest in its row.
// It serves other matrices down to tolerated, the usual threshold of sparse solvers.
const preferred, tolerated = 0.1, 0.01

// NewLU chooses pivots for a matrix. It returns nil if G is singular.
func (p *Pattern) NewLU(values []float64) *LU {
	const unpivoted = -1
	f := &LU{pattern: p, stepOf: slices.Repeat([]int32{unpivoted}, p.rows)}
	work, present := make([]float64, p.cols), make([]bool, p.rows)
	pending := make([]uint64, (p.rows+63)/64) // a bit for each step that the row has yet to meet
	var factors []float64
	var lower, upper []int32
	touch := func(j int32) {
		if k := f.stepOf[j]; k != unpivoted {
			pending[k/64] |= 1 << (k % 64)
		} else if !present[j] {
			present[j], upper = true, append(upper, j)
		}
	}
	for t, i := range p.order {
		lower, upper = lower[:0], upper[:0]
		inner, _ := slices.BinarySearch(p.row(i), int32(p.rows))
		p.scatter(work, values, i)
		for _, j := range p.row(i)[:inner] {
			touch(j)
		}
		for word := range pending {
			for pending[word] != 0 {
				k := &f.steps[64*word+bits.TrailingZeros64(pending[word])]
				pending[word] &= pending[word] - 1
				lower = append(lower, f.columns[k.pivot])
				addMultiple(work, work[f.columns[k.pivot]], factors[k.upper:k.outer], f.columns[k.upper:k.outer])
				for _, j := range f.columns[k.upper:k.outer] {
					touch(j)
				}
				f.operations += int(k.outer - k.upper)
			}
		}
		pivot := choosePivot(work, upper, i)
		if pivot < 0 {
			return nil
		}
		s := step{row: i, pivot: int32(len(f.columns))}
		f.columns = append(append(f.columns, pivot), lower...)
		s.upper = int32(len(f.columns))
		for _, j := range upper {
			present[j] = false
			if j != pivot {
				f.columns = append(f.columns, j)
			}
		}
		s.outer = int32(len(f.columns))
		f.columns = append(f.columns, p.row(i)[inner:]...)
		s.end = int32(len(f.columns))
		f.steps, f.stepOf[pivot] = append(f.steps, s), int32(t)
		factors = slices.Grow(factors, int(s.end-s.pivot))[:s.end]
		f.gather(factors, work, &s)
	}
	f.listUpdates()
	return f
}

// choosePivot returns one of the columns, or -1 if the row has nothing in them.
func choosePivot(row []float64, columns []int32, diagonal int32) int32 {
	best, largest := int32(-1), 0.0
	for _, j := range columns {
		if size := math.Abs(row[j]); size > largest {
			best, largest = j, size
		}
	}
	if best >= 0 && math.Abs(row[diagonal]) >= preferred*largest && slices.Contains(columns, diagonal) {
		return diagonal
	}
	return best
}

func (p *Pattern) scatter(work, values []float64, i int32) {
	values = values[p.start[i]:p.start[i+1]]
	for t, j := range p.row(i)[:len(values)] {
		work[j] = values[t]
	}
}

// addMultiple adds that of a sparse row to a dense one. Inlined, its loop would spill.
//
//go:noinline
func addMultiple(dst []float64, multiple float64, row []float64, columns []int32) {
	for t, j := range columns[:len(row)] {
		dst[j] += multiple * row[t]
	}
}

// gather moves a finished row from work to the factors.
func (f *LU) gather(factors, work []float64, s *step) {
	row, columns := factors[s.pivot:s.end], f.columns[s.pivot:s.end]
	inverse := 1 / work[columns[0]]
	for t, j := range columns[:len(row)] {
		row[t], work[j] = -inverse*work[j], 0
	}
	row[0] = inverse
}

// listUpdates writes the solves, and their transposes, with one run for each target.
func (f *LU) listUpdates() {
	var down, up []Update
	list := func(updates []Update, s step, from, to int32) []Update {
		for t := from; t < to; t++ {
			updates = append(updates, Update{To: f.columns[s.pivot], By: t, From: f.columns[t]})
		}
		return updates
	}
	for _, s := range f.steps {
		down = list(list(down, s, s.outer, s.end), s, s.pivot+1, s.upper)
	}
	for _, s := range slices.Backward(f.steps) {
		up = list(up, s, s.upper, s.outer)
	}
	f.Forward = NewMap(slices.Concat(down, up))
	rows := int32(f.pattern.rows)
	rising := func(j int32) int32 { return f.stepOf[j] }
	falling := func(j int32) int32 {
		if j >= rows {
			return j
		}
		return rows - 1 - f.stepOf[j]
	}
	f.Adjoint = NewMap(slices.Concat(transposed(up, f.pattern.cols, rising), transposed(down, f.pattern.cols, falling)))
}

// transposed swaps the ends of the updates, and sorts them by the rank of the new targets.
func transposed(updates []Update, ranks int, rank func(int32) int32) []Update {
	next, sorted := make([]int32, ranks+1), make([]Update, len(updates))
	for _, u := range updates {
		next[rank(u.From)+1]++
	}
	for r := range ranks {
		next[r+1] += next[r]
	}
	for _, u := range updates {
		place := &next[rank(u.From)]
		sorted[*place] = Update{To: u.From, By: u.By, From: u.To}
		*place++
	}
	return sorted
}

// Len returns how many numbers the factors take.
func (f *LU) Len() int { return len(f.columns) }

// Operations returns how many products Factor adds up.
func (f *LU) Operations() int { return f.operations }

// Factor sets the factors of a matrix, and reports whether the pivots are stable for
// it. work has an element for each column.
func (f *LU) Factor(factors, values, work []float64) bool {
	clear(work[:f.pattern.cols])
	columns := f.columns
	for t := range f.steps {
		s := &f.steps[t]
		f.pattern.scatter(work, values, s.row)
		for _, j := range columns[s.pivot+1 : s.upper] {
			k := &f.steps[f.stepOf[j]]
			addMultiple(work, work[j], factors[k.upper:k.outer], columns[k.upper:k.outer])
		}
		f.gather(factors, work, s)
		if !(math.Abs(factors[s.pivot]) < math.Inf(1)) {
			return false
		}
		for _, u := range factors[s.upper:s.outer] {
			if !(u*u <= 1/(tolerated*tolerated)) {
				return false
			}
		}
	}
	return true
}

// Load puts b, which has an element for each row, in x for Forward.
func (f *LU) Load(x, factors, b []float64) {
	for _, s := range f.steps {
		x[f.columns[s.pivot]] = factors[s.pivot] * b[s.row]
	}
}

// Unload sets y, which has an element for each row, from what Adjoint left in x.
func (f *LU) Unload(y, factors, x []float64) {
	for _, s := range f.steps {
		y[s.row] = factors[s.pivot] * x[f.columns[s.pivot]]
	}
}
