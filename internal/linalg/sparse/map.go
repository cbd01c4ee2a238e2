// Package sparse factors many unsymmetric matrices of one pattern, and applies the
// factors to one vector or to many at once.
package sparse

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
)

//go:generate go run -C ../../cpu/asmgen . -lanes ../../linalg/sparse

// Columns is the number of vectors in a panel.
const Columns = 32

// Row is one element of each vector of a panel.
type Row [Columns]float64

// Update is the statement x[To] += values[By] * x[From].
type Update struct{ To, By, From int32 }

// Map is a linear map that works in place, by a list of updates. A product with a
// sparse matrix is one, and so is a solve with a triangular one.
type Map struct {
	// code has, for each run of updates with one target: the target, their number,
	// and then By and From of each.
	code          []uint32
	runs, updates int
	values, size  int // the least lengths
}

// NewMap returns the map that makes the updates in order, and may reorder the slice.
// None may read its own target. It is fastest if those with one target follow each other.
func NewMap(updates []Update) Map {
	m := Map{code: make([]uint32, 0, 3*len(updates)), updates: len(updates)}
	for _, u := range updates {
		m.values, m.size = max(m.values, int(u.By)+1), max(m.size, int(u.To)+1, int(u.From)+1)
	}
	written := make([]int, m.size) // by which run
	for len(updates) > 0 {
		target, n := updates[0].To, 1
		for n < len(updates) && updates[n].To == target {
			n++
		}
		// A sum that takes its newest terms last can start before those are known.
		slices.SortStableFunc(updates[:n], func(a, b Update) int { return written[a.From] - written[b.From] })
		m.code = append(m.code, uint32(target), uint32(n))
		for _, u := range updates[:n] {
			m.code = append(m.code, uint32(u.By), uint32(u.From))
		}
		m.runs++
		written[target], updates = m.runs, updates[n:]
	}
	return m
}

// Len returns the number of updates.
func (m *Map) Len() int { return m.updates }

// Apply maps one vector.
func (m *Map) Apply(x, values []float64) {
	for code := m.code; len(code) >= 2; {
		target, terms := &x[code[0]], code[2:2+2*code[1]]
		code = code[2+len(terms):]
		sum := *target
		for t := 1; t < len(terms); t += 2 {
			sum += values[terms[t-1]] * x[terms[t]]
		}
		*target = sum
	}
}

// ApplyPanel maps all the vectors of a panel. Results below 1e-307 may become zero.
func (m *Map) ApplyPanel(x []Row, values []float64) {
	switch {
	case m.runs == 0:
	case !simd.Lanes:
		m.applyPanelGo(x, values)
	default:
		_, _ = x[m.size-1], values[m.values-1]
		apply(&m.code[0], m.runs, &values[0], &x[0])
	}
}

func (m *Map) applyPanelGo(x []Row, values []float64) {
	for code := m.code; len(code) > 0; {
		target, end := &x[code[0]], 2+2*int(code[1])
		for pc := 2; pc < end; pc += 2 {
			factor, from := values[code[pc]], &x[code[pc+1]]
			for j := 0; j < Columns; j += 4 {
				target[j] += factor * from[j]
				target[j+1] += factor * from[j+1]
				target[j+2] += factor * from[j+2]
				target[j+3] += factor * from[j+3]
			}
		}
		code = code[end:]
	}
}
