// Package ldl factors sparse symmetric indefinite matrices, such as the KKT
// matrices of an interior-point method, and reports their inertia.
//
// It computes P S A S Pᵀ = L D Lᵀ, where S equilibrates A, P is a permutation,
// L is unit lower triangular and D has blocks of order one and two. The method
// is multifrontal: Duff and Reid, ACM Trans. Math. Softw. 9 (1983). Analyze
// orders the variables and groups them into a tree of small dense matrices, the
// fronts. Factor visits the fronts from the leaves up. Each sums its entries of
// A and the Schur complements of its children, and eliminates those of its
// variables that pass a threshold test. The others are delayed to its parent.
//
// Where the factors are costly, Analyze keeps likely pairs of pivots together and
// tries nested dissection, and threads share the updates of the large fronts.
//
// A Factorization must not be used from several goroutines at once.
package ldl

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

// Inertia counts the eigenvalues of a matrix by sign.
type Inertia struct{ Positive, Negative, Zero int }

// thresholds are the steps of Tighten. A pivot passes if it puts nothing larger
// than the reciprocal in L.
var thresholds = [...]float64{1e-6, 1e-4, 1e-2, 0.1, 0.5}

// carefulLevel indexes a threshold at which growth is too slight to hide a pivot.
const carefulLevel = 2

// A Factorization holds the analysis of one pattern and the factors of the
// latest values.
type Factorization struct {
	tree    tree
	matrix  matrix
	factors factors
	front   front
	stack   stack
	level   int       // index into thresholds
	x, work []float64 // for Solve
}

// Pattern is that of matrices of order N with entries at (Rows[t], Cols[t]). An
// entry may lie in either triangle, and duplicates add up.
type Pattern struct {
	N          int
	Rows, Cols []int32
	// Weak, which may be nil, marks the diagonal entries that are expected to be
	// zero or tiny. It affects the ordering alone: any values can be factored.
	Weak []bool
}

// Options are for large matrices. The zero value serves.
type Options struct {
	// Typical holds values like those to be factored. They affect the ordering alone.
	Typical []float64
	// Threads bounds those that share a large front, which never changes a result.
	// Zero means one.
	Threads int
	// Stop, if not nil, is asked now and then whether to give up. An analysis
	// then settles for a poor ordering, and Factor counts every pivot as Zero.
	Stop func() bool
}

// Analyze prepares to factor matrices of a pattern. It keeps none of the slices,
// and panics if their lengths disagree or an index is out of range.
func Analyze(p Pattern, opts Options) *Factorization {
	n := p.N
	if len(p.Rows) != len(p.Cols) || p.Weak != nil && len(p.Weak) != n {
		panic(fmt.Sprintf("ldl: %d rows, %d columns and %d weak flags for order %d", len(p.Rows), len(p.Cols), len(p.Weak), n))
	}
	for t, i := range p.Rows {
		if j := p.Cols[t]; min(i, j) < 0 || int(max(i, j)) >= n {
			panic(fmt.Sprintf("ldl: entry %d is at (%d, %d), outside a matrix of order %d", t, i, j, n))
		}
	}
	if opts.Stop == nil {
		opts.Stop = func() bool { return false }
	}
	graph := amd.NewGraph(n, p.Rows, p.Cols)
	return newFactorization(&graph, &p, chooseOrdering(&graph, &p, &opts), &opts)
}

func newFactorization(g *amd.Graph, p *Pattern, o ordering, opts *Options) *Factorization {
	f := &Factorization{tree: newTree(o)}
	f.matrix = f.tree.distribute(g, p.Rows, p.Cols)
	f.reserve(p.N)
	f.front.stop, f.front.update = opts.Stop, par.NewLoop(max(1, opts.Threads), f.front.updateStrip)
	return f
}

// Factor factors the matrix that has values[t] at the place of triplet t. It
// allocates only when delayed pivots need more room than ever before.
//
// A pivot that cannot be told from rounding error counts as Zero. If element
// growth may be to blame, Factor first tightens the threshold and starts again.
// If a value is NaN or infinite, every pivot counts as Zero.
func (f *Factorization) Factor(values []float64) Inertia {
	if len(values) != len(f.matrix.slots) {
		panic(fmt.Sprintf("ldl: %d values for %d triplets", len(values), len(f.matrix.slots)))
	}
	done := f.matrix.load(values) && f.factorFronts()
	if done && f.front.doubtful && f.level < carefulLevel {
		f.level = carefulLevel
		done = f.factorFronts()
	}
	if !done {
		f.factors.reset()
		return Inertia{Zero: len(f.x)}
	}
	return f.factors.inertia
}

// Tighten raises the pivot threshold of later calls of Factor, which makes them
// more accurate and may make them slower. It reports false if the threshold was
// already at its highest.
func (f *Factorization) Tighten() bool {
	if f.level == len(thresholds)-1 {
		return false
	}
	f.level++
	return true
}

// Loosen restores the first pivot threshold.
func (f *Factorization) Loosen() { f.level = 0 }

// Flops returns the floating-point operations that Factor takes if it delays no pivot.
func (f *Factorization) Flops() float64 {
	sumOfSquares := func(n int32) float64 { return float64(n) * float64(n+1) * float64(2*n+1) / 6 }
	var flops float64
	for _, s := range f.tree.nodes {
		flops += sumOfSquares(s.size()) - sumOfSquares(s.border)
	}
	return flops
}
