package ampl

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/solver/assemble"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// evaluator computes the quantities of some parts, and their derivatives. It
// allocates nothing after the first call of each order.
type evaluator struct {
	variables, firstRow int
	stages              []stage
	quantities          []float64
	adjoints            []float64 // the slopes of the Lagrangian in the quantities

	// partials and curvatures are the L and H of a chain. With no
	// intermediates they are the Jacobian and the Hessian, and chain is nil.
	partials, curvatures *matrix
	chain                *chain

	// The sums write second derivatives to the start of second. The rest of
	// it repeats those that H needs above its diagonal too.
	second       []float64
	mirrored     []int32
	secondPlaces []int32

	// needed marks the quantities that a row depends on at this point. It is
	// nil unless an if may leave some idle.
	needed []bool
}

// stage evaluates a layer.
type stage struct {
	sum        *assemble.Sum
	quantities []int32
	constants  []float64

	rows          []float64 // their values, and later their weights
	first, second []float64 // the sum's Jacobian and Hessian
	places        []int32   // of first among the partials
}

func newEvaluator(p *parts, threads int) (*evaluator, error) {
	size, chained := len(p.linear), p.firstRow > p.variables
	e := &evaluator{
		variables: p.variables, firstRow: p.firstRow, stages: make([]stage, len(p.layers)),
		quantities: make([]float64, size), adjoints: make([]float64, size),
	}
	if chained && p.branches {
		e.needed = make([]bool, size)
	}
	for _, f := range p.forms {
		f.compile(e.needed != nil)
	}
	for i, l := range p.layers {
		groups := make([]assemble.Group, len(l.terms))
		for k, t := range l.terms {
			groups[k] = t.Group
		}
		e.stages[i] = stage{
			sum:        assemble.NewSum(groups, l.linear, assemble.Linear{}, nil, threads),
			quantities: l.quantities, constants: l.constants, rows: make([]float64, len(l.quantities)),
		}
	}
	e.placePartials()
	e.placeCurvatures()
	if !chained {
		return e, nil
	}
	var err error
	e.curvatures.values = make([]float64, len(e.curvatures.cols))
	e.chain, err = newChain(e.partials, e.curvatures, e.variables)
	return e, err
}

func (e *evaluator) placePartials() {
	count := 0
	for _, s := range e.stages {
		count += len(s.sum.Jacobian)
	}
	entries := make([]nlp.Entry, 0, count)
	for _, s := range e.stages {
		for _, entry := range s.sum.Jacobian {
			entries = append(entries, nlp.Entry{Row: s.quantities[entry.Row], Col: entry.Col})
		}
	}
	partials, places := compress(len(e.quantities), entries)
	e.partials, partials.values = partials, make([]float64, len(partials.cols))
	for i := range e.stages {
		s := &e.stages[i]
		s.first = make([]float64, len(s.sum.Jacobian))
		s.places, places = places[:len(s.first)], places[len(s.first):]
	}
}

func (e *evaluator) placeCurvatures() {
	entries := e.stages[0].sum.Hessian
	for _, s := range e.stages[1:] {
		entries = append(entries, s.sum.Hessian...)
	}
	for k, entry := range entries {
		if int(entry.Row) >= e.variables && entry.Row != entry.Col {
			entries, e.mirrored = append(entries, nlp.Entry{Row: entry.Col, Col: entry.Row}), append(e.mirrored, int32(k))
		}
	}
	e.curvatures, e.secondPlaces = compress(e.firstRow, entries)
	e.second = make([]float64, len(entries))
	rest := e.second
	for i := range e.stages {
		s := &e.stages[i]
		s.second, rest = rest[:len(s.sum.Hessian)], rest[len(s.sum.Hessian):]
	}
}

// results returns the matrix that has the gradients of the quantities, and
// that of the Hessian.
func (e *evaluator) results() (gradients, hessian *matrix) {
	if e.chain == nil {
		return e.partials, e.curvatures
	}
	return &e.chain.gradients.matrix, &e.chain.hessian.matrix
}

func (e *evaluator) patterns() (jacobian, hessian []nlp.Entry) {
	g, h := e.results()
	return g.entries(e.firstRow, g.rows()-1), h.entries(0, e.variables)
}

// forward computes the quantities of some stages at x.
func (e *evaluator) forward(stages []stage, x []float64) {
	copy(e.quantities[:e.variables], x)
	for i := range stages {
		s := &stages[i]
		s.sum.Values(s.rows, e.quantities)
		for row, q := range s.quantities {
			e.quantities[q] = s.rows[row] + s.constants[row]
		}
	}
}

func (e *evaluator) values(c, x []float64) float64 {
	e.forward(e.stages, x)
	objective := len(e.quantities) - 1
	copy(c, e.quantities[e.firstRow:objective])
	return e.quantities[objective]
}

func (e *evaluator) derivatives(dst nlp.Derivatives, x []float64, sigma float64, y []float64) {
	objective := len(e.quantities) - 1
	e.forward(e.stages[:len(e.stages)-1], x)
	clear(e.adjoints)
	clear(e.needed)
	clear(e.partials.values)
	copy(e.adjoints[e.firstRow:objective], y)
	e.adjoints[objective] = sigma
	for i := len(e.stages) - 1; i >= 0; i-- {
		e.differentiate(&e.stages[i], dst.Hessian != nil)
		if e.needed != nil {
			e.tameIdle(&e.stages[i])
		}
		if i > 0 && dst.Hessian != nil {
			e.pushAdjoints(&e.stages[i])
		}
	}

	if e.chain == nil {
		e.sumCurvatures(dst.Hessian)
	} else {
		if dst.Hessian != nil {
			e.sumCurvatures(e.curvatures.values)
		}
		e.chain.derivatives(dst)
	}
	g, _ := e.results()
	copy(dst.Jacobian, g.values[g.start[e.firstRow]:g.start[objective]])
	clear(dst.Gradient)
	cols, values := g.row(objective)
	scatter(dst.Gradient, cols, values)
}

// differentiate finds the partial derivatives of a stage whose adjoints are complete.
func (e *evaluator) differentiate(s *stage, second bool) {
	dst := nlp.Derivatives{Jacobian: s.first}
	if second {
		dst.Hessian = s.second
		for row, q := range s.quantities {
			s.rows[row] = e.adjoints[q]
		}
	}
	s.sum.Derivatives(dst, e.quantities, 0, s.rows)
	scatter(e.partials.values, s.places, s.first)
}

func (e *evaluator) pushAdjoints(s *stage) {
	for _, q := range s.quantities {
		cols, values := e.partials.row(int(q))
		for k, j := range cols {
			e.adjoints[j] += e.adjoints[q] * values[k]
		}
	}
}

// tameIdle zeroes the partial derivatives that are not finite, of quantities
// that no row depends on at this point. They would spoil the chain rule.
func (e *evaluator) tameIdle(s *stage) {
	for _, q := range s.quantities {
		needed := int(q) >= e.firstRow || e.needed[q]
		cols, values := e.partials.row(int(q))
		for k, value := range values {
			if needed && value != 0 {
				e.needed[cols[k]] = true
			} else if !(math.Abs(value) <= math.MaxFloat64) {
				values[k] = 0
			}
		}
	}
}

// sumCurvatures sets dst, unless it is empty, to the values of H.
func (e *evaluator) sumCurvatures(dst []float64) {
	if len(dst) == 0 {
		return
	}
	copies := e.second[len(e.second)-len(e.mirrored):]
	for i, k := range e.mirrored {
		copies[i] = e.second[k]
	}
	clear(dst)
	scatter(dst, e.secondPlaces, e.second)
}
