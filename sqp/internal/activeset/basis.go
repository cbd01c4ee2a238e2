package activeset

import (
	"context"
	"math"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// Crash chooses a basis for the working set in State. If defines is not nil, it
// names the variable that each row would best make basic, or -1. A row that
// depends on the others leaves the working set, as may any if Crash is
// cancelled. Reset must follow.
func (q *QP) Crash(ctx context.Context, defines []int32) {
	for j, state := range q.State {
		switch {
		case state.Held():
		case j >= q.n || defines == nil:
			q.State[j] = Basic
		default:
			q.State[j] = Superbasic
		}
	}
	q.waiting = q.waiting[:0]
	for i, j := range defines {
		switch slack := int32(q.n + i); {
		case !q.State[slack].Held():
		case j >= 0 && q.State[j] == Superbasic:
			q.State[j] = Basic
		default:
			q.waiting, q.State[slack] = append(q.waiting, breakpoint{index: slack, state: q.State[slack]}), Basic
		}
	}
	q.factor()
	q.listSuper()
	q.lost = true
	q.tidy()
	for _, row := range q.waiting {
		if ctx.Err() != nil || len(q.Super) == 0 {
			break
		}
		if k := q.pivotRow(row.index); math.Abs(q.row[k]) > flat*max(1, largest(q.pi)) {
			q.exchange(row.index, k)
			q.drop(row.index, row.state)
		}
	}
	q.tidy()
}

// Refactor factors the basis after Load, and exchanges columns if it has become
// ill conditioned. It reports whether Reduced still stands for the same moves;
// if not, Reset must follow.
func (q *QP) Refactor() bool {
	q.factor()
	q.tidy()
	return !q.lost
}

// factor factors the basic columns. Where they are dependent or too many, it
// makes some superbasic; where they are too few, it adds slacks.
func (q *QP) factor() {
	for {
		q.columns = q.columns[:0]
		list := func(first, end int) {
			for j := first; j < end; j++ {
				if q.State[j] == Basic {
					q.columns = append(q.columns, int32(j))
				}
			}
		}
		list(q.n, q.n+q.m)
		slacks := len(q.columns)
		list(0, q.n)
		if q.factors.Factor(q.basis, &q.a, q.columns, slacks) && len(q.columns) == q.m {
			return
		}
		for _, j := range q.columns {
			q.State[j] = Superbasic
		}
		for i, j := range q.basis {
			if j < 0 {
				j = int32(q.n + i)
			}
			q.State[j] = Basic
		}
		q.listSuper()
		q.lost = true
	}
}

func (q *QP) listSuper() {
	q.Super = q.Super[:0]
	for j, state := range q.State {
		if state == Superbasic {
			q.Super = append(q.Super, int32(j))
		}
	}
}

// Reset computes Reduced from the Hessian. It reports false if it was cancelled.
func (q *QP) Reset(ctx context.Context) bool {
	all := q.Super
	q.Super, q.Reduced.n, q.lost = all[:0], 0, false
	q.Reduced.reserve(len(all))
	for _, j := range all {
		q.lost = q.lost || ctx.Err() != nil
		q.Release(int(j))
	}
	return !q.lost
}

// Release takes a variable or slack out of the working set, and gives Z a column
// for it: Eldersveld (1991), section 3.7.1.
func (q *QP) Release(j int) {
	if !q.lost {
		z, column := q.column(int32(j)), q.row[:len(q.Super)]
		q.Hessian.Mul(q.product[:q.n], z[:q.n])
		q.Reduce(column, q.product)
		q.Reduced.extend(column, dense.Dot(z, q.product))
	}
	q.Super, q.State[j] = append(q.Super, int32(j)), Superbasic
}

// column returns the move that changes j by one, and only the basics with it.
func (q *QP) column(j int32) []float64 {
	clear(q.direction)
	clear(q.rhs)
	q.push(q.direction, j, 1)
	q.balance(q.direction)
	return q.direction
}

// pivotRow sets row to the row of Z for a basic, and returns the place of its
// largest entry.
func (q *QP) pivotRow(basic int32) (best int) {
	clear(q.pi)
	q.pi[slices.Index(q.basis, basic)] = 1
	q.factors.SolveTransposed(q.pi)
	for k, j := range q.Super {
		q.row[k] = -q.priced(j)
		if math.Abs(q.row[k]) > math.Abs(q.row[best]) {
			best = k
		}
	}
	return best
}

// exchange swaps a basic, whose pivotRow has been found, with superbasic k.
// Z spans the same moves after it: Eldersveld (1991), lemma 3.7.2. The slope
// and Reduced follow the change of variables.
func (q *QP) exchange(basic int32, k int) {
	entering, pivot, v := q.Super[k], q.row[k], q.row[:len(q.Super)]
	for i := range v {
		v[i] /= -pivot
	}
	v[k] = 1/pivot - 1
	dense.Axpy(q.slope[:len(v)], q.slope[k], v)
	if !q.lost {
		q.Reduced.combine(k, v)
	}
	row := slices.Index(q.basis, basic)
	q.basis[row], q.Super[k], q.State[entering], q.State[basic] = entering, basic, Basic, Superbasic
	if !q.factors.Replace(int32(row), q.a.Column(entering), -pivot) {
		q.factor()
	}
}

// hold adds a variable or slack that is at a bound to the working set.
func (q *QP) hold(j int32, state State) {
	if q.State[j] == Basic {
		q.exchange(j, q.pivotRow(j))
	}
	q.drop(j, state)
}

// drop makes a superbasic nonbasic. One that a singular basis has claimed stays there.
func (q *QP) drop(j int32, state State) {
	k := slices.Index(q.Super, j)
	if k < 0 {
		return
	}
	copy(q.slope[k:], q.slope[k+1:len(q.Super)])
	q.Super, q.State[j] = slices.Delete(q.Super, k, k+1), state
	if !q.lost {
		q.Reduced.remove(k)
	}
}

// Settle makes every free slack basic, so that Reduced is in terms of variables
// alone, which keep their meaning when J changes.
func (q *QP) Settle() {
	for k := 0; k < len(q.Super); k++ {
		if slack := q.Super[k]; int(slack) >= q.n {
			if basic, size := q.largestBasic(q.column(slack)); size > 0 {
				q.pivotRow(basic)
				q.exchange(basic, k)
			}
		}
	}
}

// largestBasic returns the basic variable, not a slack, that a move changes most.
func (q *QP) largestBasic(move []float64) (basic int32, size float64) {
	for _, j := range q.basis {
		if int(j) < q.n && math.Abs(move[j]) > size {
			basic, size = j, math.Abs(move[j])
		}
	}
	return basic, size
}

// tidy exchanges columns while a probe finds a large entry in Z. Each exchange
// multiplies the determinant of the basis by that entry.
func (q *QP) tidy() {
	const large, mostExchanges = 10, 100
	for range mostExchanges {
		probe := q.step[:len(q.Super)]
		for k, j := range q.Super {
			probe[k] = math.Sin(float64(j)*float64(j) + 1)
		}
		q.Expand(q.direction, probe)
		basic, size := q.largestBasic(q.direction)
		if !(size > large/2) {
			return
		}
		k := q.pivotRow(basic)
		if size := math.Abs(q.row[k]); !(size > large && size < math.Inf(1)) {
			return
		}
		q.exchange(basic, k)
	}
}
