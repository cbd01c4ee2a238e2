package kkt

import (
	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/internal/linalg/sparse"
)

// batch is up to eight stages that are condensed together.
type batch struct {
	*condensation
	form    *form // sparse
	members []condensed
	own     []lanes.Vec
}

// batches are those of an elimination, with the task that they are about to do.
type batches struct {
	list     []batch
	cost     int
	loop     *par.Loop
	task     task
	fresh    bool
	dst, rhs []float64
}

// allocateBatches makes room for them, and returns the size of a worker's scratch area.
func (w *stagewise) allocateBatches() (scratch int) {
	var own, numbers int
	for _, b := range w.batches.list {
		own, numbers = own+b.kept, numbers+len(b.members)*b.form.condensedLen()
		scratch = max(scratch, b.scratch+panelColumns*(2*b.form.rest()+len(b.form.later)))
	}
	ownMemory, memory := simd.Aligned[lanes.Vec](own), simd.Floats(numbers)
	for i := range w.batches.list {
		b := &w.batches.list[i]
		b.own = cut(&ownMemory, b.kept)
		for l := range b.members {
			b.members[l].numbers = cut(&memory, b.form.condensedLen())
		}
	}
	w.batches.loop = par.NewLoop(w.threads, w.batchPass)
	return scratch
}

func (w *stagewise) eachBatch(t task, dst, rhs []float64) {
	b := &w.batches
	b.task, b.dst, b.rhs = t, dst, rhs
	if t == condensing {
		b.loop.Run(len(b.list), b.cost/2)
	} else {
		b.loop.Run(len(b.list), b.cost/2/sweeps)
	}
}

// batchWork is a batch in the hands of a worker.
type batchWork struct {
	*batch
	w      *stagewise
	memory *lanes.Memory
	vector []float64
}

func (w *stagewise) batchPass(thread, i int) {
	worker := &w.workers[thread]
	b := batchWork{&w.batches.list[i], w, worker.memory, worker.vector}
	stride := b.kept // to the batch that this thread is likely to take next
	if thread > 0 {
		stride = -stride
	}
	b.memory.Bind(keptArea, b.own, stride)
	switch t := &w.batches; t.task {
	case condensing:
		if t.fresh {
			b.reduce()
		}
		b.condense()
	case reducing:
		if t.fresh {
			b.pushOffset()
		}
		b.eliminate(t.rhs)
	case expanding:
		b.expand(t.dst)
	default:
		b.multiply(t.dst)
	}
}

// span returns n places.
func (b *batchWork) span(from lanes.Ref, n int) []lanes.Vec {
	return b.memory.Area(from.Area)[from.At:][:n]
}

// serving yields the members whose stages are condensed, with their lanes.
func (b *batchWork) serving(yield func(int, *condensed) bool) {
	for l := range b.members {
		if m := &b.members[l]; m.stage.condensed != nil && !yield(l, m) {
			return
		}
	}
}

func putLane(dst []lanes.Vec, l int, values []float64) {
	dst = dst[:len(values)]
	for i, x := range values {
		dst[i][uint(l)%lanes.Width] = x
	}
}

func getLane(dst []float64, from []lanes.Vec, l int) {
	from = from[:len(dst)]
	for i := range dst {
		dst[i] = from[i][uint(l)%lanes.Width]
	}
}

func gatherLane(dst []lanes.Vec, l int, from []float64, index []int32) {
	dst = dst[:len(index)]
	for i, at := range index {
		dst[i][uint(l)%lanes.Width] = from[at]
	}
}

// reduce factors G, and finds out which stages the pivots serve.
func (b *batchWork) reduce() {
	factors, jacobian := b.span(b.factors, b.form.diagonal.Len()), b.w.matrix.Jacobian
	clear(factors)
	for l, m := range b.members {
		slots := b.slots
		for _, r := range m.stage.jacobianRuns {
			values := jacobian[r.from:r.to]
			for i, slot := range slots[:len(values)] {
				factors[slot][uint(l)%lanes.Width] += values[i]
			}
			slots = slots[len(values):]
		}
	}
	b.memory.Forward(&b.factor, 1)
	for l := range b.members {
		m := &b.members[l]
		m.stage.condensed = nil
		if sparse.Stable(b.memory.At(b.growth)[l]) {
			m.stage.condensed = m
		}
	}
}

