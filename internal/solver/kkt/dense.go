package kkt

import (
	"math"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// A dense stage forms Z and M, and keeps them for the solves.

// tiny is the size of matrix below which a plain loop beats the call of a kernel.
const tiny = 16

func (f *form) stride() int { return f.dep + dense.Pad(f.rest()) }

// gWidth is the number of columns that G takes in reduction.
func (f *form) gWidth() int {
	if f.implicit {
		return f.dep
	}
	return 1
}

func (f *form) gStride() int { return f.gWidth() + dense.Pad(f.rest()) }

// joined is the number of columns in top.
func (f *form) joined() int {
	if f.coupled {
		return f.size
	}
	return f.dep
}

func (s *stage) g() dense.Mat { return dense.Mat{Data: s.reduction, Stride: s.gStride()} }
func (s *stage) m() dense.Mat { return dense.Mat{Data: s.top, Stride: s.joined()} }

func (s *stage) z() dense.Mat {
	return dense.Mat{Data: s.reduction[min(s.gWidth(), len(s.reduction)):], Stride: s.gStride()}
}

// reduce finds Z, and reports whether G is nonsingular.
func (s *stage) reduce(jacobian, scratch []float64) bool {
	g := s.g()
	clear(g.Data)
	spread(g.Data, s.jacobianPlaces, jacobian, s.jacobianRuns)
	if s.implicit {
		return dense.LU(g, s.dep, g.Stride, s.swaps, scratch)
	}
	s.unit = true
	for i := range s.dep {
		row := g.Row(i, g.Stride)
		if row[0] == -1 {
			continue
		}
		s.unit = false
		inverse := 1 / row[0]
		if math.IsInf(inverse, 0) {
			return false
		}
		for j := range row {
			row[j] *= -inverse
		}
		row[0] = inverse
	}
	return true
}

// projectDense returns R, and whether it can be trusted.
func (w *stagewise) projectDense(s *stage, later dense.Mat) (r dense.Mat, stable bool) {
	dep, rest := s.dep, s.rest()
	front := dense.Mat{Data: w.front[:s.frontLen()], Stride: s.stride()}
	w.assemble(front, s)
	s.addLater(front, later)
	if w.grown(front, s.size) {
		return r, false
	}
	s.keepTop(front)
	if rest == 0 {
		return r, true
	}
	r = front.From(dep, dep)
	switch z, t, padded := s.z(), front.From(0, dep), dense.Pad(rest); {
	case dep == 0:
	case dep*rest < tiny:
		s.project(r, z)
	default:
		if s.coupled {
			dense.GemmTUpper(rest, padded, dep, r, 1, t, z)
		}
		dense.Gemm(dep, padded, dep, t, 1, s.m(), z)
		dense.GemmTUpper(rest, padded, dep, r, 1, z, t)
	}
	return r, true
}

// assemble puts the stage's own terms in the upper triangle of its front.
func (w *stagewise) assemble(front dense.Mat, s *stage) {
	m := w.matrix
	clear(front.Data)
	for i, v := range s.vars[:s.dep+s.free] {
		front.Data[i*front.Stride+i] = m.Diagonal[v]
		w.note(m.Diagonal[v])
	}
	spread(front.Data, s.hessianPlaces, m.Hessian, s.hessianRuns)
	for i := range s.soft {
		row := &s.soft[i]
		w.note(row.stiffen(m))
		for _, a := range row.entries {
			line, weight := front.Data[int(a.to)*front.Stride:], row.stiffness*m.Jacobian[a.from]
			for _, b := range row.entries {
				if b.to >= a.to {
					line[b.to] += weight * m.Jacobian[b.from]
				}
			}
		}
	}
}

// addLater adds to the front what the next stage left.
func (s *stage) addLater(front, later dense.Mat) {
	if len(s.later) == 0 {
		return
	}
	first := int(s.later[0])
	dense.AddUpper(s.adjacent, front.From(first, first), later)
	for j := s.adjacent; j < len(s.later); j++ {
		b := s.later[j]
		for i, a := range s.later[:j+1] {
			front.Data[int(min(a, b))*front.Stride+int(max(a, b))] += later.Data[i*later.Stride+j]
		}
	}
}

// project is the products of projectDense for a tiny stage, one row of T at a time.
func (s *stage) project(r, z dense.Mat) {
	var t [tiny]float64
	rest := s.rest()
	for i := range s.dep {
		m, zi := s.m().Row(i, s.joined()), z.Row(i, rest)
		for l := range zi {
			var sum float64
			for j, entry := range m[:s.dep] {
				sum += entry * z.Data[j*z.Stride+l]
			}
			t[l] = sum
		}
		for l, coupling := range m[s.dep:] {
			t[l] += coupling
			for j, row := l, r.Row(l, rest); j < rest; j++ {
				row[j] += coupling * zi[j]
			}
		}
		for l, entry := range zi {
			for j, row := l, r.Row(l, rest); j < rest; j++ {
				row[j] += entry * t[j]
			}
		}
	}
}

// keepTop fills top from the upper triangle of the front.
func (s *stage) keepTop(front dense.Mat) {
	m := s.m()
	dense.Mirror(s.dep, m, front)
	for i := 0; i < s.dep && s.coupled; i++ {
		copy(m.Row(i, m.Stride)[s.dep:], front.Row(i, m.Stride)[s.dep:])
	}
}

// push turns b into the offset G⁻¹b, and subtracts M (offset, 0) from pushed.
func (s *stage) push(pushed, offset, scratch []float64) {
	s.solveG(offset, dense.SolveLU)
	vars := s.vars[:s.joined()]
	if len(vars)*s.dep < tiny {
		for i, x := range offset {
			for j, m := range s.m().Row(i, len(vars)) {
				pushed[vars[j]] -= m * x
			}
		}
		return
	}
	v := scratch[:len(vars)]
	gather(v, pushed, vars)
	dense.GemvT(v, -1, s.m(), offset)
	scatter(pushed, vars, v)
}

// down eliminates the stage's own variables from the right-hand side.
func (s *stage) down(work, scratch []float64) {
	rest := s.vars[s.dep:]
	v := scratch[:len(rest)]
	gather(v, work, rest)
	dense.GemvT(v, 1, s.z(), s.dependent(work, scratch[len(rest):]))
	dense.CholeskyDown(v, s.u(), s.free)
	scatter(work, rest, v)
}

// dependent returns those variables' part of v, in place if it can be.
func (s *stage) dependent(v, scratch []float64) []float64 {
	if s.packed {
		return v[s.vars[0]:][:s.dep]
	}
	gather(scratch, v, s.vars[:s.dep])
	return scratch[:s.dep]
}

// up finds the stage's own variables, given those of the earlier stages in dst.
func (s *stage) up(work, dst, offset, scratch []float64) {
	rest := s.vars[s.dep:]
	v := scratch[:len(rest)]
	gather(gather(v, work, rest[:s.free]), dst, rest[s.free:])
	dense.CholeskyUp(v, s.u(), s.free)
	scatter(dst, rest[:s.free], v)
	d := s.dependent(dst, scratch[len(rest):])
	copy(d, offset)
	dense.Gemv(d, 1, s.z(), v)
	if !s.packed {
		scatter(dst, s.vars[:s.dep], d)
	}
}

func (s *stage) downTiny(work []float64) {
	rest, z, u := s.vars[s.dep:], s.z(), s.factor
	for l, j := range rest {
		x := work[j]
		for i, d := range s.vars[:s.dep] {
			x += z.Data[i*z.Stride+l] * work[d]
		}
		for p, f := range rest[:min(l, s.free)] {
			x -= u[p*len(rest)+l] * work[f]
		}
		if l < s.free {
			x *= u[l*len(rest)+l]
		}
		work[j] = x
	}
}

func (s *stage) upTiny(work, dst, offset []float64) {
	rest, z := s.vars[s.dep:], s.z()
	for p := s.free - 1; p >= 0; p-- {
		x, row := work[rest[p]], s.u().Row(p, len(rest))
		for l := p + 1; l < len(rest); l++ {
			x -= row[l] * dst[rest[l]]
		}
		dst[rest[p]] = x * row[p]
	}
	for i, j := range s.vars[:s.dep] {
		x := offset[i]
		for l, entry := range z.Row(i, len(rest)) {
			x += entry * dst[rest[l]]
		}
		dst[j] = x
	}
}

// multipliers replaces y by G⁻ᵀ(y - M (d - offset, r)), at a solution.
func (s *stage) multipliers(y, solution, offset, scratch []float64) {
	v := scratch[:s.joined()]
	gather(v, solution, s.vars[:len(v)])
	for i := range y {
		v[i] -= offset[i]
	}
	if len(v)*len(y) < tiny {
		for i := range y {
			for j, m := range s.m().Row(i, len(v)) {
				y[i] -= m * v[j]
			}
		}
	} else {
		dense.Gemv(y, -1, s.m(), v)
	}
	s.solveG(y, dense.SolveLUT)
}

func (s *stage) solveG(x []float64, solve func([]float64, dense.Mat, []int32)) {
	switch g := s.g(); {
	case s.implicit:
		solve(x, g, s.swaps)
	case s.unit:
		for i := range x {
			x[i] = -x[i]
		}
	default:
		for i := range x {
			x[i] *= g.Data[i*g.Stride]
		}
	}
}
