package kkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
)

// partitioned eliminates the pieces of the chains at the same time, in vector lanes and
// on threads. Each piece becomes a single stage. With all that is in no chain, those
// make a small reduced system, which is eliminated stage by stage.
//
// Cutting the horizon so is due to Jallet and others (2024), and giving each piece a lane
// to Pas and Patrinos (Cyqlone, 2025). Here the pivots have signs, so that the inertia is
// exact though a piece alone is not convex.
type partitioned struct {
	system *Structure
	packs  []*pack
	inner  *stagewise
	reduction

	matrix   *Matrix
	reduced  Matrix
	rhs, sol []float64 // of the reduced system

	// loop does a task for each pack, with these vectors.
	loop      *par.Loop
	task      task
	dst, from []float64
	costs     [tasks]int
}

type task int

const (
	condensing task = iota
	reducing
	expanding
	multiplying
	tasks
)

// perLaneOperation is about the time of one, in nanoseconds.
const perLaneOperation = 0.4

// newPartitioned returns nil if the structure does not keep to its chains.
func newPartitioned(s *Structure, threads int) *partitioned {
	w := &partitioned{system: s}
	for i := range s.Chains {
		c := &s.Chains[i]
		if !c.intact(s) {
			return nil
		}
		r := newRecursion(c)
		for index := range c.Packs {
			w.packs = append(w.packs, newPack(s, r, index))
		}
		for t, p := range [tasks]*lanes.Program{&r.factor, &r.down, &r.up, &r.complete} {
			w.costs[t] += int(perLaneOperation * float64(c.Packs*c.Steps*(p.Cost()+2*lanes.Width*c.node())))
		}
	}
	if !w.plan(s, w.packs) {
		return nil
	}
	w.inner = newStagewise(&w.structure, w.structure.Stages.Defines, 1)
	if w.inner == nil {
		return nil
	}
	w.inner.explains = w.explains
	zeros := simd.Floats
	size := w.structure.N + w.structure.M
	w.reduced = Matrix{Hessian: zeros(len(w.structure.Hessian)), Jacobian: zeros(len(w.structure.Jacobian)), Diagonal: zeros(size)}
	w.rhs, w.sol, w.loop = zeros(size), zeros(size), par.NewLoop(threads, w.work)
	return w
}

// intact reports whether a chain's states are all free, and defined by equations.
func (c *Chain) intact(s *Structure) bool {
	for j := c.First + c.node(); j <= c.end(); j += c.node() {
		if slices.Contains(s.Absent[j:j+c.States], true) {
			return false
		}
	}
	from, to := c.rowsOf(&c.Terms[0], s.N)
	return !slices.Contains(s.Equation[from:to], false)
}

func (w *partitioned) work(_, i int) {
	switch p := w.packs[i]; w.task {
	case condensing:
		p.condense(&w.reduced, w.matrix)
	case reducing:
		p.reduce(w.rhs, w.from)
	case expanding:
		p.expand(w.dst, w.sol)
	default:
		p.multiply(w.dst, w.sol)
	}
}

func (w *partitioned) each(t task) {
	w.task = t
	w.loop.Run(len(w.packs), w.costs[t])
}

func (w *partitioned) cost() int { return w.costs[condensing] + w.inner.cost() }

func (w *partitioned) suits(diagonal []float64) bool {
	for _, p := range w.packs {
		if duals := p.rowsIn(diagonal, 0); dense.Dot(duals, duals) != 0 {
			return false
		}
	}
	w.gatherOrdinary(w.rhs, diagonal)
	return w.inner.suits(w.rhs)
}

// gatherOrdinary sets a reduced vector to the parts of a whole one that are in no chain.
func (w *partitioned) gatherOrdinary(reduced, whole []float64) {
	clear(reduced)
	for _, k := range w.kept {
		reduced[k.reduced] = whole[k.whole]
	}
}

func (w *partitioned) scatterOrdinary(whole, reduced []float64) {
	for _, k := range w.kept {
		whole[k.whole] = reduced[k.reduced]
	}
}

func (w *partitioned) factor(m *Matrix, _ bool) Verdict {
	w.matrix = m
	gather(w.reduced.Jacobian, m.Jacobian, w.jacobian)
	gather(w.reduced.Hessian, m.Hessian, w.hessian)
	w.gatherOrdinary(w.reduced.Diagonal, m.Diagonal)
	w.each(condensing)
	verdict, growth := Convex, 0.0
	for _, p := range w.packs {
		if p.verdict == Indefinite {
			verdict = Indefinite
			if math.IsNaN(p.growthOfV()) { // after a pivot of zero
				return Indefinite
			}
		} else if p.verdict == Singular && verdict == Convex {
			verdict = Singular
		}
		growth = max(growth, p.growthOfV())
	}
	switch {
	case !(growth <= mostGrowth) && !w.explains(growth/mostGrowth):
		return Singular
	case verdict != Convex:
		return verdict
	}
	return w.inner.factor(&w.reduced, true)
}

// explains reports whether the matrix has a term of some size. It looks first where that is cheap.
func (w *partitioned) explains(size float64) bool {
	return slices.ContainsFunc(w.packs, func(p *pack) bool { return p.largestTerm(w.matrix) >= size }) ||
		floats.Norm(w.matrix.Hessian, math.Inf(1)) >= size
}

func (w *partitioned) estimate(dst, rhs []float64) {
	w.dst, w.from = dst, rhs
	w.gatherOrdinary(w.rhs, rhs)
	w.each(reducing)
	for _, p := range w.packs {
		for i, j := range p.params {
			w.rhs[j] += floats.Sum(p.memory.At(p.gradients.Plus(p.nu + p.nx + i))[:])
		}
	}
	w.inner.estimate(w.sol, w.rhs)
	w.each(expanding)
	w.scatterOrdinary(dst, w.sol)
}

func (w *partitioned) complete(dst []float64) {
	w.dst = dst
	w.inner.complete(w.sol)
	w.each(multiplying)
	w.scatterOrdinary(dst, w.sol)
}

func (w *partitioned) bias(solution []float64) float64 {
	squares := w.inner.bias(w.sol)
	for _, p := range w.packs {
		squares += p.bias(w.matrix, solution)
	}
	return squares
}
