package nl

import "github.com/ocpsolve/ocpsolve/internal/formula/sym"

// File.Numbers starts with the whole numbers below this one, which recur.
const smallNumbers = 16

const (
	zero Ref = iota << kindBits
	one
)

// pending is an operator that waits for operands. Those that it has lie on the
// reader's stack, from first on.
type pending struct {
	first, lacks int32
	code         uint8
}

// expression reads a formula in prefix order.
func (r *reader) expression() Ref {
	r.pending, r.operands = r.pending[:0], r.operands[:0]
	for r.err == nil {
		if operand, ok := r.item(); ok {
			if root, done := r.supply(operand); done {
				return root
			}
		}
	}
	return zero
}

// item reads an operand, or else an operator, which it leaves pending.
func (r *reader) item() (operand Ref, ok bool) {
	// Nearly every line of a text is one of these three.
	letter, n, end := r.plainLine()
	switch {
	case letter == 'o' && n < len(operators) && operators[n].arity > 0:
		r.pos = end
		r.await(n, operators[n].arity)
		return zero, false
	case letter == 'v' && n < r.Variables:
		r.pos = end
		return Variable.Ref(n), true
	case letter == 'n' && n < smallNumbers:
		r.pos = end
		return Number.Ref(n), true
	}
	letter = r.letter()
	if letter == 'o' {
		return zero, r.operator()
	}
	return r.leaf(letter), true
}

func (r *reader) await(code, operands int) {
	r.pending = append(r.pending, pending{int32(len(r.operands)), int32(operands), uint8(code)})
}

// supply hands an operand to the pending operators, and applies those that
// are then complete. It is done when none is left.
func (r *reader) supply(operand Ref) (root Ref, done bool) {
	for last := len(r.pending) - 1; last >= 0; last-- {
		p := &r.pending[last]
		p.lacks--
		if p.lacks > 0 {
			r.pending, r.operands = r.pending[:last+1], append(r.operands, operand)
			return zero, false
		}
		switch o := &operators[p.code]; {
		case o.rewrite != nil || o.arity == list:
			operand = r.reduce(o, append(r.operands[p.first:], operand))
		case o.arity == 1:
			operand = r.apply(o.op, operand, zero)
		default:
			operand = r.apply(o.op, r.operands[p.first], operand)
		}
		r.operands = r.operands[:p.first]
	}
	return operand, true
}

// operator reads an operator and leaves it pending, unless it is an empty sum.
func (r *reader) operator() (empty bool) {
	code := r.opcode()
	if code >= len(operators) || (operators[code].arity == 0 && operators[code].refused == "") {
		r.fail("there is no operator %d", code)
		return false
	}
	o := &operators[code]
	if o.refused != "" {
		r.fail("the operator %s is not supported", o.refused)
	}
	r.endLine()
	n := o.arity
	if n < 0 {
		n = r.count("operands")
		if n == 0 && o.op != sym.OpAdd {
			r.expected("at least one operand")
		}
		r.endLine()
	}
	if o.arity == pieces {
		n *= 2
	}
	if n > 0 {
		r.await(code, n)
	}
	return n == 0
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
	if x >= 0 && x < smallNumbers && x == float64(int(x)) {
		return Number.Ref(int(x))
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
	return r.node(Node{A: a, B: b, Op: op})
}

// call is apply for a Function.
func (r *reader) call(f Function, a, b Ref) Ref {
	if a.Kind() == Number && b.Kind() == Number {
		return r.number(f.value(r.Numbers[a.Index()], r.Numbers[b.Index()]))
	}
	return r.node(Node{A: a, B: b, Op: sym.OpCall, Function: f})
}

func (r *reader) node(n Node) Ref {
	if len(r.Nodes) == maxIndex/2 {
		r.fail("the formulas are too large")
		return zero
	}
	r.Nodes = append(r.Nodes, n)
	return Operation.Ref(len(r.Nodes) - 1)
}

// reduce applies a list operator or a rewritten one to its operands, which it
// may overwrite.
func (r *reader) reduce(o *operator, x []Ref) Ref {
	if o.arity != list {
		return o.rewrite(r, x)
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
