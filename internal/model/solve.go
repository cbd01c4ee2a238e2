package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Solve returns the x of a * x = b, where b is a vector or a matrix.
func (m *Model) Solve(pos Pos, a, b Array) Array {
	switch sa, sb := a.Shape, b.Shape; {
	case a.Bad() || b.Bad():
		return Scalar(Bad)
	case sa.Rank == 0:
		return m.Elementwise(pos, sym.OpDiv, b, a)
	case sa.Rank != 2 || sa.Rows != sa.Cols || sb.Rank > 0 && sb.Rows != sa.Rows:
		return Scalar(m.Fail(pos, "solve needs a square matrix and a right side of as many rows, not %s and %s", sa, sb))
	case sb.Rank == 0:
		b = m.Broadcast(pos, b, VectorOf(sa.Rows))
	}
	return m.solve(pos, "the matrix", a, b)
}

// solve splits a system into its irreducible blocks, so that a diagonal or
// triangular one costs only its divisions. Messages call the matrix by subject.
func (m *Model) solve(pos Pos, subject string, a, b Array) Array {
	g, n, sides := m.Graph, a.Shape.Rows, b.Shape.Cols
	if !m.Spend(pos, n*n*sides) {
		return Scalar(Bad)
	}
	pattern, rows, rowOf := make([][]int, n), make([]int, n), slices.Repeat([]int{-1}, n)
	for i := range n {
		rows[i] = i
		for j := range n {
			if a.ids[i*n+j] != sym.Zero {
				pattern[i] = append(pattern[i], j)
			}
		}
	}
	matchRows(pattern, rowOf, rows)
	if slices.Contains(rowOf, -1) {
		return Scalar(m.Fail(pos, "%s is singular", subject))
	}
	x := make([]sym.ID, n*sides) // zero until it is known
	for _, block := range diagonalBlocks(pattern, rowOf) {
		size := len(block)
		if !m.roomFor(pos, size*size*(size+2*sides)) {
			return Scalar(Bad)
		}
		columns := make([][]sym.ID, size+sides)
		for _, col := range block {
			i := rowOf[col]
			for k, j := range block {
				columns[k] = append(columns[k], a.ids[i*n+j])
			}
			for side := range sides {
				rest := b.ids[i*sides+side]
				for _, j := range pattern[i] {
					rest = g.Sub(rest, g.Mul(a.ids[i*n+j], x[j*sides+side]))
				}
				columns[size+side] = append(columns[size+side], rest)
			}
		}
		e := elimination{m, pos, size, columns}
		if !m.regular(pos, subject, e.run()) {
			return Scalar(Bad)
		}
		for side, solution := range columns[size:] {
			for k, j := range block {
				x[j*sides+side] = solution[k]
			}
		}
	}
	return Array{Shape: b.Shape, ids: x}
}

// regular reports whether a matrix may be solved with, given its distance from a
// singular one. For a matrix of consts, that is checked before each solve.
func (m *Model) regular(pos Pos, subject string, distance sym.ID) bool {
	const least = 1e-14 // a few dozen roundings
	if x, ok := m.Graph.Number(distance); ok && !(x >= least) {
		m.Fail(pos, "%s is singular", subject)
		return false
	}
	if m.fixed(distance) {
		m.demand(pos, distance, least, subject+" is singular")
	}
	return true
}

// demand claims that a formula of the consts is at least some number.
func (m *Model) demand(pos Pos, f sym.ID, least float64, otherwise string) {
	c := Constraint{Pos: pos, Lower: m.Graph.Num(least), Body: f, Upper: m.Graph.Num(math.Inf(1))}
	m.stated.claims = append(m.stated.claims, claim{c, otherwise})
	m.Revision++
}

// elimination solves a dense system of n equations. It cannot pivot, since which
// entries are small changes along a trajectory, and a formula that chose among
// them would have jumps. So it divides only by what is zero for a singular matrix.
type elimination struct {
	m   *Model
	pos Pos
	n   int
	// columns holds those of the matrix and then the right sides, which run
	// replaces by the solutions.
	columns [][]sym.ID
}

// run returns a formula from 0 to 1 that is 0 where the matrix is singular.
func (e *elimination) run() sym.ID {
	switch g := e.m.Graph; e.n {
	case 1:
		for _, b := range e.columns[1:] {
			b[0] = e.divide(b[0], e.columns[0][0])
		}
		return g.Apply(sym.OpAbs, g.Apply(sym.OpSign, e.columns[0][0]))
	case 2:
		return e.cramer()
	}
	return e.gramSchmidt()
}

func (e *elimination) divide(a, b sym.ID) sym.ID {
	quotient := e.m.Graph.Div(a, b)
	if quotient != a {
		e.m.place(quotient, e.pos)
	}
	return quotient
}

// cramer applies Cramer's rule, which is forward stable for two equations:
// Higham, Accuracy and Stability of Numerical Algorithms, section 1.10.1.
func (e *elimination) cramer() sym.ID {
	g, p, q := e.m.Graph, e.columns[0], e.columns[1]
	determinant := func(u, v []sym.ID) sym.ID { return g.Sub(g.Mul(u[0], v[1]), g.Mul(u[1], v[0])) }
	abs := func(x sym.ID) sym.ID { return g.Apply(sym.OpAbs, x) }
	d := determinant(p, q)
	for _, b := range e.columns[2:] {
		b[0], b[1] = e.divide(determinant(b, q), d), e.divide(determinant(p, b), d)
	}
	return g.Div(abs(d), g.Add(abs(g.Mul(p[0], q[1])), abs(g.Mul(p[1], q[0]))))
}

// gramSchmidt orthogonalises the columns by the modified method, right sides
// included, which is backward stable: Björck (1967). The scales of the columns
// cancel, and the inner product weighs each row by its own size. The columns are
// not normalised, so there is no square root.
func (e *elimination) gramSchmidt() sym.ID {
	g, n := e.m.Graph, e.n
	weights := make([]sym.ID, n)
	for i := range weights {
		for _, column := range e.columns[:n] {
			weights[i] = g.Add(weights[i], g.Mul(column[i], column[i]))
		}
		weights[i] = e.divide(sym.One, weights[i])
	}
	weighed := func(column []sym.ID) []sym.ID {
		w := make([]sym.ID, n)
		for i := range w {
			w[i] = g.Mul(weights[i], column[i])
		}
		return w
	}
	before := make([]sym.ID, n) // the squared length of each column
	r := make([][]sym.ID, len(e.columns))
	for j, column := range e.columns[:n] {
		before[j] = g.Dot(weighed(column), column)
	}
	least := sym.One
	for k, q := range e.columns[:n] {
		w := weighed(q)
		square := g.Dot(w, q)
		least = g.Apply(sym.OpMin, least, g.Div(square, before[k]))
		for j := k + 1; j < len(e.columns); j++ {
			column := e.columns[j]
			r[j] = append(r[j], e.divide(g.Dot(w, column), square))
			for i := range column {
				column[i] = g.Sub(column[i], g.Mul(r[j][k], q[i]))
			}
		}
	}
	for side := n; side < len(e.columns); side++ {
		x := r[side]
		for j := n - 1; j > 0; j-- {
			for k := range j {
				x[k] = g.Sub(x[k], g.Mul(r[j][k], x[j]))
			}
		}
		e.columns[side] = x
	}
	return g.Apply(sym.OpSqrt, least)
}
