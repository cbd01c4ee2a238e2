package activeset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// Options control one Solve.
type Options struct {
	// Feasibility is the tolerance: how far a bound may be missed.
	Feasibility float64
	// Tol is how wrong the sign of a weighted multiplier may be.
	Tol float64
	// Releases ends the solve at the first stationary point after so many bounds
	// have been released: Eldersveld (1991), section 3.2.3.
	Releases int
}

// Outcome is how a Solve ended.
type Outcome int

// The outcomes.
const (
	// Failed says that the solve broke down or was cancelled. Reset must follow.
	Failed Outcome = iota
	// Solved says that P is the minimum.
	Solved
	// Stationary says that P is only the minimum on its working set.
	Stationary
)

const (
	// tiny is the share of a move's largest component below which one is rounding.
	tiny = 1e-10
	// flat is the share of the largest multiplier below which a slope is rounding.
	flat = 1e-9
)

// Solve starts from the shortest step that meets the working set. Bounds that
// cannot all be met are widened, by about the least sum.
func (q *QP) Solve(ctx context.Context, opts Options) Outcome {
	q.Iterations = 0
	q.start()
	opts.Feasibility = max(opts.Feasibility, tiny/100*largest(q.P))
	for q.violations(opts.Feasibility) {
		if q.exhausted(ctx) {
			return Failed
		}
		if !q.approach(opts.Feasibility) {
			q.widen()
		}
	}
	q.differentiate(1)
	for released := 0; !q.exhausted(ctx); {
		q.newton()
		if q.advance(opts.Feasibility, 1, 0) {
			continue
		}
		q.differentiate(1)
		j, cost := q.price(opts.Tol)
		if j >= 0 && released < opts.Releases {
			q.release(j, cost)
			released++
			continue
		}
		q.copyMultipliers(q.Y)
		switch {
		case q.Curvature-q.Curvature != 0:
			return Failed
		case j >= 0:
			return Stationary
		}
		return Solved
	}
	return Failed
}

// exhausted counts a step, and reports whether the solve must stop. The limit
// is there for cycles among degenerate vertices.
func (q *QP) exhausted(ctx context.Context) bool {
	q.Iterations++
	return q.lost || q.Iterations > 1000+5*(q.n+q.m) || ctx.Err() != nil
}

func largest(v []float64) (most float64) {
	for _, x := range v {
		if size := math.Abs(x); size > most {
			most = size
		}
	}
	return most
}

func (q *QP) bound(j int32, state State) float64 {
	if state == AtLower {
		return q.Lower[j]
	}
	return q.Upper[j]
}

func (q *QP) start() {
	clear(q.P)
	clear(q.rhs)
	for j, state := range q.State {
		if state.Held() {
			q.push(q.P, int32(j), q.bound(int32(j), state))
		}
	}
	q.balance(q.P)
	if len(q.Super) > 0 && largest(q.P) > 0 {
		q.differentiate(0)
		q.newton()
		dense.Axpy(q.P, 1, q.direction)
	}
}

// differentiate sets the gradient at P, with g taken sigma times, and its slope and pi.
func (q *QP) differentiate(sigma float64) {
	clear(q.gradient[q.n:])
	q.Hessian.Mul(q.gradient[:q.n], q.P[:q.n])
	q.Curvature = dense.Dot(q.gradient, q.P)
	dense.Axpy(q.gradient[:q.n], sigma, q.Gradient)
	q.Reduce(q.slope, q.gradient)
}

// newton sets the direction to the minimum on the working set.
func (q *QP) newton() {
	step := q.step[:len(q.Super)]
	for k := range step {
		step[k] = -q.slope[k]
	}
	q.Reduced.Solve(step)
	q.Expand(q.direction, step)
}

// price returns the nonbasic whose multiplier has most the wrong sign, beyond a
// tolerance, and that multiplier. It returns -1 if there is none.
func (q *QP) price(tol float64) (best int, cost float64) {
	best = -1
	for j, state := range q.State {
		if !state.Held() || q.Lower[j] == q.Upper[j] {
			continue
		}
		d := q.gradient[j] - q.priced(int32(j))
		if size := math.Abs(d) / q.Weight[j]; (d < 0) == (state == AtLower) && size > tol {
			best, cost, tol = j, d, size
		}
	}
	return best, cost
}

