package sym

import "math"

// Apply returns the node of an arithmetic operation, from OpNeg on, after
// simplifying it. Numbers are folded, zeros and ones drop out, and signs move
// outward, where a sum absorbs them.
func (g *Graph) Apply(op Op, args ...ID) ID {
	var n Node
	n.Op = op
	copy(n.Args[:], args)
	a, b := n.Args[0], n.Args[1]
	switch op {
	case OpNeg:
		return g.Neg(a)
	case OpAdd:
		return g.Add(a, b)
	case OpSub:
		return g.Sub(a, b)
	case OpMul:
		return g.Mul(a, b)
	case OpGate:
		return g.gate(a, b)
	case OpDiv:
		return g.Div(a, b)
	case OpPow:
		return g.Pow(a, b)
	case OpIf:
		if holds, ok := g.Number(a); (ok && holds != 0) || b == n.Args[2] {
			return b
		} else if ok {
			return n.Args[2]
		}
	}
	return g.fold(n)
}

// fold interns n, or its value if all its operands are numbers.
func (g *Graph) fold(n Node) ID {
	var x [3]float64
	for i, operand := range n.Operands() {
		value, ok := g.Number(operand)
		if !ok {
			return g.intern(n)
		}
		x[i] = value
	}
	return g.Num(n.Op.Eval(x[0], x[1], x[2]))
}

// negated returns b if a is -b, counting negative numbers.
func (g *Graph) negated(a ID) (b ID, ok bool) {
	if x, ok := g.Number(a); ok && x < 0 {
		return g.Num(-x), true
	}
	return g.nodes[a].Args[0], g.nodes[a].Op == OpNeg
}

// Neg returns -a.
func (g *Graph) Neg(a ID) ID {
	if b, ok := g.negated(a); ok {
		return b
	}
	return g.fold(Node{OpNeg, [3]ID{a}})
}

// Add returns a + b.
func (g *Graph) Add(a, b ID) ID {
	a, b = min(a, b), max(a, b)
	if a == Zero {
		return b
	}
	if c, ok := g.negated(b); ok {
		return g.Sub(a, c)
	}
	if c, ok := g.negated(a); ok {
		return g.Sub(b, c)
	}
	return g.fold(Node{OpAdd, [3]ID{a, b}})
}

// Sub returns a - b.
func (g *Graph) Sub(a, b ID) ID {
	switch {
	case b == Zero:
		return a
	case a == Zero:
		return g.Neg(b)
	case a == b && g.nodes[a].Op != OpNum:
		return Zero
	}
	if c, ok := g.negated(b); ok {
		return g.Add(a, c)
	}
	if c, ok := g.negated(a); ok {
		return g.Neg(g.Add(c, b))
	}
	return g.fold(Node{OpSub, [3]ID{a, b}})
}

// Mul returns a * b.
func (g *Graph) Mul(a, b ID) ID {
	a, b = min(a, b), max(a, b)
	switch a {
	case Zero:
		return Zero
	case One:
		return b
	}
	if c, ok := g.negated(a); ok {
		return g.Neg(g.Mul(c, b))
	}
	if c, ok := g.negated(b); ok {
		return g.Neg(g.Mul(a, c))
	}
	if g.nodes[b].Op == OpNum {
		a, b = b, a
	}
	if inner := g.nodes[b]; g.nodes[a].Op == OpNum && inner.Op == OpMul && g.nodes[inner.Args[0]].Op == OpNum {
		return g.Mul(g.Mul(a, inner.Args[0]), inner.Args[1])
	}
	return g.fold(Node{OpMul, [3]ID{a, b}})
}

// Scale returns the number c times a.
func (g *Graph) Scale(c float64, a ID) ID { return g.Mul(g.Num(c), a) }

func (g *Graph) gate(a, b ID) ID {
	if g.nodes[a].Op == OpNum || g.nodes[b].Op == OpNum {
		return g.Mul(a, b)
	}
	return g.intern(Node{OpGate, [3]ID{min(a, b), max(a, b)}})
}

// Div returns a / b.
func (g *Graph) Div(a, b ID) ID {
	if b == One || (a == Zero && b != Zero) {
		return a
	}
	if c, ok := g.negated(a); ok {
		return g.Neg(g.Div(c, b))
	}
	if c, ok := g.negated(b); ok {
		return g.Neg(g.Div(a, c))
	}
	return g.fold(Node{OpDiv, [3]ID{a, b}})
}

// Pow returns a to the power b. Small whole powers become products.
func (g *Graph) Pow(a, b ID) ID {
	p, constant := g.Number(b)
	switch {
	case !constant || g.nodes[a].Op == OpNum:
	case p == 0.5:
		return g.Apply(OpSqrt, a)
	case p != math.Trunc(p) || math.Abs(p) > 16:
	case p < 0:
		return g.Div(One, g.Pow(a, g.Num(-p)))
	default:
		power := One
		for n := int(p); n > 0; n /= 2 {
			if n%2 == 1 {
				power = g.Mul(power, a)
			}
			if n > 1 {
				a = g.Mul(a, a)
			}
		}
		return power
	}
	return g.fold(Node{OpPow, [3]ID{a, b}})
}

// Dot returns the sum of a[i] * b[i].
func (g *Graph) Dot(a, b []ID) ID {
	sum := Zero
	for i := range a {
		sum = g.Add(sum, g.Mul(a[i], b[i]))
	}
	return sum
}
