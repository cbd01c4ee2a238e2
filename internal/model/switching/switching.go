// Package switching finds the surfaces on which a model's formulas change from one
// smooth piece to another, and writes the formulas in terms of the side taken.
//
// A side is 1 above its surface and 0 below it. A value between them mixes the two
// pieces, as in Filippov's sliding mode.
package switching

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Surface is where two formulas are equal. Above it, A is the larger.
type Surface struct{ A, B sym.ID }

// IsKink reports whether an operation changes its formula on a surface.
func IsKink(op sym.Op) bool {
	return op == sym.OpAbs || op == sym.OpMin || op == sym.OpMax || Jumps(op)
}

// Jumps reports whether the value of an operation jumps on its surface, and not just its slope.
func Jumps(op sym.Op) bool { return op == sym.OpLess || op == sym.OpLessEq || op == sym.OpSign }

// Of returns the surface of a kink. Kinks on the same two formulas share it. The
// kink is flipped if its own argument is negative above the surface. That argument
// is a for abs(a) and sign(a), a - b for min(a, b) and max(a, b), and b - a for a < b.
func Of(g *sym.Graph, kink sym.ID) (s Surface, flipped bool) {
	n := g.Node(kink)
	s = Surface{n.Args[0], n.Args[1]}
	flipped = n.Op == sym.OpLess || n.Op == sym.OpLessEq
	for {
		if s.A < s.B {
			s, flipped = Surface{s.B, s.A}, !flipped
		}
		inner := g.Node(s.A)
		switch {
		case s.B != sym.Zero:
			return s, flipped
		case inner.Op == sym.OpNeg:
			s.A, flipped = inner.Args[0], !flipped
		case inner.Op == sym.OpSub:
			s = Surface{inner.Args[0], inner.Args[1]}
		default:
			return s, flipped
		}
	}
}

// Piece returns a kink's formula, given its operands, the side of its surface, and whether it is flipped.
func Piece(g *sym.Graph, n sym.Node, side sym.ID, flipped bool) sym.ID {
	if flipped {
		side = g.Sub(sym.One, side)
	}
	a, b := n.Args[0], n.Args[1]
	switch n.Op {
	case sym.OpAbs:
		return g.Mul(g.Sub(g.Scale(2, side), sym.One), a)
	case sym.OpSign:
		return g.Sub(g.Scale(2, side), sym.One)
	case sym.OpMax:
		return Mix(g, side, a, b)
	case sym.OpMin:
		return Mix(g, side, b, a)
	}
	return side
}

// Mix returns share*a + (1 - share)*b. A formula whose share is zero need have no value.
func Mix(g *sym.Graph, share, a, b sym.ID) sym.ID {
	part := func(share, x sym.ID) sym.ID {
		if value, ok := g.Number(x); ok && finite.Not(value) { // a gate would fold into a product
			return g.Apply(sym.OpIf, share, x, sym.Zero)
		}
		return g.Apply(sym.OpGate, share, x)
	}
	return g.Add(part(share, a), part(g.Sub(sym.One, share), b))
}

// Names returns a name of its own for each surface of a model. A solution may hold
// the side of a surface as an internal curve of that name.
func Names(m *model.Model) map[Surface]string {
	names, taken := map[Surface]string{}, map[string]int{}
	for id := range sym.ID(m.Graph.Len()) {
		if !IsKink(m.Graph.Op(id)) {
			continue
		}
		if s, _ := Of(m.Graph, id); names[s] == "" {
			name := fmt.Sprintf("the side of %s = %s", m.Format(s.A), m.Format(s.B))
			taken[name]++
			if taken[name] > 1 {
				name = fmt.Sprintf("%s [%d]", name, taken[name])
			}
			names[s] = name
		}
	}
	return names
}
