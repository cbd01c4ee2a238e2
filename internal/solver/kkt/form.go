package kkt

import (
	"slices"
	"sync"

	"github.com/ocpsolve/ocpsolve/internal/linalg/sparse"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// pattern describes a stage by places in its front, so that like stages compare equal.
type pattern struct {
	dep, free, size int
	softs           int // rows
	// jacobian has the entries of the defining rows, and softEntries those of the soft.
	jacobian, hessian, softEntries []nlp.Entry
	// later has the places of the variables that the next stage is linked to.
	later []int32
}

func (p *pattern) rest() int { return p.size - p.dep }

func (p *pattern) equal(q *pattern) bool {
	return p.dep == q.dep && p.free == q.free && p.size == q.size && p.softs == q.softs && slices.Equal(p.later, q.later) &&
		slices.Equal(p.softEntries, q.softEntries) && slices.Equal(p.jacobian, q.jacobian) && slices.Equal(p.hessian, q.hessian)
}

// kind is a way to eliminate a stage.
type kind uint8

const (
	denseStage kind = iota
	tinyStage       // dense, with sweeps that work in place by plain loops
	sparseStage
)

// form is one way to eliminate the stages of a pattern.
type form struct {
	pattern
	kind     kind
	implicit bool // G is not diagonal
	coupled  bool // M_dr may be nonzero
	adjacent int  // how many of the first of later follow one another

	// The places of the entries: in reduction, or in a matrix of rows if the stage is
	// sparse; and in the front.
	jacobianPlaces, hessianPlaces []int32
	reductionLen, topLen          int
	cost, reduceCost              int // in nanoseconds

	// A sparse stage has the pattern of its defining rows, their factors with pivots on
	// the diagonal, and the product with its own part of M.
	rows      *sparse.Pattern
	diagonal  *sparse.LU
	curvature sparse.Map
	inner     []int32 // the places of the dependent variables that are not in later
}

// plan holds the ways to eliminate the stages of one pattern. It is immutable.
type plan struct {
	// alone is the form that takes the least time for a single stage.
	alone *form
	// thin returns the sparse form, and inLanes its condensation.
	thin    func() *form
	inLanes func() *condensation
}

func newPlan(p *pattern) *plan {
	f := form{pattern: *p, adjacent: adjacent(p.later)}
	f.jacobian, f.hessian, f.softEntries, f.later = slices.Clone(p.jacobian), slices.Clone(p.hessian), slices.Clone(p.softEntries), slices.Clone(p.later)
	full := f
	full.planDense()
	pl := &plan{alone: &full, thin: sync.OnceValue(func() *form {
		f.planSparse()
		return &f
	})}
	pl.inLanes = sync.OnceValue(func() *condensation { return newCondensation(pl.thin()) })
	if f.dep > 0 && full.cost > f.leastSparseCost() && pl.thin().cost < full.cost {
		pl.alone = pl.thin()
	}
	return pl
}

// condenses reports whether so many stages take less time in batches than alone.
func (pl *plan) condenses(stages int) bool {
	f := pl.alone
	return (f.implicit || f.kind == sparseStage) && f.rest() > 0 && stages > 1 && pl.thin().condensedCost(stages) < stages*f.cost
}

// Times in nanoseconds, from BenchmarkRod. The choices need only their ratios.
const (
	perProduct        = 0.08 // in a product of dense matrices
	perVector         = 0.25 // in one with a vector
	perEntry          = 0.8  // of anything done through an index
	perUpdate         = 1.5  // of a sparse map
	perPanelUpdate    = 3.0
	perDenseRow       = 100 // of a dense LU factorisation and its solves
	perSparseStage    = 1000
	perCondensedStage = 400
	// sweeps counts the passes over a stage in a usual iteration.
	sweeps = 8
)

func (f *form) planDense() {
	dep := int32(f.dep)
	f.implicit = slices.ContainsFunc(f.jacobian, func(e nlp.Entry) bool { return e.Col < dep && e.Col != e.Row })
	f.coupled = slices.ContainsFunc(f.hessian, func(e nlp.Entry) bool { return (e.Row < dep) != (e.Col < dep) }) ||
		slices.ContainsFunc(f.softEntries, func(e nlp.Entry) bool { return e.Col < dep }) ||
		(len(f.later) > 0 && slices.Min(f.later) < dep && slices.Max(f.later) >= dep)
	if (f.dep+f.free)*f.rest() < tiny {
		f.kind = tinyStage
	}
	f.jacobianPlaces, f.hessianPlaces = make([]int32, len(f.jacobian)), make([]int32, len(f.hessian))
	for t, e := range f.jacobian {
		f.jacobianPlaces[t] = e.Row*int32(f.gStride()) + max(0, e.Col+int32(f.gWidth())-dep)
	}
	for t, e := range f.hessian {
		f.hessianPlaces[t] = min(e.Row, e.Col)*int32(f.stride()) + max(e.Row, e.Col)
	}
	f.reductionLen, f.topLen = f.dep*f.gStride(), f.dep*f.joined()

	d, r := float64(f.dep), float64(f.rest())
	reduce := 30 + perEntry*float64(len(f.jacobian))
	if f.implicit {
		reduce += d * (perDenseRow + perVector*d*(d/3+r))
	}
	products := d * r * (d + r/2)
	if f.coupled {
		products += d * r * r / 2
	}
	passes := float64(f.frontLen() + 3*f.topLen + sweeps*f.reductionLen)
	f.reduceCost = int(reduce)
	f.cost = f.reduceCost + f.choleskyCost() + int(perProduct*products+perVector*passes+perEntry*float64(len(f.hessian)))
}

func (f *form) choleskyCost() int {
	free, rest := float64(f.free), float64(f.rest())
	return int(perProduct * free * (rest*rest - rest*free + free*free/3) / 2)
}

// sparseCost returns the time for a sparse stage whose solves and whose product
// with M take so many updates.
func (f *form) sparseCost(solve, product int) int {
	c, r := len(f.later), f.rest()
	panelled := (solve+f.size)*panels(c) + (2*solve+product+2*f.size)*panels(r)
	return perSparseStage + f.choleskyCost() + int(perPanelUpdate*float64(panelled)+perUpdate*float64(sweeps*solve+2*product)+perEntry*float64(c*r+c*c))
}

// leastSparseCost returns that time if the factors had no fill. Repeated entries aside, it is a bound.
func (f *form) leastSparseCost() int { return f.sparseCost(len(f.jacobian)-f.dep, len(f.hessian)) }

func (f *form) planSparse() {
	f.kind = sparseStage
	is, js := make([]int32, len(f.jacobian)), make([]int32, len(f.jacobian))
	for t, e := range f.jacobian {
		is[t], js[t] = e.Row, e.Col
	}
	f.rows, f.jacobianPlaces = sparse.NewPattern(f.dep, f.size, is, js)
	diagonal := f.rows.NewLU(f.rows.Identity())
	f.diagonal, f.curvature = diagonal, f.newCurvature()
	for place := range int32(f.dep) {
		if !slices.Contains(f.later, place) {
			f.inner = append(f.inner, place)
		}
	}
	f.reductionLen, f.topLen = diagonal.Len(), f.ownLen()+len(f.later)*len(f.later)
	f.reduceCost = int(perUpdate * float64(len(f.jacobian)+3*diagonal.Len()+diagonal.Operations()))
	f.cost = f.reduceCost + f.sparseCost(diagonal.Forward.Len(), f.curvature.Len())
}

// frontLen returns how many numbers the stage needs for its front, or for R.
func (f *form) frontLen() int {
	if f.kind == sparseStage {
		return f.rest() * f.rStride()
	}
	return f.size * f.stride()
}
