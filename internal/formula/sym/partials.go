package sym

import (
	"math"
	"slices"
)

// partials holds the derivatives of one node in its arguments.
type partials struct {
	args   []ID
	first  []ID
	second []ID // the lower triangle, by rows
}

func (p *partials) unary(a, d, dd ID) {
	p.args, p.first, p.second = append(p.args[:0], a), append(p.first[:0], d), append(p.second[:0], dd)
}

func (p *partials) binary(a, b, da, db, daa, dab, dbb ID) {
	p.args, p.first, p.second = append(p.args[:0], a, b), append(p.first[:0], da, db), append(p.second[:0], daa, dab, dbb)
}

// partials sets p to the first and second derivatives of the node v. Those
// that no caller goes on to use stay in the graph, unreachable.
func (g *Graph) partials(p *partials, v ID) {
	n := g.nodes[v]
	a, b := n.Args[0], n.Args[1]
	switch n.Op {
	case OpAdd:
		p.binary(a, b, One, One, Zero, Zero, Zero)
	case OpSub:
		p.binary(a, b, One, g.Num(-1), Zero, Zero, Zero)
	case OpMul, OpGate:
		if a == b {
			p.unary(a, g.Scale(2, a), g.Num(2))
		} else {
			p.binary(a, b, b, a, Zero, One, Zero)
		}
	case OpDiv:
		r := g.Div(One, b)
		db := g.Neg(g.Mul(v, r))
		p.binary(a, b, r, db, Zero, g.Neg(g.Mul(r, r)), g.Scale(-2, g.Mul(db, r)))
	case OpPow:
		// The gates give x^1 and 0^y their derivatives at zero.
		less := g.Sub(b, One)
		lower, log := g.Pow(a, less), g.Apply(OpLog, a)
		db := g.gate(v, log)
		p.binary(a, b, g.gate(b, lower), db,
			g.gate(g.Mul(b, less), g.Pow(a, g.Sub(less, One))), g.gate(lower, g.Add(One, g.Mul(b, log))), g.gate(db, log))
	case OpAtan2:
		r := g.Div(One, g.Add(g.Mul(a, a), g.Mul(b, b)))
		da, db := g.Mul(b, r), g.Neg(g.Mul(a, r))
		daa := g.Scale(2, g.Mul(da, db))
		p.binary(a, b, da, db, daa, g.Sub(g.Mul(db, db), g.Mul(da, da)), g.Neg(daa))
	case OpMin:
		g.choice(p, g.Apply(OpLessEq, a, b), a, b)
	case OpMax:
		g.choice(p, g.Apply(OpLessEq, b, a), a, b)
	case OpIf:
		g.choice(p, g.Apply(OpIf, a, One, Zero), b, n.Args[2])
	case OpPick:
		g.callPartials(p, n)
	case OpSign, OpFloor, OpLess, OpLessEq, OpEqual:
		p.unary(a, Zero, Zero)
	default:
		d, dd := g.slopes(n.Op, a, v)
		p.unary(a, d, dd)
	}
}

// choice gives the derivatives of a node that is a where first is 1, and b where it is 0.
func (g *Graph) choice(p *partials, first, a, b ID) {
	p.binary(a, b, first, g.Sub(One, first), Zero, Zero, Zero)
}

// slopes returns the first two derivatives of v = op(a).
func (g *Graph) slopes(op Op, a, v ID) (d, dd ID) {
	switch op {
	case OpNeg:
		return g.Num(-1), Zero
	case OpAbs:
		return g.Apply(OpSign, a), Zero
	case OpSqrt:
		r := g.Div(One, v)
		d = g.Scale(0.5, r)
		return d, g.Neg(g.Mul(g.Mul(d, d), r))
	case OpExp:
		return v, v
	case OpLog:
		d = g.Div(One, a)
		return d, g.Neg(g.Mul(d, d))
	case OpSin:
		return g.Apply(OpCos, a), g.Neg(v)
	case OpCos:
		return g.Neg(g.Apply(OpSin, a)), g.Neg(v)
	case OpSinh:
		return g.Apply(OpCosh, a), v
	case OpCosh:
		return g.Apply(OpSinh, a), v
	case OpTan:
		d = g.Add(One, g.Mul(v, v))
		return d, g.Scale(2, g.Mul(v, d))
	case OpTanh:
		d = g.Sub(One, g.Mul(v, v))
		return d, g.Scale(-2, g.Mul(v, d))
	case OpErf:
		d = g.Scale(2/math.SqrtPi, g.Apply(OpExp, g.Neg(g.Mul(a, a))))
		return d, g.Scale(-2, g.Mul(a, d))
	}
	return g.inverseSlopes(op, a)
}

// inverseSlopes is slopes for the inverse circular and hyperbolic functions.
func (g *Graph) inverseSlopes(op Op, a ID) (d, dd ID) {
	square := g.Mul(a, a)
	overRoot := func(q ID) ID { return g.Div(One, g.Apply(OpSqrt, q)) }
	times := func(c float64, power float64) ID { return g.Scale(c, g.Mul(a, g.Pow(d, g.Num(power)))) }
	switch op {
	case OpAsin:
		d = overRoot(g.Sub(One, square))
		return d, times(1, 3)
	case OpAcos:
		d = g.Neg(overRoot(g.Sub(One, square)))
		return d, times(1, 3)
	case OpAsinh:
		d = overRoot(g.Add(square, One))
		return d, times(-1, 3)
	case OpAcosh:
		d = overRoot(g.Sub(square, One))
		return d, times(-1, 3)
	case OpAtan:
		d = g.Div(One, g.Add(One, square))
		return d, times(-2, 2)
	case OpAtanh:
		d = g.Div(One, g.Sub(One, square))
		return d, times(2, 2)
	}
	panic("sym: no derivative for " + op.String())
}

// callPartials picks the derivatives of an entry of a call from the calls of
// the next two orders.
func (g *Graph) callPartials(p *partials, pick Node) {
	c, list := g.Called(pick.Args[0]), g.nodes[pick.Args[0]].Args[0]
	n, result := len(c.Args), int(pick.Args[1])
	var taken []int
	for range c.Order {
		taken, result = append(taken, result%n), result/n
	}
	further := func(more ...int) ID {
		all := append(more, taken...) //nolint:gocritic // more is a fresh slice
		slices.Sort(all)
		index := result
		for _, arg := range all {
			index = index*n + arg
		}
		return g.pick(g.call(c.Func, list, len(all)), index)
	}
	p.args, p.first, p.second = append(p.args[:0], c.Args...), p.first[:0], p.second[:0]
	for i := range n {
		p.first = append(p.first, further(i))
		for j := range i + 1 {
			p.second = append(p.second, further(i, j))
		}
	}
}
