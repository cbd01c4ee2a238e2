package ampl

import (
	"math/bits"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp/ampl/internal/nl"
)

// parts is a problem taken apart into small terms.
//
// It has a list of quantities: the variables, some intermediates, the rows and
// the objective. Each one past the variables is a constant, plus multiples of
// earlier quantities, plus nonlinear terms in a few earlier quantities.
//
// An intermediate is a subformula that is shared, large, or has many variables.
// So (x1 + ... + x1000)^2 is w^2 with a linear w, and the chain rule spreads
// its one second derivative. Every term is then small, and most have a form in
// common with many others.
type parts struct {
	variables, firstRow int
	linear              []bool // of each quantity: whether it is linear in the variables

	// The quantities of a layer depend only on the variables and on earlier
	// layers. The last layer holds the rows and the objective.
	layers []*layer
	forms  []*form
	// branches reports whether a formula has an if, whose idle branch may
	// have no value.
	branches bool
}

// layer is quantities that can be computed together. Its rows are its own.
type layer struct {
	quantities []int32
	constants  []float64
	linear     assemble.Linear
	terms      []*terms
}

// An operand of a nonlinear operation becomes an intermediate beyond these.
const (
	mostVariables = 11 // bits of measure.variables, which take about 14 variables
	mostNodes     = 400
)

// measure describes a formula down to its intermediates.
type measure struct {
	variables uint32 // a hashed set
	layer     int32  // the first one in which it can be computed
	nodes     uint16 // stops a little past mostNodes
	uses      uint8  // stops at 2
}

// splitter makes parts. An intermediate is an nl.Variable past the file's own,
// and the node that it replaces becomes a sym.OpVar that refers to it.
type splitter struct {
	parts
	catalog
	nodes    []nl.Node
	numbers  []float64
	measures []measure  // of each node
	layerOf  []int32    // of each intermediate
	stack    []multiple // empty between uses
}

type multiple struct {
	factor float64
	of     nl.Ref
}

// split takes f apart, with its objective multiplied by sense. It uses up f's
// formulas and linear parts.
func split(f *nl.File, sense float64) *parts {
	s := &splitter{nodes: f.Nodes, numbers: f.Numbers, measures: make([]measure, len(f.Nodes))}
	s.variables, s.linear = f.Variables, make([]bool, f.Variables, f.Variables+len(f.Roots))
	for j := range s.linear {
		s.linear[j] = true
	}
	s.catalog = newCatalog(f.Variables)
	s.countUses(f.Roots)
	for i := range s.nodes {
		if s.measures[i].uses > 0 {
			s.visit(i)
		}
	}

	for k, e := range f.Linear {
		if int(e.Row) == f.Rows {
			f.Coefficients[k] *= sense
		}
	}
	top := &layer{
		quantities: make([]int32, 0, len(f.Roots)), constants: make([]float64, 0, len(f.Roots)),
		linear: assemble.Linear{Entries: f.Linear, Values: f.Coefficients},
	}
	s.layers, s.firstRow = append(s.layers, top), len(s.linear)
	for _, root := range f.Roots[:f.Rows] {
		s.define(top, multiple{1, s.resolve(root)})
	}
	s.define(top, multiple{sense, s.resolve(f.Roots[f.Rows])})
	s.parts.forms = s.catalog.forms
	return &s.parts
}

func (s *splitter) countUses(roots []nl.Ref) {
	use := func(r nl.Ref) {
		if r.Kind() == nl.Operation {
			m := &s.measures[r.Index()]
			m.uses = min(m.uses+1, 2)
		}
	}
	for _, root := range roots {
		use(root)
	}
	for i := len(s.nodes) - 1; i >= 0; i-- {
		if s.measures[i].uses > 0 {
			use(s.nodes[i].A)
			use(s.nodes[i].B)
		}
	}
}

// resolve returns the intermediate that has replaced r, or else r.
func (s *splitter) resolve(r nl.Ref) nl.Ref {
	if r.Kind() == nl.Operation && s.nodes[r.Index()].Op == sym.OpVar {
		return s.nodes[r.Index()].A
	}
	return r
}

