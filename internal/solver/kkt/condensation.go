package kkt

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/internal/linalg/sparse"
)

// Most of the work on a collocation interval needs nothing from other stages. With S
// and O as for a sparse stage, and S_c the rows of S for what the next stage is linked to,
//
//	R = Sᵀ O S + S_cᵀ C S_c.
//
// The first term and S_c are condensed from the inner nodes for eight like stages at
// once, in lanes, and so are those nodes' parts of the solves. What is left for the
// recursion is as small as a stage of explicit dynamics.

// condensation holds the programs for one form, which pivot on the diagonal of G.
type condensation struct {
	slots []int32 // in the factors, of each entry of the defining rows

	// The places in a batch's own area.
	kept                                 int // its size
	factors, values, b, pushed, gradient lanes.Ref
	solution, forces                     lanes.Ref // the latter is the soft rows' right-hand side
	// Those in the scratch area. x has the three parts that curvature maps.
	scratch          int
	x, growth, extra lanes.Ref

	factor, project, push, down, up, complete lanes.Program
}

// The areas of those programs. The steps of project are panels of columns.
const (
	keptArea = scratchArea + 1 + iota
	identityArea
	panelArea // of R, and then of S_c
)

// panelColumns is as many as a tile has.
const panelColumns = 4

func (p *pattern) lanePanels() int { return (p.rest() + panelColumns - 1) / panelColumns }

// newCondensation takes a sparse form.
func newCondensation(f *form) *condensation {
	c, lu, slots := new(condensation), f.diagonal, f.diagonal.Slots()
	for _, place := range f.jacobianPlaces {
		c.slots = append(c.slots, slots[place])
	}
	take := func(a lanes.Area, used *int, n int) lanes.Ref {
		*used += n
		return lanes.Ref{Area: a, At: int32(*used - n)}
	}
	keep := func(n int) lanes.Ref { return take(keptArea, &c.kept, n) }
	c.factors, c.values, c.b, c.pushed = keep(lu.Len()), keep(f.ownLen()), keep(f.dep), keep(f.size)
	c.gradient, c.solution, c.forces = keep(f.dep), keep(f.size), keep(f.softs)
	c.x = take(scratchArea, &c.scratch, panelColumns*(2*f.size+f.softs))
	c.growth, c.extra = take(scratchArea, &c.scratch, 2), take(scratchArea, &c.scratch, f.dep)

	lu.WriteFactor(&c.factor, c.factors, c.growth)
	c.writeProject(f)
	c.writeSweeps(f)
	for _, p := range []*lanes.Program{&c.factor, &c.push, &c.down, &c.up, &c.complete} {
		p.Prefetch(scratchArea)
	}
	return c
}

// each applies an operation of a program to n places.
func each(op func(dst, src lanes.Ref), dst, src lanes.Ref, n int) {
	for i := range n {
		op(dst.Plus(i), src.Plus(i))
	}
}

func (c *condensation) writeProject(f *form) {
	p, x := &c.project, lanes.Mat{Ref: c.x, Stride: panelColumns}
	y, out := x.From(f.size, 0), lanes.Mat{Ref: lanes.Ref{Area: panelArea}, Stride: panelColumns}
	p.Clear(x.Ref, panelColumns*f.dep)
	each(p.Copy, x.Entry(f.dep, 0), lanes.Ref{Area: identityArea}, panelColumns*f.rest())
	p.Clear(y.Ref, panelColumns*(f.size+f.softs))
	f.diagonal.Forward.Write(p, x, panelColumns, c.factors)
	f.curvature.Write(p, x, panelColumns, c.values)
	f.diagonal.Adjoint.Write(p, y, panelColumns, c.factors)
	each(p.Copy, out.Ref, y.Entry(f.dep, 0), panelColumns*f.rest())
	for a, place := range f.later {
		each(p.Copy, out.Entry(f.rest()+a, 0), x.Entry(int(place), 0), panelColumns)
	}
}

func (c *condensation) writeSweeps(f *form) {
	lu, x := f.diagonal, lanes.Mat{Ref: c.x, Stride: 1}
	y, soft := x.From(f.size, 0), x.Entry(2*f.size, 0)
	rows, forces := f.softUpdates()
	jacobian, transposed := sparse.NewMap(rows), sparse.NewMap(byTarget(forces))

	// push leaves the offset in x.
	p := &c.push
	lu.WriteLoad(p, x.Ref, c.factors, c.b)
	p.Clear(x.Entry(f.dep, 0), f.rest()+f.size+f.softs)
	lu.Forward.Write(p, x, 1, c.factors)
	f.curvature.Write(p, x, 1, c.values)
	each(p.Negate, c.pushed, y.Ref, f.size)

	// down finds the right-hand side of the dependent variables in y, and leaves that of the rest there.
	p = &c.down
	p.Clear(y.Entry(f.dep, 0), f.rest())
	each(p.Copy, soft, c.forces, f.softs)
	transposed.Write(p, x, 1, c.values)
	each(p.Copy, c.gradient, y.Ref, f.dep)
	each(p.Accumulate, y.Ref, c.pushed, f.size)
	lu.Adjoint.Write(p, y, 1, c.factors)

	// up finds the rest of the solution in x. It completes that, and adds the soft rows' misses.
	p = &c.up
	lu.WriteLoad(p, x.Ref, c.factors, c.b)
	lu.Forward.Write(p, x, 1, c.factors)
	each(p.Copy, c.solution, x.Ref, f.size)
	each(p.Negate, soft, c.forces, f.softs)
	jacobian.Write(p, x, 1, c.values)

	// complete finds the later stages' part of the gradient in extra, and leaves the multipliers there.
	p = &c.complete
	each(p.Copy, x.Ref, c.solution, f.size)
	p.Clear(y.Ref, f.size+f.softs)
	f.curvature.Write(p, x, 1, c.values)
	each(p.Negate, x.Ref, y.Ref, f.dep)
	each(p.Accumulate, x.Ref, c.gradient, f.dep)
	each(p.Accumulate, x.Ref, c.extra, f.dep)
	lu.Adjoint.Write(p, x, 1, c.factors)
	lu.WriteUnload(p, c.extra, c.factors, x.Ref)
}

// condensedCost returns the time for so many stages of a sparse form, with a share of
// that for writing the programs.
func (f *form) condensedCost(stages int) int {
	const (
		perTerm, perTileTerm, perWritten = 1.0, 2.5, 12.0
		// A form serves about so many iterations, over all meshes.
		iterations = 24
		// Longer programs would not stay in the cache.
		mostOperations = 1 << 18
	)
	if f.diagonal.Operations() > mostOperations {
		return math.MaxInt
	}
	solve, product := float64(f.diagonal.Forward.Len()+3*f.dep), float64(f.curvature.Len()+4*f.size)
	factor, c, r := float64(f.diagonal.Operations()+4*f.diagonal.Len()), float64(len(f.later)), float64(f.rest())
	batch := perTerm*(factor+sweeps*solve+2*product) + perTileTerm*float64(f.lanePanels())*(2*solve+product)
	moved := float64(len(f.jacobian)+f.ownLen()+sweeps*f.size) + r*(c+r/2)
	stage := perCondensedStage + perEntry*moved + perProduct*c*r*(c+r/2) + perVector*sweeps*c*r
	written := perWritten * (factor + 6*solve + 3*product)
	return stages*(int(stage)+f.choleskyCost()) + (stages+lanes.Width-1)/lanes.Width*int(batch) + int(written/iterations)
}