// release frees a nonbasic at a stationary point. With no other slope, the next
// direction is sure to lead off its bound.
func (q *QP) release(j int, cost float64) {
	clear(q.slope[:len(q.Super)])
	q.slope[len(q.Super)] = cost
	q.Release(j)
}

// violations sets the gradient to that of the sum of the bounds' misses, and
// reports whether there are any.
func (q *QP) violations(tolerance float64) (found bool) {
	for j, p := range q.P {
		switch {
		case p < q.Lower[j]-2*tolerance:
			q.gradient[j], found = -1, true
		case p > q.Upper[j]+2*tolerance:
			q.gradient[j], found = 1, true
		default:
			q.gradient[j] = 0
		}
	}
	return found
}

// approach takes a step that lowers the sum of the misses, and reports whether
// there is one. It descends steepest in the norm of H, and so disturbs the
// objective least.
func (q *QP) approach(tolerance float64) bool {
	q.Reduce(q.slope, q.gradient)
	if largest(q.slope[:len(q.Super)]) <= flat*max(1, largest(q.pi)) {
		j, cost := q.price(0)
		if !(math.Abs(cost) > flat*max(1, largest(q.pi))) {
			return false
		}
		q.release(j, cost)
	}
	q.newton()
	return q.advance(tolerance, math.Inf(1), dense.Dot(q.gradient, q.direction))
}

func (q *QP) widen() {
	for j, p := range q.P {
		q.Lower[j], q.Upper[j] = min(q.Lower[j], p), max(q.Upper[j], p)
	}
}

// breakpoint is where a variable or slack reaches a bound along the direction.
type breakpoint struct {
	length, rate float64
	index        int32
	state        State
}

// advance moves along the direction until a bound blocks it, which joins the
// working set, and reports whether one did. Otherwise it moves the full length.
// A negative slope is that of the sum of the misses: the step then passes the
// bounds that it mends for as long as the sum falls.
//
// Of the bounds that block within the tolerance, it takes the one approached
// fastest, which makes the best pivot (Harris, 1973).
func (q *QP) advance(tolerance, full, slope float64) bool {
	limit, least := full, tiny*largest(q.direction)
	each := func(visit func(j int32, d float64)) {
		for _, free := range [2][]int32{q.basis, q.Super} {
			for _, j := range free {
				if d := q.direction[j]; math.Abs(d) > least {
					visit(j, d)
				}
			}
		}
	}
	missed := func(j int32, d float64) float64 { // positive if the move makes it worse
		if full == 1 {
			return 0
		}
		return q.gradient[j] * d
	}
	reach := func(j int32, d float64, ahead bool) breakpoint {
		b := breakpoint{rate: math.Abs(d), index: j, state: AtLower}
		if (d > 0) == ahead {
			b.state = AtUpper
		}
		b.length = (q.bound(j, b.state) - q.P[j]) / d
		return b
	}
	q.breaks = q.breaks[:0]
	each(func(j int32, d float64) {
		if missed(j, d) < 0 {
			q.breaks = append(q.breaks, reach(j, d, false))
		}
		if b := reach(j, d, true); missed(j, d) <= 0 {
			limit = min(limit, max(0, b.length+tolerance/b.rate))
		}
	})
	stop, found := q.mended(limit, slope)
	if !found && limit < full {
		each(func(j int32, d float64) {
			if b := reach(j, d, true); b.length <= limit && b.rate > stop.rate && missed(j, d) <= 0 {
				stop, found = b, true
			}
		})
	}
	if !found {
		if full == 1 {
			dense.Axpy(q.P, 1, q.direction)
		}
		return false
	}
	length := max(stop.length, 0)
	dense.Axpy(q.P, length, q.direction)
	for k := range q.Super {
		q.slope[k] *= 1 - length
	}
	q.P[stop.index] = q.bound(stop.index, stop.state)
	q.hold(stop.index, stop.state)
	return true
}

// mended returns the breakpoint, within a limit, at which the sum of the misses
// stops falling.
func (q *QP) mended(limit, slope float64) (breakpoint, bool) {
	slices.SortFunc(q.breaks, func(a, b breakpoint) int { return cmp.Compare(a.length, b.length) })
	level := 1e-6 * slope
	for k, b := range q.breaks {
		if b.length > limit {
			break
		}
		slope += b.rate
		if slope >= level || k == len(q.breaks)-1 {
			return b, true
		}
	}
	return breakpoint{}, false
}
