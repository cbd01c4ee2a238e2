package kkt

import (
	"github.com/ocpsolve/ocpsolve/internal/linalg/lanes"
)

// recursion is Riccati's for the pieces of a chain, as programs for one step.
//
// A piece ends in the cost ½ρ|x|² + λᵀx, with λ as yet unknown. So the cost to go is a
// quadratic in (ξ, λ), where ξ = (x, θ). It has the matrix V and the gradient -p. With
// ξ' = Z w - b as the dynamics, in w = (u, ξ), a step forms
//
//	R = H + Zᵀ V Z,  with Zᵀ V_ξλ beside it and V_λλ below that,
//
// and eliminates u, which leaves the next V. Pivots may have either sign.
type recursion struct {
	*Chain
	params []int // those in θ
	// The sizes of u, x, ξ, w and (w, λ). Columns are numbered as in the last.
	nu, nx, nxi, nw, width int
	// rows and cols list the entries of each term's Jacobian by row and by column.
	rows, cols [][][]link

	// The places in the scratch area. r holds V too, from row and column nu on.
	scratch          int // its size
	z, t, r, l, wl   lanes.Mat
	growth, tmp      lanes.Ref
	known, gradients lanes.Ref // both indexed by column: θ and λ, and the sums of their gradients
	now, next        lanes.Ref // likewise, for what a sweep carries along
	nonzero          []bool    // of Z

	factor, finish, push, down, start, up, complete lanes.Program
}

// link is an entry in a row or a column, with the index of the other.
type link struct{ entry, other int }

func newRecursion(c *Chain) *recursion {
	r := &recursion{Chain: c, params: c.usedParams(), nu: c.Controls, nx: c.States}
	r.nxi = r.nx + len(r.params)
	r.nw = r.nu + r.nxi
	r.width = r.nw + r.nx
	mostEntries := 0
	for _, t := range c.Terms {
		rows, cols := make([][]link, t.Rows), make([][]link, r.nw)
		for k, e := range t.Jacobian {
			j := r.column(e.Col)
			rows[e.Row], cols[j] = append(rows[e.Row], link{k, j}), append(cols[j], link{k, int(e.Row)})
		}
		r.rows, r.cols, mostEntries = append(r.rows, rows), append(r.cols, cols), max(mostEntries, t.Rows)
	}
	r.z, r.t, r.r = r.matrix(r.nxi, r.nw), r.matrix(r.nxi, r.width), r.matrix(r.width, r.width)
	r.l, r.wl = r.matrix(r.nu, r.width), r.matrix(r.nx, r.nx)
	r.growth, r.tmp = r.vector(1), r.vector(max(r.nw, mostEntries))
	r.known, r.gradients, r.now, r.next = r.vector(r.width), r.vector(r.width), r.vector(r.width), r.vector(r.width)
	// Programs take about so many words, and growing to that is slow.
	sweep := 2*len(c.Terms[0].Jacobian) + r.nxi*r.nxi*2 + 2*r.nu*r.width + 40*r.nw
	for _, p := range []*lanes.Program{&r.push, &r.down, &r.up, &r.complete} {
		p.Grow(sweep)
	}
	r.factor.Grow(2*sweep + r.width*r.width*(2+r.nxi/12))
	r.writeFactor()
	r.writeSweeps()
	c.prefetch(&r.factor, &r.push, &r.down, &r.up, &r.complete)
	return r
}

func (r *recursion) vector(n int) lanes.Ref {
	r.scratch += n
	return lanes.Ref{Area: scratchArea, At: int32(r.scratch - n)}
}

func (r *recursion) matrix(rows, cols int) lanes.Mat {
	return lanes.Mat{Ref: r.vector(rows * cols), Stride: cols}
}

// column returns that of a variable of a Term.
func (r *recursion) column(variable int32) int {
	j := int(variable) - r.Params
	switch {
	case j >= r.nx:
		return j - r.nx
	case j >= 0:
		return r.nu + j
	}
	for i, param := range r.params {
		if param == int(variable) {
			j = i
		}
	}
	return r.nu + r.nx + j
}

