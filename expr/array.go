package expr

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
)

// Vector is a column of formulas. Write, index and slice it as any slice. Its
// methods leave their operands as they are, and report shapes that do not fit as
// any other mistake is reported.
type Vector []Expr

// Matrix is a matrix of formulas, by rows.
type Matrix []Vector

// NumVector returns the numbers of v.
func NumVector(v mat.Vector) Vector {
	numbers := make(Vector, v.Len())
	for i := range numbers {
		numbers[i] = Num(v.AtVec(i))
	}
	return numbers
}

// NumMatrix returns the numbers of a.
func NumMatrix(a mat.Matrix) Matrix {
	rows, cols := a.Dims()
	numbers := make(Matrix, rows)
	for i := range numbers {
		for j := range cols {
			numbers[i] = append(numbers[i], Num(a.At(i, j)))
		}
	}
	return numbers
}

func (a Expr) array() value.Array   { return value.Array{Rows: [][]value.Value{{value.Value(a)}}} }
func (v Vector) array() value.Array { return value.Array{Rank: 1, Rows: [][]value.Value{values(v)}} }

func (a Matrix) array() value.Array {
	array := value.Array{Rank: 2}
	for _, row := range a {
		array.Rows = append(array.Rows, values(row))
	}
	return array
}

func (a Matrix) cols() int {
	if len(a) == 0 {
		return 0
	}
	return len(a[0])
}

func scalar(build value.Builder, args ...value.Array) Expr { return vector(1, build, args...)[0] }

func vector(n int, build value.Builder, args ...value.Array) Vector {
	var v Vector
	for _, element := range value.BuildArray(n, build, args...) {
		v = append(v, Expr(element))
	}
	return v
}

func matrix(rows, cols int, build value.Builder, args ...value.Array) Matrix {
	return slices.Collect(slices.Chunk(vector(rows*cols, build, args...), max(cols, 1)))
}

func elementwise(op sym.Op) value.Builder {
	return func(m *model.Model, pos model.Pos, a []model.Array) model.Array { return m.Elementwise(pos, op, a...) }
}

func binary(f func(m *model.Model, pos model.Pos, a, b model.Array) model.Array) value.Builder {
	return func(m *model.Model, pos model.Pos, a []model.Array) model.Array { return f(m, pos, a[0], a[1]) }
}

// Add returns v + w.
func (v Vector) Add(w Vector) Vector {
	return vector(len(v), elementwise(sym.OpAdd), v.array(), w.array())
}

// Sub returns v - w.
func (v Vector) Sub(w Vector) Vector {
	return vector(len(v), elementwise(sym.OpSub), v.array(), w.array())
}

// MulElem returns the products of like elements, v .* w.
func (v Vector) MulElem(w Vector) Vector {
	return vector(len(v), elementwise(sym.OpMul), v.array(), w.array())
}

// Times returns c * v.
func (v Vector) Times(c Expr) Vector { return v.Map(c.Mul) }

// Map applies a function, such as [Sin], to each element.
func (v Vector) Map(f func(Expr) Expr) Vector {
	mapped := make(Vector, len(v))
	for i, element := range v {
		mapped[i] = f(element)
	}
	return mapped
}

// Dot returns the inner product of v and w.
func (v Vector) Dot(w Vector) Expr {
	return scalar(func(m *model.Model, pos model.Pos, a []model.Array) model.Array {
		return model.Scalar(m.Dot(pos, a[0], a[1]))
	}, v.array(), w.array())
}

// Cross returns the cross product of two vectors of 3.
func (v Vector) Cross(w Vector) Vector {
	return vector(3, binary((*model.Model).Cross), v.array(), w.array())
}

// Norm returns the Euclidean norm of v.
func (v Vector) Norm() Expr {
	return scalar(func(m *model.Model, pos model.Pos, a []model.Array) model.Array {
		return model.Scalar(m.Norm(pos, a[0]))
	}, v.array())
}

// At is [Expr.At] for each element.
func (v Vector) At(when Expr) Vector { return v.Map(func(a Expr) Expr { return a.At(when) }) }

// Rate is [Expr.Rate] for each element, of which some may be constant.
func (v Vector) Rate() Vector {
	return vector(len(v), func(m *model.Model, pos model.Pos, a []model.Array) model.Array {
		return m.Rates(pos, model.Operand{Array: a[0], Text: "this vector"})
	}, v.array())
}

// Eq returns the relations v = w, one for each element.
func (v Vector) Eq(w Vector) []Relation { return v.relate(model.Equal, w) }

// Le returns the relations v <= w, one for each element.
func (v Vector) Le(w Vector) []Relation { return v.relate(model.LessEq, w) }

func (v Vector) relate(sign model.Sign, w Vector) []Relation {
	if len(v) != len(w) {
		return []Relation{relate(sign, v.Sub(w)[0], Expr{})} // which carries the mistake
	}
	relations := make([]Relation, len(v))
	for i := range v {
		relations[i] = relate(sign, v[i], w[i])
	}
	return relations
}

// Add returns a + b.
func (a Matrix) Add(b Matrix) Matrix {
	return matrix(len(a), a.cols(), elementwise(sym.OpAdd), a.array(), b.array())
}

// Times returns c * a.
func (a Matrix) Times(c Expr) Matrix {
	return matrix(len(a), a.cols(), elementwise(sym.OpMul), c.array(), a.array())
}

// Mul returns the matrix product a * b.
func (a Matrix) Mul(b Matrix) Matrix {
	return matrix(len(a), b.cols(), binary((*model.Model).Product), a.array(), b.array())
}

// MulVec returns the product a * v.
func (a Matrix) MulVec(v Vector) Vector {
	return vector(len(a), binary((*model.Model).Product), a.array(), v.array())
}

// T returns the transpose of a.
func (a Matrix) T() Matrix {
	return matrix(a.cols(), len(a), func(m *model.Model, pos model.Pos, x []model.Array) model.Array {
		return m.Transpose(pos, x[0])
	}, a.array())
}

// Solve returns the x of a * x = b. It is smooth and accurate wherever a is
// regular, and its size grows as the cube of the rows.
func (a Matrix) Solve(b Vector) Vector {
	return vector(len(a), binary((*model.Model).Solve), a.array(), b.array())
}
