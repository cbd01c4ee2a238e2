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
	list    = -1 // of operands, to be joined by a binary operation
	pieces  = -2 // of slopes
	counted = -3 // of operands, which the rewrite takes all at once
)

var operators = [...]operator{
	0:  {arity: 2, op: sym.OpAdd},
	1:  {arity: 2, op: sym.OpSub},
	2:  {arity: 2, op: sym.OpMul},
	3:  {arity: 2, op: sym.OpDiv},
	4:  {arity: 2, rewrite: calling(remainder)},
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
	28: {arity: 2, rewrite: (*reader).greaterEq},
	29: {arity: 2, rewrite: (*reader).greater},
	30: {arity: 2, rewrite: (*reader).unequal},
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
	56: {arity: 2, rewrite: calling(precision)},
	57: {arity: 2, rewrite: calling(round)},
	58: {arity: 2, rewrite: calling(truncate)},
	59: {arity: counted, rewrite: (*reader).countTrue},
	60: {arity: counted, rewrite: (*reader).numberOf},
	61: {refused: "numberof over strings"},
	62: {arity: 2, op: sym.OpLessEq},             // atleast
	63: {arity: 2, rewrite: (*reader).greaterEq}, // atmost
	64: {arity: pieces, rewrite: (*reader).piecewiseLinear},
	65: {refused: "if over strings"},
	66: {arity: 2, op: sym.OpEqual},            // exactly
	67: {arity: 2, rewrite: (*reader).greater}, // not atleast
	68: {arity: 2, op: sym.OpLess},             // not atmost
	69: {arity: 2, rewrite: (*reader).unequal}, // not exactly
	70: {arity: list, rewrite: (*reader).and},
	71: {arity: list, rewrite: (*reader).or},
	72: {arity: 3, rewrite: (*reader).conditional},
	73: {arity: 2, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpEqual, r.not(x[0]), r.not(x[1])) }},
	74: {arity: counted, rewrite: (*reader).allDifferent},
	75: {arity: counted, rewrite: func(r *reader, x []Ref) Ref { return r.not(r.allDifferent(x)) }},
	76: {arity: 2, op: sym.OpPow},
	77: {arity: 1, rewrite: func(r *reader, x []Ref) Ref { return r.apply(sym.OpPow, x[0], r.number(2)) }},
	78: {arity: 2, op: sym.OpPow},
	79: {arity: 1, rewrite: (*reader).logistic},
	80: {arity: 2, rewrite: (*reader).signedPower},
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

func (r *reader) greater(x []Ref) Ref   { return r.apply(sym.OpLess, x[1], x[0]) }
func (r *reader) greaterEq(x []Ref) Ref { return r.apply(sym.OpLessEq, x[1], x[0]) }
func (r *reader) unequal(x []Ref) Ref   { return r.not(r.apply(sym.OpEqual, x[0], x[1])) }

func calling(f Function) func(r *reader, x []Ref) Ref {
	return func(r *reader, x []Ref) Ref { return r.call(f, x[0], x[1]) }
}

func (r *reader) quotient(x []Ref) Ref { return r.call(truncate, r.apply(sym.OpDiv, x[0], x[1]), zero) }

// logistic takes the exponential on the side where it cannot overflow.
func (r *reader) logistic(x []Ref) Ref {
	share := func(numerator, exponent Ref) Ref {
		return r.apply(sym.OpDiv, numerator, r.apply(sym.OpAdd, one, r.apply(sym.OpExp, exponent, zero)))
	}
	return r.choose(r.apply(sym.OpLess, x[0], zero), share(r.apply(sym.OpExp, x[0], zero), x[0]), share(one, r.negate(x[0])))
}

func (r *reader) signedPower(x []Ref) Ref {
	return r.choose(r.apply(sym.OpLess, x[0], zero), r.negate(r.apply(sym.OpPow, r.negate(x[0]), x[1])), r.apply(sym.OpPow, x[0], x[1]))
}

func (r *reader) countTrue(x []Ref) Ref {
	sum := zero
	for _, condition := range x {
		sum = r.add(sum, r.not(r.not(condition)))
	}
	return sum
}

// numberOf counts the operands that equal the first, but for that one.
func (r *reader) numberOf(x []Ref) Ref {
	sum := zero
	for _, other := range x[1:] {
		sum = r.add(sum, r.apply(sym.OpEqual, x[0], other))
	}
	return sum
}

func (r *reader) allDifferent(x []Ref) Ref {
	const most = 100 // as each pair is compared
	if len(x) > most {
		r.fail("alldiff has %d operands; at most %d are supported", len(x), most)
		return zero
	}
	same := zero
	for i := range x {
		same = r.add(same, r.numberOf(x[i:]))
	}
	return r.not(same)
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