// inNode returns the place of a column in an area that holds the variables of each
// stage. Columns that belong to no stage are in the scratch vector shared.
func (r *recursion) inNode(a lanes.Area, shared lanes.Ref, j int) lanes.Ref {
	switch {
	case j < r.nu:
		return lanes.Ref{Area: a, At: int32(r.nx + j)}
	case j < r.nu+r.nx:
		return lanes.Ref{Area: a, At: int32(j - r.nu)}
	}
	return shared.Plus(j)
}

// v returns V, while it lies in the scratch area.
func (r *recursion) v() lanes.Mat { return r.r.From(r.nu, r.nu) }

// stored returns the place of an entry of V that lies in a row or column of x.
func (r *recursion) stored(i, j int) lanes.Ref {
	i, j = min(i, j), max(i, j)
	return lanes.Ref{Area: valueArea, At: int32(i*r.nxi - i*(i+1)/2 + j)}
}

func (r *recursion) storedLen() int { return int(r.stored(r.nx-1, r.nxi-1).At) + 1 }

// multipliers returns the stored rows of the factor: the reciprocal of each pivot, and
// right of it the row divided by minus the pivot.
func (r *recursion) multipliers() lanes.Mat {
	return lanes.Mat{Ref: lanes.Ref{Area: factorArea}, Stride: r.width}
}

var zeros = lanes.Mat{Ref: lanes.Zero}

func (r *recursion) writeFactor() {
	p, v := &r.factor, r.v()
	for i := range r.nx {
		for j := i; j < r.nxi; j++ {
			p.Copy(r.stored(i, j), v.Entry(i, j))
		}
	}
	r.loadZ()
	// T = (V Z, V_ξλ).
	p.Product(r.t, zeros, lanes.Block{Rows: r.nxi, Cols: r.nw}, false, func(list []lanes.Term, t lanes.Block) []lanes.Term {
		for k := range r.nxi {
			if r.inZ(k, t.J, t.Cols) {
				list = append(list, lanes.Term{A: v.Entry(k, t.I), B: r.z.Entry(k, t.J)})
			}
		}
		return list
	})
	for k := range r.nxi {
		for j := range r.nx {
			p.Copy(r.t.Entry(k, r.nw+j), v.Entry(k, r.nxi+j))
		}
	}
	r.formRows(0, r.nu, 0)
	eliminate(p, r.r, r.l, r.tmp, r.nu, r.width)
	r.formRows(r.nu, r.nw, r.nu)
	p.Product(r.r, r.r, lanes.Block{I: r.nw, J: r.nw, Rows: r.nx, Cols: r.nx}, true, func(list []lanes.Term, t lanes.Block) []lanes.Term {
		return updates(list, r.r, r.l, r.nu, t)
	})
	for i := range r.nu {
		for j := i; j < r.width; j++ {
			p.Copy(r.multipliers().Entry(i, j), r.l.Entry(i, j))
		}
	}
	var squares []lanes.Term
	for i := range r.nxi {
		for j := range i {
			p.Copy(v.Entry(i, j), v.Entry(j, i))
		}
		squares = append(squares, lanes.Term{A: v.Entry(i, i), B: v.Entry(i, i)})
	}
	p.Dot(r.growth, r.growth, squares...)
	eliminate(&r.finish, r.r.From(r.nw, r.nw), r.wl, r.tmp, r.nx, r.nx)
}

