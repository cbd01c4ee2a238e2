// Package poly interpolates by polynomials of low degree.
package poly

import (
	"math"
	"slices"
)

// Lagrange sets dst[i] to the value at x of the polynomial that is 1 at
// nodes[i] and 0 at the other nodes, which must be distinct. At a node the
// values are exactly 1 and 0.
func Lagrange(dst, nodes []float64, x float64) {
	for i := range nodes {
		dst[i] = basis(nodes, i, x)
	}
}

// Basis is Lagrange for many places and the same nodes, in time linear in their number.
type Basis struct {
	// Values holds that of each polynomial, as of the last Move.
	Values []float64

	nodes, weights []float64 // the latter barycentric
	perLength      float64   // makes the nodes' spread one, so that no scale can overflow a product
}

// Reset takes new nodes, which must rise.
func (b *Basis) Reset(nodes []float64) {
	n := len(nodes)
	if cap(b.Values) < n {
		memory := make([]float64, 2*n)
		b.Values, b.weights = memory[:n:n], memory[n:]
	}
	b.nodes, b.Values, b.weights, b.perLength = nodes, b.Values[:n], b.weights[:n], 1/(nodes[n-1]-nodes[0])
	for i, x := range nodes {
		product := 1.0
		for j, node := range nodes {
			if j != i {
				product *= (x - node) * b.perLength
			}
		}
		b.weights[i] = 1 / product
	}
}

// Move sets the Values for x, by the barycentric formula (Berrut and Trefethen, 2004).
func (b *Basis) Move(x float64) {
	values, weights := b.Values[:len(b.nodes)], b.weights[:len(b.nodes)]
	var sum float64
	for i, node := range b.nodes {
		distance := (x - node) * b.perLength
		if math.Abs(distance) < nearest {
			clear(values)
			values[i] = 1
			return
		}
		values[i] = weights[i] / distance
		sum += values[i]
	}
	share := 1 / sum
	for i := range values {
		values[i] *= share
	}
}

// nearest is the distance from a node within which that formula might overflow.
const nearest = 1e-100

// Interpolate returns the value at x of the polynomial through the points
// (nodes[i], values[i]). At a node it is that node's value, whatever the others,
// and a constant stays exactly that.
func Interpolate(nodes, values []float64, x float64) float64 {
	sum, level := 0.0, true
	for i, node := range nodes {
		if node == x {
			return values[i]
		}
		sum, level = sum+basis(nodes, i, x)*values[i], level && values[i] == values[0]
	}
	if level && len(nodes) > 0 && !math.IsNaN(x) {
		return values[0]
	}
	return sum
}

// Slope returns the derivative at x of the polynomial through the points (nodes[i],
// values[i]), by Horner's rule on Newton's divided differences.
func Slope(nodes, values []float64, x float64) float64 {
	differences := append(make([]float64, 0, 16), values...)
	for order := 1; order < len(nodes); order++ {
		for i := len(nodes) - 1; i >= order; i-- {
			differences[i] = (differences[i] - differences[i-1]) / (nodes[i] - nodes[i-order])
		}
	}
	var value, slope float64
	for i, difference := range slices.Backward(differences) {
		slope = slope*(x-nodes[i]) + value
		value = value*(x-nodes[i]) + difference
	}
	return slope
}

// basis multiplies ratios, so that no scale of the nodes can overflow it.
func basis(nodes []float64, i int, x float64) float64 {
	product := 1.0
	for j, node := range nodes {
		if j != i {
			product *= (x - node) / (nodes[i] - node)
		}
	}
	return product
}

// Dot returns the sum of weights times the first values. It is for short sums,
// on which a call of a vector kernel would cost more than it saves.
func Dot(weights, values []float64) (sum float64) {
	values = values[:len(weights)]
	for i, w := range weights {
		sum += w * values[i]
	}
	return sum
}

// Linear joins the points by straight lines, and holds the ends beyond them.
func Linear(times, values []float64, time float64) float64 {
	i, _ := slices.BinarySearch(times, time)
	if i == 0 || i == len(times) {
		return values[min(i, len(times)-1)]
	}
	return values[i-1] + (values[i]-values[i-1])*(time-times[i-1])/(times[i]-times[i-1])
}
