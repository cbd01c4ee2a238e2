package kkt

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/cpu/simd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// Products multiplies by the matrices of a Structure, in lanes where it has chains.
type Products struct {
	system *Structure
	packs  []productPack
	loop   *par.Loop
	cost   int

	// The product under way adds Jᵀy to dx. If x is not nil, it adds H x too, and J x to dy.
	matrix       Matrix
	dx, dy, x, y []float64
}

// productPack has x in its solutionArea, dx in its gradientArea, and y and then dy in the
// areas of the rows. The scratch area has the params' parts of x, and then of dx.
type productPack struct {
	site
	transposed, others *lanes.Program
}

// NewProducts prepares those for a structure.
func NewProducts(s *Structure, threads int) *Products {
	p := &Products{system: s}
	for i := range s.Chains {
		c := &s.Chains[i]
		transposed, others := c.writeTransposed(), new(lanes.Program)
		for index := range c.Packs {
			pack := productPack{newSite(s, c, index), transposed, others}
			pack.memory.Bind(scratchArea, simd.Aligned[lanes.Vec](2*c.Params), 0)
			pack.allocate(gradientArea, c.Steps, c.node())
			for term, t := range c.Terms {
				pack.allocate(termRef(term, rowArea, 0).Area, c.Steps, t.Rows)
			}
			p.packs = append(p.packs, pack)
		}
		p.cost += int(perLaneOperation * float64(c.Packs*c.Steps*(transposed.Cost()+4*lanes.Width*c.node())))
	}
	p.loop = par.NewLoop(threads, p.work)
	return p
}

// place returns that of a variable of a Term, in x or in dx.
func (c *Chain) place(a lanes.Area, j int) lanes.Ref {
	switch {
	case j >= c.Params:
		return lanes.Ref{Area: a, At: int32(j - c.Params)}
	case a == gradientArea:
		j += c.Params
	}
	return lanes.Ref{Area: scratchArea, At: int32(j)}
}

// writeSums has a program add a list of terms to each place.
func writeSums(p *lanes.Program, lists [][]lanes.Term, place func(int) lanes.Ref) {
	for i, terms := range lists {
		p.Dot(place(i), place(i), terms...)
	}
}

func (c *Chain) writeTransposed() *lanes.Program {
	p, lists := new(lanes.Program), make([][]lanes.Term, c.Params+c.node())
	for term, t := range c.Terms {
		for k, e := range t.Jacobian {
			lists[e.Col] = append(lists[e.Col], lanes.Term{A: termRef(term, jacobianArea, k), B: termRef(term, rowArea, int(e.Row))})
		}
	}
	writeSums(p, lists, func(j int) lanes.Ref { return c.place(gradientArea, j) })
	c.prefetch(p)
	return p
}

func (c *Chain) writeOthers(p *lanes.Program) {
	x := func(j int32) lanes.Ref { return c.place(solutionArea, int(j)) }
	lists := make([][]lanes.Term, c.Params+c.node())
	for term, t := range c.Terms {
		rows := make([][]lanes.Term, t.Rows)
		for k, e := range t.Jacobian {
			rows[e.Row] = append(rows[e.Row], lanes.Term{A: termRef(term, jacobianArea, k), B: x(e.Col)})
		}
		writeSums(p, rows, func(i int) lanes.Ref { return termRef(term, rowArea, i) })
		for k, e := range t.Hessian {
			lists[e.Row] = append(lists[e.Row], lanes.Term{A: termRef(term, hessianArea, k), B: x(e.Col)})
			if e.Row != e.Col {
				lists[e.Col] = append(lists[e.Col], lanes.Term{A: termRef(term, hessianArea, k), B: x(e.Row)})
			}
		}
	}
	writeSums(p, lists, func(j int) lanes.Ref { return c.place(gradientArea, j) })
	c.prefetch(p)
}

// AddTransposed adds Jᵀy to dst.
func (p *Products) AddTransposed(dst, jacobian, y []float64) {
	p.matrix, p.dx, p.x, p.y = Matrix{Jacobian: jacobian}, dst, nil, y
	p.inLanes(p.cost)
	first, _ := p.system.InChains()
	values := jacobian[first:len(p.system.Jacobian)]
	for k, e := range p.system.Jacobian[first:] {
		dst[e.Col] += values[k] * y[e.Row]
	}
}

