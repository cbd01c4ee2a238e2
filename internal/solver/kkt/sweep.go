package kkt

import "gonum.org/v1/gonum/floats"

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
		switch s := &w.stages[k]; s.kind {
		case tinyStage:
			s.downTiny(work)
		case denseStage:
			s.down(work, w.vector)
		case sparseStage:
			s.downSparse(work, w.vector)
		}
	}
	offset := w.offset
	for k := range w.stages {
		s := &w.stages[k]
		switch s.kind {
		case tinyStage:
			s.upTiny(work, dst, offset)
		case denseStage:
			s.up(work, dst, offset, w.vector)
		case sparseStage:
			s.upSparse(work, dst, offset, w.vector)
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
		switch {
		case s.dep == 0:
		case s.kind == sparseStage:
			s.pushSparse(w.pushed, offset[:s.dep], w.vector)
		default:
			s.push(w.pushed, offset[:s.dep], w.vector)
		}
		offset = offset[s.dep:]
	}
}

// complete finds the multipliers of the defining rows. The eliminated right-hand
// side has the offset's part already, so Gᵀy is that less M (d - offset, r).
func (w *stagewise) complete(dst []float64) {
	offset, rows := w.offset, w.defining
	for k := range w.stages {
		s := &w.stages[k]
		y := w.workers[0].vector[:s.dep]
		gather(y, w.eliminated, s.vars[:s.dep])
		if s.kind == sparseStage {
			s.multipliersSparse(y, dst, offset, w.vector)
		} else {
			s.multipliers(y, dst, offset, w.vector)
		}
		scatter(dst, rows[:s.dep], y)
		offset, rows = offset[s.dep:], rows[s.dep:]
	}
}

func (w *stagewise) bias(solution []float64) (squares float64) {
	for i := range w.soft {
		row := &w.soft[i]
		miss := (1/row.stiffness - w.matrix.Diagonal[row.index]) * solution[row.index]
		squares += miss * miss
	}
	return squares
}
