package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Column is the numbers of a column, with NaN where it has none.
type Column struct {
	Name   string
	Values []float64
}

// Grid reads a function from rows that hold one grid point each, in any order.
// It returns the rising points of each argument's column, and the values with
// the last argument running fastest. A point may be repeated with the same
// value. A row with none of the columns is passed over, so that tables of
// different lengths can stand side by side.
func (s *Sheet) Grid(value string, args ...string) (axes [][]float64, values []float64, err error) {
	var columns []Column
	var used []int
	for _, name := range append([]string{value}, args...) {
		numbers, err := s.Sparse(name)
		if err != nil {
			return nil, nil, err
		}
		place := matches(s.header, name)[0]
		if slices.Contains(used, place) {
			return nil, nil, s.src.errorf("the column %s cannot serve twice", name)
		}
		columns, used = append(columns, Column{name, numbers}), append(used, place)
	}
	return s.GridOf(columns[0], columns[1:]...)
}

// GridOf is Grid for columns that have been read already.
func (s *Sheet) GridOf(value Column, args ...Column) (axes [][]float64, values []float64, err error) {
	g := grid{sheet: s, value: value, args: args}
	if err := g.findRows(); err != nil {
		return nil, nil, err
	}
	slices.SortFunc(g.order, func(i, j int32) int { return cmp.Or(g.compare(i, j), cmp.Compare(i, j)) })
	for _, arg := range args {
		axes = append(axes, g.points(arg))
	}
	// The sorted rows must count through the grid like an odometer.
	index, full := make([]int, len(args)), false
	wanted := func(arg int) float64 { return axes[arg][index[arg]] }
	values = make([]float64, 0, len(g.order))
	for k, i := range g.order {
		if k > 0 && g.compare(g.order[k-1], i) == 0 {
			if before := g.order[k-1]; value.Values[before] != value.Values[i] {
				return nil, nil, s.Errorf(int(i), "%s is %g at %s, but line %d says %g", value.Name, value.Values[i],
					g.point(func(arg int) float64 { return args[arg].Values[i] }), s.line(int(before)), value.Values[before])
			}
			continue
		}
		if !g.isAt(i, wanted) {
			break
		}
		values, full = append(values, value.Values[i]), advance(index, axes)
	}
	if !full {
		return nil, nil, s.src.errorf("%s has no value at %s; every point of the grid needs a row", value.Name, g.point(wanted))
	}
	return axes, values, nil
}

type grid struct {
	sheet *Sheet
	value Column
	args  []Column
	order []int32 // of the rows that have a value
}

func (g *grid) findRows() error {
	g.order = make([]int32, 0, len(g.value.Values))
	for i, v := range g.value.Values {
		empty := func(c Column) bool { return math.IsNaN(c.Values[i]) }
		lacking := slices.IndexFunc(g.args, empty)
		switch {
		case math.IsNaN(v) && slices.ContainsFunc(g.args, func(c Column) bool { return !empty(c) }):
			return g.sheet.Errorf(i, "%s has no value", g.value.Name)
		case math.IsNaN(v):
		case lacking >= 0:
			return g.sheet.Errorf(i, "%s has no value", g.args[lacking].Name)
		default:
			g.order = append(g.order, int32(i))
		}
	}
	if len(g.order) == 0 {
		return g.sheet.src.errorf("the column %s is empty", g.value.Name)
	}
	return nil
}

// points returns the different values of an argument, rising.
func (g *grid) points(arg Column) []float64 {
	points := make([]float64, len(g.order))
	for k, i := range g.order {
		points[k] = arg.Values[i]
	}
	slices.Sort(points)
	points = slices.Compact(points)
	if len(points) < len(g.order) {
		return slices.Clone(points) // to free the rest
	}
	return points
}

func (g *grid) compare(i, j int32) int {
	for _, arg := range g.args {
		if c := cmp.Compare(arg.Values[i], arg.Values[j]); c != 0 {
			return c
		}
	}
	return 0
}

func (g *grid) isAt(row int32, coordinate func(arg int) float64) bool {
	for k, arg := range g.args {
		if arg.Values[row] != coordinate(k) {
			return false
		}
	}
	return true
}

func (g *grid) point(coordinate func(arg int) float64) string {
	parts := make([]string, len(g.args))
	for k, arg := range g.args {
		parts[k] = fmt.Sprintf("%s = %v", arg.Name, coordinate(k))
	}
	return strings.Join(parts, ", ")
}

// advance moves to the next grid point, and reports whether there was none.
func advance(index []int, axes [][]float64) bool {
	for arg := len(index) - 1; arg >= 0; arg-- {
		index[arg]++
		if index[arg] < len(axes[arg]) {
			return false
		}
		index[arg] = 0
	}
	return true
}
