package spline

import (
	"math"
	"math/bits"
)

// slopeRule sets the slopes of a curve through the values y along one axis.
type slopeRule func(slopes, y []float64)

// secant returns the width and the mean slope of interval i.
func secant(x, y []float64, i int) (h, d float64) {
	h = x[i+1] - x[i]
	return h, (y[i+1] - y[i]) / h
}

// notAKnot returns the rule of the cubic spline whose first two pieces are one
// cubic, as are its last two: de Boor (1978), chapter IV. The tridiagonal
// system is eliminated once, for all the lines of a grid; gonum's own fit
// solves a dense system for each.
func notAKnot(x []float64) slopeRule {
	n := len(x)
	if n <= 3 {
		return func(slopes, y []float64) { parabola(slopes, x, y) }
	}
	lower, diagonal, upper := make([]float64, n), make([]float64, n), make([]float64, n)
	diagonal[0], upper[0] = x[2]-x[1], x[2]-x[0]
	for i := 1; i < n-1; i++ {
		lower[i], diagonal[i], upper[i] = x[i+1]-x[i], 2*(x[i+1]-x[i-1]), x[i]-x[i-1]
	}
	lower[n-1], diagonal[n-1] = x[n-1]-x[n-3], x[n-2]-x[n-3]
	for i := 1; i < n; i++ {
		lower[i] /= diagonal[i-1]
		diagonal[i] -= lower[i] * upper[i-1]
	}
	return func(s, y []float64) {
		end := func(outer, inner int) float64 {
			h0, d0 := secant(x, y, outer)
			h1, d1 := secant(x, y, inner)
			return ((3*h0+2*h1)*h1*d0 + h0*h0*d1) / (h0 + h1)
		}
		s[0] = end(0, 1)
		for i := 1; i < n-1; i++ {
			h0, d0 := secant(x, y, i-1)
			h1, d1 := secant(x, y, i)
			s[i] = 3*(h1*d0+h0*d1) - lower[i]*s[i-1]
		}
		s[n-1] = (end(n-2, n-3) - lower[n-1]*s[n-2]) / diagonal[n-1]
		for i := n - 2; i >= 0; i-- {
			s[i] = (s[i] - upper[i]*s[i+1]) / diagonal[i]
		}
	}
}

// parabola sets the slopes of the polynomial through two or three points.
func parabola(slopes, x, y []float64) {
	_, first := secant(x, y, 0)
	_, last := secant(x, y, len(x)-2)
	curvature := (last - first) / (x[len(x)-1] - x[0])
	for i := range x {
		slopes[i] = first + curvature*((x[i]-x[0])+(x[i]-x[1]))
	}
}

// shapePreserving returns the rule that cuts the spline's slopes to at most
// three times the secants beside them, and to zero at a peak, which makes every
// piece monotone: Hyman (1983). Where the data are smooth and monotone it
// changes nothing.
func shapePreserving(x []float64) slopeRule {
	spline := notAKnot(x)
	return func(slopes, y []float64) {
		spline(slopes, y)
		for i := range len(x) - 1 {
			_, d := secant(x, y, i)
			for _, j := range [2]int{i, i + 1} {
				slopes[j] = min(max(slopes[j], min(0, 3*d)), max(0, 3*d))
			}
		}
	}
}

// confine shrinks the derivatives at each grid point of a table of several
// arguments until the Bézier points that they place in each cell around it lie
// between the cell's corner values. The fit lies in the hull of those points.
func (t *Table) confine() {
	n := len(t.axes)
	index := make([]int, n)
	for more := true; more; more = t.advance(index) {
		base := 0
		for k, i := range index {
			base += 2 * i * t.strides[k]
		}
		shrink := 1.0
		for sides := range 1 << n {
			shrink = min(shrink, t.room(index, base, sides))
		}
		for subset := 1; subset < 1<<n; subset++ {
			t.data[base+t.offset(subset)] *= shrink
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

func (t *Table) advance(index []int) bool {
	for k := range index {
		index[k]++
		if index[k] < len(t.axes[k].Points) {
			return true
		}
		index[k] = 0
	}
	return false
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
