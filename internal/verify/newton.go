package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/finite"
)

// The model's Hessian has errors of its own, so where the true one is flat it may
// curve downwards a little. Each diagonal entry is then raised by a share of its
// row, the least of these that will do. A model that needs the last may be a saddle.
var convexifications = [...]float64{0, 1e-4, 3e-3, 0.1, 1.1}

// dualRegularisation leaves the dynamics more play than a binding limit. Where the
// costates are not unique, the step then corrects them as little as it can.
const dualRegularisation = 1000 / firm

// newtonStep finds what the best nearby solution would gain: the Newton decrement
// of the continuous problem. The regularisation is such that, along a flat direction,
// a slope fails the tolerance just when a move of the variable's own size would.
func (t *trial) newtonStep() {
	// The springs of released limits need as many passes to settle as the first ones.
	const settling, lastRelease = 7, 4
	// Releasing ends early once the gain is a slight share of the tolerance, and changes little.
	const slight, little = 1e-3, 0.05
	q := t.linearise().problem
	rhs, rowSums := make([]float64, q.size()), make([]float64, q.size())
	for k, value := range q.hessian.values {
		rowSums[q.hessian.rows[k]] += math.Abs(value)
		if q.hessian.rows[k] != q.hessian.cols[k] {
			rowSums[q.hessian.cols[k]] += math.Abs(value)
		}
	}
	var step []float64
	var gain float64
	diagonal, level := make([]float64, q.size()), 0
	for pass, last := 1, settling; t.ctx.Err() == nil; {
		for v, u := range q.unknowns {
			diagonal[v] = t.tol*u.share + convexifications[level]*rowSums[v]
			if u.role == equationRole {
				diagonal[v] = -dualRegularisation * u.share
			}
		}
		floats.ScaleTo(rhs, -1, q.gradient)
		var convex bool
		step, convex = q.solve(diagonal, rhs, true, func(r *row) (weight, target float64) { return r.weight, 0 })
		if !convex && level < len(convexifications)-1 {
			level++
			continue
		}
		if step == nil {
			t.find("the conditions of optimality", 1, t.time(place{}))
			return
		}
		before := gain
		gain = q.energy(step, diagonal)
		if pass == last {
			break
		}
		// A gain that rests on broken limits is too high, and one under limits that pull too low.
		stiffened := gain > t.tol/10 && q.stiffen(step, gain)
		settled := gain < slight*t.tol && math.Abs(gain-before) < little*gain
		released := pass <= lastRelease && gain <= t.tol && !settled && q.release(step, t.tol/10)
		if !stiffened && !released {
			break
		}
		if released {
			last = pass + settling
		}
		pass++
	}
	if step == nil {
		return
	}
	t.shareGain(step, gain)
	change := func(v int) float64 { return step[v] * q.scale[v] }
	t.judgeControls(
		func(phase, j, control int) float64 { return change(t.linear.phases[phase].controls[j] + control) },
		func(phase, node, state int) float64 { return change(t.linear.phases[phase].states[node] + state) },
	)
	t.report.Saddle = level == len(convexifications)-1 && t.curvesDown(rowSums)
}

// curvesDown reports whether negative curvature is worth something: whether it outweighs
// a barrier of small weight on the limits, which leaves a path near one little room.
func (t *trial) curvesDown(rowSums []float64) bool {
	const worth = 1e-3 // of the objective
	q := t.linear.problem
	diagonal := make([]float64, q.size())
	for v, u := range q.unknowns {
		diagonal[v] = worth*u.share + convexifications[len(convexifications)-2]*rowSums[v]
		if u.role == equationRole {
			diagonal[v] = -dualRegularisation * u.share
		}
	}
	barrier := func(r *row) float64 {
		room := min(r.below, r.above)
		return max(r.weight, min(worth*r.share/(room*room), firm))
	}
	for i := range q.rows {
		q.rows[i].weight = barrier(&q.rows[i])
	}
	_, convex := q.solve(diagonal, make([]float64, q.size()), true, func(r *row) (weight, target float64) { return r.weight, 0 })
	return !convex
}

// energy returns the gain of a step: half its square, in the Hessian and the springs.
func (q *quadratic) energy(step, diagonal []float64) float64 {
	product := floats.MulTo(make([]float64, q.size()), diagonal, step[:q.size()])
	q.hessian.addProduct(product, step)
	sum := floats.Dot(product, step[:q.size()])
	for i := range q.rows {
		if r := &q.rows[i]; !r.active {
			move := q.move(r, step)
			sum += r.weight * move * move
		}
	}
	return math.Abs(sum) / 2
}

// stiffen stiffens the springs of the limits that a step overshoots, as if the gain
// were all theirs. It reports whether there are any.
func (q *quadratic) stiffen(step []float64, gain float64) bool {
	overshot := func(r *row) (move, room float64, over bool) {
		move, room = q.move(r, step), r.above
		if move < 0 {
			move, room = -move, r.below
		}
		return move, max(room, 1/firm), !r.active && move > 2*room+1/firm
	}
	var shares float64
	for i := range q.rows {
		if _, _, over := overshot(&q.rows[i]); over {
			shares += q.rows[i].share
		}
	}
	for i := range q.rows {
		r := &q.rows[i]
		if move, room, over := overshot(r); over {
			r.weight = min(max(r.weight*move/room, 2*gain*r.share/shares/(move*room)), firm)
		}
	}
	return shares > 0
}

// shareGain charges the gain to the intervals in which the step earns it.
func (t *trial) shareGain(step []float64, gain float64) {
	const far = 0.05 // of a param's size
	q := t.linear.problem
	earned, total := make([][]float64, len(t.grids)), 0.0
	for k, g := range t.grids {
		earned[k] = make([]float64, len(g.gain))
	}
	for v, u := range q.unknowns {
		if u.role != equationRole && u.owner != nowhere {
			earned[u.owner.phase][u.owner.interval] += step[v] * q.gradient[v]
		}
	}
	for _, parts := range earned {
		total += floats.Norm(parts, 1)
	}
	t.gain += gain * q.objective
	for k, parts := range earned {
		for interval, part := range parts {
			t.grids[k].gain[interval] += gain * q.objective * finite.Or(math.Abs(part)/total, 0)
		}
	}
	furthest := far
	for i, slot := range t.statement.slots[:t.statement.params] {
		if move := math.Abs(step[t.linear.slots[i]]); move > furthest && gain > t.tol {
			furthest, t.report.Drifting = move, slot.symbol.Name
		}
	}
}

// release frees each binding limit whose multiplier a step would take out of its range,
// once. It reports whether there were enough of them to matter.
func (q *quadratic) release(step []float64, negligible float64) bool {
	var wrong []*row
	var total float64
	for i := range q.rows {
		r := &q.rows[i]
		if !r.active || r.released {
			continue
		}
		multiplier := r.multiplier + r.weight*q.move(r, step)
		if k, inMatrix := slices.BinarySearch(q.pattern, i); inMatrix {
			multiplier = r.multiplier + step[q.size()+k]
		}
		if by := max(r.least-multiplier, multiplier-r.most); by > 0 {
			wrong, total = append(wrong, r), total+by
			r.limit = min(max(multiplier, r.least), r.most)
		}
	}
	if total <= negligible {
		return false
	}
	for _, r := range wrong {
		q.push(r, r.limit-r.multiplier)
		r.active, r.released, r.weight = false, true, slack
		if r.limit == r.least { // it leaves downwards, and must not go the other way
			r.above = min(r.above, r.gap)
		} else {
			r.below = min(r.below, r.gap)
		}
	}
	return true
}
