// Package spline fits tensor-product cubics to values on a grid.
//
// A fit is stored in Hermite form: at each grid point, the value and every
// mixed first derivative. Each axis then weighs four numbers, the values and
// slopes at the ends of one interval, whatever rule gave the slopes.
package spline

import (
	"fmt"
	"math"
	"slices"
)

// Limits on a table.
const (
	MaxArgs         = 6
	maxCoefficients = 1 << 25
)

// Axis is one argument of a table.
type Axis struct {
	Name   string
	Points []float64 // rising
}

// Table is a smooth function through values on a grid. Beyond the grid it goes
// on as a straight line in each argument. It is a sym.Func, a model.Ranged and
// a model.Gridded, and is never changed once made.
type Table struct {
	name string
	axes []Axis
	// data is an array with an index 2*point + d for each axis, where d is 1
	// for a derivative along that axis. The last index runs fastest.
	data       []float64
	strides    []int
	smoothness int
}

// New fits a table to values, in which the last axis runs fastest.
//
// The fit is the spline with not-a-knot ends, which has two continuous
// derivatives. Along an axis of three points it is a parabola, and of two a
// line. A monotone fit has one continuous derivative, and stays between the
// values at the corners of each cell.
func New(name string, axes []Axis, values []float64, monotone bool) (*Table, error) {
	if err := validate(axes, values); err != nil {
		return nil, err
	}
	t := &Table{name: name, data: slices.Clone(values), strides: make([]int, len(axes)), smoothness: 2}
	if monotone {
		t.smoothness = 1
	}
	for _, axis := range axes {
		t.axes = append(t.axes, Axis{axis.Name, slices.Clone(axis.Points)})
	}
	stride := 1
	for k, axis := range slices.Backward(t.axes) {
		rule := notAKnot(axis.Points)
		if monotone {
			rule = shapePreserving(axis.Points)
		}
		t.data = withSlopes(t.data, len(axis.Points), stride, rule)
		t.strides[k], stride = stride, stride*2*len(axis.Points)
	}
	if monotone && len(axes) > 1 {
		t.confine()
	}
	if slices.ContainsFunc(t.data, notFinite) {
		return nil, fmt.Errorf("the slopes between the values are too large to hold")
	}
	return t, nil
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

func validate(axes []Axis, values []float64) error {
	if len(axes) == 0 || len(axes) > MaxArgs {
		return fmt.Errorf("a table has 1 to %d arguments, not %d", MaxArgs, len(axes))
	}
	size := 1
	for _, axis := range axes {
		if len(axis.Points) < 2 {
			return fmt.Errorf("%s needs at least two different values", axis.Name)
		}
		for i, x := range axis.Points {
			if notFinite(x) || i > 0 && !(x > axis.Points[i-1]) {
				return fmt.Errorf("the points of %s must be finite and rising, but point %d is %g", axis.Name, i, x)
			}
		}
		if len(axis.Points) > maxCoefficients>>len(axes)/size {
			return fmt.Errorf("the grid is larger than the limit of %d points", maxCoefficients>>len(axes))
		}
		size *= len(axis.Points)
	}
	if len(values) != size {
		return fmt.Errorf("the grid has %d points, but there are %d values", size, len(values))
	}
	if i := slices.IndexFunc(values, notFinite); i >= 0 {
		return fmt.Errorf("value %d is %g", i, values[i])
	}
	return nil
}

// withSlopes doubles one axis of an array, which has n points a stride apart,
// by putting its slope after each entry.
func withSlopes(data []float64, n, stride int, rule slopeRule) []float64 {
	doubled := make([]float64, 2*len(data))
	y, slopes := make([]float64, n), make([]float64, n)
	for block := 0; block < len(data); block += n * stride {
		for line := range stride {
			for i := range y {
				y[i] = data[block+i*stride+line]
			}
			rule(slopes, y)
			for i := range y {
				at := 2*(block+i*stride) + line
				doubled[at], doubled[at+stride] = y[i], slopes[i]
			}
		}
	}
	return doubled
}

// Name returns the table's name.
func (t *Table) Name() string { return t.name }

// Size returns the number of arguments, and 1.
func (t *Table) Size() (args, results int) { return len(t.axes), 1 }

// Serial returns false: evaluators share nothing that changes.
func (t *Table) Serial() bool { return false }

// Range returns the name of an argument and the ends of its grid.
func (t *Table) Range(arg int) (name string, lo, hi float64) {
	axis := t.axes[arg]
	return axis.Name, axis.Points[0], axis.Points[len(axis.Points)-1]
}

// Grid implements model.Gridded.
func (t *Table) Grid(arg int) []float64 { return t.axes[arg].Points }

// Smoothness implements model.Gridded.
func (t *Table) Smoothness() int { return t.smoothness }
