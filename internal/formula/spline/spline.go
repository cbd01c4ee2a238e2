// Package spline fits tensor-product cubics, lines and steps to values on a grid.
//
// A cubic is stored in Hermite form: at each grid point, the value and every
// mixed first derivative. Each axis then weighs four numbers, the values and
// slopes at the ends of one interval, whatever rule gave the slopes.
package spline

import (
	"errors"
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

// Fit is the way in which a table joins its values.
type Fit int

// The fits.
const (
	// Cubic is the spline with not-a-knot ends. Along an axis of three points
	// it is a parabola, and of two a line.
	Cubic Fit = iota
	// Monotone is a cubic that stays between the values at the corners of each cell.
	Monotone
	// Linear is straight along each axis within each cell.
	Linear
	// Step holds each value until the next point, and the outer ones for ever.
	Step
)

// Table is a function through values on a grid. Beyond the grid any but a Step
// goes on as a straight line in each argument. It is a sym.Func, a model.Ranged
// and a model.Gridded. Only Replace changes it.
type Table struct {
	name string
	axes []Axis
	fit  Fit
	// For a cubic, data is an array with an index 2*point + d for each axis, where
	// d is 1 for a derivative along that axis. For any other fit it holds the
	// values alone. The last index runs fastest.
	data    []float64
	strides []int

	// What Replace works in.
	spare    []float64
	slopes   []slopeSystem
	borrowed bool // data belongs to another table
}

// New fits a Cubic or a Monotone table, as Fitted does.
func New(name string, axes []Axis, values []float64, monotone bool) (*Table, error) {
	if monotone {
		return Fitted(name, axes, values, Monotone)
	}
	return Fitted(name, axes, values, Cubic)
}

// Fitted fits a table to values, in which the last axis runs fastest. Besides the
// table it needs memory for one number at each point of each axis.
func Fitted(name string, axes []Axis, values []float64, fit Fit) (*Table, error) {
	if err := validate(axes); err != nil {
		return nil, err
	}
	t := &Table{name: name, fit: fit, strides: make([]int, len(axes))}
	for _, axis := range axes {
		t.axes = append(t.axes, Axis{axis.Name, slices.Clone(axis.Points)})
	}
	stride := 1
	for k, axis := range slices.Backward(axes) {
		t.strides[k] = stride
		stride *= t.perPoint() * len(axis.Points)
	}
	if err := t.Replace(values); err != nil {
		return nil, err
	}
	t.slopes = nil // most tables are fitted once
	return t, nil
}

// perPoint returns how many entries of data a grid point takes along each axis.
func (t *Table) perPoint() int {
	if t.fit == Linear || t.fit == Step {
		return 1
	}
	return 2
}

// Fork returns a table of the same values, which Replace may change without
// touching t. Replace must not be called on t afterwards.
func (t *Table) Fork() *Table {
	return &Table{name: t.name, axes: t.axes, fit: t.fit, data: t.data, strides: t.strides, borrowed: true}
}

// Replace fits the table to new values on the same grid, and its evaluators
// follow. None may be running. If Replace fails, nothing changes. Only its first
// two calls allocate.
func (t *Table) Replace(values []float64) error {
	points := 1
	for _, axis := range t.axes {
		points *= len(axis.Points)
	}
	if len(values) != points {
		return fmt.Errorf("the grid has %d points, but there are %d values", points, len(values))
	}
	if i := slices.IndexFunc(values, notFinite); i >= 0 {
		return fmt.Errorf("value %d is %g", i, values[i])
	}
	if t.spare == nil {
		t.spare = make([]float64, t.strides[0]*t.perPoint()*len(t.axes[0].Points))
	}
	t.data, t.spare = t.spare, t.data
	if t.perPoint() == 1 {
		copy(t.data, values)
	} else {
		t.fitCubic(values)
	}
	if slices.ContainsFunc(t.data, notFinite) {
		t.data, t.spare = t.spare, t.data
		return errors.New("the slopes between the values are too large to hold")
	}
	if t.borrowed {
		t.spare, t.borrowed = nil, false
	}
	return nil
}

// Values appends the values at the grid points to dst, as Replace takes them.
func (t *Table) Values(dst []float64) []float64 {
	var index [MaxArgs]int
	for {
		dst = append(dst, t.data[t.base(&index)])
		if !t.advance(&index) {
			return dst
		}
	}
}

// base returns where data holds the value at a grid point.
func (t *Table) base(index *[MaxArgs]int) (base int) {
	for k, stride := range t.strides {
		base += index[k] * stride
	}
	return base * t.perPoint()
}

// advance moves to the next grid point, and reports whether there is one.
func (t *Table) advance(index *[MaxArgs]int) bool {
	for k := len(t.axes) - 1; k >= 0; k-- {
		index[k]++
		if index[k] < len(t.axes[k].Points) {
			return true
		}
		index[k] = 0
	}
	return false
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

func validate(axes []Axis) error {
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
	return nil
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
func (t *Table) Smoothness() int { return [...]int{Cubic: 2, Monotone: 1, Linear: 0, Step: -1}[t.fit] }
