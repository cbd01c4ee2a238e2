package nlp

import (
	"math"
	"slices"
)

// differences compares slopes with finite differences at one point.
type differences struct {
	x, lower, upper []float64
}

// mapping is a vector function of x, with the slopes that are claimed for it.
type mapping struct {
	eval    func(dst, x []float64)
	columns [][]element // repeats add up

	center    []float64 // the values at x
	size      []float64 // of the terms of each value, which sets its rounding error
	near, far []float64 // the values at two other points
}

type element struct {
	row   int
	value float64
}

type discrepancy struct {
	row             int
	given, estimate float64
	missing         bool
}

func (d *differences) newMapping(eval func(dst, x []float64), rows int, columns [][]element) *mapping {
	vector := func() []float64 { return make([]float64, rows) }
	m := &mapping{eval, columns, vector(), vector(), vector(), vector()}
	eval(m.center, d.x)
	for i, value := range m.center {
		m.size[i] = math.Abs(value)
	}
	for j, column := range columns {
		for _, e := range column {
			if term := math.Abs(e.value * d.x[j]); term <= math.MaxFloat64 {
				m.size[e.row] += term
			}
		}
	}
	return m
}

// differenceSteps are relative to a variable. The first suits a function of
// ordinary scale. A slope that agrees with any of them is right.
var differenceSteps = [...]float64{1e-5, 1e-6, 1e-4, 1e-7, 1e-3, 1e-8}

// compare returns the slopes in variable j that disagree with differences.
func (d *differences) compare(m *mapping, j int) (suspects []discrepancy) {
	const relative, absolute, rounding = 1e-5, 1e-9, 1e-9
	scale := max(1, math.Abs(d.x[j]))
	agrees := func(row int, given, estimate float64) bool {
		return math.Abs(given-estimate) <= relative*math.Abs(estimate)+(absolute+rounding*m.size[row])/scale && !math.IsInf(estimate, 0)
	}
	given, listed := make([]float64, len(m.center)), make([]bool, len(m.center))
	for _, e := range m.columns[j] {
		given[e.row] += e.value
		listed[e.row] = true
	}
	for row, estimate := range d.slopes(m, j, differenceSteps[0]*scale) {
		if !agrees(row, given[row], estimate) {
			suspects = append(suspects, discrepancy{row, given[row], estimate, !listed[row]})
		}
	}
	for _, step := range differenceSteps[1:] {
		if len(suspects) == 0 {
			break
		}
		estimates := d.slopes(m, j, step*scale)
		suspects = slices.DeleteFunc(suspects, func(s discrepancy) bool { return agrees(s.row, s.given, estimates[s.row]) })
	}
	return suspects
}

// slopes returns second-order differences in variable j, which last until the
// next call. They are central, unless a bound is near and the other is not.
func (d *differences) slopes(m *mapping, j int, h float64) []float64 {
	x := d.x[j]
	below, above := x-d.lower[j], d.upper[j]-x
	oneSided := min(below, above) < h && max(below, above) >= 2*h
	if above < below {
		h = -h
	}
	h = (x + h) - x // the step that is really taken
	other := -h
	if oneSided {
		other = 2 * h
	}
	d.x[j] = x + h
	m.eval(m.near, d.x)
	d.x[j] = x + other
	m.eval(m.far, d.x)
	d.x[j] = x
	for i, center := range m.center {
		if oneSided {
			m.near[i] = (4*(m.near[i]-center) - (m.far[i] - center)) / (2 * h)
		} else {
			m.near[i] = (m.near[i] - m.far[i]) / (2 * h)
		}
	}
	return m.near
}
