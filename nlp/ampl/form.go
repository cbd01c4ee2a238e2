package ampl

import (
	"encoding/binary"
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp/ampl/internal/nl"
)

// form is what terms have in common that differ only in their numbers and in
// which quantities they use. One kernel serves them all.
type form struct {
	// code is the formula in postfix order, one sym.Op to a byte. After a
	// sym.OpVar come two bytes for its place among the term's quantities, and
	// after a sym.OpPow a byte for its exponent, or after a sym.OpCall for its function.
	code     string
	operands int // how many quantities
	// numbers are those of the first term: its factor, and then one for each
	// sym.OpNum. varies marks those that differ in some other term.
	numbers []float64
	varies  []bool
	layers  map[*layer]*terms
	latest  *terms
}

// terms are those of one form in one layer. Data has all their numbers.
type terms struct {
	assemble.Group
	layer *layer
}

// catalog sorts terms by their forms.
type catalog struct {
	forms  []*form
	byCode map[string]*form
	latest *form

	// The term being encoded.
	code     []byte
	operands []int32
	data     []float64
	slots    []uint16 // of each quantity: its place among the operands, plus one
}

func newCatalog(variables int) catalog {
	return catalog{byCode: map[string]*form{}, slots: make([]uint16, variables)}
}

// addTerm adds a multiple of a nonlinear formula to a row of a layer.
func (s *splitter) addTerm(l *layer, row int, m multiple) {
	c := &s.catalog
	c.code, c.operands, c.data = c.code[:0], c.operands[:0], append(c.data[:0], m.factor)
	s.encode(m.of)
	for _, j := range c.operands {
		c.slots[j] = 0
	}
	f := c.form()
	for i, x := range c.data {
		if x != f.numbers[i] {
			f.varies[i] = true
		}
	}
	t := f.in(l)
	t.Count++
	t.Rows = append(roomy(t.Rows, 1), int32(row))
	t.Vars, t.Data = appendFew(t.Vars, c.operands), appendFew(t.Data, c.data)
}

// roomy returns s with room for n more. Fresh memory is most of the cost of
// loading, and append, which grows long slices by a quarter, would take five
// times what they end with.
func roomy[T any](s []T, n int) []T {
	if len(s)+n > cap(s) {
		return append(make([]T, 0, 4*len(s)+n), s...)
	}
	return s
}

// appendFew appends a short slice to a long one.
func appendFew[T any](s, few []T) []T {
	s = roomy(s, len(few))
	for _, x := range few { //nolint:staticcheck // faster than a call of memmove
		s = append(s, x)
	}
	return s
}

// encode appends a formula to the term. It recurses no deeper than mostNodes allows.
func (s *splitter) encode(r nl.Ref) {
	c := &s.catalog
	switch i := r.Index(); r.Kind() {
	case nl.Number:
		c.code, c.data = append(c.code, byte(sym.OpNum)), append(c.data, s.numbers[i])
	case nl.Variable:
		if c.slots[i] == 0 {
			c.operands = append(c.operands, int32(i))
			c.slots[i] = uint16(len(c.operands))
		}
		c.code = binary.LittleEndian.AppendUint16(append(c.code, byte(sym.OpVar)), c.slots[i]-1)
	default:
		n := s.nodes[i]
		s.encode(n.A)
		if n.Op.Arity() > 1 || n.Op == sym.OpCall {
			s.encode(n.B)
		}
		c.code = append(c.code, byte(n.Op))
		switch n.Op {
		case sym.OpPow:
			c.code = append(c.code, s.exponentClass(n.B))
		case sym.OpCall:
			c.code = append(c.code, byte(n.Function))
		}
	}
}

// exponentClass keeps the usual exponents apart, so that they stay numbers in
// their kernels and the powers become products or roots.
func (s *splitter) exponentClass(exponent nl.Ref) byte {
	if exponent.Kind() == nl.Number {
		if twice := 2 * s.numbers[exponent.Index()]; twice == math.Trunc(twice) && math.Abs(twice) <= 32 {
			return byte(64 + twice)
		}
	}
	return 0
}

// form returns the form of the term that was encoded last.
func (c *catalog) form() *form {
	if c.latest != nil && c.latest.code == string(c.code) {
		return c.latest
	}
	f := c.byCode[string(c.code)]
	if f == nil {
		f = &form{
			code: string(c.code), operands: len(c.operands), layers: map[*layer]*terms{},
			numbers: append([]float64(nil), c.data...), varies: make([]bool, len(c.data)),
		}
		c.byCode[f.code], c.forms = f, append(c.forms, f)
	}
	c.latest = f
	return f
}

// in returns the terms of f in a layer.
func (f *form) in(l *layer) *terms {
	if f.latest != nil && f.latest.layer == l {
		return f.latest
	}
	f.latest = f.layers[l]
	if f.latest == nil {
		f.latest = &terms{layer: l}
		f.layers[l], l.terms = f.latest, append(l.terms, f.latest)
	}
	return f.latest
}

// compile gives the terms of f their kernel, and leaves in their Data only the
// numbers that vary. If gated, a term with no value and no weight adds nothing
// to the Hessian.
func (f *form) compile(gated bool) {
	function := f.function(gated)
	kernel := assemble.Compile(function, function.Differentiate())
	for _, t := range f.layers {
		kept := t.Data[:0]
		for first := 0; first < len(t.Data) && len(function.Data) > 0; first += len(f.varies) {
			for i, varies := range f.varies {
				if varies {
					kept = append(kept, t.Data[first+i])
				}
			}
		}
		t.Kernel, t.Data = kernel, kept
	}
}

// function returns f as a function with one row.
func (f *form) function(gated bool) assemble.Function {
	g := sym.New()
	function := assemble.Function{Graph: g, Vars: g.Vars(f.operands)}
	numbers := make([]sym.ID, len(f.numbers))
	for i, x := range f.numbers {
		if f.varies[i] || (gated && i == 0) {
			f.varies[i], numbers[i] = true, g.Var()
			function.Data = append(function.Data, numbers[i])
		} else {
			numbers[i] = g.Num(x)
		}
	}
	scale := sym.OpMul
	if gated {
		scale = sym.OpGate
	}
	function.Rows = []sym.ID{g.Apply(scale, numbers[0], f.decode(g, function.Vars, numbers[1:]))}
	return function
}

func (f *form) decode(g *sym.Graph, operands, numbers []sym.ID) sym.ID {
	var stack []sym.ID
	for at := 0; at < len(f.code); at++ {
		switch op := sym.Op(f.code[at]); op {
		case sym.OpNum:
			stack, numbers = append(stack, numbers[0]), numbers[1:]
		case sym.OpVar:
			stack = append(stack, operands[int(f.code[at+1])|int(f.code[at+2])<<8])
			at += 2
		case sym.OpList: // both branches stay for the if
		case sym.OpCall:
			at++
			first := len(stack) - 2
			stack = append(stack[:first], g.Call(nl.Function(f.code[at]), stack[first:])...)
		default:
			first := len(stack) - op.Arity()
			stack = append(stack[:first], g.Apply(op, stack[first:]...))
			if op == sym.OpPow {
				at++
			}
		}
	}
	return stack[0]
}
