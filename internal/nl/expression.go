package nl

import "github.com/ocpsolve/ocpsolve/internal/sym"

// File.Numbers starts with these two.
const (
	zero Ref = iota << kindBits
	one
)

// pending is an operator that waits for its operands, which will take the
// places from first up to end on the reader's stack.
type pending struct {
	code       uint8
	first, end int32
}

// expression reads a formula in prefix order.
func (r *reader) expression() Ref {
	r.pending, r.operands = r.pending[:0], r.operands[:0]
	for r.err == nil {
		letter := r.letter()
		if letter == 'o' {
			r.operator()
		} else {
			r.operands = append(r.operands, r.leaf(letter))
		}
		for last := len(r.pending) - 1; last >= 0 && int(r.pending[last].end) == len(r.operands); last-- {
			p := r.pending[last]
			result := r.reduce(&operators[p.code], r.operands[p.first:])
			r.pending, r.operands = r.pending[:last], append(r.operands[:p.first], result)
		}
		if len(r.pending) == 0 && r.err == nil {
			return r.operands[0]
		}
	}
	return zero
}

func (r *reader) operator() {
	code := r.natural()
	if code >= len(operators) || (operators[code].arity == 0 && operators[code].refused == "") {
		r.fail("there is no operator %d", code)
		return
	}
	o := &operators[code]
	if o.refused != "" {
		r.fail("the operator %s is not supported", o.refused)
		return
	}
	r.endLine()
	n := o.arity
	if n < 0 {
		if n = r.count("operands"); n == 0 && o.op != sym.OpAdd {
			r.expected("at least one operand")
			return
		}
		r.endLine()
	}
	if o.arity == pieces {
		n *= 2
	}
	r.pending = append(r.pending, pending{uint8(code), int32(len(r.operands)), int32(len(r.operands) + n)})
}

func (r *reader) leaf(letter byte) (ref Ref) {
	switch letter {
	case 'v':
		ref = r.variable()
	case 'n':
		ref = r.number(r.real())
	case 's':
		ref = r.number(r.integer(2))
	case 'l':
		ref = r.number(r.integer(4))
	case 'f':
		i, _ := r.index(r.functions, "function")
		r.fail("%q is an imported function; these are not supported", r.functionNames[i])
	case 'h':
		r.fail("strings are not supported in formulas")
	default:
		r.expected("an operator, a variable or a number")
	}
	r.endLine()
	return ref
}

// variable reads the number of a variable, which may be a defined one.
func (r *reader) variable() Ref {
	j, ok := r.index(r.Variables+r.defined, "variable")
	switch {
	case !ok:
		return zero
	case j < r.Variables:
		return Variable.Ref(j)
	case r.definitions[j-r.Variables] == missing:
		r.fail("variable %d is used before its definition", j)
		return zero
	}
	return r.definitions[j-r.Variables]
}

func (r *reader) number(x float64) Ref {
	if x == 0 {
		return zero
	}
	r.Numbers = append(r.Numbers, x)
	return Number.Ref(len(r.Numbers) - 1)
}

// apply returns an operation, or its value if its operands are numbers. A
// unary one takes zero for b.
func (r *reader) apply(op sym.Op, a, b Ref) Ref {
	if a.Kind() == Number && b.Kind() == Number && op != sym.OpList {
		return r.number(op.Eval(r.Numbers[a.Index()], r.Numbers[b.Index()], 0))
	}
	if len(r.Nodes) == maxIndex/2 {
		r.fail("the formulas are too large")
		return zero
	}
	r.Nodes = append(r.Nodes, Node{a, b, op})
	return Operation.Ref(len(r.Nodes) - 1)
}

// reduce applies an operator to its operands, which it may overwrite.
func (r *reader) reduce(o *operator, x []Ref) Ref {
	switch {
	case len(x) == 0:
		return zero
	case o.arity != list && o.rewrite != nil:
		return o.rewrite(r, x)
	case o.arity == 1:
		return r.apply(o.op, x[0], zero)
	case o.arity == 2:
		return r.apply(o.op, x[0], x[1])
	}
	for step := 1; step < len(x); step *= 2 { // in pairs, for a shallow tree
		for i := 0; i+step < len(x); i += 2 * step {
			if o.rewrite != nil {
				x[i] = o.rewrite(r, []Ref{x[i], x[i+step]})
			} else {
				x[i] = r.apply(o.op, x[i], x[i+step])
			}
		}
	}
	return x[0]
}
