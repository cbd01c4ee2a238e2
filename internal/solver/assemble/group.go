package assemble

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Group is many instances of one kernel. Each slice holds the instances one
// after the other, with as many elements for each as the kernel's field of
// the same name has.
type Group struct {
	Kernel *Kernel
	Count  int
	// Vars gives the program's variable for each of the kernel's. Those of
	// one instance must differ.
	Vars []int32
	// Rows gives the row of the program that each of the kernel's adds to.
	Rows []int32
	Data []float64

	// The kernel sees each variable multiplied by its VarScale, plus its Origin if
	// that slice reaches so far. Its rows are multiplied by RowScale, and its cost
	// by CostScale. These are shared by all instances; nil, and a zero CostScale,
	// mean ones.
	VarScale, Origin, RowScale []float64
	CostScale                  float64

	// Spans lists, in order, the runs of instances whose derivatives stay in lanes.
	Spans []Span
}

// Span is the instances from First on that make a term of a kkt.Chain.
type Span struct {
	First int
	kkt.Cut
}

// group is a Group within a Sum. Each instance has a slot, which is a lane of a batch.
// Those of the spans come first, by pack, step and lane.
type group struct {
	Group           // without its Vars, Rows and Data
	slots   []int32 // of the instances
	inLanes int     // how many are in spans

	// These have a row for each batch and element, in that order.
	vars, rows []indices
	data       []tape.Lanes
	// Instances may add to one place, so these wait here for a serial pass.
	values, gradients []tape.Lanes

	// Where the entries start in the program's: those of the spans, and the others.
	lanesAt, ordinaryAt struct{ jacobian, hessian int }

	// The factors of the outputs, for the scales.
	valueFactors, gradientFactors, jacobianFactors, hessianFactors []float64

	machines [][orders]*tape.Machine // for each thread
}

// indices has one for each lane.
type indices [tape.Width]int32

func newGroup(given Group, threads int) *group {
	k := given.Kernel
	g := &group{
		Group:           given,
		valueFactors:    make([]float64, len(k.Rows)+1),
		gradientFactors: make([]float64, len(k.gradient)),
		jacobianFactors: make([]float64, len(k.jacobian)),
		hessianFactors:  make([]float64, len(k.hessian)),
		machines:        make([][orders]*tape.Machine, threads),
	}
	g.Vars, g.Rows, g.Data = nil, nil, nil
	g.assignSlots()
	g.vars, g.rows = simd.Aligned[indices](g.batches()*len(k.Vars)), simd.Aligned[indices](g.batches()*len(k.Rows))
	g.data = simd.Aligned[tape.Lanes](g.batches() * len(k.Data))
	deal(g.vars, given.Vars, g.slots, len(k.Vars))
	deal(g.rows, given.Rows, g.slots, len(k.Rows))
	deal(g.data, given.Data, g.slots, len(k.Data))
	g.values, g.gradients = simd.Aligned[tape.Lanes](g.batches()*(len(k.Rows)+1)), simd.Aligned[tape.Lanes](g.batches()*len(k.gradient))
	g.setFactors()
	return g
}

func (g *group) batches() int { return (g.Count + tape.Width - 1) / tape.Width }

// filled returns the number of instances in a batch.
func (g *group) filled(batch int) int { return min(tape.Width, g.Count-batch*tape.Width) }

func (g *group) assignSlots() {
	g.slots = simd.Aligned[int32](g.Count)
	for _, s := range g.Spans {
		g.inLanes += s.Len()
	}
	instance, packed, ordinary := 0, 0, g.inLanes
	for _, s := range append(slices.Clip(g.Spans), Span{First: g.Count}) {
		for ; instance < s.First; instance, ordinary = instance+1, ordinary+1 {
			g.slots[instance] = int32(ordinary)
		}
		for piece := range s.Pieces() {
			for step := range s.Steps {
				g.slots[instance] = int32(packed + (piece/tape.Half*s.Steps+step)*tape.Half + piece%tape.Half)
				instance++
			}
		}
		packed += s.Len()
	}
}

// deal takes a list with n elements for each instance to the lanes of their slots.
func deal[Row ~[tape.Width]T, T any](rows []Row, list []T, slots []int32, n int) {
	for instance, slot := range slots {
		batch := rows[int(slot)/tape.Width*n:][:n]
		for j, x := range list[instance*n:][:n] {
			batch[j][uint32(slot)%tape.Width] = x
		}
	}
}

// batchOf returns the rows of a batch, in a list that has n for each.
func batchOf[Row any](list []Row, batch, n int) []Row { return list[batch*n:][:n] }

func scaleOf(scales []float64, i int32) float64 {
	if scales == nil {
		return 1
	}
	return scales[i]
}

func (g *group) setFactors() {
	k, cost := g.Kernel, g.CostScale
	if cost == 0 {
		cost = 1
	}
	for i := range k.Rows {
		g.valueFactors[i] = scaleOf(g.RowScale, int32(i))
	}
	g.valueFactors[len(k.Rows)] = cost
	for i, e := range k.gradient {
		g.gradientFactors[i] = cost * scaleOf(g.VarScale, e.Col)
	}
	for i, e := range k.jacobian {
		g.jacobianFactors[i] = g.valueFactors[e.Row] * scaleOf(g.VarScale, e.Col)
	}
	for i, e := range k.hessian {
		g.hessianFactors[i] = scaleOf(g.VarScale, e.Row) * scaleOf(g.VarScale, e.Col)
	}
}

