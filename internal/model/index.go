package model

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// A DAE has an index above one if some of its equations hold too few algebraic variables to
// be solved for them, as x² + y² = 1 holds none. Pantelides's algorithm finds such a set by the
// search for a matching that fails, and differentiates it until the search succeeds. Here the
// rates of the set's own algebraic variables are eliminated at once, so only the equation that
// was left over gains derivatives, g', g'' and so on, and the model gains no unknown.
//
// The last derivative alone would let g drift. It is imposed as (d/dt + α)ⁿ g = 0, under which
// any drift dies away: Baumgarte's stabilisation. g and its lower derivatives become invariants, which
// are imposed at the start.

const (
	// mostDerivatives is that of one equation. Mechanisms need two, and their servos four.
	mostDerivatives = 6
	// stabilisation is α times the time span. Euler's method stays stable on a mesh of five steps.
	stabilisation = 10
)

// reduction works on the path equations of one phase.
type reduction struct {
	m     *Model
	phase *Phase
	paths []Constraint

	// algebraics are the columns. The rows are the equations, each in its latest derivative.
	algebraics []sym.ID
	rows       []sym.ID
	pathOf     []int
	pattern    [][]int
	rowOf      []int
}

// reduceIndex marks the invariants, and adds the equations that fix the algebraic variables
// of a DAE of high index. It returns the mistakes that this shows.
func (m *Model) reduceIndex() []*Error {
	var algebraics []sym.ID
	for _, s := range m.Symbols {
		if s.Kind == Algebraic && s.Lower != s.Upper {
			algebraics = append(algebraics, s.ID)
		}
	}
	spent, claims := m.expansion, len(m.stated.claims)
	reduced, changed := make([][]Constraint, len(m.Phases)), false
	for k, p := range m.Phases {
		stated := slices.Concat(m.Shared.Paths, p.Paths)
		r := reduction{m: m, phase: p, paths: slices.Clone(stated), algebraics: algebraics}
		r.run()
		reduced[k], changed = r.paths, changed || !slices.Equal(r.paths, stated)
	}
	for k := 0; changed && k < len(m.Phases); k++ {
		m.Shared.Paths, m.Phases[k].Paths = nil, reduced[k]
	}
	return m.endLowering(spent, claims)
}

func (r *reduction) run() {
	g := r.m.Graph
	var all []int
	for i, c := range r.paths {
		if c.Lower == c.Upper {
			all, r.pathOf = append(all, len(r.rows)), append(r.pathOf, i)
			r.rows, r.pattern = append(r.rows, g.Sub(c.Body, c.Lower)), append(r.pattern, r.columns(c.Body))
		}
	}
	r.rowOf = slices.Repeat([]int{-1}, len(r.algebraics))
	matchRows(r.pattern, r.rowOf, all)
	for row := range all {
		if !slices.Contains(r.rowOf, row) {
			r.reduce(row)
		}
	}
}

// columns returns those of the algebraic variables in a formula.
func (r *reduction) columns(f sym.ID) (columns []int) {
	for _, id := range r.m.Graph.Inputs(f) {
		if col, ok := slices.BinarySearch(r.algebraics, id); ok {
			columns = append(columns, col)
		}
	}
	return columns
}

// reduce differentiates a row that has no algebraic variable of its own, until it has one,
// or cannot be differentiated, or its derivative vanishes. Where every algebraic variable has an
// equation, it only looks for an invariant.
func (r *reduction) reduce(row int) {
	stated, lacking := r.rows[row], slices.Contains(r.rowOf, -1)
	var lower []sym.ID // derivatives
	for len(lower) < mostDerivatives {
		columns, closed := r.singularSet(row)
		if len(lower) > 0 && (!closed || slices.Contains(r.rowOf, row)) {
			r.impose(row, lower)
			return
		}
		if !closed || !lacking && len(columns) > 0 {
			break
		}
		value, terms := r.differentiate(row, columns)
		if len(r.m.mistakes) > 0 {
			break
		}
		lower = append(lower, value)
		if r.m.cancels(terms, value) {
			r.keep(row, lower)
			return
		}
		if !lacking {
			break
		}
		r.rows[row] = r.m.Graph.Dot(terms, slices.Repeat([]sym.ID{sym.One}, len(terms)))
		r.pattern[row] = r.columns(r.rows[row])
		matchRows(r.pattern, r.rowOf, []int{row})
	}
	r.rows[row], r.pattern[row] = stated, r.columns(stated)
}

