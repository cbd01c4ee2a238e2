package ldl

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl/amd"
)

const none = -1

// A tree is the assembly tree. Variables are numbered in their planned order of
// elimination, here and everywhere but at the entry and exit of Solve.
type tree struct {
	order    []int32     // the caller's index of each variable
	nodes    []supernode // in postorder
	borders  []int32     // the later variables that each front touches, ascending
	inParent []int32     // the place of each of those in the parent's front
}

// A supernode plans one front: its own variables, then its border.
type supernode struct {
	first, pivots int32 // it owns the variables from first to first+pivots-1
	border        int32 // length of its part of borders and inParent
	parent        int32
	children      int32
	at            int // start of its part of borders and inParent
}

func (s *supernode) size() int32 { return s.pivots + s.border }

// newTree groups the variables into supernodes and renumbers them to match. It
// leaves the borders empty, with room for distribute to fill them.
func newTree(o ordering) tree {
	order := o.order
	nodes, owner := amalgamate(o.columns, o.tied)
	rank := postorder(nodes)
	t := tree{order: make([]int32, len(order)), nodes: make([]supernode, len(nodes))}
	for s, node := range nodes {
		if node.parent != none {
			node.parent = rank[node.parent]
		}
		t.nodes[rank[s]] = node
	}
	first, at := int32(0), 0
	for s := range t.nodes {
		node := &t.nodes[s]
		node.first, node.at = first, at
		first, at = first+node.pivots, at+int(node.border)
		node.pivots, node.border = 0, 0
		if node.parent != none {
			t.nodes[node.parent].children++
		}
	}
	for j, s := range owner {
		node := &t.nodes[rank[s]]
		t.order[node.first+node.pivots] = order[j]
		node.pivots++
	}
	t.borders, t.inParent = make([]int32, at), make([]int32, at)
	return t
}

// A column of L is a vertex of the elimination tree.
type column struct {
	parent  int32
	below   int32 // entries below the diagonal
	lastRow int32 // the latest of them
}

// eliminationTree finds each row of L as the union of the paths that lead up
// from the entries in that row of A: Liu, SIAM J. Matrix Anal. Appl. 11 (1990).
func eliminationTree(g *amd.Graph, order []int32) []column {
	position, columns := invert(order), make([]column, len(order))
	for row, vertex := range order {
		i := int32(row)
		columns[i] = column{parent: none, lastRow: i}
		for _, neighbour := range g.Neighbours(vertex) {
			for j := position[neighbour]; j < i && columns[j].lastRow != i; j = columns[j].parent {
				c := &columns[j]
				c.below++
				c.lastRow = i
				if c.parent == none {
					c.parent = i
				}
			}
		}
	}
	return columns
}

// postorder returns the rank of each node in a postorder. Every node must come
// before its parent.
func postorder(nodes []supernode) []int32 {
	rank := slices.Repeat([]int32{1}, len(nodes)) // at first, the size of each subtree
	for s, node := range nodes {
		if node.parent != none {
			rank[node.parent] += rank[s]
		}
	}
	end := make([]int32, len(nodes)+1) // end[s+1] bounds the ranks still free below s
	end[0] = int32(len(nodes))
	for s := len(nodes) - 1; s >= 0; s-- {
		free, size := &end[nodes[s].parent+1], rank[s]
		rank[s], end[s+1] = *free-1, *free-1
		*free -= size
	}
	return rank
}

func invert(permutation []int32) []int32 {
	inverse := make([]int32, len(permutation))
	for k, i := range permutation {
		inverse[i] = int32(k)
	}
	return inverse
}

// distribute lays out the matrix by columns and fills in the borders. It takes
// the rows in turn, so every list comes out sorted.
func (t *tree) distribute(g *amd.Graph, rows, cols []int32) matrix {
	n, position := int32(len(t.order)), invert(t.order)
	m := newMatrix(g, t.order, position, len(rows))
	owner := make([]int32, n)
	for s, node := range t.nodes {
		for j := range node.pivots {
			owner[node.first+j] = int32(s)
		}
	}
	// Chain the triplets of each row of the lower triangle through their slots.
	heads := slices.Repeat([]int32{none}, int(n))
	for k := range rows {
		i := max(position[rows[k]], position[cols[k]])
		m.slots[k], heads[i] = heads[i], int32(k)
	}
	end := slices.Clone(m.start)
	for i := range n {
		for k := heads[i]; k != none; {
			j, next := min(position[rows[k]], position[cols[k]]), m.slots[k]
			slot := i
			if j != i {
				if end[j] == m.start[j] || m.entries[end[j]-1].row != i {
					m.entries[end[j]] = entry{row: i, place: t.place(owner[j], i)}
					end[j]++
				}
				slot = n + end[j] - 1
			}
			m.slots[k], k = slot, next
		}
	}
	return m
}

// place returns the position of variable i in the front of node s. If need be,
// it adds i there and on the way up to its owner. i must not decrease from one
// call to the next.
func (t *tree) place(s, i int32) int32 {
	var place int32
	for result := &place; ; {
		node := &t.nodes[s]
		if i < node.first+node.pivots {
			*result = i - node.first
			return place
		}
		end := node.at + int(node.border)
		if node.border > 0 && t.borders[end-1] == i {
			*result = node.size() - 1
			return place
		}
		*result = node.size()
		t.borders[end] = i
		node.border++
		s, result = node.parent, &t.inParent[end]
	}
}