// loadZ adds F to the ones that Z has for ξ. Where there is no entry of F, Z stays as it was first set.
func (r *recursion) loadZ() {
	r.nonzero = make([]bool, r.nxi*r.nw)
	var diagonal []lanes.Ref
	for k, e := range r.Terms[0].Jacobian {
		i, j := int(e.Row), r.column(e.Col)
		r.factor.Copy(r.z.Entry(i, j), termRef(0, jacobianArea, k))
		r.nonzero[i*r.nw+j] = true
		if j == r.nu+i {
			diagonal = append(diagonal, r.z.Entry(i, j))
		}
	}
	for _, place := range diagonal {
		r.factor.Accumulate(place, lanes.One)
	}
	for i := range r.nxi {
		r.nonzero[i*r.nw+r.nu+i] = true
	}
}

// inZ reports whether row k of Z has anything in n columns from j on.
func (r *recursion) inZ(k, j, n int) bool {
	for _, is := range r.nonzero[k*r.nw+j:][:n] {
		if is {
			return true
		}
	}
	return false
}

// formRows writes a range of the rows of R, less the updates of so many pivots.
func (r *recursion) formRows(from, to, pivots int) {
	p := &r.factor
	p.Product(r.r, zeros, lanes.Block{I: from, J: from, Rows: to - from, Cols: r.width - from}, true, func(list []lanes.Term, t lanes.Block) []lanes.Term {
		for k := range r.nxi {
			if r.inZ(k, t.I, t.Rows) {
				list = append(list, lanes.Term{A: r.z.Entry(k, t.I), B: r.t.Entry(k, t.J)})
			}
		}
		return updates(list, r.r, r.l, pivots, t)
	})
	for j := from; j < min(to, r.nu+r.nx); j++ {
		p.Accumulate(r.r.Entry(j, j), r.inNode(diagonalArea, lanes.Ref{}, j))
	}
	for term, t := range r.Terms {
		for k, e := range t.Hessian {
			a, b := r.column(e.Row), r.column(e.Col)
			if i := min(a, b); from <= i && i < to {
				p.Accumulate(r.r.Entry(i, max(a, b)), termRef(term, hessianArea, k))
			}
		}
	}
	r.eachSoftRow(func(term, row int, entries []link) {
		for _, a := range entries {
			if a.other < from || a.other >= to {
				continue
			}
			p.Dot(r.tmp, lanes.Zero, lanes.Term{A: termRef(term, stiffnessArea, row), B: termRef(term, jacobianArea, a.entry)})
			for _, b := range entries {
				if place := r.r.Entry(a.other, b.other); b.other >= a.other {
					p.Dot(place, place, lanes.Term{A: r.tmp, B: termRef(term, jacobianArea, b.entry)})
				}
			}
		}
	})
}

func (r *recursion) eachSoftRow(f func(term, row int, entries []link)) {
	for term := 1; term < len(r.Terms); term++ {
		for row, entries := range r.rows[term] {
			f(term, row, entries)
		}
	}
}

// eliminate takes the first pivots of a symmetric matrix of order n, and brings their
// rows up to date. It leaves their multipliers in l.
func eliminate(p *lanes.Program, a, l lanes.Mat, tmp lanes.Ref, pivots, n int) {
	for i := range pivots {
		p.Product(a, a, lanes.Block{I: i, J: i, Rows: 1, Cols: n - i}, false, func(list []lanes.Term, t lanes.Block) []lanes.Term {
			return updates(list, a, l, i, t)
		})
		p.Invert(l.Entry(i, i), a.Entry(i, i))
		p.Negate(tmp, l.Entry(i, i))
		p.Product(l, zeros, lanes.Block{I: i, J: i + 1, Rows: 1, Cols: n - i - 1}, false, func(list []lanes.Term, t lanes.Block) []lanes.Term {
			return append(list, lanes.Term{A: tmp, B: a.Entry(i, t.J)})
		})
	}
}

// updates appends what the first pivots add to a tile.
func updates(list []lanes.Term, a, l lanes.Mat, pivots int, t lanes.Block) []lanes.Term {
	for q := range pivots {
		list = append(list, lanes.Term{A: l.Entry(q, t.I), B: a.Entry(q, t.J)})
	}
	return list
}
