package verify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
	"github.com/ocpsolve/ocpsolve/internal/linalg/ldl"
)

// quadratic is a sparse quadratic program in changes to a solution. Each change is
// divided by its scale, and the objective by its size.
type quadratic struct {
	// unknowns holds the changes and the multipliers of the equations, in one list.
	unknowns []unknown
	scale    []float64
	// gradient is that of the objective, and defect the residual of each equation.
	gradient, defect []float64
	objective        float64 // its size

	jacobian, hessian triplets
	rows              []row
	terms             []term

	// factors are those of the matrix with the rows of pattern.
	factors *ldl.Factorization
	stop    func() bool
	pattern []int
	matrix  triplets
}

type unknown struct {
	role role
	// share is the part of the horizon that it stands for.
	share float64
	owner owner
}

// owner is an interval of a phase. The interval is -1 for what belongs to none.
type owner struct{ phase, interval int32 }

var nowhere = owner{0, -1}

type role int8

const (
	stateRole    role = iota
	inputRole         // a control, a param or a switching time
	followerRole      // what the equations determine
	equationRole
)

type triplets struct {
	rows, cols []int32
	values     []float64
}

func (t *triplets) add(row, col int, value float64) {
	t.rows, t.cols, t.values = append(t.rows, int32(row)), append(t.cols, int32(col)), append(t.values, value)
}

func (t *triplets) grow(n int) {
	t.rows, t.cols, t.values = slices.Grow(t.rows, n), slices.Grow(t.cols, n), slices.Grow(t.values, n)
}

func (t *triplets) emptied() triplets { return triplets{t.rows[:0], t.cols[:0], t.values[:0]} }

func (t *triplets) addAll(other *triplets) {
	t.rows, t.cols, t.values = append(t.rows, other.rows...), append(t.cols, other.cols...), append(t.values, other.values...)
}

// addProduct adds to dst the product of v with the symmetric matrix of which t is one triangle.
func (t *triplets) addProduct(dst, v []float64) {
	for k, value := range t.values {
		i, j := t.rows[k], t.cols[k]
		dst[i] += value * v[j]
		if i != j {
			dst[j] += value * v[i]
		}
	}
}

// term is a coefficient times an unknown.
type term struct {
	of    int
	times float64
}

// row is a linearised limit, scaled so that its coefficients add up to 1. It enters
// as a spring, whose weight is huge if the limit binds.
type row struct {
	from, to int // its terms
	// below and above are the room that it has to either side, and miss is how far an equation is off.
	below, above, miss float64
	weight             float64
	active             bool
	holds              holding
	// multiplier is what the gradient already holds of it. It must end up between least and most.
	multiplier, least, most float64
	// released marks one that was active until its multiplier reached the given limit.
	released   bool
	limit, gap float64
	share      float64
	owner      owner
}

// holding says whether a row holds in the search for a shadow.
type holding int8

const (
	never holding = iota
	softly
	firmly
)

// The weights of a binding row. A first value lies on the diagonal, and must be as
// good as infinite, since the dynamics may amplify it. Any other leaves a little play,
// so that rows may be redundant.
const rigid, firm = 1e40, 1e12

// slack is the weight of a row that is in the matrix but does not count.
const slack = 1e-30

// reset empties the program, but keeps its memory.
func (q *quadratic) reset() {
	*q = quadratic{
		unknowns: q.unknowns[:0], scale: q.scale[:0], gradient: q.gradient[:0], defect: q.defect[:0], rows: q.rows[:0], terms: q.terms[:0],
		jacobian: q.jacobian.emptied(), hessian: q.hessian.emptied(), matrix: q.matrix.emptied(),
	}
}

func (q *quadratic) size() int { return len(q.unknowns) }

// add appends unknowns, one for each scale, and returns the first.
func (q *quadratic) add(u unknown, scales ...float64) int {
	first := q.size()
	for _, scale := range scales {
		scale = cmp.Or(scale, 1)
		if u.role == equationRole {
			scale = 1 / scale
		}
		q.unknowns, q.scale = append(q.unknowns, u), append(q.scale, scale)
		q.gradient, q.defect = append(q.gradient, 0), append(q.defect, 0)
	}
	return first
}

// addSlope adds to the gradient, in the model's units.
func (q *quadratic) addSlope(of int, slope float64) {
	q.gradient[of] += slope * q.scale[of] / q.objective
}

// link adds terms, each times a factor, to an equation.
func (q *quadratic) link(equation int, factor float64, terms ...term) {
	for _, t := range terms {
		q.jacobian.add(equation, t.of, factor*t.times*q.scale[equation]*q.scale[t.of])
	}
}

// curve adds an entry to the Hessian, between two sums of terms.
func (q *quadratic) curve(value float64, a, b []term, diagonal bool) {
	for i, s := range a {
		for j, t := range b {
			entry := value * s.times * t.times * q.scale[s.of] * q.scale[t.of] / q.objective
			if s.of == t.of && !diagonal {
				entry *= 2
			}
			if !diagonal || j <= i {
				q.hessian.add(s.of, t.of, entry)
			}
		}
	}
}

