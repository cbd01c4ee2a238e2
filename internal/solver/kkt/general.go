package kkt

import (
	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// general hands the matrix, less its absent parts, to the sparse LDLᵀ.
type general struct {
	ldl       *ldl.Factorization
	totalCost int
	// present lists the variables and rows that are in the factorisation; the
	// first primal of them are variables.
	present           []int32
	primal            int
	hessian, jacobian []int32 // the entries that it takes
	values, vector    []float64
}

// It takes about so many nanoseconds for each entry of the matrix, and for each of its operations.
const perGeneralEntry, perGeneralFlop = 300, 0.15

// leastGeneralCost returns what is known of its cost before the analysis.
func leastGeneralCost(s *Structure) int {
	return perGeneralEntry * (s.N + s.M + len(s.Jacobian) + len(s.Hessian))
}

func (g *general) cost() int            { return g.totalCost }
func (*general) suits([]float64) bool   { return true }
func (*general) bias([]float64) float64 { return 0 }

// newGeneral analyses a structure, with the help of its first matrix.
func newGeneral(s *Structure, m *Matrix, opts ldl.Options) *general {
	g := &general{}
	size := s.N + s.M + len(s.Hessian) + len(s.Jacobian)
	rows, cols := make([]int32, 0, size), make([]int32, 0, size)
	place, weak := make([]int32, s.N+s.M), make([]bool, 0, s.N+s.M)
	for i, absent := range s.Absent {
		if absent {
			continue
		}
		if i < s.N {
			g.primal++
		}
		place[i] = int32(len(g.present))
		g.present, weak = append(g.present, int32(i)), append(weak, i >= s.N && s.Equation[i])
		rows, cols = append(rows, place[i]), append(cols, place[i])
	}
	take := func(entries []nlp.Entry, firstRow int32) []int32 {
		taken := make([]int32, 0, len(entries))
		for k, e := range entries {
			if i := firstRow + e.Row; !s.Absent[i] && !s.Absent[e.Col] {
				taken, rows, cols = append(taken, int32(k)), append(rows, place[i]), append(cols, place[e.Col])
			}
		}
		return taken
	}
	g.hessian, g.jacobian = take(s.Hessian, 0), take(s.Jacobian, int32(s.N))
	g.values, g.vector = make([]float64, len(rows)), make([]float64, len(g.present))
	g.load(m)
	opts.Typical = g.values
	g.ldl = ldl.Analyze(ldl.Pattern{N: len(g.present), Rows: rows, Cols: cols, Weak: weak}, opts)
	g.totalCost = leastGeneralCost(s) + int(perGeneralFlop*g.ldl.Flops())
	return g
}

// gather sets dst[i] to from[index[i]] and returns the rest of dst.
func gather(dst, from []float64, index []int32) []float64 {
	for i, at := range index {
		dst[i] = from[at]
	}
	return dst[len(index):]
}

func scatter(dst []float64, index []int32, from []float64) {
	from = from[:len(index)]
	for i, at := range index {
		dst[at] = from[i]
	}
}

func (g *general) load(m *Matrix) {
	rest := gather(g.values, m.Diagonal, g.present)
	for i := g.primal; i < len(g.present); i++ {
		g.values[i] = -g.values[i]
	}
	gather(gather(rest, m.Hessian, g.hessian), m.Jacobian, g.jacobian)
}

func (g *general) factor(m *Matrix, _ bool) Verdict {
	g.load(m)
	inertia, rows := g.ldl.Factor(g.values), len(g.present)-g.primal
	switch {
	case inertia.Negative < rows:
		return Singular
	case inertia.Positive < g.primal:
		return Indefinite
	}
	return Convex
}

func (*general) complete([]float64) {}

func (g *general) estimate(dst, rhs []float64) {
	gather(g.vector, rhs, g.present)
	g.ldl.Solve(g.vector)
	scatter(dst, g.present, g.vector)
}
