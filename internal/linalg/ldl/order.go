package ldl

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/dissect"
)

// An ordering is a plan of elimination.
type ordering struct {
	order []int32
	// tied marks each place in order whose variable must share a front with the
	// one before. It may be nil.
	tied    []bool
	columns []column
	flops   float64
}

func newOrdering(g *amd.Graph, order []int32, tied []bool) ordering {
	o := ordering{order: order, tied: tied, columns: eliminationTree(g, order)}
	for _, c := range o.columns {
		o.flops += float64(c.below+1) * float64(c.below+1)
	}
	return o
}

// From so many operations for each entry of the matrix, a few factorisations repay
// a second ordering by minimum degree, and one by nested dissection.
const worthPairing, worthDissecting = 500, 3000

// chooseOrdering takes minimum degree if its factors are cheap. Otherwise it ties
// each weak variable to a partner, since one delay after another would swell the
// large fronts, and takes the better of minimum degree and nested dissection.
func chooseOrdering(g *amd.Graph, p *Pattern, opts *Options) ordering {
	const delayFactor = 2.5 // what delays typically multiply the work by
	entries := float64(len(p.Rows))
	best := newOrdering(g, amd.Order(*g, p.Weak), nil)
	if best.flops <= worthPairing*entries || best.fillsLittle(g) || opts.Stop() {
		return best
	}
	c := compress(p, pairUp(p, opts.Typical))
	least := best.flops
	consider := func(vertices []int32) {
		if o := c.expand(g, vertices); o.flops < least {
			best, least = o, o.flops
		}
	}
	if c.graph.Len() < p.N {
		least *= delayFactor
		consider(amd.Order(c.graph, c.weak))
	}
	if least > worthDissecting*entries && !opts.Stop() {
		consider(dissect.Order(c.graph, c.weight, c.weak, opts.Stop))
	}
	return best
}

// fillsLittle reports whether the factors have few more entries than the matrix,
// which is then too dense for any ordering to help.
func (o *ordering) fillsLittle(g *amd.Graph) bool {
	fill, edges := 0, 0
	for i, c := range o.columns {
		fill, edges = fill+int(c.below), edges+len(g.Neighbours(int32(i)))
	}
	return fill <= edges // which counts each twice
}

// pairUp gives weak variables partners with which they make stable pivots of order
// two, after Duff and Pralet, SIAM J. Matrix Anal. Appl. 27 (2005). It is greedy:
// first come the entries that are largest in the rows of the weak variables.
func pairUp(p *Pattern, values []float64) (partner []int32) {
	partner = slices.Repeat([]int32{none}, p.N)
	if p.Weak == nil || values == nil {
		return partner
	}
	var ties []int32
	largest := make([]float64, p.N)
	for t, i := range p.Rows {
		j, size := p.Cols[t], math.Abs(values[t])
		if p.Weak[i] != p.Weak[j] && size > 0 && size < math.Inf(1) {
			ties, largest[i], largest[j] = append(ties, int32(t)), max(largest[i], size), max(largest[j], size)
		}
	}
	// share returns the size of an entry against the largest of its weak variable.
	share := func(t int32) float64 {
		weak := p.Rows[t]
		if !p.Weak[weak] {
			weak = p.Cols[t]
		}
		return math.Abs(values[t]) / largest[weak]
	}
	for _, least := range [...]float64{1, 0.5, 0.1, goodPivot} {
		for _, t := range ties {
			if i, j := p.Rows[t], p.Cols[t]; partner[i] == none && partner[j] == none && share(t) >= least {
				partner[i], partner[j] = j, i
			}
		}
	}
	return partner
}

// compressed is a graph with one vertex for each pair, and for each other variable.
type compressed struct {
	graph   amd.Graph
	first   []int32 // the variable of each vertex; of a pair, the one that is not weak
	partner []int32 // of each variable
	weight  []int32
	weak    []bool
}

func compress(p *Pattern, partner []int32) *compressed {
	c, vertex := &compressed{partner: partner}, make([]int32, p.N)
	for i, j := range partner {
		weak := p.Weak != nil && p.Weak[i]
		if weak && j != none {
			continue
		}
		vertex[i] = int32(len(c.first))
		c.first, c.weight, c.weak = append(c.first, int32(i)), append(c.weight, 1), append(c.weak, weak)
		if j != none {
			vertex[j], c.weight[vertex[i]] = vertex[i], 2
		}
	}
	rows, cols := make([]int32, len(p.Rows)), make([]int32, len(p.Rows))
	for t, i := range p.Rows {
		rows[t], cols[t] = vertex[i], vertex[p.Cols[t]]
	}
	c.graph = amd.NewGraph(len(c.first), rows, cols)
	return c
}

// expand turns an order of the vertices into one of the variables of g.
func (c *compressed) expand(g *amd.Graph, vertices []int32) ordering {
	order, tied := make([]int32, 0, g.Len()), make([]bool, g.Len())
	for _, v := range vertices {
		i := c.first[v]
		order = append(order, i)
		if j := c.partner[i]; j != none {
			tied[len(order)] = true
			order = append(order, j)
		}
	}
	return newOrdering(g, order, tied)
}
