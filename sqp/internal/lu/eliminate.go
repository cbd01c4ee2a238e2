package lu

import (
	"math"
	"slices"
)

const (
	// A pivot is at least this share of the largest entry left in its row. The
	// share is greater when there are columns to spare, as the choice among them
	// decides how well conditioned the basis is.
	squareThreshold, wideThreshold = 0.1, 0.5
	// negligible is the share of a row's first size below which an entry is rounding.
	negligible = 1e-11
)

// elimination is the part of the matrix that has no pivots yet. Its columns are
// numbered by their place in the list given to Factor.
type elimination struct {
	rows    [][]Entry
	columns [][]int32 // the rows of each, including those that are done
	size    []float64 // the largest entry of each row, at first
	done    []bool    // of rows: pivoted, or found dependent
	pivot   []int32   // the column of each row, or -1
	wide    bool

	rowCounts, columnCounts counts
	place                   []int32 // of each column in the row at hand, plus one
	rowPool                 pool[Entry]
	columnPool              pool[int32]
}

func (e *elimination) load(a *Matrix, columns []int32) {
	m, n := a.Rows, len(columns)
	e.rows, e.size, e.done, e.pivot = resize(e.rows, m), resize(e.size, m), resize(e.done, m), resize(e.pivot, m)
	e.columns, e.place, e.wide = resize(e.columns, n), resize(e.place, n), n > m
	e.rowPool.reset()
	e.columnPool.reset()
	e.rowCounts.reset(m, n)
	e.columnCounts.reset(n, m)
	clear(e.place)
	lengths := e.rowCounts.of
	for _, column := range columns {
		for _, entry := range a.Column(column) {
			lengths[entry.Index]++
		}
	}
	for i := range e.rows {
		e.rows[i], e.done[i], e.pivot[i] = e.rowPool.take(int(lengths[i])), false, -1
	}
	for j, column := range columns {
		rows := e.columnPool.take(len(a.Column(column)))
		for _, entry := range a.Column(column) {
			if i := entry.Index; entry.Value != 0 {
				rows, e.rows[i] = append(rows, i), append(e.rows[i], Entry{int32(j), entry.Value})
			}
		}
		e.columns[j] = rows
		e.columnCounts.set(int32(j), int32(len(rows)))
	}
	for i, row := range e.rows {
		e.size[i] = largest(row)
		e.rowCounts.set(int32(i), int32(len(row)))
	}
}

func largest(row []Entry) (most float64) {
	for _, entry := range row {
		if size := math.Abs(entry.Value); size > most {
			most = size
		}
	}
	return most
}

func find(row []Entry, j int32) int {
	return slices.IndexFunc(row, func(entry Entry) bool { return entry.Index == j })
}

// candidate is the best pivot so far: of least Markowitz count, and then the
// largest for its row.
type candidate struct {
	row, column int32
	cost        int
	share       float64
	looked      int // the rows and columns that had an acceptable pivot
}

// choose returns the next pivot, or -1 for a row if there is none. It looks at a
// few of the shortest rows and columns (Zlatev, 1980).
func (e *elimination) choose() (row, column int32) {
	const enough = 4
	best := candidate{row: -1, cost: math.MaxInt}
	for count := 1; count <= max(len(e.rows), len(e.columns)); count++ {
		settled := func() bool { return best.looked >= enough || best.cost <= (count-1)*(count-1) }
		for j := e.columnCounts.first(count); j >= 0 && !settled(); {
			next := e.columnCounts.next[j]
			e.searchColumn(&best, j)
			j = next
		}
		for i := e.rowCounts.first(count); i >= 0 && !settled(); {
			next := e.rowCounts.next[i]
			e.searchRow(&best, i)
			i = next
		}
		if settled() || (best.row >= 0 && best.cost <= count*count) {
			break
		}
	}
	return best.row, best.column
}

// searchColumn sets a column with no acceptable pivot aside until it changes.
func (e *elimination) searchColumn(best *candidate, j int32) {
	found := false
	for _, i := range e.columns[j] {
		if row := e.rows[i]; !e.done[i] {
			found = e.consider(best, i, row[find(row, j)], largest(row)) || found
		}
	}
	if found {
		best.looked++
	} else {
		e.columnCounts.unlink(j)
	}
}

