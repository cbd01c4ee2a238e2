package spline

import "math"

// evalPieces is eval for a Linear or a Step table, whose cursors weigh the two
// values at the ends of an interval.
func (e *evaluator) evalPieces(dst, args []float64) {
	base := 0
	for k := range e.cursors {
		c, points, x := &e.cursors[k], e.axes[k].Points, args[k]
		i := c.find(points, x)
		base += i * e.strides[k]
		h := points[i+1] - points[i]
		switch s := (x - points[i]) / h; {
		case e.fit == Linear || math.IsNaN(x):
			c.weights[0], c.weights[1] = [4]float64{1 - s, s}, [4]float64{-1 / h, 1 / h}
		case x < points[i+1]:
			c.weights[0], c.weights[1] = [4]float64{1, 0}, [4]float64{}
		default:
			c.weights[0], c.weights[1] = [4]float64{0, 1}, [4]float64{}
		}
	}
	for i := range e.wanted {
		dst[e.wanted[i].index] = e.contractPieces(0, base, &e.wanted[i].orders)
	}
}

// contractPieces sums over the axes from k on.
func (e *evaluator) contractPieces(k, at int, orders *[MaxArgs]int) float64 {
	if k == len(e.cursors) {
		return e.data[at]
	}
	w := &e.cursors[k].weights[orders[k]]
	return w[0]*e.contractPieces(k+1, at, orders) + w[1]*e.contractPieces(k+1, at+e.strides[k], orders)
}
