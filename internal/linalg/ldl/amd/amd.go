// Package amd finds fill-reducing orderings by approximate minimum degree:
// Amestoy, Davis and Duff, SIAM J. Matrix Anal. Appl. 17 (1996).
//
// Elimination is simulated on a quotient graph. An eliminated vertex p becomes
// an element, which stands for the clique Lp of its neighbours. A variable i
// lists its elements Ei and the neighbours Ai that no element covers. Variables
// with equal lists merge into one supervariable.
//
// Two rules are added for saddle-point matrices. Dense vertices are set aside
// and ordered last. A weak vertex, whose diagonal is zero, waits until a
// neighbour has been eliminated on its behalf. Each neighbour serves one weak
// vertex only, so the leading submatrices tend to have full structural rank.
package amd

import (
	"cmp"
	"slices"
)

const none = -1

type state uint8

const (
	variable state = iota // may be chosen as a pivot
	waiting               // a weak variable that may not be chosen yet
	element
	gone // absorbed, merged or set aside
)

// A node is a variable until it is eliminated, and an element afterwards.
type node struct {
	start    int   // of its list in the pool: Ei then Ai, or Le
	length   int32 // of the whole list
	elements int32 // length of Ei
	weight   int32 // vertices in a supervariable; zero for any other node
	degree   int32 // bound on the external degree of a variable, or |Le|
	visited  int32 // the last step that found the variable in Lp, or the element next to it
	outside  int32 // |Le \ Lp| at that step
	member   int32 // next in the ring of vertices that make up the supervariable
	hash     uint32
	sameHash int32 // next variable in the hash bucket
	donors   int32 // neighbours left that could release a waiting variable
	state    state
	donor    bool // its elimination releases a waiting neighbour
}

type quotient struct {
	graph   Graph
	nodes   []node
	pool    []int32
	queue   queue
	buckets []int32 // hash table of the variables in Lp; a power of two long
	marks   []int   // for comparing lists
	mark    int
	step    int32
	left    int32 // vertices still in the graph
	waiting int   // how many of them wait
	order   []int32
}

// Order returns the vertices of g in the order in which to eliminate them.
// weak may be nil.
func Order(g Graph, weak []bool) []int32 {
	if g.isBanded() && !slices.Contains(weak, true) {
		order := make([]int32, g.Len())
		for i := range order {
			order[i] = int32(i)
		}
		return order
	}
	q, dense := newQuotient(g)
	if weak != nil {
		q.holdBack(weak)
	}
	for i := int32(g.Len()) - 1; i >= 0; i-- {
		if v := &q.nodes[i]; v.state == variable {
			q.queue.push(i, v.degree)
		}
	}
	for q.left > 0 {
		q.eliminate(q.queue.pop())
	}
	slices.SortStableFunc(dense, func(i, j int32) int {
		return cmp.Compare(len(g.Neighbours(i)), len(g.Neighbours(j)))
	})
	return append(q.order, dense...)
}

// newQuotient returns the quotient graph of g less its dense vertices, each of
// which would be scanned at nearly every step.
func newQuotient(g Graph) (q *quotient, dense []int32) {
	n := g.Len()
	q = &quotient{
		graph:   g,
		nodes:   make([]node, n),
		pool:    make([]int32, 0, 2*len(g.adjacent)),
		queue:   newQueue(n),
		buckets: slices.Repeat([]int32{none}, hashSize(n)),
		marks:   make([]int, n),
		order:   make([]int32, 0, n),
	}
	for i := range int32(n) {
		if g.IsDense(i) {
			q.nodes[i].state = gone
			dense = append(dense, i)
		}
	}
	for i := range int32(n) {
		v := &q.nodes[i]
		if v.state == gone {
			continue
		}
		v.start = len(q.pool)
		for _, j := range g.Neighbours(i) {
			if len(dense) == 0 || q.nodes[j].state != gone {
				q.pool = append(q.pool, j)
			}
		}
		v.length = int32(len(q.pool) - v.start)
		v.degree, v.weight, v.member = v.length, 1, i
		q.left++
	}
	return q, dense
}