// searchRow drops a row of which only rounding is left.
func (e *elimination) searchRow(best *candidate, i int32) {
	most := largest(e.rows[i])
	if !(most > negligible*e.size[i]) {
		e.retire(i)
		return
	}
	for _, entry := range e.rows[i] {
		e.consider(best, i, entry, most)
	}
	best.looked++
}

// consider reports whether an entry of row i is an acceptable pivot.
func (e *elimination) consider(best *candidate, i int32, entry Entry, most float64) bool {
	size, others := math.Abs(entry.Value), int(e.columnCounts.of[entry.Index])-1
	switch {
	case !(size > negligible*e.size[i]):
		return false
	case e.wide && size < wideThreshold*most:
		return false
	case others > 0 && size < squareThreshold*most: // with no others, nothing can grow
		return false
	}
	if cost := others * (len(e.rows[i]) - 1); cost < best.cost || (cost == best.cost && size > best.share*most) {
		best.row, best.column, best.cost, best.share = i, entry.Index, cost, size/most
	}
	return true
}

// retire takes a row out of the counts.
func (e *elimination) retire(i int32) {
	e.done[i] = true
	e.rowCounts.unlink(i)
	for _, entry := range e.rows[i] {
		e.columnCounts.set(entry.Index, e.columnCounts.of[entry.Index]-1)
	}
}

// remove takes the entry in column j out of row i, and returns its value.
func (e *elimination) remove(i, j int32) float64 {
	row := e.rows[i]
	at, last := find(row, j), len(row)-1
	value := row[at].Value
	row[at], e.rows[i] = row[last], row[:last]
	return value
}

// eliminate pivots on entry (p, j). What is left of row p is a row of U.
func (e *elimination) eliminate(f *Factors, p, j int32) {
	e.pivot[p], f.diagonal[p], f.upper = j, e.remove(p, j), append(f.upper, vector{row: p})
	e.retire(p)
	e.columnCounts.unlink(j)
	first := len(f.entries)
	for _, i := range e.columns[j] {
		if !e.done[i] {
			multiplier := e.remove(i, j) / f.diagonal[p]
			f.entries = append(f.entries, Entry{i, multiplier})
			e.subtractRow(i, multiplier, e.rows[p])
			e.rowCounts.set(i, int32(len(e.rows[i])))
		}
	}
	if len(f.entries) > first {
		f.lower = append(f.lower, f.since(p, first))
	}
}

func (e *elimination) subtractRow(i int32, multiplier float64, other []Entry) {
	if multiplier == 0 || len(other) == 0 {
		return
	}
	row := e.rows[i]
	for at, entry := range row {
		e.place[entry.Index] = int32(at) + 1
	}
	for _, entry := range other {
		j, change := entry.Index, -multiplier*entry.Value
		if at := e.place[j]; at > 0 {
			row[at-1].Value += change
			continue
		}
		row, e.columns[j] = e.rowPool.append(row, Entry{j, change}), e.columnPool.append(e.columns[j], i)
		e.columnCounts.set(j, e.columnCounts.of[j]+1)
	}
	for _, entry := range row {
		e.place[entry.Index] = 0
	}
	e.rows[i] = row
}

// transpose stores U by columns, less those that took no pivot.
func (e *elimination) transpose(f *Factors) {
	for k, v := range f.upper {
		e.place[e.pivot[v.row]] = int32(k) + 1
	}
	each := func(visit func(column *vector, entry Entry)) {
		for i, row := range e.rows {
			for _, entry := range row {
				if k := e.place[entry.Index]; k > 0 {
					visit(&f.upper[k-1], Entry{int32(i), entry.Value})
				}
			}
		}
	}
	each(func(column *vector, _ Entry) { column.end++ })
	total := int32(len(f.entries))
	for k := range f.upper {
		v := &f.upper[k]
		v.first, v.end, total = total, total, total+v.end
	}
	f.entries = slices.Grow(f.entries, int(total)-len(f.entries))[:total]
	each(func(column *vector, entry Entry) {
		f.entries[column.end] = entry
		column.end++
	})
}
