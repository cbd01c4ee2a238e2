package kkt

import (
	"cmp"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/cpu/par"
	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
	"github.com/ocpsolve/ocpsolve/internal/linalg/sparse"
	"github.com/ocpsolve/ocpsolve/internal/linalg/vector"
)

// A sparse stage forms neither Z nor M. With S = (Z, I), a product with S or Sᵀ is a
// solve with the sparse factors of G. M is the stage's own sparse terms O, plus the
// dense matrix C that the next stage left. So
//
//	R = Sᵀ(O S + (SᵀC)ᵀ)
//
// takes three solves for each column. If the dynamics of n states are banded, that is
// of the order of n² operations, where dense products take n³.

// projection is the work on one R, which threads share by panels of columns.
type projection struct {
	stage         *stage
	product       []sparse.Row // (SᵀC)ᵀ, panel by panel
	first, second *par.Loop
}

// panels returns how many it takes to hold n columns.
func panels(n int) int { return (n + sparse.Columns - 1) / sparse.Columns }

// rStride has a vector to spare, which keeps the rows of R in different cache sets.
func (f *form) rStride() int { return panels(f.rest())*sparse.Columns + 8 }

// ownLen returns the number of values of curvature. They are the diagonal, the
// Hessian, and two for each entry of a soft row: itself, and that times the stiffness.
func (f *form) ownLen() int { return f.dep + f.free + len(f.hessian) + 2*len(f.softEntries) }

// newCurvature returns the map from (x, y, 0) to (x, y + O x, J x), for the soft rows J.
func (f *form) newCurvature() sparse.Map {
	size, value := int32(f.size), int32(0)
	rows, products := f.softUpdates()
	for i := range int32(f.dep + f.free) {
		products = append(products, sparse.Update{To: size + i, By: value, From: i})
		value++
	}
	for _, e := range f.hessian {
		products = append(products, sparse.Update{To: size + e.Row, By: value, From: e.Col})
		if e.Row != e.Col {
			products = append(products, sparse.Update{To: size + e.Col, By: value, From: e.Row})
		}
		value++
	}
	return sparse.NewMap(append(rows, byTarget(products)...))
}

// softUpdates returns those of curvature that add J x to the third part, and that add Jᵀ
// times the stiffness times that part to y.
func (f *form) softUpdates() (rows, forces []sparse.Update) {
	size, value := int32(f.size), int32(f.dep+f.free+len(f.hessian))
	for _, e := range f.softEntries {
		rows = append(rows, sparse.Update{To: 2*size + e.Row, By: value, From: e.Col})
		forces = append(forces, sparse.Update{To: size + e.Col, By: value + 1, From: 2*size + e.Row})
		value += 2
	}
	return rows, forces
}

func byTarget(updates []sparse.Update) []sparse.Update {
	slices.SortFunc(updates, func(a, b sparse.Update) int { return cmp.Or(cmp.Compare(a.To, b.To), cmp.Compare(a.By, b.By)) })
	return updates
}

// c returns what the next stage left.
func (s *stage) c() dense.Mat { return dense.Mat{Data: s.top[s.ownLen():], Stride: len(s.later)} }

// loadRows returns the values of [G E], in the scratch space, and the rest of that.
func (s *stage) loadRows(jacobian, scratch []float64) (values, rest []float64) {
	values = cut(&scratch, s.rows.Len())
	clear(values)
	spread(values, s.jacobianPlaces, jacobian, s.jacobianRuns)
	return values, scratch
}

// reduceSparse factors G with the stage's last pivots, and reports whether they still serve.
func (s *stage) reduceSparse(jacobian, scratch []float64) bool {
	s.lu = cmp.Or(s.lu, s.diagonal)
	values, work := s.loadRows(jacobian, scratch)
	return s.lu.Factor(s.reduction, values, work)
}

// repivot factors the sparse stages whose pivots failed. It takes those of like stages
// where they serve, as choosing new ones is slow, and allocates.
func (w *stagewise) repivot() {
	const mostShared = 16
	for k := 0; k < len(w.stages) && w.projection.first != nil; k++ {
		s := &w.stages[k]
		if s.kind != sparseStage || s.lu != nil || s.condensed != nil {
			continue
		}
		values, work := s.loadRows(w.matrix.Jacobian, w.vector)
		serves := func(lu *sparse.LU) bool {
			s.lu, s.reduction = lu, slices.Grow(s.reduction, max(0, lu.Len()-len(s.reduction)))
			s.reduction = s.reduction[:cap(s.reduction)]
			return lu.Factor(s.reduction, values, work)
		}
		shared := w.pivots[s.form]
		if slices.ContainsFunc(shared, serves) || serves(s.diagonal) {
			continue
		}
		lu := s.rows.NewLU(values)
		if lu == nil || !serves(lu) {
			w.singular.Store(true)
			return
		}
		w.pivots[s.form] = append(shared[:min(len(shared), mostShared-1)], lu)
	}
}

