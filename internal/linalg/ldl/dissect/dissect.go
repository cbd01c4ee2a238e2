// Package dissect finds fill-reducing orderings by nested dissection: George,
// SIAM J. Numer. Anal. 10 (1973). A small set of vertices that cuts the graph in
// two is ordered last, and so on within each half. On a mesh in three dimensions
// that takes far fewer operations than minimum degree.
//
// Separators come from the multilevel scheme of Hendrickson and Rothberg, SIAM J.
// Sci. Comput. 20 (1998): shrink the graph, cut the smallest, and improve the cut
// on the way back. The random choices are the same in every run.
package dissect

import (
	"math/rand/v2"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

const none = -1

// leafSize is the size of a part that is left to minimum degree.
const leafSize = 100

// Order returns the vertices of g in the order in which to eliminate them. Each
// stands for as many variables as its weight says. Those marked weak are as for
// amd.Order. If stop returns true, the order is finished in haste.
func Order(g amd.Graph, weight []int32, weak []bool, stop func() bool) []int32 {
	d := dissector{random: rand.New(rand.NewPCG(1, 2)), weak: weak, stop: stop}
	whole := &graph{start: []int32{0}, weight: weight}
	// A vertex with one neighbour makes no fill, and a dense one lies in every separator.
	const pendant, ordinary, dense = 0, 1, 2
	kinds, names := make([]side, g.Len()), make([]int32, g.Len())
	for i := range int32(g.Len()) {
		whole.adjacent = append(whole.adjacent, g.Neighbours(i)...)
		whole.start, names[i] = append(whole.start, int32(len(whole.adjacent))), i
		switch {
		case g.IsDense(i):
			kinds[i] = dense
		case len(g.Neighbours(i)) > 1 || weak[i]:
			kinds[i] = ordinary
		}
	}
	d.emit(names, kinds, pendant)
	d.dissect(whole.part(names, kinds, ordinary))
	d.emit(names, kinds, dense)
	return d.order
}

type dissector struct {
	random *rand.Rand
	weak   []bool
	stop   func() bool
	order  []int32
	refiner
}

// dissect orders a part of the graph, whose vertices have the given names.
func (d *dissector) dissect(g *graph, names []int32) {
	if d.stop() {
		d.order = append(d.order, names...)
		return
	}
	if g.len() <= leafSize {
		d.orderLeaf(g, names)
		return
	}
	c := d.bisect(g)
	if !c.isUseful() {
		d.orderLeaf(g, names)
		return
	}
	d.dissect(g.part(names, c.sides, left))
	d.dissect(g.part(names, c.sides, right))
	d.emit(names, c.sides, separator)
}

// emit orders the vertices on one side, the weak ones last.
func (d *dissector) emit(names []int32, sides []side, which side) {
	for _, weak := range [2]bool{false, true} {
		for i, name := range names {
			if sides[i] == which && d.weak[name] == weak {
				d.order = append(d.order, name)
			}
		}
	}
}

func (d *dissector) orderLeaf(g *graph, names []int32) {
	rows, weak := make([]int32, 0, len(g.adjacent)), make([]bool, len(names))
	for i, name := range names {
		weak[i] = d.weak[name]
		for range g.neighbours(int32(i)) {
			rows = append(rows, int32(i))
		}
	}
	for _, i := range amd.Order(amd.NewGraph(len(names), rows, g.adjacent), weak) {
		d.order = append(d.order, names[i])
	}
}

// bisect finds a separator. In a large graph, where that matters most, it takes
// the best of several.
func (d *dissector) bisect(g *graph) cut {
	const large, tries = 2000, 3
	best := d.multilevel(g)
	for try := 1; try < tries && g.len() > large && !d.stop(); try++ {
		if c := d.multilevel(g); c.cost() < best.cost() {
			best = c
		}
	}
	return best
}

func (d *dissector) multilevel(g *graph) cut {
	const coarsest, leastShrink = 60, 0.9
	if g.len() <= coarsest {
		return d.grow(g)
	}
	coarse, image := g.coarsen(d.random)
	if float64(coarse.len()) > leastShrink*float64(g.len()) {
		return d.grow(g)
	}
	above := d.multilevel(coarse)
	c := cut{sides: make([]side, g.len()), weights: above.weights}
	for i, j := range image {
		c.sides[i] = above.sides[j]
	}
	d.refine(g, &c)
	return c
}

// grow cuts a small graph by searching breadth first from a few random vertices.
func (d *dissector) grow(g *graph) (best cut) {
	const seeds = 4
	for try := range seeds {
		c := g.ball(int32(d.random.IntN(g.len())))
		d.refine(g, &c)
		if try == 0 || c.cost() < best.cost() {
			best = c
		}
	}
	return best
}
