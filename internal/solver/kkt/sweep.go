package kkt

import "github.com/ocpsolve/ocpsolve/internal/linalg/vector"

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
	w.batches.fresh = w.push(rhs)
	w.eachBatch(reducing, nil, rhs)
	work := w.eliminated
	vector.AddScaled(work, 1, rhs, w.pushed)
	for _, b := range w.batches.list { // those have taken their dependent variables' part
		for _, m := range b.members {
			for _, place := range m.stage.later {
				if j := m.stage.vars[place]; int(place) < m.stage.dep && m.stage.condensed != nil {
					work[j] = w.pushed[j]
				}
			}
		}
	}
	for k := len(w.stages) - 1; k >= 0; k-- {
		s := &w.stages[k]
		if s.condensed != nil {
			s.downCondensed(work, w.vector)
			continue
		}
		s.addForces(work, w.matrix.Jacobian, rhs)
		switch s.kind {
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
		switch {
		case s.condensed != nil:
			s.upCondensed(work, dst, w.vector)
		case s.kind == tinyStage:
			s.upTiny(work, dst, offset)
		case s.kind == denseStage:
			s.up(work, dst, offset, w.vector)
		default:
			s.upSparse(work, dst, offset, w.vector)
		}
		if s.condensed == nil {
			s.softMultipliers(dst, w.matrix.Jacobian, rhs)
		}
		offset = offset[s.dep:]
	}
	w.eachBatch(expanding, dst, nil)
}

// addForces condenses the right-hand side of the soft rows into that of the variables.
func (s *stage) addForces(work, jacobian, rhs []float64) {
	for i := range s.soft {
		row := &s.soft[i]
		force := row.stiffness * rhs[row.index]
		for _, e := range row.entries {
			work[e.variable] += force * jacobian[e.from]
		}
	}
}

func (s *stage) softMultipliers(dst, jacobian, rhs []float64) {
	for i := range s.soft {
		row := &s.soft[i]
		miss := -rhs[row.index]
		for _, e := range row.entries {
			miss += jacobian[e.from] * dst[e.variable]
		}
		dst[row.index] = row.stiffness * miss
	}
}

// push finds offset and pushed, unless they are known, and reports whether they were not.
func (w *stagewise) push(rhs []float64) bool {
	b, same := w.b[:len(w.defining)], w.remembered
	for i, row := range w.defining {
		if b[i] != rhs[row] {
			b[i], same = rhs[row], false
		}
	}
	if same {
		return false
	}
	w.remembered = true
	copy(w.offset, w.b)
	clear(w.pushed)
	offset := w.offset
	for k := range w.stages {
		s := &w.stages[k]
		switch {
		case s.dep == 0 || s.condensed != nil:
		case s.kind == sparseStage:
			s.pushSparse(w.pushed, offset[:s.dep], w.vector)
		default:
			s.push(w.pushed, offset[:s.dep], w.vector)
		}
		offset = offset[s.dep:]
	}
	return true
}

// complete finds the multipliers of the defining rows. The eliminated right-hand
// side has the offset's part already, so Gᵀy is that less M (d - offset, r).
func (w *stagewise) complete(dst []float64) {
	w.eachBatch(multiplying, dst, nil)
	row := 0
	for k := range w.stages {
		s := &w.stages[k]
		y, offset, rows := w.workers[0].vector[:s.dep], w.offset[row:], w.defining[row:][:s.dep]
		row += s.dep
		if s.condensed != nil {
			continue
		}
		gather(y, w.eliminated, s.vars[:s.dep])
		if s.kind == sparseStage {
			s.multipliersSparse(y, dst, offset, w.vector)
		} else {
			s.multipliers(y, dst, offset, w.vector)
		}
		scatter(dst, rows, y)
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
