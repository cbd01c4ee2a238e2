package nlfile

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// term is a multiple of a formula.
type term struct {
	factor float64
	id     sym.ID
}

// sum is a row or the objective, in the parts that the format keeps apart.
type sum struct {
	constant float64
	// linear lists every variable that is mentioned, with a factor of zero if only
	// the nonlinear terms do.
	linear    []term
	nonlinear []term
}

// splitter takes formulas apart into sums.
type splitter struct {
	graph   *sym.Graph
	affine  []bool
	uses    []int32
	factors []float64 // of each node in the formula at hand
}

// split returns the sum for each root.
func split(g *sym.Graph, roots []sym.ID) []sum {
	s := splitter{graph: g, affine: make([]bool, g.Len()), uses: make([]int32, g.Len()), factors: make([]float64, g.Len())}
	for _, id := range g.Reach(roots...) {
		node := g.Node(id)
		for _, operand := range node.Operands() {
			s.uses[operand]++
		}
		parts, linear := s.combination(id)
		_, constant := s.finite(id)
		s.affine[id] = constant || node.Op == sym.OpVar || (linear && s.affine[parts[0].id] && s.affine[parts[1].id])
	}
	for _, root := range roots {
		s.uses[root]++
	}
	sums := make([]sum, len(roots))
	for i, root := range roots {
		sums[i] = s.sumOf(root)
	}
	return sums
}

// finite returns the value of a node that is a finite number.
func (s *splitter) finite(id sym.ID) (float64, bool) {
	x, ok := s.graph.Number(id)
	return x, ok && !math.IsInf(x, 0)
}

// combination writes a node as a linear combination of its operands, if it is one.
func (s *splitter) combination(id sym.ID) (parts [2]term, linear bool) {
	node := s.graph.Node(id)
	a, b := node.Args[0], node.Args[1]
	switch node.Op {
	case sym.OpAdd:
		return [2]term{{1, a}, {1, b}}, true
	case sym.OpSub:
		return [2]term{{1, a}, {-1, b}}, true
	case sym.OpNeg:
		return [2]term{{-1, a}, {0, a}}, true
	case sym.OpMul: // the graph puts a number first
		x, ok := s.finite(a)
		return [2]term{{x, b}, {0, b}}, ok
	case sym.OpDiv:
		x, ok := s.finite(b)
		return [2]term{{1 / x, a}, {0, a}}, ok && !math.IsInf(1/x, 0)
	}
	return parts, false
}

// sumOf hands the factor of each linear node down to its operands. It stops at one
// that is shared and holds something nonlinear, which is then written only once.
func (s *splitter) sumOf(root sym.ID) (result sum) {
	s.factors[root] = 1
	for _, id := range slices.Backward(s.graph.Reach(root)) {
		factor := s.factors[id]
		s.factors[id] = 0
		x, constant := s.finite(id)
		parts, linear := s.combination(id)
		switch {
		case s.graph.Op(id) == sym.OpVar:
			result.linear = append(result.linear, term{factor, id})
		case factor == 0:
		case constant:
			result.constant += factor * x
		case linear && (s.affine[id] || s.uses[id] == 1):
			for _, part := range parts {
				s.factors[part.id] += factor * part.factor
			}
		default:
			result.nonlinear = append(result.nonlinear, term{factor, id})
		}
	}
	slices.Reverse(result.nonlinear)
	return result
}
