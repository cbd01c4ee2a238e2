package model

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// Shape is that of a scalar (the zero Shape), a vector or a matrix.
type Shape struct {
	Rank       int // the number of indices
	Rows, Cols int // a vector has one column
}

// VectorOf returns the shape of a vector.
func VectorOf(n int) Shape { return Shape{1, n, 1} }

// MatrixOf returns the shape of a matrix.
func MatrixOf(rows, cols int) Shape { return Shape{2, rows, cols} }

// Len returns the number of elements.
func (s Shape) Len() int {
	if s.Rank == 0 {
		return 1
	}
	return s.Rows * s.Cols
}

// String returns the shape as messages call it.
func (s Shape) String() string {
	switch s.Rank {
	case 0:
		return "a scalar"
	case 1:
		return fmt.Sprintf("a vector of %d", s.Rows)
	}
	return fmt.Sprintf("a %d by %d matrix", s.Rows, s.Cols)
}

// matches reports whether two shapes are the same, counting a matrix of one column as a vector.
func (s Shape) matches(other Shape) bool { return s.Rows == other.Rows && s.Cols == other.Cols }

// Subscript returns what follows a name for element i: "", "[3]" or "[1, 2]".
func (s Shape) Subscript(i int) string {
	switch s.Rank {
	case 0:
		return ""
	case 1:
		return "[" + strconv.Itoa(i+1) + "]"
	}
	return "[" + strconv.Itoa(i/s.Cols+1) + ", " + strconv.Itoa(i%s.Cols+1) + "]"
}

// offset returns the element that the text of a subscript, without its brackets, names.
func (s Shape) offset(indices string) (int, bool) {
	first, second, two := strings.Cut(indices, ",")
	if !two {
		second = "1"
	}
	row, _ := strconv.Atoi(strings.TrimSpace(first)) // 0 if it is no number
	col, _ := strconv.Atoi(strings.TrimSpace(second))
	return (row-1)*s.Cols + col - 1, two == (s.Rank == 2) && 1 <= row && row <= s.Rows && 1 <= col && col <= s.Cols
}

// Array is a scalar, a vector or a matrix of formulas. It never changes. One with
// a mistake is the scalar Bad.
type Array struct {
	Shape Shape
	id    sym.ID   // of a scalar
	ids   []sym.ID // of any other, by rows
}

// Scalar returns a formula as an Array.
func Scalar(f sym.ID) Array { return Array{id: f} }

// Vector returns the vector of some formulas, which it keeps.
func Vector(elements []sym.ID) Array { return shaped(VectorOf(len(elements)), elements) }

// Matrix returns the matrix of formulas that are listed by rows, which it keeps.
func Matrix(rows, cols int, elements []sym.ID) Array { return shaped(MatrixOf(rows, cols), elements) }

func shaped(shape Shape, elements []sym.ID) Array {
	if slices.Contains(elements, Bad) {
		return Scalar(Bad)
	}
	return Array{Shape: shape, ids: elements}
}

// Bad reports whether the array stands for a mistake.
func (a Array) Bad() bool { return a.id == Bad }

// At returns element i, counting by rows from 0. A scalar is every element.
func (a Array) At(i int) sym.ID {
	if a.Shape.Rank == 0 {
		return a.id
	}
	return a.ids[i]
}

// Elements returns the formulas by rows. They must not be changed.
func (a Array) Elements() []sym.ID {
	if a.Shape.Rank == 0 {
		return []sym.ID{a.id}
	}
	return a.ids
}

// generate returns the array of a shape whose elements a function gives. It
// stops at the first mistake.
func (m *Model) generate(pos Pos, shape Shape, element func(i int) sym.ID) Array {
	if shape.Rank == 0 {
		return Scalar(element(0))
	}
	if !m.allows(pos, shape) {
		return Scalar(Bad)
	}
	ids := make([]sym.ID, shape.Len())
	for i := range ids {
		ids[i] = element(i)
		if ids[i] == Bad || !m.roomFor(pos, 0) {
			return Scalar(Bad)
		}
	}
	return Array{Shape: shape, ids: ids}
}

// allows reports whether an array of a shape may be made.
func (m *Model) allows(pos Pos, shape Shape) bool {
	if shape.Rows > maxElements/max(shape.Cols, 1) {
		m.Fail(pos, "this would be %s, but an array has at most %d elements", shape, maxElements)
		return false
	}
	return m.Spend(pos, shape.Len())
}

// Single returns the one formula that a must be. Messages call it by subject.
func (m *Model) Single(pos Pos, a Array, subject string) sym.ID {
	if a.Shape.Len() != 1 {
		return m.Fail(pos, "%s must be a scalar, not %s", subject, a.Shape)
	}
	return a.At(0)
}

