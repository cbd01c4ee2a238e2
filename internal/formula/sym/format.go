package sym

import (
	"strconv"
	"strings"
)

// How tightly a piece of text binds.
const (
	bindsComparison = iota
	bindsSum
	bindsProduct
	bindsPower
	bindsAtom
)

// Format writes a formula in the model language, for a message. A node for
// which name gives a text stands as that text, and what lies deep is elided.
func (g *Graph) Format(root ID, name func(ID) string) string {
	const depth = 5
	return formatter{g, name}.text(root, depth, bindsComparison)
}

type formatter struct {
	g    *Graph
	name func(ID) string
}

// text returns the node's text, in brackets if it binds less than need.
func (f formatter) text(id ID, depth, need int) string {
	if x, ok := f.g.Number(id); ok {
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	if name := f.name(id); name != "" {
		return name
	}
	if depth == 0 {
		return "…"
	}
	text, binds := f.operation(f.g.nodes[id], depth-1)
	if binds < need {
		return "(" + text + ")"
	}
	return text
}

func (f formatter) operation(n Node, depth int) (text string, binds int) {
	a, b := n.Args[0], n.Args[1]
	infix := func(binds, right int) (string, int) {
		return f.text(a, depth, binds) + " " + n.Op.String() + " " + f.text(b, depth, right), binds
	}
	call := func(name string, args []ID) (string, int) {
		texts := make([]string, len(args))
		for i, arg := range args {
			texts[i] = f.text(arg, depth, bindsComparison)
		}
		return name + "(" + strings.Join(texts, ", ") + ")", bindsAtom
	}
	switch n.Op {
	case OpVar:
		return "?", bindsAtom
	case OpNeg:
		return "-" + f.text(a, depth, bindsProduct), bindsSum
	case OpAdd:
		return infix(bindsSum, bindsSum)
	case OpSub:
		return infix(bindsSum, bindsProduct)
	case OpMul, OpGate:
		if a == b {
			return f.text(a, depth, bindsAtom) + "^2", bindsPower
		}
		return infix(bindsProduct, bindsProduct)
	case OpDiv:
		return infix(bindsProduct, bindsPower)
	case OpPow:
		return f.text(a, depth, bindsAtom) + "^" + f.text(b, depth, bindsPower), bindsPower
	case OpLess, OpLessEq, OpEqual:
		return infix(bindsComparison, bindsSum)
	case OpPick:
		c := f.g.Called(a)
		return call(c.Func.Name(), c.Args)
	}
	return call(n.Op.String(), n.Operands())
}
