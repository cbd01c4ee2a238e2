package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Grid reads a function from rows that hold one grid point each, in any order.
// It returns the rising points of each argument's column, and the values with
// the last argument running fastest. A point may be repeated with the same
// value. A row with none of the columns is passed over, so that tables of
// different lengths can stand side by side.
func (s *Sheet) Grid(value string, args ...string) (axes [][]float64, values []float64, err error) {
	g := grid{Sheet: s, args: args}
	if err := g.load(value); err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(g.order, g.compare)
	for _, column := range g.columns {
		var points []float64
		for _, i := range g.order {
			points = append(points, column[i])
		}
		slices.Sort(points)
		axes = append(axes, slices.Clip(slices.Compact(points)))
	}
	// The sorted rows must count through the grid like an odometer.
	index, full := make([]int, len(args)), false
	wanted := func(arg int) float64 { return axes[arg][index[arg]] }
	for k, i := range g.order {
		if k > 0 && g.compare(g.order[k-1], i) == 0 {
			if before := g.order[k-1]; g.values[before] != g.values[i] {
				return nil, nil, s.Errorf(i, "%s is %g at %s, but line %d says %g", value, g.values[i],
					g.point(func(arg int) float64 { return g.columns[arg][i] }), s.rows[before].line, g.values[before])
			}
			continue
		}
		if !g.isAt(i, wanted) {
			break
		}
		values, full = append(values, g.values[i]), advance(index, axes)
	}
	if !full {
		return nil, nil, s.errorf(0, "%s has no value at %s; every point of the grid needs a row", value, g.point(wanted))
	}
	return axes, values, nil
}

type grid struct {
	*Sheet
	args    []string
	columns [][]float64
	values  []float64
	order   []int // of the rows that have a value
}

func (g *grid) load(value string) (err error) {
	if g.values, err = g.Sparse(value); err != nil {
		return err
	}
	used := g.matches(value)
	for _, arg := range g.args {
		column, err := g.Sparse(arg)
		if err != nil {
			return err
		}
		if slices.Contains(used, g.matches(arg)[0]) {
			return g.errorf(0, "the column %s cannot serve twice", arg)
		}
		g.columns, used = append(g.columns, column), append(used, g.matches(arg)...)
	}
	for i, v := range g.values {
		empty := func(column []float64) bool { return math.IsNaN(column[i]) }
		filled := func(column []float64) bool { return !empty(column) }
		switch lacking := slices.IndexFunc(g.columns, empty); {
		case math.IsNaN(v) && slices.ContainsFunc(g.columns, filled):
			return g.Errorf(i, "%s has no value", value)
		case math.IsNaN(v):
		case lacking >= 0:
			return g.Errorf(i, "%s has no value", g.args[lacking])
		default:
			g.order = append(g.order, i)
		}
	}
	if len(g.order) == 0 {
		return g.errorf(0, "the column %s is empty", value)
	}
	return nil
}

func (g *grid) compare(i, j int) int {
	for _, column := range g.columns {
		if c := cmp.Compare(column[i], column[j]); c != 0 {
			return c
		}
	}
	return 0
}

func (g *grid) isAt(row int, coordinate func(arg int) float64) bool {
	for arg, column := range g.columns {
		if column[row] != coordinate(arg) {
			return false
		}
	}
	return true
}

func (g *grid) point(coordinate func(arg int) float64) string {
	parts := make([]string, len(g.args))
	for arg, name := range g.args {
		parts[arg] = fmt.Sprintf("%s = %v", name, coordinate(arg))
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
