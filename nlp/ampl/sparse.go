package ampl

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// matrix is a sparse matrix by rows, with no entry repeated.
type matrix struct {
	start  []int32 // of each row, and the end of the last
	cols   []int32
	values []float64
}

func (m *matrix) rows() int { return len(m.start) - 1 }

func (m *matrix) pattern(i int) []int32 { return m.cols[m.start[i]:m.start[i+1]] }

func (m *matrix) row(i int) (cols []int32, values []float64) {
	from, to := m.start[i], m.start[i+1]
	return m.cols[from:to], m.values[from:to]
}

// entries returns the pattern of the rows from first up to end, which it
// numbers from zero.
func (m *matrix) entries(first, end int) []nlp.Entry {
	entries := make([]nlp.Entry, 0, m.start[end]-m.start[first])
	for i := first; i < end; i++ {
		for _, j := range m.pattern(i) {
			entries = append(entries, nlp.Entry{Row: int32(i - first), Col: j})
		}
	}
	return entries
}

// compress returns the pattern of a square matrix with the given entries, and
// the place of each entry in it.
func compress(size int, entries []nlp.Entry) (m *matrix, places []int32) {
	// After a counting sort, next[i] is where row i ends.
	next := make([]int32, size+2)
	for _, e := range entries {
		next[e.Row+1]++
	}
	for i := range size {
		next[i+1] += next[i]
	}
	sorted := make([]int32, len(entries))
	for k, e := range entries {
		sorted[next[e.Row]] = int32(k)
		next[e.Row]++
	}

	// The columns overwrite the sorted entries, behind the one being read.
	m, places = &matrix{start: make([]int32, size+1), cols: sorted[:0]}, make([]int32, len(entries))
	after := make([]int32, size) // the last place of each column, plus one
	from := int32(0)
	for i, to := range next[:size] {
		for _, k := range sorted[from:to] {
			j := entries[k].Col
			if after[j] <= m.start[i] {
				m.cols = append(m.cols, j)
				after[j] = int32(len(m.cols))
			}
			places[k] = after[j] - 1
		}
		m.start[i+1], from = int32(len(m.cols)), to
	}
	return m, places
}

// scatter adds each value to its place in dst.
func scatter(dst []float64, places []int32, values []float64) {
	for k, at := range places {
		dst[at] += values[k]
	}
}

// mostEntries bounds a product, which a small file can make huge.
const mostEntries = 1 << 26

// product is the matrix a b, formed row by row (Gustavson, 1978). The rows of
// b must be sorted. It may be the product itself, if a is strictly lower
// triangular.
type product struct {
	matrix
	a, b  *matrix
	first int  // the rows before this one are given, not formed
	lower bool // whether to form only the lower triangle, with rows unsorted
}

// newProduct returns a b, with room for a guess at its number of entries.
func newProduct(a, b *matrix, entries int) product {
	return product{matrix: matrix{start: make([]int32, 1, len(a.start)), cols: make([]int32, 0, entries)}, a: a, b: b}
}

// analyze finds the pattern, and reports whether it keeps within mostEntries.
func (p *product) analyze(width int) bool {
	seen := make([]int32, width) // the last row that had each column, plus one
	for i := p.first; i < p.a.rows(); i++ {
		mark, cols := int32(i+1), p.cols
		for _, k := range p.a.pattern(i) {
			for _, j := range p.needed(i, p.b.pattern(int(k))) {
				if seen[j] != mark {
					seen[j], cols = mark, append(cols, j)
				}
			}
		}
		if len(cols) > mostEntries {
			return false
		}
		if !p.lower {
			slices.Sort(cols[len(p.cols):])
		}
		p.cols, p.start = cols, append(p.start, int32(len(cols)))
	}
	return true
}

// needed returns the columns of a row of b that row i of the product takes.
func (p *product) needed(i int, cols []int32) []int32 {
	switch {
	case !p.lower || len(cols) == 0:
		return cols
	case contiguous(cols):
		return cols[:max(0, min(len(cols), i+1-int(cols[0])))]
	}
	end, _ := slices.BinarySearch(cols, int32(i+1))
	return cols[:end]
}

func contiguous(cols []int32) bool { return int(cols[len(cols)-1]-cols[0]) == len(cols)-1 }

// multiply writes the values of the product to dst. It needs a row of zeros to
// work in, and leaves it so.
func (p *product) multiply(dst, work []float64) {
	const shortestRun = 8 // that repays a call of the vector kernel
	for i := p.first; i < p.a.rows(); i++ {
		inner, factors := p.a.row(i)
		for at, k := range inner {
			cols, values := p.b.row(int(k))
			cols = p.needed(i, cols)
			if factor, n := factors[at], len(cols); n >= shortestRun && contiguous(cols) {
				floats.AddScaled(work[cols[0]:][:n], factor, values[:n])
			} else {
				for at, j := range cols {
					work[j] += factor * values[at]
				}
			}
		}
		row := dst[p.start[i]:]
		for at, j := range p.pattern(i) {
			row[at], work[j] = work[j], 0
		}
	}
}

// transpose returns the pattern of the transpose of m's first rows, and the
// place in it of each of their entries.
func transpose(m *matrix, rows, width int) (t *matrix, places []int32) {
	cols := m.cols[:m.start[rows]]
	next := make([]int32, width+2) // next[j+1] goes from the start of row j to its end
	for _, j := range cols {
		next[j+2]++
	}
	for j := range width {
		next[j+2] += next[j+1]
	}
	t, places = &matrix{start: next[:width+1], cols: make([]int32, len(cols))}, make([]int32, 0, len(cols))
	for i := range rows {
		for _, j := range m.pattern(i) {
			t.cols[next[j+1]], places = int32(i), append(places, next[j+1])
			next[j+1]++
		}
	}
	return t, places
}
