package ampl

import (
	"fmt"
	"slices"

	"github.com/ocpsolve/ocpsolve/nlp"
)

// chain applies the chain rule through the intermediates.
//
// Let L hold the partial derivatives of each quantity in the earlier ones, and
// H the second ones, each weighted by the slope of the Lagrangian in its
// quantity. The gradients G of the quantities in the variables start with the
// identity and go on as G = L G. The Hessian in the variables is Gᵀ (H G).
type chain struct {
	shortcut  *shortcut // stands for L, if not nil
	gradients product   // G
	half      product   // H G
	hessian   product

	transposed *matrix // Gᵀ, as far as the intermediates
	places     []int32 // of G's entries in it
	work       []float64
}

var errTooDense = fmt.Errorf("the derivatives have more than %d nonzeros; give long sums inside nonlinear functions variables of their own", mostEntries)

// newChain prepares for the given L and H. Among the variables H has its
// lower triangle only, and elsewhere both.
func newChain(partials, curvatures *matrix, variables int) (*chain, error) {
	c := &chain{shortcut: newShortcut(partials, curvatures, variables), work: make([]float64, variables)}
	if c.shortcut != nil {
		partials = &c.shortcut.matrix
	}
	g := &c.gradients.matrix
	c.gradients = product{a: partials, b: g, first: variables}
	g.start, g.cols = make([]int32, 1, len(partials.start)), make([]int32, 0, variables+2*len(partials.cols))
	for j := range int32(variables) {
		g.start, g.cols = append(g.start, j+1), append(g.cols, j)
	}
	c.half = newProduct(curvatures, g, len(curvatures.cols)+len(partials.cols))
	if !c.gradients.analyze(variables) || hasHugeSquare(curvatures, g) || !c.half.analyze(variables) {
		return nil, errTooDense
	}
	c.transposed, c.places = transpose(g, curvatures.rows(), variables)
	c.hessian = newProduct(c.transposed, &c.half.matrix, len(c.half.cols))
	c.hessian.lower = true
	if !c.hessian.analyze(variables) {
		return nil, errTooDense
	}
	for _, m := range []*matrix{g, &c.half.matrix, c.transposed} {
		m.values = make([]float64, len(m.cols))
	}
	for j := range variables {
		g.values[j] = 1
	}
	return c, nil
}

// hasHugeSquare foresees the usual cause of too dense a Hessian: curvature in
// one quantity of very many variables.
func hasHugeSquare(curvatures, gradients *matrix) bool {
	for q := range curvatures.rows() {
		if n := int64(len(gradients.pattern(q))); n*(n+1)/2 > mostEntries && slices.Contains(curvatures.pattern(q), int32(q)) {
			return true
		}
	}
	return false
}

// derivatives brings G up to date with L, and sets the Hessian if it is wanted.
func (c *chain) derivatives(dst nlp.Derivatives) {
	if c.shortcut != nil {
		c.shortcut.update()
	}
	c.gradients.multiply(c.gradients.values, c.work)
	if dst.Hessian == nil {
		return
	}
	for k, at := range c.places {
		c.transposed.values[at] = c.gradients.values[k]
	}
	c.half.multiply(c.half.values, c.work)
	c.hessian.multiply(dst.Hessian, c.work)
}
