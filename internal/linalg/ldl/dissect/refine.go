package dissect

import "slices"

type side uint8

const (
	left side = iota
	right
	separator
)

// cut divides the vertices so that no edge joins the left to the right.
type cut struct {
	sides   []side
	weights [3]int32 // of each side
}

func (c *cut) move(g *graph, i int32, to side) {
	c.weights[c.sides[i]] -= g.weight[i]
	c.weights[to] += g.weight[i]
	c.sides[i] = to
}

// cost weighs the separator against the balance of the sides, as the ratio cut does.
func (c *cut) cost() float64 {
	return (float64(c.weights[separator]) + 0.5) * (1/(float64(c.weights[left])+0.5) + 1/(float64(c.weights[right])+0.5))
}

// isUseful reports whether the cut takes off enough to bound the depth of a dissection.
func (c *cut) isUseful() bool {
	const mostLopsided = 20
	return min(c.weights[left], c.weights[right]) > max(c.weights[left], c.weights[right])/mostLopsided
}

// refiner improves cuts by the method of Fiduccia and Mattheyses (1982), as Ashcraft
// and Liu (1994) adapt it to separators. A vertex leaves the separator for one side,
// and pulls in its neighbours on the other. A pass moves to one side only.
type refiner struct {
	gains []int32 // how much lighter the separator gets if a vertex leaves it
	heap  heap
	moves []move // since the best cut of this pass
}

type move struct {
	vertex int32
	from   side
}

func (r *refiner) refine(g *graph, c *cut) {
	const mostPasses = 12
	r.gains = slices.Grow(r.gains[:0], g.len())[:g.len()]
	to := left
	if c.weights[right] < c.weights[left] {
		to = right
	}
	for pass, idle := 0, 0; pass < mostPasses && idle < 2; pass++ {
		idle++
		if r.pass(g, c, to) {
			idle = 0
		}
		to = 1 - to
	}
}

// pass makes the best moves, even bad ones for a while, and returns to the best cut
// that it has met. It reports whether that is a new one.
func (r *refiner) pass(g *graph, c *cut, to side) (improved bool) {
	const largestShare, mostPatience = 0.65, 400
	r.heap.clear()
	r.moves = r.moves[:0]
	for i, s := range c.sides {
		if s == separator {
			r.enter(g, c, int32(i), to)
		}
	}
	heaviest := int32(largestShare * float64(c.weights[left]+c.weights[right]+c.weights[separator]))
	best, patience := c.cost(), min(3*r.heap.len(), mostPatience)
	for idle := 0; r.heap.len() > 0 && idle < patience; {
		i := r.heap.pop()
		if c.sides[i] != separator { // gains only rise, so its latest entry came first
			continue
		}
		if c.weights[to]+g.weight[i] > heaviest {
			break
		}
		r.leave(g, c, i, to)
		idle++
		if cost := c.cost(); cost < best {
			best, idle, improved, r.moves = cost, 0, true, r.moves[:0]
		}
	}
	for _, m := range slices.Backward(r.moves) {
		c.move(g, m.vertex, m.from)
	}
	return improved
}

// enter makes a vertex of the separator a candidate.
func (r *refiner) enter(g *graph, c *cut, i int32, to side) {
	gain := g.weight[i]
	for _, j := range g.neighbours(i) {
		if c.sides[j] == 1-to {
			gain -= g.weight[j]
		}
	}
	r.gains[i] = gain
	r.heap.push(i, gain)
}

// leave takes a vertex out of the separator.
func (r *refiner) leave(g *graph, c *cut, i int32, to side) {
	r.moves = append(r.moves, move{i, separator})
	c.move(g, i, to)
	for _, j := range g.neighbours(i) {
		if c.sides[j] != 1-to {
			continue
		}
		r.moves = append(r.moves, move{j, 1 - to})
		c.move(g, j, separator)
		for _, k := range g.neighbours(j) {
			if c.sides[k] == separator {
				r.gains[k] += g.weight[j]
				r.heap.push(k, r.gains[k])
			}
		}
		r.enter(g, c, j, to)
	}
}

// heap yields the vertex of the greatest gain. Each entry packs the two in one
// integer, which is several times faster than container/heap.
type heap struct{ entries []int64 }

func (h *heap) len() int { return len(h.entries) }
func (h *heap) clear()   { h.entries = h.entries[:0] }

func (h *heap) push(vertex, gain int32) {
	entry, at := int64(gain)<<32|int64(vertex), len(h.entries)
	h.entries = append(h.entries, entry)
	for at > 0 && h.entries[(at-1)/2] < entry {
		h.entries[at] = h.entries[(at-1)/2]
		at = (at - 1) / 2
	}
	h.entries[at] = entry
}

func (h *heap) pop() (vertex int32) {
	e, n, at := h.entries, len(h.entries)-1, 0
	top, last := e[0], e[n]
	for child := 1; child < n; child = 2*at + 1 {
		if child+1 < n && e[child+1] > e[child] {
			child++
		}
		if e[child] <= last {
			break
		}
		e[at], at = e[child], child
	}
	e[at], h.entries = last, e[:n]
	return int32(top)
}
