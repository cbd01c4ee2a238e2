package nlfile

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// piece is a part of a formula in prefix order: whole lines of text, or else an operand.
type piece struct {
	text   string
	id     sym.ID
	branch bool // the operand is evaluated only if a condition chooses it
}

// The operators that have no operation of their own in the graph.
const (
	codeIf       = "o35\n"
	codeNotEqual = "o30\n"
	codeGreater  = "o29\n"
	codeSum      = "o54\n"
)

// codes holds what goes before the operands of an operation.
var codes = map[sym.Op]string{
	sym.OpAdd: "o0\n", sym.OpSub: "o1\n", sym.OpMul: "o2\n", sym.OpDiv: "o3\n", sym.OpPow: "o5\n",
	sym.OpGate: "o2\n", // a test for zero factors would lose the derivatives there
	sym.OpMin:  "o11\n2\n", sym.OpMax: "o12\n2\n", sym.OpFloor: "o13\n", sym.OpAbs: "o15\n", sym.OpNeg: "o16\n",
	sym.OpLess: "o22\n", sym.OpLessEq: "o23\n", sym.OpEqual: "o24\n",
	sym.OpTanh: "o37\n", sym.OpTan: "o38\n", sym.OpSqrt: "o39\n", sym.OpSinh: "o40\n", sym.OpSin: "o41\n",
	sym.OpLog: "o43\n", sym.OpExp: "o44\n", sym.OpCosh: "o45\n", sym.OpCos: "o46\n", sym.OpAtanh: "o47\n",
	sym.OpAtan2: "o48\n", sym.OpAtan: "o49\n", sym.OpAsinh: "o50\n", sym.OpAsin: "o51\n", sym.OpAcosh: "o52\n",
	sym.OpAcos: "o53\n",
}

// spell appends the pieces of an operation. A variable or a number has none.
// The format keeps conditions apart from numbers, which the graph does not.
func spell(dst []piece, n sym.Node) []piece {
	text := func(lines string) piece { return piece{text: lines} }
	a, b := piece{id: n.Args[0]}, piece{id: n.Args[1]}
	switch n.Op {
	case sym.OpNum, sym.OpVar:
		return dst
	case sym.OpSign:
		return append(dst, text(codeIf+codeGreater), a, text("n0\nn1\n"+codeIf+codes[sym.OpLess]), a, text("n0\nn-1\nn0\n"))
	case sym.OpLess, sym.OpLessEq, sym.OpEqual:
		return append(dst, text(codeIf+codes[n.Op]), a, b, text("n1\nn0\n"))
	case sym.OpIf:
		return append(dst, text(codeIf+codeNotEqual), a, text("n0\n"), piece{id: b.id, branch: true}, piece{id: n.Args[2], branch: true})
	case sym.OpMul:
		if a == b {
			return append(dst, text(codes[sym.OpPow]), a, text("n2\n"))
		}
	}
	code, ok := codes[n.Op]
	if !ok {
		panic("nlfile: no operator for " + n.Op.String())
	}
	dst = append(dst, text(code))
	for _, operand := range n.Operands() {
		dst = append(dst, piece{id: operand})
	}
	return dst
}