// common returns the shape that arrays share, where a scalar stands for any.
// Messages call what needs them by subject.
func (m *Model) common(pos Pos, subject string, arrays ...Array) (shape Shape, ok bool) {
	if slices.ContainsFunc(arrays, Array.Bad) {
		return Shape{}, false
	}
	for _, a := range arrays {
		switch {
		case a.Shape.Rank == 0:
		case shape.Rank == 0:
			shape = a.Shape
		case shape.matches(a.Shape):
			shape.Rank = min(shape.Rank, a.Shape.Rank)
		default:
			m.Fail(pos, "%s needs the same shape throughout, but has %s and %s", subject, shape, a.Shape)
			return Shape{}, false
		}
	}
	return shape, true
}

// Broadcast returns a in a shape, which it must have unless it is a scalar.
func (m *Model) Broadcast(pos Pos, a Array, shape Shape) Array {
	if a.Bad() {
		return a
	}
	if a.Shape.Rank > 0 && !a.Shape.matches(shape) && (a.Shape.Len() != 1 || shape.Rank > 0) {
		return Scalar(m.Fail(pos, "this needs %s, not %s", shape, a.Shape))
	}
	return m.generate(pos, shape, a.At)
}

// Map applies a function, which messages call by name, element by element.
func (m *Model) Map(pos Pos, name string, f func(args []sym.ID) sym.ID, arrays ...Array) Array {
	shape, ok := m.common(pos, name, arrays...)
	if !ok {
		return Scalar(Bad)
	}
	args := make([]sym.ID, len(arrays))
	return m.generate(pos, shape, func(i int) sym.ID {
		for k, a := range arrays {
			args[k] = a.At(i)
		}
		return f(args)
	})
}

// Elementwise is Apply for arrays.
func (m *Model) Elementwise(pos Pos, op sym.Op, arrays ...Array) Array {
	shape, ok := m.common(pos, op.String(), arrays...)
	if !ok {
		return Scalar(Bad)
	}
	return m.generate(pos, shape, func(i int) sym.ID {
		var args [3]sym.ID
		for k, a := range arrays {
			args[k] = a.At(i)
		}
		return m.Apply(pos, op, args[:len(arrays)]...)
	})
}

// Stack returns the vector of some scalars, or the matrix whose rows are some vectors.
func (m *Model) Stack(pos Pos, items []Array) Array {
	if slices.ContainsFunc(items, Array.Bad) {
		return Scalar(Bad)
	}
	if !slices.ContainsFunc(items, func(a Array) bool { return a.Shape.Rank > 0 }) {
		return m.generate(pos, VectorOf(len(items)), func(i int) sym.ID { return items[i].id })
	}
	first := items[0].Shape
	for i, item := range items {
		if item.Shape.Rank == 2 && item.Shape.Cols > 1 {
			return Scalar(m.Fail(pos, "an array has one or two indices, so its item %d cannot be %s", i+1, item.Shape))
		}
		if !item.Shape.matches(first) {
			return Scalar(m.Fail(pos, "the items of an array must be alike, but the first is %s and item %d is %s", first, i+1, item.Shape))
		}
	}
	cols := first.Rows
	return m.generate(pos, MatrixOf(len(items), cols), func(i int) sym.ID { return items[i/cols].ids[i%cols] })
}

// Subscript is one index, which drops its dimension, or a range, which keeps it.
// Indices start at 1.
type Subscript struct {
	Pos         Pos
	First, Last int
	Range       bool
}

func (s Subscript) len() int { return max(0, s.Last-s.First+1) }

// Index returns an element, a row or a slice. Messages call the array by name.
func (m *Model) Index(pos Pos, name string, a Array, subscripts []Subscript) Array {
	switch {
	case a.Bad():
		return a
	case a.Shape.Rank == 0:
		return Scalar(m.Fail(pos, "%s is a scalar, so it takes no index; write x(0) for a value at one time, and group with round brackets", name))
	case len(subscripts) > a.Shape.Rank:
		return Scalar(m.Fail(pos, "%s is %s, so it cannot take %d indices", name, a.Shape, len(subscripts)))
	}
	picked := [2]Subscript{1: {First: 1, Last: a.Shape.Cols, Range: a.Shape.Rank == 2}}
	copy(picked[:], subscripts)
	for k, size := range [2]int{a.Shape.Rows, a.Shape.Cols} {
		s := picked[k]
		if s.len() > 0 && s.First < 1 {
			return Scalar(m.Fail(s.Pos, "%s is %s, and has no index %d; indices start at 1", name, a.Shape, s.First))
		}
		if s.len() > 0 && s.Last > size {
			return Scalar(m.Fail(s.Pos, "%s is %s, and has no index %d", name, a.Shape, s.Last))
		}
	}
	rows, cols := picked[0], picked[1]
	var shape Shape
	switch {
	case rows.Range && cols.Range:
		shape = MatrixOf(rows.len(), cols.len())
	case rows.Range || cols.Range:
		shape = VectorOf(rows.len() * cols.len())
	}
	return m.generate(pos, shape, func(i int) sym.ID {
		return a.ids[(rows.First-1+i/cols.len())*a.Shape.Cols+cols.First-1+i%cols.len()]
	})
}