// singularSet returns the algebraic variables that a row needs, at first or second hand. The set
// is closed if it and their equations hold nothing whose rate is unknown, such as a control.
func (r *reduction) singularSet(row int) (columns []int, closed bool) {
	closed = true
	for rows := []int{row}; len(rows) > 0; rows = rows[1:] {
		closed = closed && r.m.mentions(r.rows[rows[0]])&(1<<Control|1<<Delayed) == 0
		for _, col := range r.pattern[rows[0]] {
			if !slices.Contains(columns, col) && r.rowOf[col] >= 0 {
				columns, rows = append(columns, col), append(rows, r.rowOf[col])
			}
		}
	}
	return columns, closed
}

// differentiate returns the terms of a row's derivative along the trajectory, where some algebraic
// variables follow their own equations. It also returns the row after a step of Newton's method
// on those, which is the same where they hold, but has no slope in the variables.
func (r *reduction) differentiate(row int, columns []int) (value sym.ID, terms []sym.ID) {
	m, g, pos, n := r.m, r.m.Graph, r.paths[r.pathOf[row]].Pos, len(columns)
	var formulas, followers []sym.ID
	for _, col := range columns {
		formulas, followers = append(formulas, r.rows[r.rowOf[col]]), append(followers, r.algebraics[col])
	}
	formulas = append(formulas, r.rows[row])
	if slices.ContainsFunc(formulas, func(f sym.ID) bool { return !m.differentiable(pos, f, m.Time) }) {
		return Bad, nil
	}
	// The row is taken less the multiples of the others that cancel its slopes in the followers.
	weights := []sym.ID{sym.One}
	if n > 0 {
		transposed, right := make([]sym.ID, n*n), make([]sym.ID, n)
		for _, e := range g.Jacobian(formulas, followers) {
			if int(e.Row) == n {
				right[e.Col] = g.Neg(e.Value)
			} else {
				transposed[int(e.Col)*n+int(e.Row)] = e.Value
			}
		}
		solved := m.solve(pos, "the matrix of the equations for "+m.NameOf(followers[0]), Matrix(n, n, transposed), Vector(right))
		if solved.Bad() {
			return Bad, nil
		}
		weights = slices.Concat(solved.Elements(), weights)
	}
	moving := slices.DeleteFunc(g.Inputs(formulas...), func(x sym.ID) bool { return x != m.Time && m.Symbol(x).Kind != State })
	for _, e := range g.Jacobian(formulas, moving) {
		rate := sym.One
		if state := m.Symbol(moving[e.Col]); state != nil {
			rate = m.RateIn(r.phase, state).ID
		}
		terms = append(terms, g.Mul(weights[e.Row], g.Mul(e.Value, rate)))
	}
	return g.Dot(weights, formulas), terms
}

// keep makes invariants of a row's lower derivatives, and has the row itself watched.
func (r *reduction) keep(row int, lower []sym.ID) {
	r.paths[r.pathOf[row]].Role = Watched
	for order, derivative := range lower {
		r.derive(row, order, derivative, Invariant)
	}
}

// impose adds the present derivative of a row, stabilised by the lower ones.
func (r *reduction) impose(row int, lower []sym.ID) {
	m, g, n := r.m, r.m.Graph, len(lower)
	alpha := g.Div(g.Num(stabilisation), g.Sub(m.Phases[len(m.Phases)-1].End, m.Phases[0].Start))
	sum := sym.Zero
	for order, derivative := range append(slices.Clip(lower), r.rows[row]) { // by Horner's rule
		sum = g.Add(g.Mul(alpha, sum), g.Scale(float64(combin.Binomial(n, order)), derivative))
	}
	r.keep(row, lower)
	r.paths[r.pathOf[row]].Index = n + 1
	r.derive(row, n, sum, Derived)
}

func (r *reduction) derive(row, order int, body sym.ID, role Role) {
	c := r.paths[r.pathOf[row]]
	if order > 0 {
		c.Text = "(" + c.Text + ")" + strings.Repeat("'", order)
	}
	r.paths = append(r.paths, Constraint{Text: c.Text, Pos: c.Pos, Body: body, Role: role})
}
