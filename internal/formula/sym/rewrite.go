package sym

// Rewriter copies formulas into another graph, or into their own, replacing
// parts on the way. It remembers its work, so shared parts stay shared.
type Rewriter struct {
	src, dst *Graph
	image    Notes[ID]     // of each node of src, plus one; zero until it is known
	affects  func(ID) bool // or nil, for all

	// Rule, if not nil, may give the image of the node old, whose operands n
	// holds already rewritten. A variable with no image stays itself within
	// one graph, and becomes a new variable in another.
	Rule func(old ID, n Node) (ID, bool)
}

// Rewriter returns a Rewriter from g into dst.
func (g *Graph) Rewriter(dst *Graph) *Rewriter { return &Rewriter{src: g, dst: dst} }

// SparseRewriter returns a Rewriter within g that leaves alone each node that it
// does not affect, and all below it. Its time and memory are those of the nodes
// that it changes, however large the graph.
func (g *Graph) SparseRewriter(affects func(ID) bool) *Rewriter {
	return &Rewriter{src: g, dst: g, affects: affects}
}

// known returns the image of a node, or -1 if it is yet to be made.
func (r *Rewriter) known(id ID) ID {
	if r.affects != nil && !r.affects(id) {
		return id
	}
	return *r.image.At(id) - 1
}

// Set makes to the image of from. It must precede any Apply that meets from.
func (r *Rewriter) Set(from, to ID) { *r.image.At(from) = to + 1 }

// SetAll calls Set for each pair.
func (r *Rewriter) SetAll(from, to []ID) {
	for i := range from {
		r.Set(from[i], to[i])
	}
}

// Each calls f with every node that has an image so far, oldest first.
func (r *Rewriter) Each(f func(from, to ID)) {
	for page, images := range r.image.pages {
		for i := 0; images != nil && i < pageSize; i++ {
			if images[i] != 0 {
				f(ID(page*pageSize+i), images[i]-1)
			}
		}
	}
}

// Apply returns the image of a formula. The Rule may call it.
func (r *Rewriter) Apply(root ID) ID {
	stack := append(make([]ID, 0, 32), root)
	for len(stack) > 0 {
		top := len(stack) - 1
		id := stack[top]
		if r.known(id) < 0 {
			n := r.src.nodes[id]
			for i, operand := range n.Operands() {
				n.Args[i] = r.known(operand)
				if n.Args[i] < 0 {
					stack = append(stack, operand)
				}
			}
			if len(stack) > top+1 {
				continue
			}
			r.Set(id, r.rebuild(id, n))
		}
		stack = stack[:top]
	}
	return r.known(root)
}

// ApplyAll returns the images of the formulas.
func (r *Rewriter) ApplyAll(roots []ID) []ID {
	images := make([]ID, len(roots))
	for i, root := range roots {
		images[i] = r.Apply(root)
	}
	return images
}

func (r *Rewriter) rebuild(old ID, n Node) ID {
	if r.Rule != nil {
		if image, ok := r.Rule(old, n); ok {
			return image
		}
	}
	switch n.Op {
	case OpVar:
		if r.src == r.dst {
			return old
		}
		return r.dst.Var()
	case OpCall:
		return r.dst.call(r.src.funcs[n.Args[1]], n.Args[0], int(n.Args[2]))
	case OpNum, OpList, OpPick:
		return r.dst.intern(n)
	}
	return r.dst.Apply(n.Op, n.Operands()...)
}
