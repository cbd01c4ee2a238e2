package assemble

import (
	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/formula/tape"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
	"github.com/ocpsolve/ocpsolve/internal/solver/kkt"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Linear is a constant sparse matrix.
type Linear struct {
	Entries []nlp.Entry
	Values  []float64
}

// Add appends an entry.
func (l *Linear) Add(row, col int, value float64) {
	l.Entries = append(l.Entries, nlp.Entry{Row: int32(row), Col: int32(col)})
	l.Values = append(l.Values, value)
}

// AddDiagonal appends n entries of one value, from a place on down the diagonal.
func (l *Linear) AddDiagonal(row, col, n int, value float64) {
	entries, values := l.Entries, l.Values
	for i := range n {
		entries, values = append(entries, nlp.Entry{Row: int32(row + i), Col: int32(col + i)}), append(values, value)
	}
	l.Entries, l.Values = entries, values
}

// movedTo returns the matrix with its entries at the start of a longer pattern.
func (l *Linear) movedTo(pattern []nlp.Entry) Linear {
	return Linear{pattern[:copy(pattern, l.Entries)], l.Values}
}

// Sum is an objective and rows made of groups, plus a linear part of the rows.
// It has the Values and Derivatives of an nlp.Problem. After the first call of
// each they do not allocate, and their results do not depend on the threads.
type Sum struct {
	Jacobian, Hessian []nlp.Entry

	// The entries of those parts follow the ones in lanes, and the others follow them.
	linear, quadratic     Linear
	linearAt, quadraticAt int

	groups  []*group
	batches []batch
	consts  []float64

	loop     *par.Loop
	request  request
	prepared [orders]bool
	cost     [orders]int // of a request, in nanoseconds; zero keeps it on one thread
}

type batch struct {
	group *group
	index int
}

// NewSum returns the sum of the groups, a linear part of the rows, and a quadratic
// part of the objective, given by one triangle of its Hessian. The kernels share
// the given values of their Consts.
func NewSum(groups []Group, linear, quadratic Linear, consts []float64, threads int) *Sum {
	s := &Sum{consts: consts}
	var jacobian, hessian int // the entries so far
	for _, given := range groups {
		g := newGroup(given, threads)
		g.lanesAt.jacobian, g.lanesAt.hessian = jacobian, hessian
		jacobian, hessian = jacobian+g.inLanes*len(g.Kernel.jacobian), hessian+g.inLanes*len(g.Kernel.hessian)
		s.groups = append(s.groups, g)
		for index := range g.batches() {
			s.batches = append(s.batches, batch{g, index})
		}
	}
	s.linearAt, s.quadraticAt = jacobian, hessian
	jacobian, hessian = jacobian+len(linear.Entries), hessian+len(quadratic.Entries)
	for _, g := range s.groups {
		g.ordinaryAt.jacobian, g.ordinaryAt.hessian = jacobian, hessian
		jacobian, hessian = jacobian+(g.Count-g.inLanes)*len(g.Kernel.jacobian), hessian+(g.Count-g.inLanes)*len(g.Kernel.hessian)
	}
	s.Jacobian, s.Hessian = simd.Aligned[nlp.Entry](jacobian), simd.Aligned[nlp.Entry](hessian)
	s.linear, s.quadratic = linear.movedTo(s.Jacobian[s.linearAt:]), quadratic.movedTo(s.Hessian[s.quadraticAt:])
	const perEntry = 1 // nanosecond
	par.NewLoop(threads, func(_, i int) {
		s.batches[i].group.listEntries(s.Jacobian, s.Hessian, s.batches[i].index)
	}).Run(len(s.batches), perEntry*(jacobian+hessian))
	s.loop = par.NewLoop(threads, s.pass)
	return s
}

// pass does a part of a request. The first is the linear and quadratic parts, and each other is a batch.
func (s *Sum) pass(thread, i int) {
	switch r := &s.request; {
	case i > 0:
		b := s.batches[i-1]
		b.group.evaluate(s.machine(b.group, thread), r, b.index)
	case r.order == 0:
		c, x, values := r.c, r.x, s.linear.Values[:len(s.linear.Entries)]
		clear(c)
		for k, e := range s.linear.Entries {
			c[e.Row] += values[k] * x[e.Col]
		}
	default:
		copy(r.dst.Jacobian[s.linearAt:], s.linear.Values)
		clear(r.dst.Gradient)
		kkt.AddSymmetricProduct(r.dst.Gradient, s.quadratic.Entries, s.quadratic.Values, r.x)
		if r.order == 2 {
			vector.Scale(r.dst.Hessian[s.quadraticAt:][:len(s.quadratic.Values)], r.sigma, s.quadratic.Values)
		}
	}
}

// Term describes one of a group's spans for a chain. The group's rows must follow
// one another there.
func (s *Sum) Term(group, span int) kkt.Term {
	g := s.groups[group]
	k, slot := g.Kernel, int(g.slots[g.Spans[span].First])
	t := kkt.Term{FirstRow: int(g.rows[slot/tape.Width*len(k.Rows)][slot%tape.Width]), Rows: len(k.Rows), Jacobian: k.jacobian, Hessian: k.hessian}
	t.JacobianAt, t.HessianAt = g.entriesAt(slot)
	return t
}

// SetConsts gives the kernels' Consts new values.
func (s *Sum) SetConsts(consts []float64) {
	s.consts = consts
	for _, g := range s.groups {
		for _, machines := range g.machines {
			for _, m := range machines {
				if m != nil {
					m.SetUniforms(consts)
				}
			}
		}
	}
}

func (s *Sum) machine(g *group, thread int) *tape.Machine {
	m := &g.machines[thread][s.request.order]
	if *m == nil {
		*m = g.Kernel.programs[s.request.order]().NewMachine(s.consts)
	}
	return *m
}

func (s *Sum) run(r request) {
	if !s.prepared[r.order] {
		s.prepared[r.order], s.cost[r.order] = true, s.estimate(r.order)
	}
	s.request = r
	s.loop.Run(1+len(s.batches), s.cost[r.order])
	s.request = request{} // which would keep the caller's memory
}

// estimate compiles the programs of an order and returns what running them costs.
func (s *Sum) estimate(order int) int {
	const perWord, perBatch = 1, 200
	cost, serial := 0, false
	for _, g := range s.groups {
		p := g.Kernel.programs[order]()
		cost += g.batches() * (perBatch + perWord*p.Size())
		serial = serial || p.Serial()
	}
	if serial {
		return 0
	}
	return cost
}

// Values sets c to the rows at x and returns the objective.
func (s *Sum) Values(c, x []float64) (objective float64) {
	s.run(request{x: x, c: c})
	for _, g := range s.groups {
		objective += g.addValues(c)
	}
	return objective + s.Quadratic(x)
}

// Quadratic returns that part of the objective.
func (s *Sum) Quadratic(x []float64) (sum float64) {
	for k, e := range s.quadratic.Entries {
		term := s.quadratic.Values[k] * x[e.Row] * x[e.Col]
		if e.Row == e.Col {
			term /= 2
		}
		sum += term
	}
	return sum
}

// InstanceCost returns what one instance of a group added to the objective in the last
// call of Values.
func (s *Sum) InstanceCost(group, instance int) float64 {
	g := s.groups[group]
	slot := int(g.slots[instance])
	return g.values[(slot/tape.Width+1)*len(g.valueFactors)-1][slot%tape.Width]
}

// Derivatives fills dst at x. The Hessian is that of sigma f + y·c.
func (s *Sum) Derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	r := request{order: 2, x: x, y: y, sigma: sigma, dst: dst}
	if dst.Hessian == nil {
		r.order = 1
	}
	s.run(r)
	for _, g := range s.groups {
		g.addGradients(dst.Gradient)
	}
}