func (q *quotient) list(v *node) []int32 { return q.pool[v.start : v.start+int(v.length)] }

// eliminate turns the supervariable p into an element and updates its neighbours.
func (q *quotient) eliminate(p int32) {
	q.step++
	q.emit(p)
	clique := q.formElement(p)
	q.measureElements(clique)
	for _, i := range clique {
		q.updateVariable(i, p)
	}
	if len(clique) > 1 {
		q.mergeTwins(clique)
	}
	q.requeue(&q.nodes[p], clique)
}

// emit appends the vertices of a supervariable to the order.
func (q *quotient) emit(p int32) {
	v := &q.nodes[p]
	q.left -= v.weight
	for i := p; v.weight > 0; v.weight-- {
		q.order = append(q.order, i)
		if q.waiting > 0 && q.nodes[i].donor {
			q.release(i)
		}
		i = q.nodes[i].member
	}
	v.state = gone
}

// formElement returns Lp, the union of Ap and the elements of Ep, which it absorbs.
func (q *quotient) formElement(p int32) []int32 {
	v, start := &q.nodes[p], len(q.pool)
	list := q.list(v)
	for _, e := range list[:v.elements] {
		if el := &q.nodes[e]; el.state == element {
			q.collect(q.list(el))
			el.state = gone
		}
	}
	q.collect(list[v.elements:])
	v.state, v.start = element, start
	return q.pool[start:]
}

// collect adds to Lp the variables that it lacks.
func (q *quotient) collect(variables []int32) {
	for _, i := range variables {
		if v := &q.nodes[i]; v.weight > 0 && v.visited != q.step {
			v.visited = q.step
			q.pool = append(q.pool, i)
			q.queue.remove(i)
		}
	}
}

// measureElements finds |Le \ Lp| for every element that meets Lp: Algorithm 2.
func (q *quotient) measureElements(clique []int32) {
	nodes, step := q.nodes, q.step
	for _, i := range clique {
		v := &nodes[i]
		for _, e := range q.list(v)[:v.elements] {
			el := &nodes[e]
			if el.visited != step {
				el.visited, el.outside = step, el.degree
			}
			el.outside -= v.weight
		}
	}
}

// updateVariable prunes from the list of i whatever the new element p covers,
// adds p, and bounds the part of the degree that lies outside Lp.
func (q *quotient) updateVariable(i, p int32) {
	nodes, step := q.nodes, q.step
	v := &nodes[i]
	list := q.list(v)
	kept, degree, hash := 0, 0, uint32(0)
	for _, e := range list[:v.elements] {
		if el := &nodes[e]; el.state == element && el.outside > 0 {
			degree += int(el.outside)
			hash += uint32(e)
			list[kept] = e
			kept++
		} else {
			el.state = gone // aggressive absorption
		}
	}
	elements := kept
	for _, j := range list[v.elements:] {
		if u := &nodes[j]; u.weight > 0 && u.visited != step {
			degree += int(u.weight)
			hash += uint32(j)
			list[kept] = j
			kept++
		}
	}
	if kept == 0 && v.state == variable {
		q.emit(i) // mass elimination: it makes no fill
		return
	}
	// There is room for p, because p itself or an element of Ep was pruned.
	list[kept] = list[elements]
	list[elements] = p
	v.elements, v.length = int32(elements+1), int32(kept+1)
	v.degree, v.hash = int32(min(int(v.degree), degree)), hash
}

// requeue drops from the new element what was merged or eliminated, and
// completes the degrees of the rest: eq. (4).
func (q *quotient) requeue(el *node, clique []int32) {
	el.length, el.degree = 0, 0
	for _, i := range clique {
		if weight := q.nodes[i].weight; weight > 0 {
			clique[el.length] = i
			el.length++
			el.degree += weight
		}
	}
	q.pool = q.pool[:el.start+int(el.length)]
	for _, i := range clique[:el.length] {
		v := &q.nodes[i]
		v.degree = min(v.degree+el.degree, q.left) - v.weight
		if v.state == variable {
			q.queue.push(i, v.degree)
		}
	}
}
