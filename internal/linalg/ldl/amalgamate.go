package ldl

// Fronts merge while the zeros that they then store cost less than a front of
// their own would. The costs are rough times in nanoseconds, for one
// factorisation and a few solves.
const (
	frontCost  = 80   // of a front, however small
	borderCost = 1.5  // of passing a Schur complement on, by the square of its order
	entryCost  = 5    // of an entry of L
	updateCost = 0.08 // of an entry of L, for each column of its front
)

// A group is a set of columns that will share a front. It goes by the name of
// its last column.
type group struct {
	pivots, border int32
	zeros          float64 // stored entries of L that are known to be zero
	into           int32   // the later group that it has joined
	child, sibling int32   // links of the elimination tree
}

// absorb merges h into g if that pays. The border of the union will have the
// given length, which must cover that of g, and that of h less the pivots of g.
func (g *group) absorb(h *group, border int32) bool {
	added := float64(g.pivots)*float64(border-g.border) + float64(h.pivots)*float64(g.pivots+border-h.border)
	zeros, size := g.zeros+h.zeros+added, float64(g.pivots+h.pivots+border)
	if added > 0 && zeros*(entryCost+updateCost*size) > frontCost+borderCost*float64(h.border)*float64(h.border) {
		return false
	}
	g.pivots, g.border, g.zeros = g.pivots+h.pivots, border, zeros
	return true
}

// amalgamate returns relaxed supernodes, each before its parent, and the owner
// of each column. Their borders are upper bounds. A column marked as tied stays
// with the one before.
func amalgamate(columns []column, tied []bool) (nodes []supernode, owner []int32) {
	groups := make([]group, len(columns))
	for j, c := range columns {
		groups[j] = group{pivots: 1, border: c.below, into: none, child: none}
	}
	count := 0
	for j, c := range columns {
		if j+1 < len(tied) && tied[j+1] {
			joinNext(groups, int32(j))
			continue
		}
		count += 1 - mergeChildren(groups, int32(j))
		if c.parent != none {
			groups[j].sibling, groups[c.parent].child = groups[c.parent].child, int32(j)
		}
	}
	nodes, owner = make([]supernode, count), make([]int32, len(columns))
	for j := len(columns) - 1; j >= 0; j-- {
		g := &groups[j]
		if g.into != none {
			owner[j] = owner[g.into]
			continue
		}
		count--
		owner[j], nodes[count] = int32(count), supernode{pivots: g.pivots, border: g.border, parent: none}
		if parent := columns[j].parent; parent != none {
			nodes[count].parent = owner[parent]
		}
	}
	return nodes, owner
}

// joinNext merges column j into its parent j+1, which takes over its children.
func joinNext(groups []group, j int32) {
	next := &groups[j+1]
	next.pivots, groups[j].into = 2, j+1
	// Merge the two lists. They run from the latest child to the earliest, which
	// lets a group join only a later one.
	link, other := &next.child, groups[j].child
	for other != none {
		if *link < other {
			*link, other = other, *link
		}
		link = &groups[*link].sibling
	}
}

// mergeChildren merges the children of column j into it, or else with one
// another, and returns the number of merges. Merging siblings turns the many
// rank-one updates of a wide, dense Jacobian into a few matrix products.
func mergeChildren(groups []group, j int32) (merges int) {
	g := &groups[j]
	if g.child == none {
		return 0
	}
	widest, own := g.child, g.pivots
	for c := g.child; c != none; c = groups[c].sibling {
		if groups[c].border > groups[widest].border {
			widest = c
		}
	}
	if g.absorb(&groups[widest], g.border) {
		groups[widest].into = j
		merges++
	}
	open := int32(none) // the sibling that takes in others
	for c := g.child; c != none; c = groups[c].sibling {
		switch h := &groups[c]; {
		case h.into != none:
		case g.absorb(h, g.border):
			h.into = j
			merges++
		case open != none && groups[open].absorb(h, g.border+own):
			h.into = open
			merges++
		default:
			open = c
		}
	}
	return merges
}
