package sym

import "slices"

// Affine splits f into rest plus a coefficient times each of the given
// variables, where no part mentions those. It fails if f is not built so, even
// if its second derivatives are zero, as those of sign(x) are.
func (g *Graph) Affine(f ID, vars []ID) (coefficients []ID, rest ID, ok bool) {
	rests := make(map[ID]ID, len(vars)) // of the nodes that mention the variables
	for _, v := range vars {
		rests[v] = Zero
	}
	var inner []ID
	for _, id := range g.Reach(f) {
		n, moves := g.nodes[id], [3]bool{}
		for i, operand := range n.Operands() {
			if r, found := rests[operand]; found {
				n.Args[i], moves[i] = r, true
			}
		}
		if moves == [3]bool{} {
			continue
		}
		if !linearIn(n.Op, moves) {
			return nil, Zero, false
		}
		rests[id], inner = g.Apply(n.Op, n.Operands()...), append(inner, id)
	}
	adjoints := map[ID]ID{f: One}
	var p partials
	for _, id := range slices.Backward(inner) {
		g.partials(&p, id)
		for k, arg := range p.args {
			if _, moves := rests[arg]; moves {
				adjoints[arg] = g.Add(adjoints[arg], g.Mul(adjoints[id], p.first[k]))
			}
		}
	}
	for _, v := range vars {
		coefficients = append(coefficients, adjoints[v])
	}
	if rest, moves := rests[f]; moves {
		return coefficients, rest, true
	}
	return coefficients, f, true
}

// linearIn reports whether an operation is linear in the marked operands together.
func linearIn(op Op, marked [3]bool) bool {
	switch op {
	case OpNeg, OpAdd, OpSub:
		return true
	case OpMul, OpGate:
		return !marked[0] || !marked[1]
	case OpDiv:
		return !marked[1]
	case OpIf:
		return !marked[0]
	}
	return false
}
