package spline

import "sort"

// Evaluator returns a routine that sets dst to the derivatives of an order, as
// sym.Func lays them out. The routine does not allocate.
func (t *Table) Evaluator(order int) func(dst, args []float64) {
	n := len(t.axes)
	e := &evaluator{Table: t, order: order, cursors: make([]cursor, n)}
	e.list(0, 0, 0, [MaxArgs]int{})
	if t.perPoint() == 1 {
		return e.evalPieces
	}
	if n == 1 {
		return e.evalCurve
	}
	return e.eval
}

type evaluator struct {
	*Table
	order   int
	cursors []cursor
	wanted  []derivative
}

// derivative is one entry of the result, and its order in each argument.
type derivative struct {
	index  int
	orders [MaxArgs]int
}

// cursor is a place on one axis.
type cursor struct {
	interval int
	// weights[r] gives derivative r from the interval's two values and slopes.
	// The last row stays zero, and serves all orders beyond the third.
	weights [5][4]float64
}

// list adds the derivatives that go on from one of order taken, in arguments from first on.
func (e *evaluator) list(taken, first, index int, orders [MaxArgs]int) {
	if taken == e.order {
		e.wanted = append(e.wanted, derivative{index, orders})
		return
	}
	for k := first; k < len(e.axes); k++ {
		further := orders
		further[k] = min(further[k]+1, 4)
		e.list(taken+1, k, index*len(e.axes)+k, further)
	}
}

func (e *evaluator) eval(dst, args []float64) {
	base := 0
	for k := range e.cursors {
		e.cursors[k].move(e.axes[k].Points, args[k], e.order)
		base += 2 * e.cursors[k].interval * e.strides[k]
	}
	for i := range e.wanted {
		dst[e.wanted[i].index] = e.contract(0, base, &e.wanted[i].orders)
	}
}

// evalCurve is eval for one argument, which is by far the most common.
func (e *evaluator) evalCurve(dst, args []float64) {
	points, x := e.axes[0].Points, args[0]
	i := e.cursors[0].find(points, x)
	if x < points[i] || x > points[i+1] || e.order > 2 {
		e.eval(dst, args)
		return
	}
	d, h := (*[4]float64)(e.data[2*i:]), points[i+1]-points[i]
	s, rise := (x-points[i])/h, d[2]-d[0]
	r := 1 - s
	switch e.order {
	case 0:
		dst[0] = r*r*((1+2*s)*d[0]+h*s*d[1]) + s*s*((1+2*r)*d[2]-h*r*d[3])
	case 1:
		dst[0] = 6*s*r*rise/h + r*(r-2*s)*d[1] + s*(s-2*r)*d[3]
	default:
		dst[0] = (6*(r-s)*rise/h + (2*s-4*r)*d[1] + (4*s-2*r)*d[3]) / h
	}
}

// contract sums over the axes from k on.
func (e *evaluator) contract(k, at int, orders *[MaxArgs]int) float64 {
	w := &e.cursors[k].weights[orders[k]]
	if k == len(e.cursors)-1 {
		d := (*[4]float64)(e.data[at:])
		return (w[0]*d[0] + w[2]*d[2]) + (w[1]*d[1] + w[3]*d[3])
	}
	stride := e.strides[k]
	return (w[0]*e.contract(k+1, at, orders) + w[2]*e.contract(k+1, at+2*stride, orders)) +
		(w[1]*e.contract(k+1, at+stride, orders) + w[3]*e.contract(k+1, at+3*stride, orders))
}

// find moves to the interval of x, or the nearest. Successive points of a
// trajectory mostly share an interval, so it tries the last one first.
func (c *cursor) find(points []float64, x float64) int {
	if i := c.interval; !(points[i] <= x && x < points[i+1]) {
		c.interval = sort.Search(len(points)-2, func(j int) bool { return x < points[j+1] })
	}
	return c.interval
}

// move sets the weights of a cubic at x, up to an order.
func (c *cursor) move(points []float64, x float64, order int) {
	i, last := c.find(points, x), len(points)-2
	w := &c.weights
	switch {
	case x < points[0]:
		*w = [5][4]float64{{1, x - points[0], 0, 0}, {0, 1, 0, 0}}
		return
	case x > points[last+1]:
		*w = [5][4]float64{{0, 0, 1, x - points[last+1]}, {0, 0, 0, 1}}
		return
	}
	h := points[i+1] - points[i]
	s := (x - points[i]) / h
	r := 1 - s
	w[0] = [4]float64{r * r * (1 + 2*s), h * s * r * r, s * s * (1 + 2*r), -h * s * s * r}
	if order > 0 {
		q := 1 / h
		a, b, d := 6*s*r*q, 6*(r-s)*q*q, 12*q*q*q
		w[1] = [4]float64{-a, r * (r - 2*s), a, s * (s - 2*r)}
		w[2] = [4]float64{-b, (2*s - 4*r) * q, b, (4*s - 2*r) * q}
		w[3] = [4]float64{d, 6 * q * q, -d, 6 * q * q}
	}
}