// newRow returns the row of the terms, in the model's units, and what it was divided by.
func (q *quadratic) newRow(terms []term) (r row, norm float64) {
	r.from = len(q.terms)
	for _, t := range terms {
		if t.times != 0 {
			q.terms = append(q.terms, term{t.of, t.times * q.scale[t.of]})
			norm += math.Abs(t.times * q.scale[t.of])
		}
	}
	r.to = len(q.terms)
	for i := r.from; i < r.to; i++ {
		q.terms[i].times /= norm
	}
	return r, norm
}

// move returns how far a change moves a row.
func (q *quadratic) move(r *row, change []float64) (sum float64) {
	for _, t := range q.terms[r.from:r.to] {
		sum += t.times * change[t.of]
	}
	return sum
}

// push adds a multiple of a row to the gradient.
func (q *quadratic) push(r *row, multiplier float64) {
	r.multiplier += multiplier
	for _, t := range q.terms[r.from:r.to] {
		q.gradient[t.of] += multiplier * t.times
	}
}

// balance returns the multiple of a row that best cancels the gradient in those of
// its unknowns that are inputs, or in all if it has none.
func (q *quadratic) balance(r *row, inputs bool) float64 {
	var along, length float64
	timed := slices.ContainsFunc(q.terms[r.from:r.to], func(t term) bool { return q.unknowns[t.of].owner != nowhere })
	for _, t := range q.terms[r.from:r.to] {
		if u := &q.unknowns[t.of]; r.owner == nowhere || !timed || u.owner != nowhere && (u.role == inputRole) == inputs {
			along, length = along+t.times*q.gradient[t.of], length+t.times*t.times
		}
	}
	return finite.Or(-along/length, 0)
}

// solve returns the stationary point of the program with a given diagonal, and with
// or without its Hessian, where each row is a spring about a target. The multipliers
// of the rows follow the unknowns, in the order of pattern. It also reports whether
// that point is a minimum. The point is nil if there is none.
func (q *quadratic) solve(diagonal, rhs []float64, curved bool, spring func(*row) (weight, target float64)) (x []float64, convex bool) {
	q.analyse()
	n, m := q.size(), &q.matrix
	size := n + len(q.pattern)
	rhs = append(slices.Clone(rhs), make([]float64, len(q.pattern))...)
	copy(m.values, diagonal)
	hessian := m.values[size:][:len(q.hessian.values)]
	clear(hessian)
	if curved {
		copy(hessian, q.hessian.values)
	}
	for i := range q.rows {
		if r := &q.rows[i]; r.to-r.from == 1 {
			weight, target := spring(r)
			t := q.terms[r.from]
			m.values[t.of] += weight
			rhs[t.of] += weight * target * t.times
		}
	}
	negative := len(q.pattern)
	for k, i := range q.pattern {
		weight, target := spring(&q.rows[i])
		m.values[n+k], rhs[n+k] = -1/max(weight, slack), target
	}
	for _, u := range q.unknowns {
		if u.role == equationRole {
			negative++
		}
	}
	inertia := q.factors.Factor(m.values)
	x = slices.Clone(rhs)
	q.factors.Solve(x)
	floats.Scale(-1, rhs) // one step of iterative refinement
	m.addProduct(rhs, x)
	q.factors.Solve(rhs)
	floats.Sub(x, rhs)
	if inertia.Zero == size || finite.Not(floats.Sum(x)) {
		return nil, false
	}
	return x, inertia.Negative <= negative
}

// analyse lays the matrix out, if the rows that have a weight have changed.
func (q *quadratic) analyse() {
	var pattern []int
	for i, r := range q.rows {
		if r.weight > 0 && r.to-r.from > 1 {
			pattern = append(pattern, i)
		}
	}
	if q.factors != nil && slices.Equal(pattern, q.pattern) {
		return
	}
	n := q.size()
	m, weak := q.matrix.emptied(), make([]bool, n+len(pattern))
	m.grow(len(weak) + len(q.hessian.values) + len(q.jacobian.values) + len(q.terms))
	for v := range weak {
		m.add(v, v, 0)
		weak[v] = v >= n || q.unknowns[v].role == equationRole
	}
	m.addAll(&q.hessian)
	m.addAll(&q.jacobian)
	for k, i := range pattern {
		for _, t := range q.terms[q.rows[i].from:q.rows[i].to] {
			m.add(n+k, t.of, t.times)
		}
	}
	q.pattern, q.matrix, q.factors = pattern, m, ldl.Analyze(ldl.Pattern{N: len(weak), Rows: m.rows, Cols: m.cols, Weak: weak}, ldl.Options{Stop: q.stop})
}
