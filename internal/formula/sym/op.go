package sym

import "math"

// Op is the operation of a node.
type Op uint8

// The operations. A comparison gives 1 or 0.
const (
	OpNum Op = iota
	OpVar
	OpList // an argument, and the rest of the list or Zero
	OpCall // all derivatives of one order of a Func at a list
	OpPick // one entry of a call

	OpNeg
	OpSqrt
	OpExp
	OpLog
	OpSin
	OpCos
	OpTan
	OpAsin
	OpAcos
	OpAtan
	OpSinh
	OpCosh
	OpTanh
	OpAsinh
	OpAcosh
	OpAtanh
	OpErf
	OpAbs
	OpSign
	OpFloor

	OpAdd
	OpSub
	OpMul
	OpGate // a product that is zero if either factor is, even beside a NaN
	OpDiv
	OpPow
	OpAtan2
	OpMin
	OpMax
	OpLess
	OpLessEq
	OpEqual

	OpIf // the second operand where the first is not zero, else the third
)

var operations = [...]struct {
	name   string
	arity  int
	unary  func(a float64) float64
	binary func(a, b float64) float64
}{
	OpNum: {name: "number"}, OpVar: {name: "variable"},
	OpList: {name: "list", arity: 2}, OpCall: {name: "call", arity: 1}, OpPick: {name: "pick", arity: 1},

	OpNeg:   {"-", 1, func(a float64) float64 { return -a }, nil},
	OpSqrt:  {"sqrt", 1, math.Sqrt, nil},
	OpExp:   {"exp", 1, math.Exp, nil},
	OpLog:   {"log", 1, math.Log, nil},
	OpSin:   {"sin", 1, math.Sin, nil},
	OpCos:   {"cos", 1, math.Cos, nil},
	OpTan:   {"tan", 1, math.Tan, nil},
	OpAsin:  {"asin", 1, math.Asin, nil},
	OpAcos:  {"acos", 1, math.Acos, nil},
	OpAtan:  {"atan", 1, math.Atan, nil},
	OpSinh:  {"sinh", 1, math.Sinh, nil},
	OpCosh:  {"cosh", 1, math.Cosh, nil},
	OpTanh:  {"tanh", 1, math.Tanh, nil},
	OpAsinh: {"asinh", 1, math.Asinh, nil},
	OpAcosh: {"acosh", 1, math.Acosh, nil},
	OpAtanh: {"atanh", 1, math.Atanh, nil},
	OpErf:   {"erf", 1, math.Erf, nil},
	OpAbs:   {"abs", 1, math.Abs, nil},
	OpSign:  {"sign", 1, func(a float64) float64 { return truth(a > 0) - truth(a < 0) }, nil},
	OpFloor: {"floor", 1, math.Floor, nil},

	OpAdd:    {"+", 2, nil, func(a, b float64) float64 { return a + b }},
	OpSub:    {"-", 2, nil, func(a, b float64) float64 { return a - b }},
	OpMul:    {"*", 2, nil, func(a, b float64) float64 { return a * b }},
	OpGate:   {"*", 2, nil, gate},
	OpDiv:    {"/", 2, nil, func(a, b float64) float64 { return a / b }},
	OpPow:    {"^", 2, nil, math.Pow},
	OpAtan2:  {"atan2", 2, nil, math.Atan2},
	OpMin:    {"min", 2, nil, func(a, b float64) float64 { return min(a, b) }},
	OpMax:    {"max", 2, nil, func(a, b float64) float64 { return max(a, b) }},
	OpLess:   {"<", 2, nil, func(a, b float64) float64 { return truth(a < b) }},
	OpLessEq: {"<=", 2, nil, func(a, b float64) float64 { return truth(a <= b) }},
	OpEqual:  {"=", 2, nil, func(a, b float64) float64 { return truth(a == b) }},

	OpIf: {name: "if", arity: 3},
}

// String returns the operation's name or sign in the model language.
func (op Op) String() string { return operations[op].name }

// Arity returns the number of operands.
func (op Op) Arity() int { return operations[op].arity }

// Eval applies an arithmetic operation, from OpNeg on, to as many of a, b and
// c as it takes.
func (op Op) Eval(a, b, c float64) float64 {
	switch o := &operations[op]; {
	case o.unary != nil:
		return o.unary(a)
	case o.binary != nil:
		return o.binary(a, b)
	case a != 0:
		return b
	}
	return c
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func gate(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}