// listEntries fills in a batch's part of the patterns. Each call of list takes the
// entries of some slots, and puts those of one place together.
func (g *group) listEntries(jacobian, hessian []nlp.Entry, batch int) {
	k := g.Kernel
	vars, rows := batchOf(g.vars, batch, len(k.Vars)), batchOf(g.rows, batch, len(k.Rows))
	list := func(jacobian, hessian []nlp.Entry, slot, n int) {
		lane := slot % tape.Width
		for t, e := range k.jacobian {
			dst, is, js := jacobian[t*n:][:n], rows[e.Row][lane:][:n], vars[e.Col][lane:][:n]
			for l := range dst {
				dst[l] = nlp.Entry{Row: is[l], Col: js[l]}
			}
		}
		for t, e := range k.hessian {
			dst, is, js := hessian[t*n:][:n], vars[e.Row][lane:][:n], vars[e.Col][lane:][:n]
			for l := range dst {
				dst[l] = nlp.Entry{Row: max(is[l], js[l]), Col: min(is[l], js[l])}
			}
		}
	}
	for slot := batch * tape.Width; slot < batch*tape.Width+g.filled(batch); {
		n := 1
		if slot < g.inLanes {
			n = tape.Half
		}
		jacobianAt, hessianAt := g.entriesAt(slot)
		list(jacobian[jacobianAt:], hessian[hessianAt:], slot, n)
		slot += n
	}
}

// entriesAt returns where the entries of an ordinary slot start, or those of eight in lanes.
func (g *group) entriesAt(slot int) (jacobian, hessian int) {
	first := g.lanesAt
	if slot >= g.inLanes {
		first, slot = g.ordinaryAt, slot-g.inLanes
	}
	return first.jacobian + slot*len(g.Kernel.jacobian), first.hessian + slot*len(g.Kernel.hessian)
}

// request is one evaluation of a Sum.
type request struct {
	order   int
	x, y, c []float64
	sigma   float64
	dst     nlp.Derivatives
}

// gather sets the lanes to origin + factor * from[index].
func gather(lanes *tape.Lanes, origin, factor float64, from []float64, index *indices) {
	for l := 0; l < tape.Width; l += 4 {
		lanes[l], lanes[l+1] = origin+factor*from[index[l]], origin+factor*from[index[l+1]]
		lanes[l+2], lanes[l+3] = origin+factor*from[index[l+2]], origin+factor*from[index[l+3]]
	}
}

// evaluate serves a request for one batch.
func (g *group) evaluate(m *tape.Machine, r *request, batch int) {
	k, n := g.Kernel, g.filled(batch)
	vars, data, rows := len(k.Vars), len(k.Data), len(k.Rows)
	for j := range vars {
		if !m.Needs(j) {
			continue
		}
		var origin float64
		if j < len(g.Origin) {
			origin = g.Origin[j]
		}
		gather(m.In(j), origin, scaleOf(g.VarScale, int32(j)), r.x, &g.vars[batch*vars+j])
	}
	for j := range data {
		*m.In(vars + j) = g.data[batch*data+j]
	}
	if r.order == 2 {
		for i := range rows {
			if m.Needs(vars + data + i) {
				gather(m.In(vars+data+i), 0, g.valueFactors[i], r.y, &g.rows[batch*rows+i])
			}
		}
		m.In(vars + data + rows).Fill(r.sigma * g.valueFactors[rows])
	}
	m.Run(n)
	if r.order == 0 {
		m.Registers(batchOf(g.values, batch, rows+1), 0, g.valueFactors)
		return
	}
	m.Registers(batchOf(g.gradients, batch, len(k.gradient)), 0, g.gradientFactors)
	for lane := 0; lane < n; lane += tape.Half {
		slot := batch*tape.Width + lane
		jacobianAt, hessianAt := g.entriesAt(slot)
		write := func(dst []float64, first int, factors []float64) {
			if slot < g.inLanes {
				m.Pack(dst, lane, first, factors)
			} else {
				m.Rows(dst, lane, min(tape.Half, n-lane), first, factors)
			}
		}
		write(r.dst.Jacobian[jacobianAt:], len(k.gradient), g.jacobianFactors)
		if r.order == 2 {
			write(r.dst.Hessian[hessianAt:], len(k.gradient)+len(k.jacobian), g.hessianFactors)
		}
	}
}

// scatter adds the first n lanes to their places.
func scatter(dst []float64, index *indices, lanes *tape.Lanes, n int) {
	for l, x := range lanes[:n] {
		dst[index[l]] += x
	}
}

// addValues adds the instances' rows to c, and returns the sum of their costs.
func (g *group) addValues(c []float64) (cost float64) {
	rows := len(g.Kernel.Rows)
	for batch := range g.batches() {
		values, n := batchOf(g.values, batch, rows+1), g.filled(batch)
		for i := range rows {
			scatter(c, &g.rows[batch*rows+i], &values[i], n)
		}
		for _, x := range values[rows][:n] {
			cost += x
		}
	}
	return cost
}

func (g *group) addGradients(dst []float64) {
	k := g.Kernel
	for batch := range g.batches() {
		vars, values := batchOf(g.vars, batch, len(k.Vars)), batchOf(g.gradients, batch, len(k.gradient))
		for j, e := range k.gradient {
			scatter(dst, &vars[e.Col], &values[j], g.filled(batch))
		}
	}
}