// condense finds Sᵀ O S and S_c.
func (b *batchWork) condense() {
	f := b.form
	rest, values := f.rest(), b.vector[:f.ownLen()]
	for l, m := range b.serving {
		m.largest = m.stage.loadCurvature(values, b.w.matrix)
		putLane(b.span(b.values, len(values)), l, values)
	}
	identity := b.memory.Area(scratchArea)[b.scratch:][:panelColumns*rest]
	out := b.memory.Area(scratchArea)[b.scratch+len(identity):][:panelColumns*(rest+len(f.later))]
	b.memory.Bind(identityArea, identity, 0)
	b.memory.Bind(panelArea, out, 0)
	for first := 0; first < rest; first += panelColumns {
		end := min(first+panelColumns, rest)
		clear(identity)
		for j := first; j < end; j++ {
			identity[j*panelColumns+j-first].Fill(1)
		}
		b.memory.Forward(&b.project, 1)
		for l, m := range b.serving {
			r, linking, _ := m.matrices()
			getPanel(r.Data[first:], r.Stride, out[:panelColumns*end], l)
			getPanel(linking.Data[min(first, len(linking.Data)):], r.Stride, out[panelColumns*rest:], l)
		}
	}
}

// getPanel copies one lane of a panel to the first columns of a matrix.
func getPanel(dst []float64, stride int, panel []lanes.Vec, l int) {
	lane := uint(l) % lanes.Width
	for at := 0; len(panel) >= panelColumns; at, panel = at+stride, panel[panelColumns:] {
		row := dst[at:][:panelColumns]
		row[0], row[1], row[2], row[3] = panel[0][lane], panel[1][lane], panel[2][lane], panel[3][lane]
	}
}

// pushOffset finds what b contributes.
func (b *batchWork) pushOffset() {
	f := b.form
	for l, m := range b.serving {
		putLane(b.span(b.b, f.dep), l, b.w.b[m.firstRow:][:f.dep])
	}
	b.memory.Forward(&b.push, 1)
	x := b.span(b.x, f.size)
	for l, m := range b.serving {
		offset, pushed, _ := m.vectors()
		for a, place := range f.later {
			offset[a], pushed[a] = x[place][l], 0
		}
		_, _, later := m.matrices()
		dense.GemvT(pushed, -1, later, offset)
	}
}

// eliminate finds the members' gradients.
func (b *batchWork) eliminate(rhs []float64) {
	f := b.form
	y, forces := b.span(b.x.Plus(f.size), f.size), b.span(b.forces, f.softs)
	for l, m := range b.serving {
		gatherLane(y, l, rhs, m.stage.vars[:f.dep])
		for i := range forces {
			forces[i][l] = rhs[m.stage.soft[i].index]
		}
	}
	b.memory.Forward(&b.down, 1)
	for l, m := range b.serving {
		_, _, gradient := m.vectors()
		getLane(gradient, y[f.dep:], l)
	}
}

// expand finds the inner variables, and the multipliers of the soft rows.
func (b *batchWork) expand(dst []float64) {
	f := b.form
	x := b.span(b.x, 2*f.size+f.softs)
	for l, m := range b.serving {
		gatherLane(x[f.dep:], l, dst, m.stage.vars[f.dep:])
	}
	b.memory.Forward(&b.up, 1)
	for l, m := range b.serving {
		s, lane := m.stage, uint(l)%lanes.Width
		for _, i := range f.inner { // the others are known, and other threads read them
			dst[s.vars[i]] = x[i][lane]
		}
		for i := range s.soft {
			dst[s.soft[i].index] = s.soft[i].stiffness * x[2*f.size+i][lane]
		}
	}
}

// multiply finds the multipliers of the defining rows.
func (b *batchWork) multiply(dst []float64) {
	f := b.form
	extra, solution := b.span(b.extra, f.dep), b.span(b.solution, f.size)
	linked, force := b.vector[:len(f.later)], b.vector[len(f.later):][:len(f.later)]
	clear(extra)
	for l, m := range b.serving {
		for a, place := range f.later {
			j := m.stage.vars[place]
			linked[a], force[a], solution[place][l] = dst[j], b.w.eliminated[j], dst[j]
		}
		_, _, later := m.matrices()
		dense.GemvT(force, -1, later, linked)
		for a, place := range f.later {
			if int(place) < f.dep {
				extra[place][l] = force[a]
			}
		}
	}
	b.memory.Forward(&b.complete, 1)
	for l, m := range b.serving {
		for i, row := range b.w.defining[m.firstRow:][:f.dep] {
			dst[row] = extra[i][uint(l)%lanes.Width]
		}
	}
}
