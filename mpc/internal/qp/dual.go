package qp

import (
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/nlp"
)

// dual is the dual active-set method of Goldfarb and Idnani (1983), in the range space. It starts from
// the optimum without limits, and takes up the most violated limit until none is. The recursion is never
// factored anew: each limit costs one solve with it, for the response of all items to its multiplier.
// So it is the fastest way from cold while few limits bind, whatever they are on.
type dual struct {
	binding []bindingLimit
	spare   [][]float64 // memory for responses
	// gram holds the factor of the binding limits' responses to each other, and shift how their
	// multipliers follow that of the limit in hand.
	gram           dense.Mat
	shift, impulse []float64
	values         []float64 // of the items
	tol            float64
}

// bindingLimit is sign (item - bound) ≤ 0, with a multiplier that is not negative.
type bindingLimit struct {
	item              int
	sign, bound, pull float64
	response          []float64 // of the items, to a unit of pull
}

const (
	// Beyond so many binding limits, the interior-point method is faster.
	mostBinding = 64
	// So many responses cost about as much as a Newton step, and count as one.
	responsesPerStep = 8
)

func (s *Solver) allocateDual() {
	const mostItems = 50_000 // the responses then take 25 MB
	if !s.fit || s.Items() > mostItems {
		return
	}
	most := min(mostBinding, s.Steps*s.Controls+1)
	s.dual = dual{
		binding: make([]bindingLimit, 0, most), spare: slices.Collect(slices.Chunk(make([]float64, most*s.Items()), s.Items())),
		gram:  dense.Mat{Data: make([]float64, most*dense.Pad(most)), Stride: dense.Pad(most)},
		shift: make([]float64, most), impulse: make([]float64, s.Variables()), values: make([]float64, s.Items()),
	}
}

// solveByDual returns Optimal, Limit, or Failed if the problem is not one for this method.
func (s *Solver) solveByDual(ctx context.Context) nlp.Status {
	d := &s.dual
	if d.values == nil || !s.convex || s.opts.Yield || s.halted(ctx) || !s.freeAll() {
		return nlp.Failed
	}
	s.Iterations++
	s.riccati.Backward(s.Steps, s.Gradient, s.Drift, nil)
	s.forward(s.Start, s.Drift)
	copy(d.values, s.X)
	for len(d.binding) > 0 {
		d.drop(0)
	}
	for responses := 1; ; responses++ {
		limit, violated := s.mostViolated()
		switch {
		case violated == 0:
			return s.concludeDual()
		case responses == 1 && violated > mostBinding, len(d.spare) == 0, responses > 2*mostBinding:
			return nlp.Failed
		case responses%responsesPerStep != 0:
		case s.halted(ctx):
			s.concludeDual()
			return nlp.Limit
		default:
			s.Iterations++
		}
		s.respond(&limit)
		if !d.takeUp(limit) {
			return nlp.Failed
		}
	}
}

// dualTol returns the miss of a limit that does not count, in scaled units.
func (s *Solver) dualTol(values []float64) float64 {
	var size float64
	for j, x := range values {
		if scaled := math.Abs(x); scaled > size*s.units[j] {
			size = scaled / s.units[j]
		}
	}
	return s.opts.Tol * size / 100
}

// mostViolated also counts the limits that are.
func (s *Solver) mostViolated() (limit bindingLimit, violated int) {
	d := &s.dual
	if len(d.binding) == 0 {
		d.tol = s.dualTol(d.values)
	}
	worst := d.tol
	for _, j := range s.limited {
		sign, bound := 1.0, s.Upper[j]
		if d.values[j] <= bound {
			sign, bound = -1, s.Lower[j]
			if d.values[j] >= bound {
				continue
			}
		}
		miss := sign * (d.values[j] - bound) / s.units[j]
		if !(miss <= d.tol) {
			violated++
		}
		if miss > worst {
			worst, limit = miss, bindingLimit{item: int(j), sign: sign, bound: bound}
		}
	}
	return limit, violated
}