// add adds the matrix times v to dst, but for the Diagonal.
func (p *Products) add(dst []float64, m *Matrix, v []float64) {
	s := p.system
	x, y, dx, dy := v[:s.N], v[s.N:], dst[:s.N], dst[s.N:]
	for i := range p.packs {
		if pack := &p.packs[i]; pack.memory.Area(solutionArea) == nil { // few solves need this
			pack.allocate(solutionArea, pack.chain.Steps, pack.chain.node())
			if pack.index == 0 {
				pack.chain.writeOthers(pack.others)
			}
		}
	}
	p.matrix, p.dx, p.dy, p.x, p.y = *m, dx, dy, x, y
	p.inLanes(3 * p.cost)
	jacobian, hessian := s.InChains()
	AddSymmetricProduct(dx, s.Hessian[hessian:], m.Hessian[hessian:], x)
	values := m.Jacobian[jacobian:len(s.Jacobian)]
	for k, e := range s.Jacobian[jacobian:] {
		dy[e.Row] += values[k] * x[e.Col]
		dx[e.Col] += values[k] * y[e.Row]
	}
}

func (p *Products) inLanes(cost int) {
	p.loop.Run(len(p.packs), cost)
	for _, pack := range p.packs {
		for j := range pack.chain.Params {
			p.dx[j] += floats.Sum(pack.memory.At(pack.chain.place(gradientArea, j))[:])
		}
		c, y := pack.chain, pack.amongRows(p.y, 0)
		next := c.First + (pack.index+1)*lanes.Width*c.Steps*c.node() // the states that its last links reach
		for i, last := range y[len(y)-c.States:] {
			p.dx[next+i] -= last
		}
	}
}

func (p *Products) work(_, i int) {
	pack := &p.packs[i]
	c, m := pack.chain, pack.memory
	pack.bind(jacobianArea, p.matrix.Jacobian)
	clear(m.Area(scratchArea))
	lanes.Interleave(pack.nodes(gradientArea), pack.variablesIn(p.dx))
	for term := range c.Terms {
		lanes.Interleave(pack.termArea(term, rowArea), pack.amongRows(p.y, term))
	}
	m.Forward(pack.transposed, c.Steps)
	if p.x != nil {
		pack.bind(hessianArea, p.matrix.Hessian)
		lanes.Interleave(pack.nodes(solutionArea), pack.variablesIn(p.x))
		for j, x := range p.x[:c.Params] {
			m.At(c.place(solutionArea, j)).Fill(x)
		}
		for term := range c.Terms {
			lanes.Interleave(pack.termArea(term, rowArea), pack.amongRows(p.dy, term))
		}
		m.Backward(pack.others, c.Steps)
		for term := range c.Terms {
			lanes.Separate(pack.amongRows(p.dy, term), pack.termArea(term, rowArea))
		}
	}
	lanes.Separate(pack.variablesIn(p.dx), pack.nodes(gradientArea))
	c.addLinksTransposed(pack.variablesIn(p.dx), pack.amongRows(p.y, 0))
	if p.x != nil {
		c.addLinks(pack.amongRows(p.dy, 0), p.x[c.First+pack.index*lanes.Width*c.Steps*c.node():])
	}
}

// addLinks adds x - x' to the dynamics of a run of stages.
func (c *Chain) addLinks(rows, x []float64) {
	for node := c.node(); len(rows) > 0; x = x[node:] {
		own := cut(&rows, c.States)
		for i := range own {
			own[i] += x[i] - x[node+i]
		}
	}
}

// addLinksTransposed is its transpose, but for the last states of the run.
func (c *Chain) addLinksTransposed(dx, y []float64) {
	n, node := c.States, c.node()
	floats.Add(dx[:n], y[:n])
	for at, row := node, n; row < len(y); at, row = at+node, row+n {
		states, own, before := dx[at:][:n], y[row:][:n], y[row-n:][:n]
		for i := range states {
			states[i] += own[i] - before[i]
		}
	}
}

// AddSymmetricProduct adds H x to dst, for H given by one triangle.
func AddSymmetricProduct(dst []float64, pattern []nlp.Entry, values, x []float64) {
	values = values[:len(pattern)]
	for k, e := range pattern {
		dst[e.Row] += values[k] * x[e.Col]
		if e.Row != e.Col {
			dst[e.Col] += values[k] * x[e.Row]
		}
	}
}