// projectSparse returns R, and whether it can be trusted.
func (w *stagewise) projectSparse(s *stage, later dense.Mat) (r dense.Mat, stable bool) {
	w.note(s.loadCurvature(s.top, w.matrix))
	if w.grown(later, len(s.later)) {
		return r, false
	}
	dense.Mirror(len(s.later), s.c(), later)
	p, perPanel := &w.projection, int(perPanelUpdate*float64(s.lu.Forward.Len()))
	p.stage = s
	p.first.Run(panels(len(s.later)), perPanel*panels(len(s.later)))
	p.second.Run(panels(s.rest()), 2*perPanel*panels(s.rest()))
	return dense.Mat{Data: w.front, Stride: s.rStride()}, true
}

// loadCurvature sets the values of that map, and returns the largest term on a diagonal.
func (s *stage) loadCurvature(values []float64, m *Matrix) (largest float64) {
	diagonal := values[:s.dep+s.free]
	values = gather(values, m.Diagonal, s.vars[:len(diagonal)])
	largest = vector.MaxAbs(diagonal)
	for _, r := range s.hessianRuns {
		values = values[copy(values, m.Hessian[r.from:r.to]):]
	}
	for i := range s.soft {
		row := &s.soft[i]
		if term := row.stiffen(m); term > largest {
			largest = term
		}
		for _, e := range row.entries {
			values[0], values[1] = m.Jacobian[e.from], row.stiffness*m.Jacobian[e.from]
			values = values[2:]
		}
	}
	return largest
}

// firstPass finds a panel of SᵀC.
func (w *stagewise) firstPass(thread, panel int) {
	s := w.projection.stage
	x, n, first := w.workers[thread].panel[:s.size], len(s.later), panel*sparse.Columns
	width := min(sparse.Columns, n-first)
	clear(x)
	for a, place := range s.later {
		copy(x[place][:], s.c().Row(a, n)[first:])
	}
	s.lu.Adjoint.ApplyPanel(x, s.reduction)
	for to := range panels(s.rest()) {
		from := x[s.dep+to*sparse.Columns:]
		from = from[:min(sparse.Columns, len(from))]
		for a := range width {
			row := &w.projection.product[to*n+first+a]
			for j := range from {
				row[j%sparse.Columns] = from[j][a%sparse.Columns]
			}
			clear(row[len(from):])
		}
	}
}

// secondPass finds a panel of R, down to the diagonal.
func (w *stagewise) secondPass(thread, panel int) {
	s := w.projection.stage
	x, first := w.workers[thread].panel[:2*s.size+len(s.soft)], panel*sparse.Columns
	end := min(first+sparse.Columns, s.rest())
	clear(x)
	for j := first; j < end; j++ {
		x[s.dep+j][j-first] = 1
	}
	s.lu.Forward.ApplyPanel(x, s.reduction)
	y := x[s.size:]
	for a, place := range s.later {
		y[place] = w.projection.product[panel*len(s.later)+a]
	}
	s.curvature.ApplyPanel(x, s.top)
	s.lu.Adjoint.ApplyPanel(y, s.reduction)
	for i := range end {
		copy(w.front[i*s.rStride()+first:], y[s.dep+i][:])
	}
}

// times returns M x, for the x at the start of the scratch space. It lies there too.
func (s *stage) times(scratch []float64) []float64 {
	x := cut(&scratch, 2*s.size+len(s.soft))
	clear(x[s.size:])
	y, in, out := x[s.size:][:s.size], cut(&scratch, len(s.later)), cut(&scratch, len(s.later))
	gather(in, x, s.later)
	clear(out)
	dense.GemvT(out, 1, s.c(), in)
	scatter(y, s.later, out)
	s.curvature.Apply(x, s.top)
	return y
}

// The sweeps do what those of a dense stage do.

func (s *stage) pushSparse(pushed, offset, scratch []float64) {
	x := scratch[:s.size]
	clear(x[s.dep:])
	s.lu.Load(x, s.reduction, offset)
	s.lu.Forward.Apply(x, s.reduction)
	copy(offset, x)
	for i, force := range s.times(scratch) {
		pushed[s.vars[i]] -= force
	}
}

func (s *stage) downSparse(work, scratch []float64) {
	x := scratch[:s.size]
	gather(x, work, s.vars)
	s.lu.Adjoint.Apply(x, s.reduction)
	dense.CholeskyDown(x[s.dep:], s.u(), s.free)
	scatter(work, s.vars[s.dep:], x[s.dep:])
}

func (s *stage) upSparse(work, dst, offset, scratch []float64) {
	x, own := scratch[:s.size], s.dep+s.free
	clear(x[:s.dep])
	gather(gather(x[s.dep:], work, s.vars[s.dep:own]), dst, s.vars[own:])
	dense.CholeskyUp(x[s.dep:], s.u(), s.free)
	s.lu.Forward.Apply(x, s.reduction)
	dense.Axpy(x[:s.dep], 1, offset[:s.dep])
	scatter(dst, s.vars[:own], x)
}

func (s *stage) multipliersSparse(y, solution, offset, scratch []float64) {
	x := scratch[:s.size]
	gather(x, solution, s.vars)
	dense.Axpy(x[:s.dep], -1, offset[:s.dep])
	for i, force := range s.times(scratch)[:s.dep] {
		x[i] = y[i] - force
	}
	s.lu.Adjoint.Apply(x, s.reduction)
	s.lu.Unload(y, s.reduction, x)
}
