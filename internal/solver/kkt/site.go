package kkt

import (
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
)

// site is where eight pieces of a chain lie in a system, and the memory for work on them.
type site struct {
	system *Structure
	chain  *Chain
	index  int // of the pack
	memory *lanes.Memory
}

func newSite(s *Structure, c *Chain, index int) site { return site{s, c, index, lanes.NewMemory()} }

// The areas of that memory. Unless it says otherwise, each moves with the steps.
const (
	scratchArea  lanes.Area = 1 + iota // stays
	diagonalArea                       // by the variables of a stage
	gradientArea                       // likewise: the right-hand side, and then what its elimination leaves
	solutionArea                       // likewise
	factorArea
	valueArea  // the upper triangle of V, as it comes from the next stage
	pushedArea // V b
	dualArea   // the multipliers of the dynamics
	termAreas  // the first of those below, for each term
)

const (
	jacobianArea lanes.Area = iota
	hessianArea
	rowArea // the right-hand side; for soft rows, then their multipliers
	stiffnessArea
	areasOfTerm
)

// termRef returns the place of element i in one of a term's areas.
func termRef(term int, a lanes.Area, i int) lanes.Ref {
	return lanes.Ref{Area: termAreas + lanes.Area(term)*areasOfTerm + a, At: int32(i)}
}

// allocate makes an area.
func (s *site) allocate(a lanes.Area, steps, stride int) {
	s.memory.Bind(a, simd.Aligned[lanes.Vec](steps*stride), stride)
}

// bind makes the pack's part of the values one of each term's areas.
func (s *site) bind(a lanes.Area, values []float64) {
	for i, t := range s.chain.Terms {
		at, n := t.JacobianAt, len(t.Jacobian)
		if a == hessianArea {
			at, n = t.HessianAt, len(t.Hessian)
		}
		if n > 0 {
			s.memory.Bind(termRef(i, a, 0).Area, lanes.Vecs(s.part(values[at:], n)), n)
		}
	}
}

// part returns the pack's part of a vector that has n elements for each stage of the chain.
func (s *site) part(v []float64, n int) []float64 {
	n *= lanes.Width * s.chain.Steps
	return v[s.index*n:][:n]
}

// variablesIn and rowsIn return its parts of a vector of the system.
func (s *site) variablesIn(v []float64) []float64 { return s.part(v[s.chain.First:], s.chain.node()) }

func (s *site) rowsIn(v []float64, term int) []float64 { return s.amongRows(v[s.system.N:], term) }

// amongRows is rowsIn for a vector of the rows alone.
func (s *site) amongRows(y []float64, term int) []float64 {
	t := &s.chain.Terms[term]
	return s.part(y[t.FirstRow:], t.Rows)
}

// nodes returns an area that holds the variables of each stage, without the last states.
func (s *site) nodes(a lanes.Area) []lanes.Vec {
	return s.memory.Area(a)[:s.chain.Steps*s.chain.node()]
}

func (s *site) termArea(term int, a lanes.Area) []lanes.Vec {
	return s.memory.Area(termRef(term, a, 0).Area)
}

// prefetch has programs do so if the chain's Jacobian would fill much of a second-level cache.
func (c *Chain) prefetch(programs ...*lanes.Program) {
	const cached = 1 << 15 // numbers
	for _, p := range programs {
		if c.Len()*len(c.Terms[0].Jacobian) > cached {
			p.Prefetch(scratchArea)
		}
	}
}