// visit measures a node, after making intermediates of its operands as needed.
func (s *splitter) visit(i int) {
	n := &s.nodes[i]
	n.A, n.B = s.resolve(n.A), s.resolve(n.B)
	if !isLinear(n) {
		n.A, n.B = s.limit(n.A), s.limit(n.B)
		s.branches = s.branches || n.Op == sym.OpIf
	}
	a, b, m := s.measure(n.A), s.measure(n.B), &s.measures[i]
	m.variables, m.layer, m.nodes = a.variables|b.variables, max(a.layer, b.layer), min(a.nodes+b.nodes, mostNodes)+1
	if m.uses > 1 {
		*n = nl.Node{Op: sym.OpVar, A: s.intermediate(i)}
	}
}

// isLinear reports whether n is linear in its operands that are not numbers.
func isLinear(n *nl.Node) bool {
	switch n.Op {
	case sym.OpAdd, sym.OpSub, sym.OpNeg:
		return true
	case sym.OpMul:
		return n.A.Kind() == nl.Number || n.B.Kind() == nl.Number
	case sym.OpDiv:
		return n.B.Kind() == nl.Number
	}
	return false
}

func (s *splitter) measure(r nl.Ref) (m measure) {
	const golden = 0x9e3779b9
	switch j := r.Index(); r.Kind() {
	case nl.Operation:
		return s.measures[j]
	case nl.Variable:
		m.variables = 1 << (uint32(j) * golden >> 27)
		if j >= s.variables {
			m.layer = s.layerOf[j-s.variables] + 1
		}
	}
	return m
}

// limit returns r, or an intermediate for it if it is too much for an operand.
func (s *splitter) limit(r nl.Ref) nl.Ref {
	if r.Kind() != nl.Operation || s.nodes[r.Index()].Op == sym.OpList {
		return r
	}
	if m := s.measures[r.Index()]; m.nodes > mostNodes || bits.OnesCount32(m.variables) > mostVariables {
		return s.intermediate(r.Index())
	}
	return r
}

func (s *splitter) intermediate(node int) nl.Ref {
	at := s.measures[node].layer
	if int(at) == len(s.layers) {
		s.layers = append(s.layers, &layer{})
	}
	s.layerOf, s.slots = append(s.layerOf, at), append(s.slots, 0)
	s.define(s.layers[at], multiple{1, nl.Operation.Ref(node)})
	return nl.Variable.Ref(len(s.linear) - 1)
}

// define adds a quantity to a layer. It goes down through the linear
// operations of the formula, and files what it finds there.
func (s *splitter) define(l *layer, formula multiple) {
	row, constant, linear := len(l.quantities), 0.0, true
	stack := s.stack
	stack = append(stack, formula)
	for len(stack) > 0 {
		m := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		switch i := m.of.Index(); {
		case m.factor == 0:
		case m.of.Kind() == nl.Number:
			constant += m.factor * s.numbers[i]
		case m.of.Kind() == nl.Variable:
			l.linear.Entries, l.linear.Values = roomy(l.linear.Entries, 1), roomy(l.linear.Values, 1)
			l.linear.Add(row, i, m.factor)
			linear = linear && s.linear[i]
		case isLinear(&s.nodes[i]):
			stack = s.distribute(stack, m.factor, &s.nodes[i])
		default:
			s.addTerm(l, row, m)
			linear = false
		}
	}
	l.quantities, l.constants = append(l.quantities, int32(len(s.linear))), append(l.constants, constant)
	s.linear, s.stack = append(s.linear, linear), stack
}

// distribute pushes the operands of a multiple of a linear node.
func (s *splitter) distribute(stack []multiple, factor float64, n *nl.Node) []multiple {
	switch {
	case n.Op == sym.OpAdd:
		return append(stack, multiple{factor, n.B}, multiple{factor, n.A})
	case n.Op == sym.OpSub:
		return append(stack, multiple{-factor, n.B}, multiple{factor, n.A})
	case n.Op == sym.OpNeg:
		return append(stack, multiple{-factor, n.A})
	case n.Op == sym.OpDiv:
		return append(stack, multiple{factor / s.numbers[n.B.Index()], n.A})
	case n.A.Kind() == nl.Number:
		return append(stack, multiple{factor * s.numbers[n.A.Index()], n.B})
	}
	return append(stack, multiple{factor * s.numbers[n.B.Index()], n.A})
}