// addNormal adds a multiple of an item's gradient to dst, and returns the last stage that it touches.
func (s *Solver) addNormal(dst []float64, weight float64, item int) (stage int) {
	if item < s.Variables() {
		dst[item] += weight
		return item / s.Width()
	}
	for k, e := range s.Limits {
		if int(e.Row) == item-s.Variables() {
			dst[e.Col] += weight * s.Values.Limits[k]
			stage = max(stage, int(e.Col)/s.Width())
		}
	}
	return stage
}

func (s *Solver) respond(limit *bindingLimit) {
	d := &s.dual
	limit.response = d.spare[len(d.spare)-1] // which stays spare until the limit binds
	clear(d.impulse)
	s.riccati.Respond(limit.response, d.impulse, s.addNormal(d.impulse, limit.sign, limit.item))
	s.fillRows(limit.response)
}

// takeUp raises the multiplier of a limit until it is met, while those that bind stay so. Any whose
// multiplier falls to zero on the way is dropped. It fails if the limits depend on each other.
func (d *dual) takeUp(limit bindingLimit) bool {
	const dependent = 1e-9 // of the limit's own response, which the others may cancel
	for {
		if !d.follow(&limit) {
			return false
		}
		own := -limit.sign * limit.response[limit.item]
		left, step, blocking := own, math.Inf(1), -1
		for i, b := range d.binding {
			left -= d.shift[i] * limit.sign * b.response[limit.item]
			if d.shift[i] < 0 && b.pull < -step*d.shift[i] {
				step, blocking = -b.pull/d.shift[i], i
			}
		}
		if full := limit.sign * (d.values[limit.item] - limit.bound) / left; left > dependent*own && full <= step {
			step, blocking = full, -1
		}
		if !(step < math.Inf(1)) {
			return false
		}
		limit.pull += step
		dense.Axpy(d.values, step, limit.response)
		for i := range d.binding {
			b := &d.binding[i]
			b.pull += step * d.shift[i]
			dense.Axpy(d.values, step*d.shift[i], b.response)
		}
		if blocking < 0 {
			d.spare = slices.DeleteFunc(d.spare, func(memory []float64) bool { return &memory[0] == &limit.response[0] })
			d.binding = append(d.binding, limit)
			return true
		}
		d.drop(blocking)
	}
}

// follow sets shift.
func (d *dual) follow(limit *bindingLimit) bool {
	n := len(d.binding)
	for i, a := range d.binding {
		d.shift[i] = a.sign * limit.response[a.item]
		row := d.gram.Row(i, n)
		for j := i; j < n; j++ {
			row[j] = -d.binding[j].sign * a.response[d.binding[j].item]
		}
	}
	if n == 0 {
		return true
	}
	if !dense.Cholesky(d.gram, n, n) {
		return false
	}
	dense.CholeskyDown(d.shift[:n], d.gram, n)
	dense.CholeskyUp(d.shift[:n], d.gram, n)
	return true
}

func (d *dual) drop(i int) {
	d.spare, d.binding = append(d.spare, d.binding[i].response), slices.Delete(d.binding, i, i+1)
}

// concludeDual solves afresh for the multipliers that were found, so that no rounding has piled up,
// and checks the outcome.
func (s *Solver) concludeDual() nlp.Status {
	d := &s.dual
	copy(d.impulse, s.Gradient)
	for _, b := range d.binding {
		s.addNormal(d.impulse, b.sign*b.pull, b.item)
	}
	s.riccati.Backward(s.Steps, d.impulse, s.Drift, nil)
	s.forward(s.Start, s.Drift)
	copy(d.values, s.X)
	_, violated := s.mostViolated()
	for _, b := range d.binding {
		if !(math.Abs(s.X[b.item]-b.bound) <= d.tol*s.units[b.item]) {
			violated++
		}
		s.Y[b.item] = b.sign * b.pull
		if s.kinds[b.item] == control {
			s.X[b.item] = b.bound
		}
	}
	s.clipControls()
	if violated > 0 || math.IsNaN(0*dense.Dot(s.X, s.X)) {
		return nlp.Failed
	}
	return nlp.Optimal
}
