package model

import (
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Product returns a * b, which scales or is the matrix product. A vector is a row
// on the left of a matrix and a column on its right; before a matrix of one row
// it is a column too, which gives the outer product.
func (m *Model) Product(pos Pos, a, b Array) Array {
	sa, sb := a.Shape, b.Shape
	var shape Shape
	switch {
	case sa.Rank == 0 || sb.Rank == 0:
		return m.Elementwise(pos, sym.OpMul, a, b)
	case sa.Rank == 1 && sb.Rank == 2 && sa.Rows == sb.Rows:
		sa, shape = MatrixOf(1, sa.Rows), VectorOf(sb.Cols)
	case sa.Cols == sb.Rows && sb.Rank == 2:
		shape = MatrixOf(sa.Rows, sb.Cols)
	case sa.Cols == sb.Rows:
		shape = VectorOf(sa.Rows)
	case sa == VectorOf(1): // as transpose(x) * y is
		return m.Elementwise(pos, sym.OpMul, Scalar(a.At(0)), b)
	case sa.Rank == 1 && sb.Rank == 1 && slices.ContainsFunc(a.ids, m.pending):
		return Scalar(m.Fail(pos, "* cannot multiply %s by %s; write dot(a, b) or a .* b, and note that x' is a rate, not a transpose", sa, sb))
	case sa.Rank == 1 && sb.Rank == 1:
		return Scalar(m.Fail(pos, "* cannot multiply %s by %s; write dot(a, b) for their inner product, or a .* b for one element by element", sa, sb))
	default:
		return Scalar(m.Fail(pos, "* cannot multiply %s by %s; the columns of the first must be as many as the rows of the second", sa, sb))
	}
	g, inner := m.Graph, sa.Cols
	nonzeros, perRow := make([][]int, sa.Rows), make([]int, inner) // of a, and how many b has
	for i, f := range b.ids {
		if f != sym.Zero {
			perRow[i/sb.Cols]++
		}
	}
	steps, products := len(a.ids)+len(b.ids), 0
	for i, f := range a.ids {
		if f != sym.Zero {
			nonzeros[i/inner] = append(nonzeros[i/inner], i%inner)
			steps, products = steps+sb.Cols, products+perRow[i%inner]
		}
	}
	if !m.Spend(pos, steps) || !m.roomFor(pos, 2*products) {
		return Scalar(Bad)
	}
	return m.generate(pos, shape, func(i int) sym.ID {
		row, col, sum := i/sb.Cols, i%sb.Cols, sym.Zero
		for _, k := range nonzeros[row] {
			sum = g.Add(sum, g.Mul(a.ids[row*inner+k], b.ids[k*sb.Cols+col]))
		}
		return sum
	})
}

// Quotient returns a / b, of which one must be a scalar.
func (m *Model) Quotient(pos Pos, a, b Array) Array {
	switch {
	case a.Shape.Rank == 0 || b.Shape.Rank == 0:
	case b.Shape == VectorOf(1):
		b = Scalar(b.At(0))
	default:
		return Scalar(m.Fail(pos, "/ cannot divide %s by %s; write a ./ b for one element by element, or solve(M, b)", a.Shape, b.Shape))
	}
	return m.Elementwise(pos, sym.OpDiv, a, b)
}

// Reduce joins all elements by an operation: a sum, a minimum or a maximum.
func (m *Model) Reduce(pos Pos, op sym.Op, a Array) sym.ID {
	elements := a.Elements()
	switch {
	case len(elements) == 0 && op == sym.OpAdd:
		return sym.Zero
	case len(elements) == 0:
		return m.Fail(pos, "an empty array has no %s", op)
	case !m.Spend(pos, len(elements)):
		return Bad
	}
	result := elements[0]
	for _, f := range elements[1:] {
		result = m.Apply(pos, op, result, f)
	}
	return result
}

// Dot returns the sum of the products of like elements.
func (m *Model) Dot(pos Pos, a, b Array) sym.ID {
	if _, ok := m.common(pos, "dot", a, b); !ok {
		return Bad
	}
	return m.Reduce(pos, sym.OpAdd, m.Elementwise(pos, sym.OpMul, a, b))
}

// Norm returns the root of the sum of the squares of all elements.
func (m *Model) Norm(pos Pos, a Array) sym.ID {
	nonzeros := slices.DeleteFunc(slices.Clone(a.Elements()), func(f sym.ID) bool { return f == sym.Zero })
	square := m.Dot(pos, a, a)
	norm := m.Apply(pos, sym.OpSqrt, square)
	if len(nonzeros) == 1 {
		norm = m.Apply(pos, sym.OpAbs, nonzeros[0])
	}
	if norm != Bad && m.Graph.Op(norm) != sym.OpNum {
		put(&m.squares, norm, square)
	}
	return norm
}

// evenPower returns an operation that is an even power of a Norm, written without
// the root, which has no derivative at zero.
func (m *Model) evenPower(op sym.Op, args []sym.ID) (sym.ID, bool) {
	if op != sym.OpMul && op != sym.OpPow {
		return Bad, false
	}
	square, isNorm := m.squares[args[0]]
	if !isNorm || op == sym.OpMul {
		return square, isNorm && args[0] == args[1]
	}
	if power, ok := m.Graph.Number(args[1]); ok && power > 0 && math.Mod(power, 2) == 0 {
		return m.Graph.Pow(square, m.Graph.Num(power/2)), true
	}
	return Bad, false
}

// Cross returns the cross product of two vectors of 3 or, for vectors of 2, its
// one element out of their plane.
func (m *Model) Cross(pos Pos, a, b Array) Array {
	g := m.Graph
	minor := func(i, j int) sym.ID { return g.Sub(g.Mul(a.ids[i], b.ids[j]), g.Mul(a.ids[j], b.ids[i])) }
	switch alike := a.Shape.matches(b.Shape); {
	case a.Bad() || b.Bad():
		return Scalar(Bad)
	case alike && a.Shape.matches(VectorOf(2)):
		return Scalar(minor(0, 1))
	case alike && a.Shape.matches(VectorOf(3)):
		return Vector([]sym.ID{minor(1, 2), minor(2, 0), minor(0, 1)})
	}
	return Scalar(m.Fail(pos, "cross needs two vectors of 3, or two of 2, not %s and %s", a.Shape, b.Shape))
}

// Transpose swaps rows and columns. A vector becomes a matrix of one row.
func (m *Model) Transpose(pos Pos, a Array) Array {
	if a.Shape.Rank == 0 {
		return a
	}
	rows, cols := a.Shape.Rows, a.Shape.Cols
	return m.generate(pos, MatrixOf(cols, rows), func(i int) sym.ID { return a.ids[i%rows*cols+i/rows] })
}

// Diag returns the matrix with a vector on its diagonal, or the diagonal of a matrix.
func (m *Model) Diag(pos Pos, a Array) Array {
	switch s := a.Shape; s.Rank {
	case 0:
		return a
	case 1:
		return m.diagonal(pos, s.Rows, a)
	default:
		return m.generate(pos, VectorOf(min(s.Rows, s.Cols)), func(i int) sym.ID { return a.ids[i*s.Cols+i] })
	}
}

// Eye returns the identity matrix of a size.
func (m *Model) Eye(pos Pos, size Array) Array {
	n, ok := m.Whole(pos, size, "the size of eye")
	switch {
	case !ok:
		return Scalar(Bad)
	case n < 1:
		return Scalar(m.Fail(pos, "the size of eye must be at least 1, not %d", n))
	}
	return m.diagonal(pos, n, Scalar(sym.One))
}

func (m *Model) diagonal(pos Pos, n int, entries Array) Array {
	return m.generate(pos, MatrixOf(n, n), func(i int) sym.ID {
		if i/n != i%n {
			return sym.Zero
		}
		return entries.At(i / n)
	})
}

// Jacobian is Diff for arrays. If both are vectors, it has a row for each element of f.
func (m *Model) Jacobian(pos Pos, f, x Array) Array {
	shape, cols := f.Shape, x.Shape.Len()
	switch {
	case f.Bad() || x.Bad():
		return Scalar(Bad)
	case f.Shape.Rank == 0:
		shape = x.Shape
	case f.Shape.Rank == 1 && x.Shape.Rank == 1:
		shape = MatrixOf(f.Shape.Rows, cols)
	case x.Shape.Rank > 0:
		return Scalar(m.Fail(pos, "diff of %s in %s would need more than two indices", f.Shape, x.Shape))
	}
	if shape.Rank > 0 && !m.Spend(pos, shape.Len()*(m.Graph.Len()/nodesPerStep)) {
		return Scalar(Bad)
	}
	return m.generate(pos, shape, func(i int) sym.ID { return m.Diff(pos, f.At(i/cols), x.At(i%cols)) })
}

// Rates is RateOf for an array, of which something must vary.
func (m *Model) Rates(pos Pos, a Operand) Array {
	switch elements := a.Array.Elements(); {
	case a.Array.Bad():
		return a.Array
	case len(elements) == 0 || slices.ContainsFunc(elements, m.Varies):
		return m.generate(pos, a.Array.Shape, func(i int) sym.ID { return m.RateOf(pos, elements[i]) })
	case a.Array.Shape.Rank > 0:
		return Scalar(m.Fail(pos, "%s does not vary in time, so it has no rate; for its transpose, write transpose(%[1]s)", a.Text))
	default:
		return Scalar(m.Fail(pos, "only what varies in time has a rate, not %s", m.describe(elements[0])))
	}
}

// ValuesAt is At for arrays. A vector of times gives readings: a vector of them
// for a scalar, and for a vector a matrix with a row for each time.
func (m *Model) ValuesAt(pos Pos, f Array, when Operand) Array {
	shape, times, cols := f.Shape, when.Array.Shape, f.Shape.Len()
	switch {
	case f.Bad() || when.Array.Bad():
		return Scalar(Bad)
	case times.Rank == 0:
	case f.Shape.Rank == 0:
		shape = times
	case f.Shape.Rank == 1 && times.Rank == 1:
		shape = MatrixOf(times.Rows, cols)
	default:
		return Scalar(m.Fail(pos, "%s at times that are %s would need more than two indices", f.Shape, times))
	}
	return m.generate(pos, shape, func(i int) sym.ID { return m.at(pos, f.At(i%cols), m.term(when, i/cols), times.Rank > 0) })
}

// AtEach is At element by element.
func (m *Model) AtEach(pos Pos, f, when Array) Array {
	reading := when.Shape.Rank > 0
	return m.Map(pos, "a value at a time", func(x []sym.ID) sym.ID { return m.at(pos, x[0], Term{ID: x[1]}, reading) }, f, when)
}

// Integrals is Integral for an array.
func (m *Model) Integrals(pos Pos, f Operand) Array {
	return m.generate(pos, f.Array.Shape, func(i int) sym.ID { return m.Integral(pos, m.term(f, i)) })
}
