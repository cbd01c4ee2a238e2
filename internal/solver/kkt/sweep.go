package kkt

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ocpsolve/ocpsolve/internal/linalg/dense"
)

// A solve is three sweeps. The first, backwards, eliminates the right-hand side,
// and the second finds the variables and the multipliers of the soft rows. The
// third finds those of the defining rows, which only the last of an iteration's
// steps needs. What b contributes is kept for as long as b stays the same.

// sweeper is the memory of the solves.
type sweeper struct {
	// eliminated is the right-hand side as the first sweep leaves it.
	eliminated []float64
	// b is the defining rows' right-hand side, in the order of the stages, and
	// offset is G⁻¹b. pushed is -M (offset, 0), summed over the fronts.
	b, offset, pushed []float64
	remembered        bool
}

// tiny is the size of matrix below which a plain loop beats the call of a kernel.
const tiny = 16

func (w *stagewise) estimate(dst, rhs []float64) {
	w.push(rhs)
	work, jacobian := w.eliminated, w.matrix.Jacobian
	floats.AddTo(work, rhs[:len(work)], w.pushed)
	for i := range w.soft {
		row := &w.soft[i]
		force := row.stiffness * rhs[row.index]
		for _, e := range row.entries {
			work[e.variable] += force * jacobian[e.from]
		}
	}
	for k := len(w.stages) - 1; k >= 0; k-- {
		if s := &w.stages[k]; s.isTiny() {
			s.downTiny(work)
		} else {
			s.down(work, w.vector)
		}
	}
	offset := w.offset
	for k := range w.stages {
		s := &w.stages[k]
		if s.isTiny() {
			s.upTiny(work, dst, offset)
		} else {
			s.up(work, dst, offset, w.vector)
		}
		offset = offset[s.dep:]
	}
	for i := range w.soft {
		row := &w.soft[i]
		miss := -rhs[row.index]
		for _, e := range row.entries {
			miss += jacobian[e.from] * dst[e.variable]
		}
		dst[row.index] = row.stiffness * miss
	}
}

// push finds offset and pushed, unless they are known.
func (w *stagewise) push(rhs []float64) {
	b, same := w.b[:len(w.defining)], w.remembered
	for i, row := range w.defining {
		if b[i] != rhs[row] {
			b[i], same = rhs[row], false
		}
	}
	if same {
		return
	}
	w.remembered = true
	copy(w.offset, w.b)
	clear(w.pushed)
	offset := w.offset
	for k := range w.stages {
		s := &w.stages[k]
		if s.dep == 0 {
			continue
		}
		s.solveG(offset[:s.dep], dense.SolveLU)
		vars := s.vars[:s.joined()]
		if len(vars)*s.dep < tiny {
			for i, x := range offset[:s.dep] {
				for j, m := range s.m().Row(i, len(vars)) {
					w.pushed[vars[j]] -= m * x
				}
			}
		} else {
			v := w.vector[:len(vars)]
			gather(v, w.pushed, vars)
			dense.GemvT(v, -1, s.m(), offset[:s.dep])
			scatter(w.pushed, vars, v)
		}
		offset = offset[s.dep:]
	}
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

// isTiny reports whether the sweeps are best done in place, by plain loops.
func (s *stage) isTiny() bool { return (s.dep+s.free)*s.rest() < tiny }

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

// complete finds the multipliers of the defining rows. The eliminated right-hand
// side has the offset's part already, so Gᵀy is that less M (d - offset, r).
func (w *stagewise) complete(dst []float64) {
	offset, rows := w.offset, w.defining
	for k := range w.stages {
		s := &w.stages[k]
		v, y := w.vector[:s.joined()], w.scratch[0][:s.dep]
		gather(v, dst, s.vars[:len(v)])
		for i, j := range s.vars[:s.dep] {
			v[i], y[i] = v[i]-offset[i], w.eliminated[j]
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
		scatter(dst, rows[:s.dep], y)
		offset, rows = offset[s.dep:], rows[s.dep:]
	}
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

// bias returns the length of what the soft equations miss, since they are regularised.
func (w *stagewise) bias(solution []float64) (squares float64) {
	for i := range w.soft {
		row := &w.soft[i]
		miss := (1/row.stiffness - w.matrix.Diagonal[row.index]) * solution[row.index]
		squares += miss * miss
	}
	return squares
}
