package kkt

import "github.com/ocpsolve/ocpsolve/internal/dense"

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
	for j, pushed := range w.pushed[:len(work)] {
		work[j] = rhs[j] + pushed
	}
	for i := range w.soft {
		row := &w.soft[i]
		force := row.stiffness * rhs[row.index]
		for _, e := range row.entries {
			work[e.variable] += force * jacobian[e.from]
		}
	}
	for k := len(w.stages) - 1; k >= 0; k-- {
		w.stages[k].down(work, w.vector)
	}
	offset := w.offset
	for k := range w.stages {
		s := &w.stages[k]
		s.up(work, dst, offset, w.vector)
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
	same := w.remembered
	for i, row := range w.defining {
		if w.b[i] != rhs[row] {
			w.b[i], same = rhs[row], false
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
	dep, rest := s.vars[:s.dep], s.vars[s.dep:]
	v := scratch[:len(rest)]
	gather(v, work, rest)
	if z := s.z(); len(dep)*len(rest) < tiny {
		for i, j := range dep {
			x := work[j]
			for l, entry := range z.Row(i, len(v)) {
				v[l] += entry * x
			}
		}
	} else {
		d := scratch[len(rest):][:len(dep)]
		gather(d, work, dep)
		dense.GemvT(v, 1, z, d)
	}
	dense.CholeskyDown(v, s.u(), s.free)
	scatter(work, rest, v)
}

// up finds the stage's own variables, given those of the earlier stages in dst.
func (s *stage) up(work, dst, offset, scratch []float64) {
	dep, rest := s.vars[:s.dep], s.vars[s.dep:]
	v := scratch[:len(rest)]
	gather(gather(v, work, rest[:s.free]), dst, rest[s.free:])
	dense.CholeskyUp(v, s.u(), s.free)
	scatter(dst, rest[:s.free], v)
	if z := s.z(); len(dep)*len(rest) < tiny {
		for i, j := range dep {
			x := offset[i]
			for l, entry := range z.Row(i, len(v)) {
				x += entry * v[l]
			}
			dst[j] = x
		}
	} else {
		d := scratch[len(rest):][:len(dep)]
		copy(d, offset)
		dense.Gemv(d, 1, z, v)
		scatter(dst, dep, d)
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

// bias returns the length of what the soft equations miss, since they give way.
func (w *stagewise) bias(solution []float64) (squares float64) {
	for i := range w.soft {
		row := &w.soft[i]
		miss := (1/row.stiffness - w.matrix.Diagonal[row.index]) * solution[row.index]
		squares += miss * miss
	}
	return squares
}
