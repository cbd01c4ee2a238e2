package value

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// Array is a scalar or a vector, as one row, or else a matrix.
type Array struct {
	Rank int
	Rows [][]Value
}

// over returns the array of a's shape that some nodes start with, and the other nodes.
func (a Array) over(m *model.Model, pos model.Pos, ids []sym.ID) (array model.Array, rest []sym.ID) {
	rows := make([]model.Array, len(a.Rows))
	for i, row := range a.Rows {
		rows[i], ids = model.Vector(ids[:len(row)]), ids[len(row):]
	}
	switch a.Rank {
	case 0:
		return model.Scalar(rows[0].At(0)), ids
	case 1:
		return rows[0], ids
	}
	return m.Stack(pos, rows), ids
}

// Builder makes an array of others.
type Builder func(m *model.Model, pos model.Pos, args []model.Array) model.Array

// BuildArray returns, by rows, the n elements that build makes of args. After a
// mistake there are as many, and at least one, so that the caller can index them.
func BuildArray(n int, build Builder, args ...Array) []Value {
	var all []Value
	for _, a := range args {
		all = append(all, slices.Concat(a.Rows...)...)
	}
	return buildAll(all, func(m *model.Model, pos model.Pos, ids []sym.ID) []sym.ID {
		arrays := make([]model.Array, len(args))
		for i, a := range args {
			arrays[i], ids = a.over(m, pos, ids)
		}
		result := build(m, pos, arrays)
		if !result.Bad() && result.Shape.Len() != n {
			result = model.Scalar(m.Fail(pos, "this gives %s, where %d elements are needed", result.Shape, n))
		}
		if result.Bad() {
			return slices.Repeat([]sym.ID{model.Bad}, max(n, 1))
		}
		return result.Elements()
	})
}
