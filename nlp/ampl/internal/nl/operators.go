package nl

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// operator is the meaning of one of AMPL's operator codes: an operation of
// package sym, a way to write it with those, or the name of one to refuse.
type operator struct {
	arity   int
	op      sym.Op
	rewrite func(r *reader, x []Ref) Ref
	refused string
}

// These arities are followed in the file by a count.
const (
	list   = -1 // of operands, to be joined by a binary operation
	pieces = -2 // of slopes
)

var operators = [...]operator{
	0:  {arity: 2, op: sym.OpAdd},
	1:  {arity: 2, op: sym.OpSub},
	2:  {arity: 2, op: sym.OpMul},
	3:  {arity: 2, op: sym.OpDiv},
	4:  {arity: 2, rewrite: (*reader).remainder},
	5:  {arity: 2, op: sym.OpPow},
	6:  {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpMax, zero, r.apply(sym.OpSub, x[0], x[1])) }},
	11: {arity: list, op: sym.OpMin},
	12: {arity: list, op: sym.OpMax},
	13: {arity: 1, op: sym.OpFloor},
	14: {arity: 1, rewrite: func(r *reader, x []Ref) Ref { return r.negate(r.apply(sym.OpFloor, r.negate(x[0]), zero)) }},
	15: {arity: 1, op: sym.OpAbs},
	16: {arity: 1, op: sym.OpNeg},
	20: {arity: 2, rewrite: (*reader).or},
	21: {arity: 2, rewrite: (*reader).and},
	22: {arity: 2, op: sym.OpLess},
	23: {arity: 2, op: sym.OpLessEq},
	24: {arity: 2, op: sym.OpEqual},
	28: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpLessEq, x[1], x[0]) }},
	29: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpLess, x[1], x[0]) }},
	30: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.not(r.apply(sym.OpEqual, x[0], x[1])) }},
	34: {arity: 1, rewrite: func(r *reader, x []Ref) Ref { return r.not(x[0]) }},
	35: {arity: 3, rewrite: (*reader).conditional},
	37: {arity: 1, op: sym.OpTanh},
	38: {arity: 1, op: sym.OpTan},
	39: {arity: 1, op: sym.OpSqrt},
	40: {arity: 1, op: sym.OpSinh},
	41: {arity: 1, op: sym.OpSin},
	42: {arity: 1, rewrite: (*reader).log10},
	43: {arity: 1, op: sym.OpLog},
	44: {arity: 1, op: sym.OpExp},
	45: {arity: 1, op: sym.OpCosh},
	46: {arity: 1, op: sym.OpCos},
	47: {arity: 1, op: sym.OpAtanh},
	48: {arity: 2, op: sym.OpAtan2},
	49: {arity: 1, op: sym.OpAtan},
	50: {arity: 1, op: sym.OpAsinh},
	51: {arity: 1, op: sym.OpAsin},
	52: {arity: 1, op: sym.OpAcosh},
	53: {arity: 1, op: sym.OpAcos},
	54: {arity: list, op: sym.OpAdd},
	55: {arity: 2, rewrite: (*reader).quotient},
	56: {refused: "precision"},
	57: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.decimals(x[0], x[1], 0.5) }},
	58: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.decimals(x[0], x[1], 0) }},
	59: {refused: "count"},
	60: {refused: "numberof"},
	61: {refused: "numberof"},
	62: {refused: "atleast"},
	63: {refused: "atmost"},
	64: {arity: pieces, rewrite: (*reader).piecewiseLinear},
	65: {refused: "if over strings"},
	66: {refused: "exactly"},
	67: {refused: "not atleast"},
	68: {refused: "not atmost"},
	69: {refused: "not exactly"},
	70: {arity: list, rewrite: (*reader).and},
	71: {arity: list, rewrite: (*reader).or},
	72: {arity: 3, rewrite: (*reader).conditional},
	73: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpEqual, r.not(x[0]), r.not(x[1])) }},
	74: {refused: "alldiff"},
	75: {refused: "not alldiff"},
	76: {arity: 2, op: sym.OpPow},
	77: {arity: 1, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpPow, x[0], r.number(2)) }},
	78: {arity: 2, op: sym.OpPow},
}

func (r *reader) add(a, b Ref) Ref {
	if a == zero || b == zero {
		return a | b
	}
	return r.apply(sym.OpAdd, a, b)
}

func (r *reader) negate(a Ref) Ref { return r.apply(sym.OpNeg, a, zero) }
func (r *reader) not(a Ref) Ref    { return r.apply(sym.OpEqual, a, zero) }

func (r *reader) choose(condition, then, otherwise Ref) Ref {
	return r.apply(sym.OpIf, condition, r.apply(sym.OpList, then, otherwise))
}

func (r *reader) conditional(x []Ref) Ref { return r.choose(x[0], x[1], x[2]) }
func (r *reader) and(x []Ref) Ref         { return r.choose(x[0], x[1], zero) }
func (r *reader) or(x []Ref) Ref          { return r.choose(x[0], one, x[1]) }

func (r *reader) log10(x []Ref) Ref {
	return r.apply(sym.OpDiv, r.apply(sym.OpLog, x[0], zero), r.number(math.Ln10))
}

// whole adds a shift to the size of a, and drops the fraction.
func (r *reader) whole(a Ref, shift float64) Ref {
	size := r.apply(sym.OpFloor, r.add(r.apply(sym.OpAbs, a, zero), r.number(shift)), zero)
	return r.apply(sym.OpMul, r.apply(sym.OpSign, a, zero), size)
}

// decimals is whole at some place after the point.
func (r *reader) decimals(a, places Ref, shift float64) Ref {
	scale := r.apply(sym.OpPow, r.number(10), places)
	return r.apply(sym.OpDiv, r.whole(r.apply(sym.OpMul, a, scale), shift), scale)
}

func (r *reader) quotient(x []Ref) Ref { return r.whole(r.apply(sym.OpDiv, x[0], x[1]), 0) }

func (r *reader) remainder(x []Ref) Ref {
	return r.apply(sym.OpSub, x[0], r.apply(sym.OpMul, x[1], r.quotient(x)))
}

// piecewiseLinear takes slopes and breakpoints by turns, and then the
// argument. The function is zero at zero.
func (r *reader) piecewiseLinear(x []Ref) Ref {
	argument := x[len(x)-1]
	sum := r.apply(sym.OpMul, x[0], argument)
	for i := 1; i < len(x)-1; i += 2 {
		hinge := r.apply(sym.OpSub, r.apply(sym.OpMax, argument, x[i]), r.apply(sym.OpMax, zero, x[i]))
		sum = r.add(sum, r.apply(sym.OpMul, r.apply(sym.OpSub, x[i+1], x[i-1]), hinge))
	}
	return sum
}
