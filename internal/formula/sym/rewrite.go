package sym

// Rewriter copies formulas into another graph, or into their own, replacing
// parts on the way. It remembers its work, so shared parts stay shared.
type Rewriter struct {
	src, dst *Graph
	image    []ID // of each node of src, plus one; zero until it is known

	// Rule, if not nil, may give the image of the node old, whose operands n
	// holds already rewritten. A variable with no image stays itself within
	// one graph, and becomes a new variable in another.
	Rule func(old ID, n Node) (ID, bool)
}

// Rewriter returns a Rewriter from g into dst.
func (g *Graph) Rewriter(dst *Graph) *Rewriter { return &Rewriter{src: g, dst: dst} }

// Set makes to the image of from. It must precede any Apply that meets from.
func (r *Rewriter) Set(from, to ID) {
	r.grow()
	r.image[from] = to + 1
}

// SetAll calls Set for each pair.
func (r *Rewriter) SetAll(from, to []ID) {
	for i := range from {
		r.Set(from[i], to[i])
	}
}

// Each calls f with every node that has an image so far, oldest first.
func (r *Rewriter) Each(f func(from, to ID)) {
	for from, to := range r.image {
		if to != 0 {
			f(ID(from), to-1)
		}
	}
}

func (r *Rewriter) grow() {
	r.image = append(r.image, make([]ID, r.src.Len()-len(r.image))...)
}

// Apply returns the image of a formula.
func (r *Rewriter) Apply(root ID) ID {
	r.grow()
	stack := append(make([]ID, 0, 32), root)
	for len(stack) > 0 {
		top := len(stack) - 1
		id := stack[top]
		if r.image[id] == 0 {
			n := r.src.nodes[id]
			for i, operand := range n.Operands() {
				n.Args[i] = r.image[operand] - 1
				if n.Args[i] < 0 {
					stack = append(stack, operand)
				}
			}
			if len(stack) > top+1 {
				continue
			}
			r.image[id] = r.rebuild(id, n) + 1
		}
		stack = stack[:top]
	}
	return r.image[root] - 1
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
