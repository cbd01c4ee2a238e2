package activeset

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// Cholesky holds a positive definite matrix as RᵀR, for an upper triangular R
// that plane rotations keep up to date (Gill, Golub, Murray and Saunders, 1974).
// The zero value is a matrix of size zero.
type Cholesky struct {
	n    int
	r    dense.Mat // the entries just below the diagonal are scratch
	u, v []float64
}

// row returns row i of R from column j on.
func (c *Cholesky) row(i, j int) []float64 { return c.r.Row(i, c.n)[j:] }

// reserve makes room for a size, and keeps the matrix.
func (c *Cholesky) reserve(n int) {
	if n <= c.r.Stride {
		return
	}
	n = max(n, c.r.Stride*5/4+8)
	grown := Cholesky{r: dense.Mat{Data: make([]float64, n*n), Stride: n}, u: make([]float64, n), v: make([]float64, n)}
	grown.Set(c)
	*c = grown
}

// Set makes c a copy of another.
func (c *Cholesky) Set(from *Cholesky) {
	c.reserve(from.n)
	c.n = from.n
	for i := range c.n {
		copy(c.row(i, i), from.row(i, i))
	}
}

// Scale multiplies RᵀR by a positive factor.
func (c *Cholesky) Scale(factor float64) {
	root := math.Sqrt(factor)
	for i := range c.n {
		for j, row := 0, c.row(i, i); j < len(row); j++ {
			row[j] *= root
		}
	}
}

// mulR replaces x by R x.
func (c *Cholesky) mulR(x []float64) {
	for i := range c.n {
		x[i] = dense.Dot(c.row(i, i), x[i:])
	}
}

// mulRT replaces x by Rᵀx.
func (c *Cholesky) mulRT(x []float64) {
	for i := c.n - 1; i >= 0; i-- {
		weight := x[i]
		x[i] = 0
		dense.Axpy(x[i:c.n], weight, c.row(i, i))
	}
}

// solveRT replaces x by R⁻ᵀx.
func (c *Cholesky) solveRT(x []float64) {
	for i := range c.n {
		if row := c.row(i, i); x[i] != 0 {
			x[i] /= row[0]
			dense.Axpy(x[i+1:c.n], -x[i], row[1:])
		}
	}
}

// Mul replaces x by RᵀR x.
func (c *Cholesky) Mul(x []float64) {
	c.mulR(x)
	c.mulRT(x)
}

// Solve replaces x by (RᵀR)⁻¹x.
func (c *Cholesky) Solve(x []float64) {
	c.solveRT(x)
	for i := c.n - 1; i >= 0; i-- {
		row := c.row(i, i)
		x[i] = (x[i] - dense.Dot(row[1:], x[i+1:])) / row[0]
	}
}

// Update is the BFGS update, after which the matrix takes s to y. It needs
// yᵀs > 0. Eldersveld (1991), eq. (4.3.13).
func (c *Cholesky) Update(s, y []float64) {
	u, v, root := c.u[:c.n], c.v[:c.n], math.Sqrt(dense.Dot(s, y))
	copy(u, s)
	c.mulR(u)
	length := math.Sqrt(dense.Dot(u, u))
	for i := range u {
		u[i] /= length
	}
	copy(v, u)
	c.mulRT(v)
	for i := range v {
		v[i] = y[i]/root - v[i]
	}
	c.addOuter(u, v)
}

// extend appends a last column, which it overwrites. Where rounding would leave
// the matrix singular, it makes the corner a little larger.
func (c *Cholesky) extend(column []float64, corner float64) {
	const least = 1e-14
	c.reserve(c.n + 1)
	c.solveRT(column)
	for i, r := range column {
		c.r.Data[i*c.r.Stride+c.n] = r
	}
	c.r.Data[c.n*c.r.Stride+c.n] = math.Sqrt(max(corner-dense.Dot(column, column), least*math.Abs(corner), 1e-100))
	c.n++
}

// remove deletes row and column k of RᵀR.
func (c *Cholesky) remove(k int) {
	for i := range c.n {
		row := c.row(i, max(k, i-1))
		copy(row, row[1:])
	}
	c.n--
	for i := k; i < c.n; i++ {
		c.cancel(i)
	}
}

// combine changes the variables by I + eₖvᵀ: Eldersveld (1991), eq. (3.7.18).
func (c *Cholesky) combine(k int, v []float64) {
	u := c.u[:k+1]
	for i := range u {
		u[i] = c.row(i, k)[0]
	}
	c.addOuter(u, v)
}

// addOuter replaces R by the triangular factor of R + u vᵀ. It overwrites u,
// which may be short of its trailing zeros.
func (c *Cholesky) addOuter(u, v []float64) {
	for i := len(u) - 2; i >= 0; i-- {
		c.row(i+1, i)[0] = 0
		u[i] = rotate(u[i], u[i+1], c.row(i, i), c.row(i+1, i))
	}
	dense.Axpy(c.row(0, 0), u[0], v)
	for i := range len(u) - 1 {
		c.cancel(i)
	}
}

// cancel rotates away the entry below the diagonal in column i.
func (c *Cholesky) cancel(i int) {
	upper, lower := c.row(i, i), c.row(i+1, i)
	rotate(upper[0], lower[0], upper, lower)
}

// rotate applies to two rows the rotation that takes (a, b) to (r, 0), and returns r.
func rotate(a, b float64, upper, lower []float64) float64 {
	if b == 0 {
		return a
	}
	r := math.Hypot(a, b)
	cos, sin := a/r, b/r
	lower = lower[:len(upper)]
	for j, x := range upper {
		upper[j], lower[j] = cos*x+sin*lower[j], cos*lower[j]-sin*x
	}
	return r
}
