package dense

import "math"

// Cholesky eliminates the first k variables of a symmetric n×n matrix, given
// by its upper triangle. The first k rows become those of U in A = UᵀU, with
// reciprocals on the diagonal, and the rest becomes the Schur complement. It
// reports whether the pivots were positive beyond rounding.
func Cholesky(a Mat, n, k int) bool {
	const noise = 1e-15
	for p := range k {
		row := a.Row(p, n)[p:]
		before := row[0]
		subtractAbove(a, p, n, p)
		if !(row[0] > noise*before && before > 0) {
			return false
		}
		inverse := 1 / math.Sqrt(row[0])
		for j := range row {
			row[j] *= inverse
		}
		row[0] = inverse
	}
	if (n-k)*k >= small {
		GemmTUpper(n-k, n-k, k, a.From(k, k), -1, a.From(0, k), a.From(0, k))
		return true
	}
	for p := k; p < n; p++ {
		subtractAbove(a, p, n, k)
	}
	return true
}

// small is the number of products below which a plain loop beats the call of a kernel.
const small = 8

// subtractAbove updates row p, from its diagonal to column n, by the first k rows of U.
func subtractAbove(a Mat, p, n, k int) {
	if (n-p)*k >= small {
		GemmT(1, n-p, k, a.From(p, p), -1, a.From(0, p), a.From(0, p))
		return
	}
	row := a.Row(p, n)[p:]
	for i := range k {
		above := a.Row(i, n)[p:][:len(row)]
		for j := range row {
			row[j] -= above[0] * above[j]
		}
	}
}

// CholeskyDown applies to x the elimination that left k rows in u.
func CholeskyDown(x []float64, u Mat, k int) {
	n := byLoop(len(x), k)
	for p := range k {
		row := u.Row(p, n)[p:]
		rest := x[p:][:len(row)]
		pivot := rest[0] * row[0]
		rest[0] = pivot
		for j := 1; j < len(row); j++ {
			rest[j] -= pivot * row[j]
		}
	}
	if n < len(x) {
		gemvT(x[k:], -1, u.From(0, k), x[:k])
	}
}

// byLoop returns how many of the n columns of k rows of U are best left to a plain loop.
func byLoop(n, k int) int {
	if (n-k)*k < 2*small {
		return n
	}
	return k
}

// CholeskyUp finishes a solve: given x[:k] from CholeskyDown and the solution
// in x[k:], it puts the solution in x[:k].
func CholeskyUp(x []float64, u Mat, k int) {
	n := byLoop(len(x), k)
	if n < len(x) {
		gemv(x[:k], -1, u.From(0, k), x[k:])
	}
	for p := k - 1; p >= 0; p-- {
		row := u.Row(p, n)[p:]
		rest := x[p:][:len(row)]
		sum := rest[0]
		for j := 1; j < len(row); j++ {
			sum -= row[j] * rest[j]
		}
		rest[0] = sum * row[0]
	}
}

// LU factors the leading n×n block G of an n×cols matrix [G E], by Crout's
// method with row exchanges, and replaces E by -G⁻¹E. U has reciprocals on its
// diagonal. Step j exchanged rows j and swaps[j]. The scratch space holds 2n
// numbers. LU reports whether G is nonsingular.
func LU(a Mat, n, cols int, swaps []int32, scratch []float64) bool {
	above, column := scratch[:n], scratch[n:2*n]
	for j := range n {
		for i := range j {
			above[i] = a.Data[i*a.Stride+j]
		}
		for i := j; i < n; i++ {
			column[i] = a.Data[i*a.Stride+j]
		}
		Gemv(column[j:], -1, a.From(j, 0), above[:j])
		best := j
		for i := j + 1; i < n; i++ {
			if math.Abs(column[i]) > math.Abs(column[best]) {
				best = i
			}
		}
		if !(math.Abs(column[best]) > 0) {
			return false
		}
		row := a.Row(j, cols)
		swaps[j] = int32(best)
		if best != j {
			column[j], column[best] = column[best], column[j]
			for k, other := 0, a.Row(best, cols); k < cols; k++ {
				row[k], other[k] = other[k], row[k]
			}
		}
		inverse := 1 / column[j]
		row[j] = inverse
		for i := j + 1; i < n; i++ {
			a.Data[i*a.Stride+j] = column[i] * inverse
		}
		GemvT(row[j+1:], -1, a.From(0, j+1), row[:j])
	}
	for i := n - 1; i >= 0; i-- {
		row := a.Row(i, cols)
		if i+1 < n {
			GemvT(row[n:], 1, a.From(i+1, n), row[i+1:n])
		}
		for k, factor := n, -row[i]; k < cols; k++ {
			row[k] *= factor
		}
	}
	return true
}

// panel is the number of rows that the triangular solves take at once.
const panel = 8

// SolveLU replaces x by G⁻¹x, for the factors that LU left.
func SolveLU(x []float64, a Mat, swaps []int32) {
	n := len(x)
	for j, other := range swaps {
		x[j], x[other] = x[other], x[j]
	}
	for lo := 0; lo < n; lo += panel {
		hi := min(lo+panel, n)
		Gemv(x[lo:hi], -1, a.From(lo, 0), x[:lo])
		for j := lo; j < hi; j++ {
			for i, xj := j+1, x[j]; i < hi; i++ {
				x[i] -= a.Data[i*a.Stride+j] * xj
			}
		}
	}
	for hi := n; hi > 0; hi -= panel {
		lo := max(hi-panel, 0)
		Gemv(x[lo:hi], -1, a.From(lo, hi), x[hi:])
		for j := hi - 1; j >= lo; j-- {
			x[j] *= a.Data[j*a.Stride+j]
			for i, xj := lo, x[j]; i < j; i++ {
				x[i] -= a.Data[i*a.Stride+j] * xj
			}
		}
	}
}

// SolveLUT replaces x by G⁻ᵀx, for the factors that LU left.
func SolveLUT(x []float64, a Mat, swaps []int32) {
	n := len(x)
	for lo := 0; lo < n; lo += panel {
		hi := min(lo+panel, n)
		GemvT(x[lo:hi], -1, a.From(0, lo), x[:lo])
		for j := lo; j < hi; j++ {
			row := a.Row(j, hi)
			x[j] *= row[j]
			for i, xj := j+1, x[j]; i < hi; i++ {
				x[i] -= row[i] * xj
			}
		}
	}
	for hi := n; hi > 0; hi -= panel {
		lo := max(hi-panel, 0)
		if hi < n {
			GemvT(x[lo:hi], -1, a.From(hi, lo), x[hi:])
		}
		for j := hi - 1; j > lo; j-- {
			for i, row, xj := lo, a.Row(j, j), x[j]; i < j; i++ {
				x[i] -= row[i] * xj
			}
		}
	}
	for j := n - 1; j >= 0; j-- {
		x[j], x[swaps[j]] = x[swaps[j]], x[j]
	}
}
