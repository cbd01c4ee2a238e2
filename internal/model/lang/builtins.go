package lang

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// builtin is a function of the language.
type builtin struct {
	args  int // or anyNumber
	apply func(m *model.Model, pos model.Pos, args []model.Operand) model.Array
	// joins is the operation by which it joins the terms of a loop, if it has one.
	joins sym.Op
}

const anyNumber = -1

var builtins = func() map[string]builtin {
	all := map[string]builtin{
		"integral": {args: 1, apply: func(m *model.Model, pos model.Pos, a []model.Operand) model.Array { return m.Integrals(pos, a[0]) }},
		"diff":     binary((*model.Model).Jacobian),

		"log10": unary(log10), "mod": binary(mod),
		"ln": operation(sym.OpLog), "pow": operation(sym.OpPow),
		"arcsin": operation(sym.OpAsin), "arccos": operation(sym.OpAcos), "arctan": operation(sym.OpAtan),

		"min": extreme(sym.OpMin), "max": extreme(sym.OpMax), "sum": {1, unary(sum).apply, sym.OpAdd},
		"dot": binary(dot), "norm": unary(euclidean), "length": unary(length), "cross": binary((*model.Model).Cross),
		"transpose": unary((*model.Model).Transpose), "diag": unary((*model.Model).Diag), "eye": unary((*model.Model).Eye),
		"solve": binary((*model.Model).Solve),
	}
	for _, op := range []sym.Op{
		sym.OpSqrt, sym.OpExp, sym.OpLog, sym.OpSin, sym.OpCos, sym.OpTan, sym.OpAsin, sym.OpAcos, sym.OpAtan, sym.OpAtan2,
		sym.OpSinh, sym.OpCosh, sym.OpTanh, sym.OpAsinh, sym.OpAcosh, sym.OpAtanh, sym.OpErf, sym.OpAbs, sym.OpSign, sym.OpFloor, sym.OpIf,
	} {
		all[op.String()] = operation(op)
	}
	return all
}()

func unary(f func(*model.Model, model.Pos, model.Array) model.Array) builtin {
	return builtin{args: 1, apply: func(m *model.Model, pos model.Pos, a []model.Operand) model.Array { return f(m, pos, a[0].Array) }}
}

func binary(f func(*model.Model, model.Pos, model.Array, model.Array) model.Array) builtin {
	return builtin{args: 2, apply: func(m *model.Model, pos model.Pos, a []model.Operand) model.Array {
		return f(m, pos, a[0].Array, a[1].Array)
	}}
}

func operation(op sym.Op) builtin {
	return builtin{args: op.Arity(), apply: func(m *model.Model, pos model.Pos, args []model.Operand) model.Array {
		return m.Elementwise(pos, op, arrays(args)...)
	}}
}

func arrays(args []model.Operand) []model.Array {
	all := make([]model.Array, len(args))
	for i, arg := range args {
		all[i] = arg.Array
	}
	return all
}

// extreme is min or max: of the elements of one array, or else element by element.
func extreme(op sym.Op) builtin {
	return builtin{anyNumber, func(m *model.Model, pos model.Pos, args []model.Operand) model.Array {
		switch {
		case len(args) > 1:
			return join(m, pos, op, arrays(args))
		case len(args) == 1 && (args[0].Array.Shape.Rank > 0 || args[0].Array.Bad()):
			return model.Scalar(m.Reduce(pos, op, args[0].Array))
		}
		return model.Scalar(m.Fail(pos, "%s takes two or more arguments, or an array; for an extreme over time, bound the formula by a param", op))
	}, op}
}

// join applies an operation to terms, two at a time from the left.
func join(m *model.Model, pos model.Pos, op sym.Op, terms []model.Array) model.Array {
	if len(terms) == 0 {
		return model.Scalar(m.Reduce(pos, op, model.Vector(nil)))
	}
	result := terms[0]
	for _, term := range terms[1:] {
		result = m.Elementwise(pos, op, result, term)
	}
	return result
}

func log10(m *model.Model, pos model.Pos, a model.Array) model.Array {
	return m.Elementwise(pos, sym.OpMul, model.Scalar(m.Graph.Num(math.Log10E)), m.Elementwise(pos, sym.OpLog, a))
}

func mod(m *model.Model, pos model.Pos, a, b model.Array) model.Array {
	return m.Map(pos, "mod", func(x []sym.ID) sym.ID { return m.Mod(pos, x[0], x[1]) }, a, b)
}

func sum(m *model.Model, pos model.Pos, a model.Array) model.Array {
	return model.Scalar(m.Reduce(pos, sym.OpAdd, a))
}

func dot(m *model.Model, pos model.Pos, a, b model.Array) model.Array {
	return model.Scalar(m.Dot(pos, a, b))
}

func euclidean(m *model.Model, pos model.Pos, a model.Array) model.Array {
	return model.Scalar(m.Norm(pos, a))
}

// length counts the rows of a matrix, which are what one index picks.
func length(m *model.Model, _ model.Pos, a model.Array) model.Array {
	switch {
	case a.Bad():
		return a
	case a.Shape.Rank == 0:
		return model.Scalar(sym.One)
	}
	return model.Scalar(m.Graph.Num(float64(a.Shape.Rows)))
}
