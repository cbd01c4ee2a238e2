package sparse

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

// Pattern is that of matrices [G E] with a square G, by rows.
type Pattern struct {
	rows, cols int
	// Row i has the columns index[start[i]:start[i+1]], rising.
	start, index []int32
	order        []int32 // of the rows, for little fill if the pivots are on the diagonal
}

// NewPattern returns the pattern with entries at (is[t], js[t]), and on the diagonal.
// The value of entry t belongs in places[t] of the values of a matrix.
func NewPattern(rows, cols int, is, js []int32) (p *Pattern, places []int32) {
	p = &Pattern{rows: rows, cols: cols, start: make([]int32, rows+1)}
	key := func(i, j int32) int64 { return int64(i)<<32 | int64(j) }
	keys := make([]int64, 0, len(is)+rows)
	var squareRows, squareCols []int32
	for t, i := range is {
		keys = append(keys, key(i, js[t]))
		if int(js[t]) < rows {
			squareRows, squareCols = append(squareRows, i), append(squareCols, js[t])
		}
	}
	for i := range int32(rows) {
		keys = append(keys, key(i, i))
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	p.index, places = make([]int32, len(keys)), make([]int32, len(is))
	for place, k := range keys {
		p.index[place], p.start[k>>32+1] = int32(k), int32(place+1)
	}
	for t, i := range is {
		found, _ := slices.BinarySearch(p.row(i), js[t])
		places[t] = p.start[i] + int32(found)
	}
	p.order = amd.Order(amd.NewGraph(rows, squareRows, squareCols), nil)
	return p, places
}

// Len returns the number of values of a matrix.
func (p *Pattern) Len() int { return len(p.index) }

func (p *Pattern) row(i int32) []int32 { return p.index[p.start[i]:p.start[i+1]] }

// Identity returns the values of [I 0].
func (p *Pattern) Identity() []float64 {
	values := make([]float64, p.Len())
	for i := range int32(p.rows) {
		values[int(p.start[i])+slices.Index(p.row(i), i)] = 1
	}
	return values
}
