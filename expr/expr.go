// Package expr writes the formulas of a problem in Go, for models that are made
// by loops and functions or that call existing code.
//
// An [Expr] starts as a variable of an ocp.Problem, as a formula in the model
// language (Problem.Formula), or as a number ([Num]). Formulas are shared, never
// copied, and are differentiated exactly. A [Vector] and a [Matrix] are slices of them.
//
// Nothing here panics or returns an error. A mistake, such as mixing the
// formulas of two problems, is reported by Problem.Err and by solving, with the
// file and line of the call that made it.
//
// A formula belongs to its problem, which serves one goroutine at a time. Plain
// numbers and tables may be shared by any goroutines.
package expr

import (
	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
	"github.com/ocpsolve/ocpsolve/internal/model/value"
)

// Expr is a formula. It is a small value that never changes. The zero Expr is
// the number 0, so a sum can start from it.
type Expr value.Value

// Num returns a number, which any problem can use. Use math.Inf for no bound.
func Num(x float64) Expr { return Expr(value.Number(x)) }

func apply(op sym.Op, args ...Expr) Expr { return Expr(value.Apply(op, values(args)...)) }

func values(args []Expr) []value.Value {
	all := make([]value.Value, len(args))
	for i, arg := range args {
		all[i] = value.Value(arg)
	}
	return all
}

func fold(op sym.Op, first Expr, rest []Expr) Expr {
	for _, next := range rest {
		first = apply(op, first, next)
	}
	return first
}

// String returns the formula in the model language, with its deep parts elided.
func (a Expr) String() string { return value.Value(a).String() }

// Add returns a + b.
func (a Expr) Add(b Expr) Expr { return apply(sym.OpAdd, a, b) }

// Sub returns a - b.
func (a Expr) Sub(b Expr) Expr { return apply(sym.OpSub, a, b) }

// Mul returns a * b.
func (a Expr) Mul(b Expr) Expr { return apply(sym.OpMul, a, b) }

// Div returns a / b.
func (a Expr) Div(b Expr) Expr { return apply(sym.OpDiv, a, b) }

// Neg returns -a.
func (a Expr) Neg() Expr { return apply(sym.OpNeg, a) }

// Scale returns the number c times a.
func (a Expr) Scale(c float64) Expr { return Num(c).Mul(a) }

// Square returns a^2.
func (a Expr) Square() Expr { return a.Mul(a) }

// Pow returns a^b.
func (a Expr) Pow(b Expr) Expr { return apply(sym.OpPow, a, b) }

// At returns a(when), the value of a at one time: a phase boundary, or a fixed
// time within a fixed phase. If when is the time less a formula of consts, that is a delay.
func (a Expr) At(when Expr) Expr {
	return Expr(value.Build(values([]Expr{a, when}), func(m *model.Model, pos model.Pos, ids []sym.ID) sym.ID {
		return m.At(pos, ids[0], model.Term{ID: ids[1]})
	}))
}

// AtEach returns the values of a at the times of some readings, which need not
// become mesh points.
func (a Expr) AtEach(times Vector) Vector {
	return vector(len(times), func(m *model.Model, pos model.Pos, x []model.Array) model.Array {
		return m.ValuesAt(pos, x[0], model.Operand{Array: x[1]})
	}, a.array(), times.array())
}

// Rate returns a', the derivative of a along the trajectory. A control whose rate
// is taken becomes continuous.
func (a Expr) Rate() Expr {
	return scalar(func(m *model.Model, pos model.Pos, x []model.Array) model.Array {
		return m.Rates(pos, model.Operand{Array: x[0]})
	}, a.array())
}

// Diff returns the partial derivative of f in x, which is a variable, a const or the time.
func Diff(f, x Expr) Expr {
	return Expr(value.Build(values([]Expr{f, x}), func(m *model.Model, pos model.Pos, ids []sym.ID) sym.ID {
		return m.Diff(pos, ids[0], ids[1])
	}))
}

// Sum returns the sum of its terms.
func Sum(terms ...Expr) Expr { return fold(sym.OpAdd, Expr{}, terms) }

// Min returns the least of its arguments.
func Min(a Expr, others ...Expr) Expr { return fold(sym.OpMin, a, others) }

// Max returns the greatest of its arguments.
func Max(a Expr, others ...Expr) Expr { return fold(sym.OpMax, a, others) }

// If returns then where a relation holds, and otherwise elsewhere.
func If(holds Relation, then, otherwise Expr) Expr {
	return apply(sym.OpIf, Expr(value.Relation(holds).Test()), then, otherwise)
}

// Relation compares formulas, for Problem.Constrain or for [If].
type Relation value.Relation

func relate(sign model.Sign, terms ...Expr) Relation {
	return Relation(value.Relate(sign, values(terms)...))
}

// Eq returns the relation a = b.
func (a Expr) Eq(b Expr) Relation { return relate(model.Equal, a, b) }

// Le returns the relation a <= b.
func (a Expr) Le(b Expr) Relation { return relate(model.LessEq, a, b) }

// Ge returns the relation a >= b.
func (a Expr) Ge(b Expr) Relation { return relate(model.GreaterEq, a, b) }

// Lt returns the relation a < b. As a constraint it means a <= b.
func (a Expr) Lt(b Expr) Relation { return relate(model.Less, a, b) }

// Gt returns the relation a > b. As a constraint it means a >= b.
func (a Expr) Gt(b Expr) Relation { return relate(model.Greater, a, b) }

// In returns the relation lower <= a <= upper.
func (a Expr) In(lower, upper Expr) Relation { return relate(model.LessEq, lower, a, upper) }
