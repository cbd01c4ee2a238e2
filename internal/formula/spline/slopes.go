package spline

import (
	"math"
	"math/bits"
)

// line is one line of a table's data along an axis: the value at each of the
// points x, and a stride after it the slope.
type line struct {
	x      []float64
	data   []float64
	stride int
}

func (l line) slope(i int) *float64 { return &l.data[(2*i+1)*l.stride] }

// secant returns the width and the mean slope of interval i.
func (l line) secant(i int) (h, d float64) {
	h = l.x[i+1] - l.x[i]
	return h, (l.data[(2*i+2)*l.stride] - l.data[2*i*l.stride]) / h
}

// fitCubic puts the values in their places, and then fills in the derivatives
// along one axis after another, from the last.
func (t *Table) fitCubic(values []float64) {
	var index [MaxArgs]int
	for _, value := range values {
		t.data[t.base(&index)] = value
		t.advance(&index)
	}
	for k := len(t.slopes); k < len(t.axes); k++ {
		t.slopes = append(t.slopes, notAKnot(t.axes[k].Points))
	}
	for k := len(t.axes) - 1; k >= 0; k-- {
		t.fitAlong(k, 0, t.data)
	}
	if t.fit == Monotone && len(t.axes) > 1 {
		t.confine()
	}
}

// fitAlong sets the slopes along axis k, in the part of the data that the axes
// before outer have picked.
func (t *Table) fitAlong(k, outer int, data []float64) {
	x, stride := t.axes[outer].Points, t.strides[outer]
	if outer < k {
		for i := range x {
			t.fitAlong(k, outer+1, data[2*i*stride:])
		}
		return
	}
	for first := range stride {
		l := line{x, data[first:], stride}
		t.slopes[k].solve(l)
		if t.fit == Monotone {
			l.preserveShape()
		}
	}
}

// slopeSystem holds the pivots of the tridiagonal system for the slopes of the
// cubic spline whose first two pieces are one cubic, as are its last two: de
// Boor (1978), chapter IV. It is eliminated once, for all the lines of a grid;
// gonum's own fit solves a dense system for each. It is nil for a parabola.
type slopeSystem []float64

// row returns row i of the system on the points x.
func row(x []float64, i int) (lower, diagonal, upper float64) {
	switch i {
	case 0:
		return 0, x[2] - x[1], x[2] - x[0]
	case len(x) - 1:
		return x[i] - x[i-2], x[i-1] - x[i-2], 0
	}
	return x[i+1] - x[i], 2 * (x[i+1] - x[i-1]), x[i] - x[i-1]
}

func notAKnot(x []float64) slopeSystem {
	if len(x) <= 3 {
		return nil
	}
	pivots := make(slopeSystem, len(x))
	_, pivots[0], _ = row(x, 0)
	for i := 1; i < len(x); i++ {
		_, _, above := row(x, i-1)
		lower, diagonal, _ := row(x, i)
		pivots[i] = diagonal - lower/pivots[i-1]*above
	}
	return pivots
}

// solve sets the slopes of a line.
func (pivots slopeSystem) solve(l line) {
	if pivots == nil {
		l.parabola()
		return
	}
	last := len(l.x) - 1
	end := func(outer, inner int) float64 {
		h0, d0 := l.secant(outer)
		h1, d1 := l.secant(inner)
		return ((3*h0+2*h1)*h1*d0 + h0*h0*d1) / (h0 + h1)
	}
	eliminated := func(i int) float64 {
		lower, _, _ := row(l.x, i)
		return lower / pivots[i-1] * *l.slope(i - 1)
	}
	*l.slope(0) = end(0, 1)
	for i := 1; i < last; i++ {
		h0, d0 := l.secant(i - 1)
		h1, d1 := l.secant(i)
		*l.slope(i) = 3*(h1*d0+h0*d1) - eliminated(i)
	}
	*l.slope(last) = (end(last-1, last-2) - eliminated(last)) / pivots[last]
	for i := last - 1; i >= 0; i-- {
		_, _, upper := row(l.x, i)
		*l.slope(i) = (*l.slope(i) - upper**l.slope(i + 1)) / pivots[i]
	}
}

// parabola sets the slopes of the polynomial through two or three points.
func (l line) parabola() {
	x := l.x
	_, first := l.secant(0)
	_, last := l.secant(len(x) - 2)
	curvature := (last - first) / (x[len(x)-1] - x[0])
	for i := range x {
		*l.slope(i) = first + curvature*((x[i]-x[0])+(x[i]-x[1]))
	}
}

// preserveShape cuts the slopes to at most three times the secants beside them,
// and to zero at a peak, which makes every piece monotone: Hyman (1983). Where
// the data are smooth and monotone it changes nothing.
func (l line) preserveShape() {
	for i := range len(l.x) - 1 {
		_, d := l.secant(i)
		for _, slope := range [2]*float64{l.slope(i), l.slope(i + 1)} {
			*slope = min(max(*slope, min(0, 3*d)), max(0, 3*d))
		}
	}
}

// confine shrinks the derivatives at each grid point of a table of several
// arguments until the Bézier points that they place in each cell around it lie
// between the cell's corner values. The fit lies in the hull of those points.
func (t *Table) confine() {
	n := len(t.axes)
	var index [MaxArgs]int
	for {
		base, shrink := t.base(&index), 1.0
		for sides := range 1 << n {
			shrink = min(shrink, t.room(index[:n], base, sides))
		}
		for subset := 1; subset < 1<<n; subset++ {
			t.data[base+t.offset(subset)] *= shrink
		}
		if !t.advance(&index) {
			return
		}
	}
}

// offset returns how far from a value its derivative in a set of axes lies.
func (t *Table) offset(subset int) (offset int) {
	for ; subset != 0; subset &= subset - 1 {
		offset += t.strides[bits.TrailingZeros(uint(subset))]
	}
	return offset
}

// room returns the share of the derivatives at a grid point that one cell
// allows: that which lies before the point along the axes in sides, and after
// it along the others.
func (t *Table) room(index []int, base, sides int) float64 {
	var corner [1 << MaxArgs]int
	var rise [1 << MaxArgs]float64 // of each Bézier point above the grid point
	corner[0], rise[0] = base, 1
	for k, i := range index {
		x, step := t.axes[k].Points, 1-2*(sides>>k&1)
		if i+step < 0 || i+step >= len(x) {
			return 1
		}
		for subset := range 1 << k {
			corner[subset|1<<k] = corner[subset] + 2*step*t.strides[k]
			rise[subset|1<<k] = rise[subset] * (x[i+step] - x[i]) / 3
		}
	}
	count := 1 << len(index)
	var lo, hi float64
	rise[0] = 0
	for subset := 1; subset < count; subset++ {
		rise[subset] *= t.data[base+t.offset(subset)]
		gap := t.data[corner[subset]] - t.data[base]
		lo, hi = min(lo, gap), max(hi, gap)
	}
	for k := range index { // sum over subsets
		for subset := range count {
			if subset>>k&1 == 1 {
				rise[subset] += rise[subset&^(1<<k)]
			}
		}
	}
	share := 1.0
	for _, r := range rise[:count] {
		if allowed := min(max(r, lo), hi); allowed != r {
			share = min(share, math.Abs(allowed/r))
		}
	}
	return share
}
