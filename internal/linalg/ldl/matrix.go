package ldl

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

// A matrix holds the lower triangle of A, reordered, and its scaling.
type matrix struct {
	slots   []int32   // the index into values of each triplet
	values  []float64 // the diagonal, then one for each of entries
	start   []int32   // column j has entries[start[j]:start[j+1]]
	entries []entry   // strictly below the diagonal
	scale   []float64 // the diagonal of S, in powers of two so that scaling is exact

	shift, largest []int32 // for equilibrate
}

type entry struct {
	row   int32
	place int32 // of the row, in the front that owns the column
}

func newMatrix(g *amd.Graph, order, position []int32, triplets int) matrix {
	n := len(order)
	start := make([]int32, n+1)
	for j, vertex := range order {
		end := start[j]
		for _, neighbour := range g.Neighbours(vertex) {
			if int(position[neighbour]) > j {
				end++
			}
		}
		start[j+1] = end
	}
	return matrix{
		slots:   make([]int32, triplets),
		values:  make([]float64, n+int(start[n])),
		start:   start,
		entries: make([]entry, start[n]),
		scale:   make([]float64, n),
		shift:   make([]int32, n),
		largest: make([]int32, n),
	}
}

// column returns the part of column j below the diagonal.
func (m *matrix) column(j int) ([]entry, []float64) {
	from, to := m.start[j], m.start[j+1]
	entries := m.entries[from:to]
	return entries, m.values[len(m.scale)+int(from):][:len(entries)]
}

// load takes new values, and reports whether they are all finite.
func (m *matrix) load(values []float64) bool {
	sums := m.values
	clear(sums)
	for t, slot := range m.slots {
		sums[slot] += values[t]
	}
	return m.equilibrate()
}

const (
	bias     = 1023 // of the exponent of a float64
	maxShift = 511  // keeps the product of two scales in range
)

// exponent returns the integer part of log₂|x|. It exceeds bias for NaN and Inf.
func exponent(x float64) int32 { return int32(math.Float64bits(x)<<1>>53) - bias }

// equilibrate chooses S so that the largest entry in every row of S A S is
// near one, and reports whether A is finite. It works on exponents alone.
//
// The first sweep divides each row and column by the square root of its norm,
// which bounds all entries and favours no row. The second raises one scale at a
// time as far as that bound allows.
func (m *matrix) equilibrate() bool {
	shift, largest := m.shift, m.largest
	for j, diagonal := range m.values[:len(shift)] {
		largest[j] = exponent(diagonal)
	}
	for j := range shift {
		top := largest[j]
		entries, values := m.column(j)
		for k, e := range entries {
			size := exponent(values[k])
			top, largest[e.row] = max(top, size), max(largest[e.row], size)
		}
		if top > bias {
			return false
		}
		shift[j], largest[j] = -top>>1, exponent(m.values[j])>>1
	}
	for j := range shift {
		top := largest[j]
		entries, values := m.column(j)
		for k, e := range entries {
			if values[k] != 0 {
				top = max(top, exponent(values[k])+shift[e.row])
			}
		}
		top = min(max(top, -maxShift), maxShift)
		for k, e := range entries {
			largest[e.row] = max(largest[e.row], exponent(values[k])-top)
		}
		m.scale[j] = math.Float64frombits(uint64(bias-top) << 52)
	}
	return true
}
